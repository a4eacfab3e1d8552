//! A scene as shaders and buffers, with no Vulkan calls.
//!
//! A scene and its media first become a typed plan, and the plan becomes GLSL and buffers.
//! The scene's structure is compiled into the GLSL; its parameters and camera sit in a buffer.
//!
//! ```
//! use msgeo_scene::{Scene, Stepping};
//! use sdf_gpu::{Backend, Package};
//!
//! let text = "version = 1\n[params]\nglow = 0.5\n[environment]\ncolor = 'glow'";
//! let dim = Scene::parse(text, "sky.toml".as_ref())?;
//! let bright = dim.with_parameters(&[("glow".into(), 2.0)])?;
//! let package = |scene: &Scene| Package::new(scene, &scene.camera(1.0), Backend::Compute, Stepping::Auto);
//! assert_eq!(package(&dim)?.shaders, package(&bright)?.shaders);
//! # Ok::<(), msgeo_scene::Error>(())
//! ```

mod assemble;
mod buffers;
mod compile;
mod defines;
mod interface;
mod nesting;
mod package;
#[doc(hidden)]
pub mod plan;
mod print;
mod resources;
mod shader;
mod sharing;
mod tables;

pub use compile::CompileError;
pub use package::{Backend, Package, View};

/// What a tracer needs to run a package. Not a stable interface.
#[doc(hidden)]
pub mod host {
    pub use crate::assemble::Specialised;
    pub use crate::compile::compile;
    pub use crate::defines::declarations;
    pub use crate::interface::{Counter, Launch, binding, lane};
    pub use crate::package::Contents;
    pub use crate::resources::acceleration::{Mask, Model, Placed, Structure};
    pub use crate::shader::{Shader, Stage, Tuning};
}
