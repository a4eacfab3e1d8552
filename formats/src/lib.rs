//! Pictures, arrays, tables and meshes on disk, read tolerantly and written atomically.
//!
//! Readers take files as people and their tools save them, and check what a header claims before
//! they allocate for it. Writers leave either the whole new file or the old one. Every [`Error`]
//! names the file and can be shown to a user as it is.
//!
//! ```
//! use msgeo_formats::table;
//!
//! let folder = tempfile::tempdir()?;
//! let path = folder.path().join("points.csv");
//! std::fs::write(&path, "Y;X\r\n2,5;1\r\n")?;
//! assert_eq!(table::read(&path, &["x", "y"])?, [1.0, 2.5]);
//!
//! let error = table::read(&path, &["x", "y", "z"]).unwrap_err();
//! assert!(error.is_bad_input());
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

pub mod atomic;
#[doc(hidden)]
pub mod cache;
pub mod chart;
mod error;
#[doc(hidden)]
pub mod example;
mod input;
pub mod mesh;
pub mod network;
pub mod npy;
#[doc(hidden)]
pub mod outputs;
#[doc(hidden)]
pub mod packed;
pub mod picture;
mod progress;
mod raster;
mod scalar;
pub mod scan;
pub mod stream;
pub mod table;
#[doc(hidden)]
pub mod temporary;
pub mod text;
mod units;
#[doc(hidden)]
pub mod voxel_fields;
mod xml;

pub use error::{Error, Result};

/// The path's extension in lower case, or an empty string if it has none.
pub fn extension(path: &std::path::Path) -> String {
    let extension = path.extension().unwrap_or_default();
    extension.to_string_lossy().to_lowercase()
}
