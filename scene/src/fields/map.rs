//! A warp of space, with bounds on its derivatives.

use super::Context;
use crate::error::Result;
use crate::formula::{Bounded, Domain, Formula, Grading};
use crate::scope::Scope;
use msgeo_graph::{self as graph, Sym};
use sdf_core::bound::Bound;
use sdf_core::march::time_to_cover;
use sdf_core::{FAR, Point, Real, V3};

pub(super) struct Map(pub(super) [Bounded; 3]);

/// The image of a ray under a warp, which is a curve: its point and velocity at the ray's start.
pub(super) struct WarpedRay {
    pub(super) image: Point<Sym>,
    /// Per unit of length along the ray.
    pub(super) velocity: V3<Sym>,
    /// A bound on the curve's acceleration.
    pub(super) curvature: Sym,
    /// A bound on its speed.
    pub(super) stretch: Sym,
    /// How far along the ray both bounds hold.
    pub(super) radius: Sym,
}

/// Bounds on a map's derivatives around a point.
pub(super) struct MapBounds {
    /// The Lipschitz bound.
    pub(super) stretch: Sym,
    /// The bound on the second derivative.
    pub(super) curvature: Sym,
    /// How far from the point both hold.
    pub(super) radius: Sym,
}

impl WarpedRay {
    /// A lower bound on how far the ray goes before its image has moved by `length`.
    pub(super) fn time_to_move(&self, length: Sym) -> Sym {
        time_to_cover(length, self.velocity.length(), self.curvature)
            .max(length / self.stretch.max(1.0 / FAR))
            .min(self.radius)
    }
}

impl Map {
    pub(super) fn new(
        parts: [Formula; 3],
        context: Context,
        bound: fn(Formula, &Domain, &Scope) -> Result<Bounded>,
    ) -> Result<Self> {
        let [x, y, z] = parts
            .map(|part| context.try_in_domain(|domain| bound(part.clone(), domain, context.scope)));
        Ok(Self([x?, y?, z?]))
    }

    /// The warp with bounds that hold everywhere, for an endless field. `None` unless it distorts
    /// space in the same way everywhere.
    pub(super) fn endless(&self, grading: Grading, spacing: Sym) -> Option<Self> {
        let [x, y, z] = self.0.each_ref().map(|part| grading.coordinate(part, spacing));
        Some(Self([x?, y?, z?]))
    }

    pub(super) fn image(&self, point: Point<Sym>) -> Point<Sym> {
        self.0.each_ref().map(|part| part.formula.coordinate(part.clamped(point))).into()
    }

    pub(super) fn is_smooth(&self) -> bool {
        self.0.iter().all(|part| part.smooth)
    }

    /// `None` unless the map is smooth.
    pub(super) fn warp_ray(&self, point: Point<Sym>, direction: V3<Sym>) -> Option<WarpedRay> {
        self.is_smooth().then(|| {
            let (MapBounds { stretch, curvature, radius }, mut image) =
                (self.local_bound(point), point);
            let (_, velocity) = graph::along(point, direction, |point| {
                image = self.image(point);
                image.position().to_array()
            });
            WarpedRay { image, velocity: velocity.into(), curvature, stretch, radius }
        })
    }

    /// Bounds on the warp's derivatives around a point.
    pub(super) fn local_bound(&self, point: Point<Sym>) -> MapBounds {
        let surveys = V3::from(self.0.each_ref().map(|part| part.local_bound(part.clamped(point))));
        let bounds = surveys.map(|survey| survey.bound);
        MapBounds {
            stretch: Bound::stretch(&bounds.to_array()),
            curvature: bounds.map(|bound| bound.bend).length(),
            radius: surveys.map(|survey| survey.radius).smallest(),
        }
    }
}
