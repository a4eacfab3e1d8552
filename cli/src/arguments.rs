//! The arguments that load a scene or a scan, which most commands share.

use std::path::{Path, PathBuf};

use clap::Args;
use msgeo::options::parse::{Parsed, number};
use msgeo::{Diagnostic, Error, ErrorKind, Result, ScanFlags, ScanSource, Scene, Subject};

use crate::console;
use crate::flags::Flags;
use crate::terminal::Terminal;

#[derive(Args)]
pub(crate) struct SceneArguments {
    /// The scene file
    #[arg(value_name = "SCENE")]
    pub(crate) path: PathBuf,
    #[command(flatten)]
    overrides: Overrides,
}

#[derive(Args)]
pub(crate) struct SubjectArguments {
    /// A scene (.toml), or a scan: TIFF, DICOM, NRRD, MetaImage, NIfTI, MRC, Amira, VTK, NumPy, a
    /// picture, raw voxels or a folder of slices
    #[arg(value_name = "SCENE|SCAN")]
    input: PathBuf,
    #[command(flatten)]
    overrides: Overrides,
}

/// For a command that makes a scene of a scan.
#[derive(Args)]
pub(crate) struct SceneOrScanArguments {
    #[command(flatten)]
    subject: SubjectArguments,
    #[command(flatten)]
    pub(crate) scan: Flags<ScanFlags>,
}

#[derive(Args)]
pub(crate) struct Overrides {
    /// Give one of the scene's [params] another value; may be repeated
    #[arg(long, value_name = "PARAM=VALUE", value_parser = assignment)]
    set: Vec<(String, f64)>,
}

impl Overrides {
    pub(crate) fn is_empty(&self) -> bool {
        self.set.is_empty()
    }

    /// Loads a scene and shows its warnings.
    pub(crate) fn load(&self, path: &Path) -> Result<Scene> {
        self.load_quietly_if(path, false)
    }

    fn load_quietly_if(&self, path: &Path, is_quiet: bool) -> Result<Scene> {
        let terminal = Terminal::new(is_quiet);
        let scene = msgeo::prepare(&terminal, || Scene::load_with(path, &self.set))?;
        drop(terminal);
        scene.diagnostics().iter().for_each(console::warn);
        Ok(scene)
    }
}

impl SceneArguments {
    pub(crate) fn load(&self) -> Result<Scene> {
        self.overrides.load(&self.path)
    }
}

impl SubjectArguments {
    /// It also gives a scene's warnings, which have been shown.
    pub(crate) fn load(&self) -> Result<(Subject, Vec<Diagnostic>)> {
        if self.input.extension().is_some_and(|ending| ending.eq_ignore_ascii_case("toml")) {
            let scene = self.overrides.load(&self.input)?;
            let warnings = scene.diagnostics().into();
            return Ok((Subject::Scene(scene), warnings));
        }
        Ok((self.scan()?.into(), Vec::new()))
    }

    fn scan(&self) -> Result<ScanSource> {
        if !self.overrides.is_empty() {
            let error = Diagnostic::new("inapplicable_option", "--set means nothing for a scan")
                .remedy("leave it out");
            return Err(Error::from_diagnostic(ErrorKind::Input, error.at(self.input.display())));
        }
        Ok(ScanSource::File(self.input.clone()))
    }
}

impl SceneOrScanArguments {
    pub(crate) fn is_scan(&self) -> bool {
        let is_raw = self.scan.0.scan.shape.is_some()
            && self.subject.input.extension().is_none_or(|it| it != "toml");
        is_raw || ScanSource::is_scan(&self.subject.input)
    }

    /// Shows the warnings. With `takes_voxel`, the command itself uses `--voxel` for a scene.
    pub(crate) fn load(&self, is_quiet: bool, takes_voxel: bool) -> Result<Scene> {
        let (SubjectArguments { input, overrides }, options) = (&self.subject, &self.scan.0.scan);
        if !self.is_scan() {
            options.check_for_scene(input, takes_voxel)?;
            return overrides.load_quietly_if(input, is_quiet);
        }
        let scene = msgeo::scene_of_scan(self.subject.scan()?, options, &Terminal::new(is_quiet))?;
        scene.diagnostics().iter().for_each(console::warn);
        Ok(scene)
    }
}

pub(crate) fn assignment(text: &str) -> Parsed<(String, f64)> {
    match text.split_once('=') {
        Some((name, value)) if !name.trim().is_empty() => Ok((name.trim().into(), number(value)?)),
        _ => Err("write a name and its value, like radius=0.5".into()),
    }
}
