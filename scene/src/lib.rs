//! Scenes: described in TOML or in code, checked, and evaluated on the CPU.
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

mod cached;
mod check;
mod checked;
pub mod description;
mod edit;
mod error;
mod evaluate;
mod fields;
mod fingerprint;
mod formula;
mod instances;
pub mod limits;
mod listing;
#[doc(hidden)]
pub mod medium;
mod mesh;
#[doc(hidden)]
pub mod model;
mod parts;
mod place;
#[doc(hidden)]
pub mod plan;
#[doc(hidden)]
pub mod preparation;
pub mod reference;
mod region;
mod scene;
mod scope;
mod source;
mod world;

pub use description::{Description, Stepping, ToneMap, Transport, Unit};
pub use error::Error;
pub use evaluate::{Evaluator, Quantity, Target, Worker};
pub use listing::{Listing, Numbering};
pub use parts::Material;
pub use reference::{json_schema, key_reference};
pub use scene::Scene;
pub use scope::Parameter;
pub use world::camera::Camera;
pub use world::settings::Settings;
