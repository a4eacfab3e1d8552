//! A checked scene, with its fields and objects as a graph that can be evaluated on the CPU.
//!
//! A field is **negative inside**. It has a *value*, which is its formula, and a *safe distance*,
//! which has the same sign and never exceeds the true distance to the surface.
//!
//! ```
//! use msgeo_scene::{Quantity, Scene, Target};
//!
//! let text = r#"
//!     version = 1
//!     [fields.bubbles]
//!     type = "particles"
//!     cell = 2.0
//!     radius = 0.5
//!     jitter = 0
//! "#;
//! let scene = Scene::parse(text, "bubbles.toml".as_ref())?;
//! let points = [[1.0, 1.0, 1.0], [1.0, 1.0, 1.75]];
//! let values = scene.evaluate(Target::Field("bubbles"), Quantity::Value, &points)?;
//! assert_eq!(values, [-0.5, 0.25]);
//! # Ok::<(), msgeo_scene::Error>(())
//! ```

mod array_source;
mod check;
pub mod description;
#[doc(hidden)]
pub mod disk_cache;
mod edit;
mod error;
mod evaluate;
mod fields;
mod files;
mod fingerprint;
mod formula;
mod grids;
mod instances;
pub mod limits;
mod listing;
mod memory_cache;
mod mesh;
#[doc(hidden)]
pub mod model;
#[doc(hidden)]
pub mod preparation;
mod properties;
mod region;
mod sampling_hints;
mod scene;
mod scope;
mod solid_materials;
mod source;
mod target;
mod trilinear;
mod world;

pub use description::{Description, Stepping, ToneMap, Transport, Unit};
pub use error::Error;
pub use evaluate::{Evaluator, Worker};
#[doc(hidden)]
pub use files::LoadedFile;
pub use listing::{Listing, Numbering};
pub use msgeo_description::reference;
pub use reference::{json_schema, key_reference};
pub use scene::Scene;
pub use scope::Parameter;
pub use solid_materials::Material;
pub use target::{Quantity, Target};
pub use world::camera::Camera;
pub use world::settings::Settings;

/// A scene while [`Scene::record`] records it, for the crates that measure its media and plan its
/// shaders. Not a stable interface.
#[doc(hidden)]
pub mod recorded {
    pub use crate::error::{Problem, Result};
    pub use crate::fields::placed::{Placed, Placement};
    pub use crate::fields::{
        Bricks, Crossing, Csg, Field, NUDGE, Ray, SharedField, check_size, parts,
        snap_to_discontinuity,
    };
    pub use crate::formula::{Grading, GradingAxis};
    pub use crate::instances::{Bvh, Corners, Instance, InstanceShape, Visit};
    pub use crate::mesh::Mesh;
    pub use crate::region::Region;
    pub use crate::scope::Scope;
    pub use crate::world::World;
    pub use crate::world::environment_map::EnvironmentMap;
    pub use crate::world::light::{Beam, Lighting};
    pub use crate::world::material::{Class, Material, Reflection};
    pub use crate::world::object::{Boundary, Object};
}
