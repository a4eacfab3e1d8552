//! Scene files: read, checked, and evaluated on the CPU.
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

mod edit;
mod error;
mod evaluate;
mod fields;
mod fingerprint;
mod formula;
mod graph;
pub mod limits;
mod listing;
#[doc(hidden)]
pub mod medium;
mod mesh;
#[doc(hidden)]
pub mod model;
#[doc(hidden)]
pub mod plan;
mod read;
mod reference;
mod scene;
mod world;

pub use error::Error;
pub use evaluate::{Evaluator, Quantity, Target, Worker};
pub use listing::Listing;
pub use read::Parameter;
pub use reference::{json_schema, key_reference};
pub use scene::Scene;
pub use sdf_core::stepping::Stepping;
pub use world::camera::Camera;
pub use world::settings::{Settings, ToneMap, Transport, Unit};
