//! A scene as shaders and buffers, with no Vulkan calls.
//!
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
mod compile;
#[doc(hidden)]
pub mod host;
mod interface;
mod nesting;
mod package;
mod print;
mod sharing;
mod tables;

pub use compile::CompileError;
pub use package::{Backend, Package, View};
