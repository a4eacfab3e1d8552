//! A scene as plain, typed data, with its TOML, its JSON Schema and its key reference.
//!
//! Each table of a scene file is declared once, under [`tables`]. Its struct, its reading and writing,
//! its errors, its schema, its reference page and its Python class all follow from that declaration.
//! This crate checks keys and their types. `msgeo-scene` checks the values, and builds the fields.
//!
//! Programs should use these types through the `msgeo` crate.
//!
//! ```
//! use msgeo_description::tables::*;
//!
//! let description: Description = Description::new().field("foam", Foam::new(2).thickness(0.1));
//! let text = description.to_toml();
//! assert!(text.contains("[fields.foam]"));
//! assert_eq!(Description::from_toml(&text, "foam.toml".as_ref())?, description);
//! # Ok::<(), msgeo_description::Error>(())
//! ```

#![forbid(unsafe_code)]

#[macro_use]
mod declare;
mod data;
mod error;
mod key_path;
mod located;
pub mod reference;
mod spec;
mod syntax;
pub mod tables;
#[doc(hidden)]
pub mod toml;
mod value;

pub use error::Error;

/// What `msgeo-scene` needs to check a description. Not a stable interface.
#[doc(hidden)]
pub mod checking {
    pub use crate::error::{Problem, Result, brief};
    pub use crate::key_path::KeyPath;
    pub use crate::located::Located;
    pub use crate::syntax::{Written, precedence};
    pub use crate::tables::root::Builder;
}
