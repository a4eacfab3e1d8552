//! What the interface between two clear materials does to a ray on the CPU.

use fastrand::Rng;
use glam::{DMat3, DVec3};
use sdf_core::bsdf::{Ggx, MOST_BOUNCES, RoughDielectric, scatter_smoothly};

/// An interface, as seen from one side.
#[derive(Clone, Copy, Debug)]
pub struct Interface {
    /// Of unit length, facing the ray.
    pub normal: DVec3,
    /// This side's index of refraction over the other's.
    pub ratio: f64,
    /// GGX's α.
    pub alpha: f64,
}

impl Interface {
    /// The ray's new direction, and whether it has crossed.
    pub fn scatter(self, direction: DVec3, random: &mut Rng) -> (DVec3, bool) {
        if self.alpha == 0.0 {
            let scattered =
                scatter_smoothly(direction.into(), self.normal.into(), self.ratio, random.f64());
            return (DVec3::from(scattered.direction).normalize(), scattered.is_refracted);
        }
        let (across, along) = self.normal.any_orthonormal_pair();
        let frame = DMat3::from_cols(across, along, self.normal);
        let mut surface = RoughDielectric { ggx: Ggx { alpha: self.alpha }, ratio: self.ratio };
        let (mut local, mut crossed) = (frame.transpose() * direction, false);
        for _ in 0..MOST_BOUNCES {
            let bounce = surface.sample_bounce((-local).into(), [(); 3].map(|()| random.f64()));
            local = bounce.direction.into();
            if bounce.is_refracted {
                (surface.ratio, crossed) = (surface.ratio.recip(), !crossed);
            }
            if random.f64() < bounce.escape_probability {
                break;
            }
        }
        local.z = if crossed { -local.z.abs() } else { local.z.abs() };
        ((frame * local).normalize(), crossed)
    }
}

/// A direction with this cosine to a unit axis, and a uniform azimuth.
pub fn random_direction(axis: DVec3, cosine: f64, random: &mut Rng) -> DVec3 {
    let (across, along) = axis.any_orthonormal_pair();
    let (sin, cos) = (random.f64() * std::f64::consts::TAU).sin_cos();
    axis * cosine + (across * cos + along * sin) * (1.0 - cosine * cosine).max(0.0).sqrt()
}

#[cfg(test)]
mod tests {
    use super::*;

    const COUNT: usize = 100_000;

    /// The share of diffuse light that crosses.
    fn diffuse_transmittance(ratio: f64, alpha: f64) -> f64 {
        let (normal, mut random) = (DVec3::new(2.0, -1.0, 2.0) / 3.0, Rng::with_seed(3));
        let crosses = |_: &usize| {
            let arriving = -random_direction(normal, random.f64().sqrt(), &mut random);
            let (leaving, crossed) =
                Interface { normal, ratio, alpha }.scatter(arriving, &mut random);
            assert!(leaving.is_normalized() && crossed == (leaving.dot(normal) < 0.0));
            crossed
        };
        (0..COUNT).filter(crosses).count() as f64 / COUNT as f64
    }

    #[test]
    fn smooth_glass_transmits_the_known_share_of_diffuse_light() {
        assert!((diffuse_transmittance(1.0 / 1.5, 0.0) - 0.908).abs() < 0.004);
    }

    #[test]
    fn light_crosses_both_ways_in_the_ratio_of_the_squared_indices() {
        for alpha in [0.0, 0.1, 0.6] {
            let ratio = diffuse_transmittance(1.0 / 1.5, alpha) / diffuse_transmittance(1.5, alpha);
            assert!((ratio / 2.25 - 1.0).abs() < 0.02, "{ratio} at {alpha}");
        }
    }
}
