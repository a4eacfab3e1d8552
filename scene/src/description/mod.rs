//! A scene as plain, typed data. TOML is one way in and out of it.
//!
//! Each table of a scene file is a struct here. Its `new` takes the keys that are required, and a
//! method sets each of the others; `None` leaves a key at its default. Nothing is checked until
//! [`Description::build`] makes a [`Scene`](crate::Scene).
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

#[macro_use]
mod declare;
mod choices;
mod data;
mod fields;
pub mod formula;
mod located;
mod materials;
mod particles;
mod root;
mod shapes;
pub(crate) mod spec;
pub(crate) mod toml;
mod value;
mod world;

pub use choices::{Coordinates, Face, Join, Part, Projection, ToneMap, Transport, Unit};
pub use data::{IntoKey, Ref, Triple};
pub use fields::*;
pub use formula::{Formula, Number, Rule, Whole};
pub use indexmap::IndexMap;
pub(crate) use located::Located;
pub use materials::*;
pub use particles::*;
pub use root::{Description, Param, Parameter};
pub use sdf_core::noise::Noise;
pub use sdf_core::stepping::Stepping;
pub use sdf_core::strut::Lattice;
pub use sdf_core::tpms::MinimalSurface;
pub use shapes::*;
pub use value::Value;
pub use world::*;
