//! What the boundary between two clear materials does to a ray. `dielectric.glsl` does the same.

use super::Random;
use glam::DVec3;

/// A path that has met this many facets of a rough boundary leaves it as it is.
const MOST_FACETS: usize = 16;

/// The share of unpolarised light that is reflected, and the refracted ray's cosine. `ratio` is
/// this side's index over the other's.
pub fn fresnel(incoming: f64, ratio: f64) -> (f64, f64) {
    let refracted = (1.0 - ratio * ratio * (1.0 - incoming * incoming)).max(0.0).sqrt();
    let squared = |near: f64, far: f64| ((near - far) / (near + far)).powi(2);
    let both = squared(ratio * incoming, refracted) + squared(incoming, ratio * refracted);
    (if refracted > 0.0 { 0.5 * both } else { 1.0 }, refracted)
}

/// A boundary, as seen from one side.
#[derive(Clone, Copy, Debug)]
pub struct Boundary {
    /// Of unit length, facing the ray.
    pub normal: DVec3,
    /// This side's index over the other's.
    pub ratio: f64,
    /// GGX's α.
    pub alpha: f64,
}

impl Boundary {
    /// The ray's new direction, and whether it has crossed.
    pub fn scatter(self, mut direction: DVec3, random: &mut Random) -> (DVec3, bool) {
        let (mut side, mut crossed) = (self, false);
        for _ in 0..MOST_FACETS {
            let facet = side.visible_facet(-direction, random);
            let incoming = -direction.dot(facet);
            let (reflected, refracted) = fresnel(incoming, side.ratio);
            if random.f64() < reflected {
                direction += facet * (2.0 * incoming);
            } else {
                direction = direction * side.ratio + facet * (side.ratio * incoming - refracted);
                (side.normal, side.ratio, crossed) = (-side.normal, side.ratio.recip(), !crossed);
            }
            direction = direction.normalize();
            if self.alpha == 0.0 || random.f64() < side.unshadowed(direction) {
                return (direction, crossed);
            }
        }
        (direction - side.normal * (2.0 * direction.dot(side.normal).min(0.0)), crossed)
    }

    /// Smith's G1.
    fn unshadowed(self, direction: DVec3) -> f64 {
        let (up, squared) = (direction.dot(self.normal).max(0.0), self.alpha * self.alpha);
        2.0 * up / (up + (squared + (1.0 - squared) * up * up).sqrt())
    }

    fn visible_facet(self, view: DVec3, random: &mut Random) -> DVec3 {
        if self.alpha == 0.0 {
            return self.normal;
        }
        let stretched =
            |v: DVec3| v * self.alpha + self.normal * (v.dot(self.normal) * (1.0 - self.alpha));
        let view = stretched(view).normalize();
        let height = 1.0 - random.f64() * (1.0 + view.dot(self.normal));
        stretched(view + turned(self.normal, height, random)).normalize_or(self.normal)
    }
}

/// A direction with this cosine to a unit axis, and any heading.
pub fn turned(axis: DVec3, cosine: f64, random: &mut Random) -> DVec3 {
    let (across, along) = axis.any_orthonormal_pair();
    let (sin, cos) = (random.f64() * std::f64::consts::TAU).sin_cos();
    axis * cosine + (across * cos + along * sin) * (1.0 - cosine * cosine).max(0.0).sqrt()
}
