//! How surfaces scatter light, for shaders and for measuring media. Not a stable interface.
//!
//! Unless a function says otherwise, directions are of unit length and point away from the surface,
//! whose normal is z.

mod dielectric;
pub mod fresnel;
mod ggx;
mod opaque;

pub use dielectric::{Bounce, MOST_BOUNCES, RoughDielectric, Scattered, scatter_smoothly};
pub use ggx::Ggx;
pub use opaque::*;

use crate::{Real, V3};

/// Shaders treat a surface that is less rough than this as perfectly smooth.
pub const LEAST_ROUGHNESS: f64 = 0.03;

/// The code that dielectrics run, so that a cache of measured media notices a change to it.
pub const DIELECTRIC_SOURCES: [&str; 3] =
    [include_str!("dielectric.rs"), include_str!("fresnel.rs"), include_str!("ggx.rs")];

/// The bidirectional scattering distribution function of an opaque surface.
pub trait Bsdf<S: Real> {
    /// The BSDF times the cosine of `light` to the normal.
    fn evaluate(&self, view: V3<S>, light: V3<S>) -> V3<S>;

    /// Picks a direction for `light`, given two uniform random numbers.
    fn sample(&self, view: V3<S>, random: [S; 2]) -> V3<S>;

    /// The density, over solid angle, with which [`Self::sample`] picks `light`. It is 0 below the
    /// surface, where samples are lost.
    fn pdf(&self, view: V3<S>, light: V3<S>) -> S;

    /// About how many radians a reflection adds to the opening of a ray cone.
    fn spread(&self) -> S;

    /// Whether it is a perfect mirror. If so, only [`Self::mirror_reflectance`] is used.
    fn is_mirror(&self) -> S::Mask {
        false.into()
    }

    /// What a perfect mirror reflects, given the cosine of the angle of incidence.
    fn mirror_reflectance(&self, _cosine: S) -> V3<S> {
        V3::zero()
    }
}

/// The point of the unit sphere at a height, and at an azimuth that is given in turns.
fn on_sphere<S: Real>(height: S, turns: S) -> V3<S> {
    let (radius, angle) =
        ((-height.square() + 1.0).max(0.0).sqrt(), turns * core::f64::consts::TAU);
    V3::new(angle.cos() * radius, angle.sin() * radius, height)
}

/// A ray's direction after a mirror, given the cosine between the mirror's normal and the reversed ray.
fn reflect<S: Real>(direction: V3<S>, normal: V3<S>, cosine: S) -> V3<S> {
    direction + normal * (cosine * 2.0)
}
