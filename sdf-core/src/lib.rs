//! Implicit fields, their Lipschitz bounds and ray stepping, written once for the CPU and the GPU.
//!
//! A field is **negative inside**. Every kernel is generic over [`Real`] and keeps to what a
//! shader can do: no allocation, no recursion, and [`Real::select`] for branches. Called with
//! `f64` it computes; called with a recording scalar it yields a program that becomes SIMD
//! batches, derivatives or GLSL.
//!
//! ```
//! use sdf_core::{V3, march, shape::Shape};
//!
//! let ball = Shape::Sphere { radius: 1.0 };
//! let eye = V3::new(0.0, 0.0, 3.0);
//! assert_eq!(ball.distance(eye), 2.0);
//!
//! let along = |t: f64| ball.distance(eye + V3::new(0.0, 0.0, -t));
//! let segment = march::RaySegment::new(false, 10.0, 1e-3, 100);
//! let hit = march::by_safe_steps(&segment, |t| march::SafeStep::of_distance(along(t)));
//! assert!((hit.t - 2.0).abs() < 1e-9);
//! ```
#![no_std]
#![forbid(unsafe_code)]

pub mod angle;
pub mod bound;
#[doc(hidden)]
pub mod bsdf;
pub mod dda;
pub mod fibre;
pub mod foam;
pub mod grain;
pub mod grid;
pub mod march;
pub mod noise;
mod point;
pub mod random;
mod real;
mod sample;
pub mod shape;
pub mod stepping;
pub mod strut;
pub mod tpms;
mod vector;

/// Another name for [`dda`].
pub mod walk {
    pub use crate::dda::{Arrival, Dda as Walk};
}

pub use point::{Coordinate, Point};
pub use real::{FAR, Integer, Real, Word};
pub use sample::{Sample, smooth_min};
pub use vector::{M3, V3};
