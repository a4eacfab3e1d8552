//! The arguments that load a scene, which most commands share.

use std::path::{Path, PathBuf};

use clap::Args;
use msgeo::options::parse::{Parsed, number};
use msgeo::{Result, Scene};

use crate::console;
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
        self.load_quietly_if(false)
    }

    pub(crate) fn load_quietly_if(&self, is_quiet: bool) -> Result<Scene> {
        self.overrides.load_quietly_if(&self.path, is_quiet)
    }
}

fn assignment(text: &str) -> Parsed<(String, f64)> {
    match text.split_once('=') {
        Some((name, value)) if !name.trim().is_empty() => Ok((name.trim().into(), number(value)?)),
        _ => Err("write a parameter's name and its value, like radius=0.5".into()),
    }
}
