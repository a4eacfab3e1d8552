//! The Fresnel equations: how much light a smooth interface reflects.

use crate::{Real, V3};

/// What happens at an interface between two dielectrics.
#[derive(Clone, Copy, Debug)]
pub struct Fresnel<S> {
    /// The share of unpolarised light that is reflected.
    pub reflectance: S,
    /// The cosine of the refracted ray to the normal; 0 for total internal reflection.
    pub refracted_cosine: S,
}

/// `cosine` is that of the angle of incidence, and `ratio` is this side's index over the other's.
pub fn dielectric<S: Real>(cosine: S, ratio: S) -> Fresnel<S> {
    let one = S::from(1.0);
    let refracted = (one - ratio * ratio * (one - cosine * cosine)).max(0.0).sqrt();
    let polarised = |near: S, far: S| ((near - far) / (near + far)).square();
    let both = polarised(ratio * cosine, refracted) + polarised(cosine, ratio * refracted);
    let reflectance = S::select(refracted.gt(0.0), both * 0.5, 1.0);
    Fresnel { reflectance, refracted_cosine: refracted }
}

/// Schlick's approximation, from the reflectance at normal incidence.
pub fn schlick<S: Real>(head_on: V3<S>, cosine: S) -> V3<S> {
    let grazing = S::from(1.0) - cosine;
    head_on.map(|channel| channel.mix(1.0.into(), grazing.square().square() * grazing))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn glass_reflects_as_the_closed_forms_say() {
        let at_degrees = |angle: f64, ratio: f64| dielectric(libm::cos(angle.to_radians()), ratio);
        assert!((at_degrees(0.0, 1.0 / 1.5).reflectance - 0.04).abs() < 1e-12);
        // At Brewster's angle one polarisation is not reflected, and the other is by ((n² - 1) / (n² + 1))².
        let brewster = at_degrees(libm::atan(1.5).to_degrees(), 1.0 / 1.5);
        assert!((brewster.reflectance - 0.5 * (1.25 / 3.25) * (1.25 / 3.25)).abs() < 1e-12);
        // The critical angle is 41.81°.
        assert!(at_degrees(41.7, 1.5).reflectance < 0.8);
        assert_eq!(at_degrees(41.9, 1.5).reflectance, 1.0);
    }

    #[test]
    fn a_reversed_ray_is_reflected_alike() {
        for cosine in [0.05, 0.4, 0.9] {
            let forward = dielectric(cosine, 1.0 / 2.4);
            let backward = dielectric(forward.refracted_cosine, 2.4);
            assert!((forward.reflectance - backward.reflectance).abs() < 1e-9);
            assert!((backward.refracted_cosine - cosine).abs() < 1e-9);
        }
    }
}
