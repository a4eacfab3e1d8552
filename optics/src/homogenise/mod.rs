//! Homogenisation: measuring the scattering medium that can replace a clear fill. Not a stable
//! interface.
//!
//! The fill is continued for ever in all directions, and long paths are traced through it on the CPU.
//! The coefficients are those of a medium with the refractive index of the fill's background.

mod at_point;
mod cache;
mod coefficients;
mod endless_field;
mod fill;
mod interface;
mod measurement;
mod statistics;

pub use at_point::MediumAtPoint;
pub use coefficients::{Coefficients, Dielectric, MaterialPair};
pub use fill::{MeasurableFill, background, is_clear, mean_chord};
pub use interface::{Interface, random_direction};
pub use measurement::{Flaw, Measurement};
