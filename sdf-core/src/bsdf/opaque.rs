//! The models of opaque surfaces.

use super::ggx::Ggx;
use super::{Bsdf, LEAST_ROUGHNESS, fresnel, reflect};
use crate::{Real, V3};
use core::f64::consts::{PI, TAU};

/// A perfectly diffuse surface.
#[derive(Clone, Copy, Debug)]
pub struct Lambertian<S> {
    /// Its albedo.
    pub color: V3<S>,
}

impl<S: Real> Bsdf<S> for Lambertian<S> {
    fn evaluate(&self, view: V3<S>, light: V3<S>) -> V3<S> {
        self.color * self.pdf(view, light)
    }

    fn sample(&self, _view: V3<S>, [around, outward]: [S; 2]) -> V3<S> {
        let (radius, angle) = (outward.sqrt(), around * TAU);
        V3::new(angle.cos() * radius, angle.sin() * radius, (-outward + 1.0).sqrt())
    }

    fn pdf(&self, _view: V3<S>, light: V3<S>) -> S {
        light.z.max(0.0) / PI
    }

    fn spread(&self) -> S {
        1.0.into()
    }
}

/// A metal: GGX microfacets with Schlick's Fresnel term. Light meets only one facet.
#[derive(Clone, Copy, Debug)]
pub struct Conductor<S> {
    /// Its reflectance at normal incidence.
    pub color: V3<S>,
    /// The square root of GGX's α.
    pub roughness: S,
}

impl<S: Real> Conductor<S> {
    fn ggx(&self) -> Ggx<S> {
        Ggx { alpha: self.roughness.square() }
    }

    /// The density of the facets that mirror one direction into the other, and their normal.
    fn facets(&self, view: V3<S>, light: V3<S>) -> (S, V3<S>) {
        let facet = (light + view).normalized();
        (S::select(light.z.gt(0.0), self.ggx().distribution(facet), 0.0), facet)
    }
}

impl<S: Real> Bsdf<S> for Conductor<S> {
    fn evaluate(&self, view: V3<S>, light: V3<S>) -> V3<S> {
        let (density, facet) = self.facets(view, light);
        fresnel::schlick(self.color, facet.dot(light))
            * (density * self.ggx().visibility(view, light))
    }

    fn sample(&self, view: V3<S>, random: [S; 2]) -> V3<S> {
        let facet = self.ggx().sample_visible(view, random);
        reflect(-view, facet, view.dot(facet))
    }

    fn pdf(&self, view: V3<S>, light: V3<S>) -> S {
        self.facets(view, light).0 / (self.ggx().projected_area(view) * 4.0)
    }

    fn spread(&self) -> S {
        self.ggx().alpha
    }

    fn is_mirror(&self) -> S::Mask {
        self.roughness.lt(LEAST_ROUGHNESS)
    }

    fn mirror_reflectance(&self, cosine: S) -> V3<S> {
        fresnel::schlick(self.color, cosine)
    }
}
