//! A window in which to turn a scene, zoom into it and move its parameters.
//!
//! Three threads share the work: one answers the window, one traces, and one watches the scene
//! file. Once the picture has converged, it is the one that a [`tracer_vk::Tracer`] gives for the
//! same camera and settings.
//!
//! ```no_run
//! use msgeo_preview::Options;
//!
//! let scene = msgeo_scene::Scene::load("foam.toml".as_ref())?;
//! let device = tracer_vk::Device::open(None, None)?;
//! let report = msgeo_preview::run(scene, device, Options::default())?;
//! println!("first picture after {:?} s", report.first_picture_seconds);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

#![forbid(unsafe_code)]

mod app;
mod controls;
mod explorer;
mod message;
mod navigation;
mod panel;
mod report;
mod saving;
mod scale;
mod theme;
mod tracing;
mod viewport;
mod watch;
mod window;

use std::time::Instant;

use msgeo_diagnostic::{Diagnostic, text};

pub use app::{run, run_denoised};
pub use msgeo::for_display;
pub use report::Report;

/// How the window starts.
#[derive(Clone, Copy, Debug)]
pub struct Options {
    /// The picture's width and height, before the display's scale factor. The panel adds to the
    /// window's size.
    pub size: [u32; 2],
    /// The samples per pixel at which to stop; by default the scene's.
    pub spp: Option<u32>,
    /// The moment from which the time to the first picture is counted.
    pub started: Instant,
}

impl Default for Options {
    fn default() -> Self {
        Self { size: [720, 640], spp: None, started: Instant::now() }
    }
}

/// Why the window could not open, or had to close. The message can be shown to a user as it is.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// There is no display, or it refused a window.
    #[error("{}", self.diagnostic())]
    Window(String),
    /// The first scene could not be turned into shaders.
    #[error(transparent)]
    Scene(#[from] msgeo_scene::Error),
    /// Tracing or drawing failed.
    #[error(transparent)]
    Vulkan(#[from] tracer_vk::Error),
}

impl Error {
    /// The error as data: a code, a message, remedies and a source.
    pub fn diagnostic(&self) -> Diagnostic {
        match self {
            Self::Window(cause) => {
                Diagnostic::new("no_window", text!("cannot open a window: {cause}"))
                    .remedy_after(". ", "without a display, render to a file")
            }
            Self::Scene(error) => error.diagnostic(),
            Self::Vulkan(error) => error.diagnostic(),
        }
    }
}

type Result<T> = std::result::Result<T, Error>;
