//! What the threads say to each other.

use std::sync::Arc;

use glam::DVec3;
use msgeo_formats::picture::Picture;
use msgeo_scene::plan::Viewpoint;
use msgeo_scene::{Scene, Stepping};
use tracer_vk::View;

use crate::Error;

/// All that the shaders and their parameters are made from.
#[derive(Clone)]
pub(crate) struct Subject {
    pub(crate) scene: Arc<Scene>,
    /// The parameters that differ from the scene's.
    pub(crate) values: Vec<(String, f64)>,
    pub(crate) stepping: Stepping,
    pub(crate) cutting: bool,
    pub(crate) is_electron: bool,
}

impl PartialEq for Subject {
    fn eq(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.scene, &other.scene)
            && self.values == other.values
            && (self.stepping, self.cutting, self.is_electron)
                == (other.stepping, other.cutting, other.is_electron)
    }
}

/// All that decides a converged film.
#[derive(Clone, PartialEq)]
pub(crate) struct Shot {
    pub(crate) subject: Subject,
    pub(crate) viewpoint: Viewpoint,
    pub(crate) size: [u32; 2],
    pub(crate) view: View,
    pub(crate) spp: u32,
}

/// How a film is shown.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Look {
    pub(crate) exposure: f64,
    pub(crate) denoises: bool,
}

/// To the tracing thread.
pub(crate) enum Order {
    /// Replaces the shot, and how to show it.
    Show(Shot, Look),
    /// Asks what is in the middle of this view.
    Probe(Viewpoint),
}

/// A picture on its way to convergence.
pub(crate) struct Frame {
    pub(crate) shot: Shot,
    pub(crate) look: Look,
    pub(crate) picture: Picture,
    /// 0 for a draft, which has fewer pixels or shorter paths than the shot asks for.
    pub(crate) samples: u32,
    /// How long one sample of every pixel took.
    pub(crate) seconds: f64,
    pub(crate) is_black: bool,
}

/// To the window's thread.
pub(crate) enum Event {
    Frame(Box<Frame>, egui::ColorImage),
    /// The point that a probe hit.
    Probed(Option<DVec3>),
    Compiling,
    /// A subject is on the device or, with the reason, the one before it stays there.
    Prepared(Option<String>),
    /// The file's previous and present contents, with no parameter overridden.
    Reloaded {
        before: Arc<Scene>,
        after: Arc<Scene>,
    },
    Broken(String),
    CannotDenoise(msgeo_denoise::Error),
    Failed(Error),
}
