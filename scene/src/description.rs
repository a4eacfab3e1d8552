//! A scene as plain, typed data. TOML is one way to read and write it.
//!
//! Each table of a scene file is a struct here. Its `new` takes the keys that are required, and a
//! method sets each of the others; `None` leaves a key at its default. Nothing is checked until
//! `build` makes a [`Scene`] of a [`Description`].
//!
//! ```
//! use msgeo_scene::description::formula::y;
//! use msgeo_scene::description::*;
//!
//! let gyroid = Tpms::new(MinimalSurface::Gyroid, 5).density(0.3 + y() / 100);
//! let cube = Object::new(Cuboid::new().size(20)).fill(Fill::new(gyroid, Diffuse::new()));
//! let description = Description::new().object(cube);
//! assert!(description.to_toml().contains(r#"density = "0.3 + y / 100""#));
//! assert_eq!(description.build()?.bounds(), Some([[-10.0; 3], [10.0; 3]]));
//! # Ok::<(), msgeo_scene::Error>(())
//! ```
//!
//! [`Scene`]: crate::Scene

pub use msgeo_description::tables::*;

/// A whole scene as data: a material's microstructure, and how to look at it.
pub type Description = msgeo_description::tables::Description<builder::SceneBuilder>;

pub(crate) mod builder {
    /// Makes `Description::build` give a [`Scene`](crate::Scene).
    #[derive(Clone, Debug, PartialEq)]
    pub struct SceneBuilder;
}
