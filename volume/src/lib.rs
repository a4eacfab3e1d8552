//! Voxels with any number of phases: segmenting, statistics and effective properties.
//!
//! A [`GreyVolume`] holds grey levels, as a CT scan does. The [`segment`] module filters it and
//! divides it into phases, which gives a [`LabelVolume`]. Each quantity in the [`measure`] module
//! is one function of that volume and a phase. The [`simulate`] module solves for its conductivity,
//! stiffness and permeability.
//!
//! ```
//! use msgeo_volume::segment::{Histogram, classify};
//! use msgeo_volume::{GreyArray, measure};
//!
//! let levels = vec![0.0, 1.0, 100.0, 102.0, 255.0, 256.0, 101.0, 0.0];
//! let scan = GreyArray::new([8, 1, 1], levels)?;
//! let thresholds = Histogram::of(&scan, None).expect("the levels differ").thresholds(3);
//! let volume = classify(&scan, None, &thresholds, [1.0; 3])?;
//!
//! assert_eq!(volume.labels(), [0, 0, 1, 1, 2, 2, 1, 0]);
//! assert_eq!(measure::volume_fraction(&volume, 2), 0.25);
//! assert_eq!(measure::connected_components(&volume, 1).count, 2);
//! # Ok::<(), msgeo_volume::Diagnostic>(())
//! ```
//!
//! Sizes and spacings are given along x, y and z, and an axis is 0, 1 or 2. In every array of
//! voxels, x varies fastest.

mod binary;
#[doc(hidden)]
pub mod block;
#[doc(hidden)]
pub mod caption;
mod distance;
mod grey;
mod hull;
mod labels;
pub mod measure;
#[doc(hidden)]
pub mod numeric;
#[doc(hidden)]
pub mod quality;
#[doc(hidden)]
pub mod resample;
pub mod segment;
mod shape;
pub mod simulate;
#[doc(hidden)]
pub mod smooth_distance;
mod solver;
#[doc(hidden)]
pub mod specimen;
#[doc(hidden)]
pub mod tile;
mod union_find;

#[doc(hidden)]
pub use binary::BinaryVolume;
pub use grey::{GreyArray, GreyVolume};
pub use labels::{Label, LabelVolume, OUTSIDE};
pub use msgeo_diagnostic::Diagnostic;

/// The result of making, segmenting or measuring a volume.
pub type Result<T> = std::result::Result<T, Diagnostic>;

/// A progress callback. It is given the fraction of the work that is done, and may stop the work.
pub type Watch<'a> = &'a mut dyn FnMut(f64) -> std::ops::ControlFlow<()>;
