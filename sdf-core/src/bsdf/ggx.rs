//! The GGX distribution of microfacets, with Smith's masking.

use super::on_sphere;
use crate::{Real, V3};
use core::f64::consts::PI;

/// An isotropic rough surface.
#[derive(Clone, Copy, Debug)]
pub struct Ggx<S> {
    /// The square of its roughness.
    pub alpha: S,
}

impl<S: Real> Ggx<S> {
    /// D: the area of the microfacets with this normal, for each steradian and each unit of area.
    pub fn distribution(self, facet: V3<S>) -> S {
        let squared = self.alpha.square();
        let spread = facet.x.square() + facet.y.square() + squared * facet.z.square();
        squared / (spread.square() * PI)
    }

    /// (1 + 2Λ) times a direction's cosine, where Λ is Smith's auxiliary function.
    fn lambda_term(self, cosine: S) -> S {
        cosine.square().mix(1.0.into(), self.alpha.square()).sqrt()
    }

    /// G1: the share of the facets facing a direction that no other facet hides from it.
    pub fn masking(self, cosine: S) -> S {
        cosine.max(0.0) * 2.0 / (cosine.abs() + self.lambda_term(cosine))
    }

    /// The height-correlated G2, over four times the view's cosine.
    pub fn visibility(self, view: V3<S>, light: V3<S>) -> S {
        let both = light.z * self.lambda_term(view.z) + view.z * self.lambda_term(light.z);
        light.z / (both * 2.0).max(1e-12)
    }

    /// The area that the facets facing a view show to it. The view may be from below.
    pub fn projected_area(self, view: V3<S>) -> S {
        ((view.z + self.lambda_term(view.z)) * 0.5).max(5e-7)
    }

    /// Picks a facet's normal in proportion to the area that it shows to a view, by sampling a
    /// spherical cap (Dupuy and Benyoub, 2023). The view may be from below.
    pub fn sample_visible(self, view: V3<S>, [around, down]: [S; 2]) -> V3<S> {
        let stretch = V3::new(self.alpha, self.alpha, 1.0.into());
        let view = (view * stretch).normalized();
        let facet = (view + on_sphere(S::from(1.0).mix(-view.z, down), around)) * stretch;
        V3 { z: facet.z + 1e-12, ..facet }.normalized()
    }
}
