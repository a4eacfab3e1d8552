//! Smooth and rough interfaces between two clear materials.

use super::ggx::Ggx;
use super::{fresnel, reflect};
use crate::{Real, V3};

/// A ray that has met this many facets of a rough interface leaves it as it is.
pub const MOST_BOUNCES: usize = 16;

/// A ray that has been reflected or refracted.
#[derive(Clone, Copy)]
pub struct Scattered<S: Real> {
    /// Its new direction.
    pub direction: V3<S>,
    /// Whether it crossed the interface.
    pub is_refracted: S::Mask,
    /// Whether it met total internal reflection.
    pub is_total_reflection: S::Mask,
}

/// Reflects or refracts a ray at a smooth interface, by Fresnel's odds and one uniform random number.
///
/// The ray travels along `direction`, and `normal` faces it, in any frame. `ratio` is this side's
/// index of refraction over the other's.
pub fn scatter_smoothly<S: Real>(
    direction: V3<S>,
    normal: V3<S>,
    ratio: S,
    random: S,
) -> Scattered<S> {
    let cosine = -direction.dot(normal);
    let fresnel = fresnel::dielectric(cosine, ratio);
    let refracted = direction * ratio + normal * (ratio * cosine - fresnel.refracted_cosine);
    let is_refracted = !random.lt(fresnel.reflectance);
    Scattered {
        direction: V3::select(is_refracted, refracted, reflect(direction, normal, cosine)),
        is_refracted,
        is_total_reflection: !fresnel.refracted_cosine.gt(0.0),
    }
}

/// A rough interface. A ray bounces from facet to facet until it escapes, so no light is lost
/// (Wang and others, 2022).
///
/// Its BSDF has no closed form. A caller samples it by repeating [`Self::sample_bounce`], and the sum of
/// [`Self::evaluate_bounce`] over those bounces is an unbiased estimate of it.
#[derive(Clone, Copy, Debug)]
pub struct RoughDielectric<S> {
    /// Its facets.
    pub ggx: Ggx<S>,
    /// The index of refraction above it, over that below.
    pub ratio: S,
}

/// A ray that has met one facet.
#[derive(Clone, Copy)]
pub struct Bounce<S: Real> {
    /// Its new direction. After a refraction z is mirrored, so that the ray is above the surface again.
    pub direction: V3<S>,
    /// Whether it crossed. If so, the next bounce needs the reciprocal of `ratio`.
    pub is_refracted: S::Mask,
    /// The probability that it meets no other facet.
    pub escape_probability: S,
}

impl<S: Real> RoughDielectric<S> {
    /// The density with which a ray from `view` escapes towards `light` after exactly one more facet.
    /// The light may be on the far side.
    pub fn evaluate_bounce(self, view: V3<S>, light: V3<S>) -> S {
        let crosses = light.z.lt(0.0);
        let halfway = view * S::select(crosses, self.ratio, 1.0) + light;
        let squared_length = halfway.dot(halfway).max(1e-12);
        let facet = halfway * (S::select(halfway.z.lt(0.0), -1.0, 1.0) / squared_length.sqrt());
        let (incoming, outgoing) = (view.dot(facet), light.dot(facet));
        let is_possible =
            incoming.gt(0.0) & ((outgoing.lt(0.0) & crosses) | !(outgoing.lt(0.0) | crosses));

        let visible = incoming * self.ggx.distribution(facet) / self.ggx.projected_area(view);
        let reflectance = fresnel::dielectric(incoming, self.ratio).reflectance;
        let share = S::select(crosses, -reflectance + 1.0, reflectance);
        let jacobian = outgoing.abs() / squared_length;
        S::select(is_possible, visible * share * jacobian * self.ggx.masking(light.z.abs()), 0.0)
    }

    /// Takes a ray from `view` to its next facet, given three uniform random numbers.
    pub fn sample_bounce(self, view: V3<S>, [around, down, choice]: [S; 3]) -> Bounce<S> {
        let facet = self.ggx.sample_visible(view, [around, down]);
        let Scattered { direction, is_refracted, .. } =
            scatter_smoothly(-view, facet, self.ratio, choice);
        let z = S::select(is_refracted, -direction.z, direction.z);
        Bounce {
            direction: V3 { z, ..direction },
            is_refracted,
            escape_probability: self.ggx.masking(z),
        }
    }

    /// Approximates the density of the whole walk, for the weights of multiple importance sampling.
    /// Those stay unbiased with any approximation. The added term stands for the later bounces.
    pub fn pdf(self, view: V3<S>, light: V3<S>) -> S {
        self.evaluate_bounce(view, light) + self.ggx.alpha * 0.05
    }
}
