//! What the threads say to each other.

use std::sync::Arc;

use glam::DVec3;
use msgeo_formats::picture::Picture;
use msgeo_scene::{Scene, Stepping};
use sdf_gpu::plan::Viewpoint;
use tracer_vk::View;

use crate::Error;

/// The scene with the user's changes: everything that the shaders and their parameters are made
/// from.
#[derive(Clone)]
pub(crate) struct SceneState {
    pub(crate) scene: Arc<Scene>,
    /// The parameters that differ from the scene's.
    pub(crate) values: Vec<(String, f64)>,
    pub(crate) stepping: Stepping,
    pub(crate) cutting: bool,
    pub(crate) is_electron: bool,
}

impl PartialEq for SceneState {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.scene, &other.scene)
            && self.values == other.values
            && (self.stepping, self.cutting, self.is_electron)
                == (other.stepping, other.cutting, other.is_electron)
    }
}

/// Everything that determines a converged film.
#[derive(Clone, PartialEq)]
pub(crate) struct RenderRequest {
    pub(crate) state: SceneState,
    pub(crate) viewpoint: Viewpoint,
    pub(crate) size: [u32; 2],
    pub(crate) view: View,
    pub(crate) spp: u32,
}

/// How a film is shown. Changing these needs no new samples.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct DisplaySettings {
    pub(crate) exposure: f64,
    pub(crate) denoises: bool,
}

/// A message to the tracing thread.
pub(crate) enum Command {
    /// Replaces what is rendered, and how it is shown.
    Show(RenderRequest, DisplaySettings),
    /// Asks for the point that the central ray of this view hits.
    Probe(Viewpoint),
}

/// A picture on its way to convergence.
pub(crate) struct Frame {
    pub(crate) request: RenderRequest,
    pub(crate) display: DisplaySettings,
    pub(crate) picture: Picture,
    /// The samples so far; 0 for a draft, which has fewer pixels or shorter paths than were
    /// requested.
    pub(crate) samples: u32,
    /// How long one sample of every pixel took.
    pub(crate) seconds: f64,
    pub(crate) is_black: bool,
}

/// A message to the window's thread.
pub(crate) enum Event {
    Frame(Box<Frame>, egui::ColorImage),
    /// The point that a probe hit.
    Probed(Option<DVec3>),
    Compiling,
    /// A new scene state was loaded onto the device. If there is an error message, it failed, and
    /// the last good one stays.
    Prepared(Option<String>),
    /// The file's previous and present contents, with no parameter overridden.
    Reloaded {
        before: Arc<Scene>,
        after: Arc<Scene>,
    },
    /// The file was changed, and no longer loads.
    ReloadFailed(String),
    CannotDenoise(msgeo_denoise::Error),
    Failed(Error),
}
