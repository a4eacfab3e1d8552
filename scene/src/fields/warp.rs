//! Fields seen through a map of space that is not affine: warps and phases.

use super::{Context, Field, Shared};
use crate::check::At;
use crate::description;
use crate::error::Result;
use crate::formula::{Bounded, Formula, Grading, Unary};
use crate::region::Region;
use msgeo_graph::{self as graph, Sym, SymMask};
use sdf_core::bound::Bound;
use sdf_core::march::{Stride, time_to_cover};
use sdf_core::{FAR, Point, Real, Sample, V3};
use std::rc::Rc;

pub(super) struct Warped {
    map: [Bounded; 3],
    field: Shared,
    feature_size: Sym,
}

/// How the image of a point moves as the point goes along a ray.
pub(super) struct Track {
    pub(super) image: Point<Sym>,
    pub(super) velocity: V3<Sym>,
    /// Bounds on its acceleration and its speed, which hold for `radius`.
    pub(super) curvature: Sym,
    stretch: Sym,
    radius: Sym,
}

impl Track {
    /// The image cannot move this far in less.
    pub(super) fn time_to_move(&self, length: Sym) -> Sym {
        time_to_cover(length, self.velocity.length(), self.curvature)
            .max(length / self.stretch.max(1.0 / FAR))
            .min(self.radius)
    }
}

impl Warped {
    pub(super) fn new(
        map: [Formula; 3],
        context: Context,
        build: impl FnOnce(Context) -> Result<Shared>,
    ) -> Result<Self> {
        let [x, y, z] = map.map(|formula| Bounded::new(formula, context.region, context.scope));
        let map = [x?, y?, z?];
        let overall = V3::from(map.each_ref().map(|part| part.overall));
        let region =
            Region { low: overall.map(|b| b.low), high: overall.map(|b| b.high), ..context.region };
        let field = build(Context { region, ..context })?;
        // The worst stretch is rare, so tolerances follow its root.
        let feature_size =
            field.feature_size() / Bound::stretch(&overall.to_array()).clamp(1.0, 1e4).sqrt();
        Ok(Self { map, field, feature_size })
    }

    /// The same warp of an endless field, if it distorts space alike everywhere.
    pub(super) fn endless_around(&self, field: Shared, grading: Grading) -> Option<Self> {
        let [x, y, z] = self.map.each_ref().map(|part| grading.coordinate(part, field.spacing()));
        Some(Self { map: [x?, y?, z?], field, feature_size: self.feature_size })
    }

    fn image(&self, point: Point<Sym>) -> Point<Sym> {
        self.map.each_ref().map(|part| part.formula.coordinate(part.held(point))).into()
    }

    pub(super) fn is_smooth(&self) -> bool {
        self.map.iter().all(|part| part.smooth)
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
    fn survey(&self, point: Point<Sym>) -> (Sym, Sym, Sym) {
        let surveys = V3::from(self.map.each_ref().map(|part| part.survey(part.held(point))));
        let bounds = surveys.map(|survey| survey.bound);
        (
            Bound::stretch(&bounds.to_array()),
            bounds.map(|bound| bound.bend).length(),
            surveys.map(|survey| survey.radius).smallest(),
        )
    }
}

impl Field for Warped {
    fn sample(&self, point: Point<Sym>) -> Sample<Sym> {
        let (stretch, _, radius) = self.survey(point);
        self.field.sample(self.image(point)).through(stretch, radius)
    }

    fn feature_size(&self) -> Sym {
        self.feature_size
    }

    fn spacing(&self) -> Sym {
        self.field.spacing()
    }

    fn endless(&self, grading: Grading) -> Option<Shared> {
        Some(Rc::new(self.endless_around(self.field.endless(grading)?, grading)?))
    }

    fn is_vacant(&self, within: Region) -> SymMask {
        let bounds = V3::from(self.map.each_ref().map(|part| part.formula.bound_within(within)));
        let image =
            Region { low: bounds.map(|it| it.low), high: bounds.map(|it| it.high), ..within };
        self.field.is_vacant(image) | super::is_far_from(self, within)
    }

    /// Steps by how fast the image really moves here, which is mostly far below its bound.
    fn stride(&self, point: Point<Sym>, direction: V3<Sym>) -> Stride<Sym> {
        let Some(track) = self.track(point, direction) else {
            return Stride::of_distance(self.sample(point).distance);
        };
        let room = self.field.sample(track.image).distance;
        Stride::new(room, track.time_to_move(room.abs()))
    }
}

pub(super) fn warp(table: &At<description::Warp>, context: Context) -> Result<Shared> {
    let entry = table.by();
    let by: [Formula; 3] = entry.each(|part| part.formula())?;
    let map = std::array::from_fn(|axis| Formula::axes()[axis].clone() + by[axis].clone());
    let warped = Warped::new(map, context, |context| context.field(&table.field()));
    Ok(Rc::new(warped.map_err(|problem| entry.locate(problem))?))
}

pub(super) fn multiphase(table: &At<description::Multiphase>, context: Context) -> Result<Shared> {
    let frequency = table.frequency().number()?;
    let sines = Formula::axes().map(|axis| (axis * frequency).apply(Unary::Sin));
    let row = table
        .matrix()
        .rows()?
        .transposed()
        .0
        .to_array()
        .map(|column| Formula::dot(&Formula::axes(), column));
    let map = [0, 1, 2]
        .map(|j| Formula::sum(&[0, 1, 2].map(|i| row[i].clone() * sines[(i + j + 1) % 3].clone())));
    Ok(Rc::new(Warped::new(map, context, |context| context.field(&table.field()))?))
}
