//! The tables of a scene file, as structs.

mod arrays;
mod choices;
mod fields;
pub mod formula;
mod keys;
mod materials;
pub(crate) mod root;
mod shapes;
mod world;

pub use crate::data::IntoKey;
pub use crate::value::Value;
pub use arrays::*;
pub use choices::{Coordinates, Face, Join, Part, Projection, Side, ToneMap, Transport, Unit};
pub use fields::*;
pub use formula::{Formula, Number, Rule, Whole};
pub use indexmap::IndexMap;
pub use keys::{Ref, Triple};
pub use materials::*;
pub use root::{Description, Param, Parameter};
pub use sdf_core::noise::Noise;
pub use sdf_core::stepping::Stepping;
pub use sdf_core::strut::Lattice;
pub use sdf_core::tpms::MinimalSurface;
pub use shapes::*;
pub use world::*;
