//! A clear fill's scattering medium: measuring it from the field, reporting it, and writing it for
//! other renderers.
//!
//! Long paths through the endless field give a [`Medium`], and adding-doubling gives what a [`Slab`]
//! of that reflects and transmits. No Vulkan device is needed.
//!
//! ```
//! use msgeo_optics::{Optics, Options};
//!
//! let snow = r#"
//!     version = 1
//!     materials.ice = { type = "dielectric", ior = 1.31 }
//!     fields.grains = { type = "particles", radius = 0.1, volume_fraction = 0.3 }
//!     objects = [{ shape = { type = "box", size = 50 }, fill = { field = "grains", material = "ice" } }]
//! "#;
//! let scene = msgeo_scene::Scene::parse(snow, "snow.toml".as_ref())?;
//! let optics = Optics::measure(&scene, &Options::default())?;
//! assert!(optics.slab.incidence[0].reflectance[1] > 0.9);
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

#[doc(hidden)]
pub mod homogenise;
mod json;
mod layer;
mod legendre;
mod measure;
mod medium;
mod phase;
mod plots;
mod renderers;
mod slab;
mod table;

pub use measure::{Error, Optics, Options};
pub use medium::Medium;
pub use phase::PhaseFunction;
pub use slab::{Exit, Incidence, Slab};

/// A value for red, green and blue.
pub type Rgb = [f64; 3];
