//! A map of space, with bounds on its derivatives.

use super::Context;
use crate::error::Result;
use crate::formula::{Bounded, Domain, Formula, Grading};
use crate::scope::Scope;
use msgeo_graph::{self as graph, Sym};
use sdf_core::bound::Bound;
use sdf_core::march::time_to_cover;
use sdf_core::{FAR, Point, Real, V3};

pub(super) struct Map(pub(super) [Bounded; 3]);

/// How the image of a point moves as the point goes along a ray.
pub(super) struct Track {
    pub(super) image: Point<Sym>,
    pub(super) velocity: V3<Sym>,
    /// Bounds on its acceleration and its speed, which hold for `radius`.
    pub(super) curvature: Sym,
    pub(super) stretch: Sym,
    pub(super) radius: Sym,
}

impl Track {
    /// The image cannot move this far in less.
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
        let [x, y, z] =
            parts.map(|part| context.judge(|domain| bound(part.clone(), domain, context.scope)));
        Ok(Self([x?, y?, z?]))
    }

    /// The same map everywhere, if it distorts space alike there.
    pub(super) fn endless(&self, grading: Grading, spacing: Sym) -> Option<Self> {
        let [x, y, z] = self.0.each_ref().map(|part| grading.coordinate(part, spacing));
        Some(Self([x?, y?, z?]))
    }

    pub(super) fn image(&self, point: Point<Sym>) -> Point<Sym> {
        self.0.each_ref().map(|part| part.formula.coordinate(part.held(point))).into()
    }

    pub(super) fn is_smooth(&self) -> bool {
        self.0.iter().all(|part| part.smooth)
    }

    /// `None` unless the map is smooth.
    pub(super) fn track(&self, point: Point<Sym>, direction: V3<Sym>) -> Option<Track> {
        self.is_smooth().then(|| {
            let ((stretch, curvature, radius), mut image) = (self.survey(point), point);
            let (_, velocity) = graph::along(point, direction, |point| {
                image = self.image(point);
                image.position().to_array()
            });
            Track { image, velocity: velocity.into(), curvature, stretch, radius }
        })
    }

    /// Bounds on the map's first and second derivatives, and how far they hold.
    pub(super) fn survey(&self, point: Point<Sym>) -> (Sym, Sym, Sym) {
        let surveys = V3::from(self.0.each_ref().map(|part| part.survey(part.held(point))));
        let bounds = surveys.map(|survey| survey.bound);
        (
            Bound::stretch(&bounds.to_array()),
            bounds.map(|bound| bound.bend).length(),
            surveys.map(|survey| survey.radius).smallest(),
        )
    }
}
