//! What the fits to each kind of data share.

use super::fitted::{ScanMatch, TargetMatch};
use super::options::FitOptions;
use crate::error::{Error, ErrorKind, Result};
use msgeo_formats::chart::Sheet;
use msgeo_recon::diagnosed::Failure;
use msgeo_recon::{Fit, Options, Progress};
use msgeo_scene::Scene;
use std::path::{Path, PathBuf};

/// One call's settings, as the fitting library takes them.
pub(super) struct FitJob<'a> {
    pub(super) options: &'a FitOptions,
    pub(super) settings: Options,
    pub(super) observer: &'a (dyn Fn(Progress) -> bool + Sync),
    /// The data's file.
    pub(super) data_name: PathBuf,
}

pub(super) struct Outcome {
    pub(super) fit: Fit,
    /// The report, if one was asked for. An error in drawing it is held until the scene has been saved.
    pub(super) report: Option<Result<Sheet>>,
    pub(super) scan: Option<ScanMatch>,
    pub(super) targets: Vec<TargetMatch>,
}

impl<'a> FitJob<'a> {
    pub(super) fn new(
        options: &'a FitOptions,
        observer: &'a (dyn Fn(Progress) -> bool + Sync),
        data_name: &Path,
    ) -> Self {
        let mut settings = Options::default();
        settings.optimizer = options.optimizer;
        settings.loss = options.loss;
        settings.seed = options.seed;
        settings.time_limit = options.time_limit;
        settings.pose = options.pose;
        settings.fixed_camera = options.fixed_camera;
        settings.family.clone_from(&options.family);
        settings.runners_up = options.runners_up.unwrap_or(0) as usize;
        Self { options, settings, observer, data_name: data_name.into() }
    }

    /// The error for a failed fit. It names the data's file if the fault lies there.
    pub(super) fn error(&self, failure: Failure) -> Error {
        match failure {
            Failure::Scene(error) => error.into(),
            Failure::Model(diagnostic) => Error::input(diagnostic),
            Failure::Data(diagnostic) => Error::in_file(&self.data_name, diagnostic),
            Failure::Renderer(diagnostic) => Error::from_diagnostic(ErrorKind::Other, diagnostic),
        }
    }
}

/// Takes the unit from built-in models of data that have none, and says what their lengths are in.
pub(super) fn remove_unit(fit: &mut Fit, lengths: &str) -> Result<()> {
    for scene in fit.runners_up.iter_mut().map(|(_, scene)| scene).chain([&mut fit.scene]) {
        let mut description = scene.description();
        description.unit = None;
        let text = scene.with_description(description)?.text().replacen(
            '\n',
            &format!("\n# Lengths are in {lengths}.\n"),
            1,
        );
        *scene = Scene::parse(&text, scene.path())?;
    }
    Ok(())
}
