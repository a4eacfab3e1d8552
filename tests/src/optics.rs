//! Textbook optics, in other forms than the shaders use.

use std::f64::consts::{FRAC_PI_2, PI, TAU};

use glam::DVec3;

/// Fresnel's sine and tangent laws, for unpolarised light entering a relative index `ior`.
pub fn reflectance(incidence: f64, ior: f64) -> f64 {
    let incidence = incidence.max(1e-6);
    if incidence.sin() >= ior {
        return 1.0;
    }
    let refraction = (incidence.sin() / ior).asin();
    let (less, more) = (incidence - refraction, incidence + refraction);
    ((less.sin() / more.sin()).powi(2) + (less.tan() / more.tan()).powi(2)) / 2.0
}

/// The midpoint rule over the directions within `angle` of a unit `axis`.
pub fn over_cone(axis: DVec3, angle: f64, integrand: impl Fn(DVec3) -> f64) -> f64 {
    const STEPS: u32 = 400;
    let (across, along) = axis.any_orthonormal_pair();
    let middle = |index: u32| (f64::from(index) + 0.5) / f64::from(STEPS);
    let patch = |index: u32| {
        let (tilt, heading) = (middle(index / STEPS) * angle, middle(index % STEPS) * TAU);
        let outward = across * heading.cos() + along * heading.sin();
        integrand(axis * tilt.cos() + outward * tilt.sin()) * tilt.sin()
    };
    (0..STEPS * STEPS).map(patch).sum::<f64>() * angle * TAU / f64::from(STEPS * STEPS)
}

/// The midpoint rule over the directions above the plane y = 0.
pub fn over_sky(integrand: impl Fn(DVec3) -> f64) -> f64 {
    over_cone(DVec3::Y, FRAC_PI_2, integrand)
}

/// GGX with height-correlated masking and Schlick's term, times the light's cosine; y is up.
pub fn ggx(alpha: f64, head_on: f64, view: DVec3, light: DVec3) -> f64 {
    let tangent_squared = |direction: DVec3| direction.y.powi(-2) - 1.0;
    let lambda =
        |direction| ((1.0 + alpha * alpha * tangent_squared(direction)).sqrt() - 1.0) / 2.0;
    let facet = (view + light).normalize();
    let spread = alpha * facet.y.powi(2) * (1.0 + tangent_squared(facet) / (alpha * alpha));
    let fresnel = head_on + (1.0 - head_on) * (1.0 - facet.dot(view)).powi(5);
    fresnel / (PI * spread * spread) / (1.0 + lambda(view) + lambda(light)) / (4.0 * view.y)
}
