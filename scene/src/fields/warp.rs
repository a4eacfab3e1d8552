//! Domain warping: fields composed with a map of space that is not affine.

use super::map::{Map, MapBounds};
use super::{Context, Field, SharedField};
use crate::check::*;
use crate::description;
use crate::error::Result;
use crate::formula::{Bounded, Formula, Grading, Unary};
use crate::region::Region;
use msgeo_graph::{Sym, SymMask};
use sdf_core::bound::Bound;
use sdf_core::march::SafeStep;
use sdf_core::{Point, Real, Sample, V3};
use std::rc::Rc;

pub(super) struct Warped {
    pub(super) map: Map,
    field: SharedField,
    feature_size: Sym,
}

impl Warped {
    pub(super) fn new(
        map: [Formula; 3],
        context: Context,
        build: impl FnOnce(Context) -> Result<SharedField>,
    ) -> Result<Self> {
        let map = Map::new(map, context, Bounded::new)?;
        let overall = V3::from(map.0.each_ref().map(|part| part.overall));
        let region =
            Region { low: overall.map(|b| b.low), high: overall.map(|b| b.high), ..context.region };
        let field = build(Context { region, ..context })?;
        // The greatest stretch is rare, so tolerances follow its square root.
        let feature_size =
            field.feature_size() / Bound::stretch(&overall.to_array()).clamp(1.0, 1e4).sqrt();
        Ok(Self { map, field, feature_size })
    }

    /// The same warp of an endless field.
    pub(super) fn endless_around(&self, field: SharedField, grading: Grading) -> Option<Self> {
        Some(Self {
            map: self.map.endless(grading, field.spacing())?,
            field,
            feature_size: self.feature_size,
        })
    }
}

impl Field for Warped {
    fn sample(&self, point: Point<Sym>) -> Sample<Sym> {
        let MapBounds { stretch, radius, .. } = self.map.local_bound(point);
        self.field.sample(self.map.image(point)).through(stretch, radius)
    }

    fn feature_size(&self) -> Sym {
        self.feature_size
    }

    fn spacing(&self) -> Sym {
        self.field.spacing()
    }

    fn endless(&self, grading: Grading) -> Option<SharedField> {
        Some(Rc::new(self.endless_around(self.field.endless(grading)?, grading)?))
    }

    fn is_vacant(&self, within: Region) -> SymMask {
        let bounds = V3::from(self.map.0.each_ref().map(|part| part.formula.bound_within(within)));
        let image =
            Region { low: bounds.map(|it| it.low), high: bounds.map(|it| it.high), ..within };
        self.field.is_vacant(image) | super::is_far_from(self, within)
    }

    /// Steps by the actual speed of the warped ray, which is usually far below the warp's Lipschitz
    /// bound.
    fn safe_step(&self, point: Point<Sym>, direction: V3<Sym>) -> SafeStep<Sym> {
        let Some(warped) = self.map.warp_ray(point, direction) else {
            return SafeStep::of_distance(self.sample(point).distance);
        };
        let distance = self.field.sample(warped.image).distance;
        SafeStep::new(distance, warped.time_to_move(distance.abs()))
    }
}

pub(super) fn warp(table: &At<description::Warp>, context: Context) -> Result<SharedField> {
    let entry = table.by();
    let by: [Formula; 3] = entry.each(|part| part.formula())?;
    let map = std::array::from_fn(|axis| Formula::axes()[axis].clone() + by[axis].clone());
    let warped = Warped::new(map, context, |inner| {
        let farther = |container: Container| {
            let moves = by.each_ref().map(|part| part.bound_over(&context.region.into()).largest());
            let stretch = Bound::stretch(
                &container.at.each_ref().map(|part| part.bound_within(context.region)),
            );
            Some(Container {
                slack: container.slack + V3::from(moves).length() * stretch,
                ..container
            })
        };
        context.with_container(farther, || inner.field(&table.field()))
    });
    Ok(Rc::new(warped.map_err(|problem| entry.locate(problem))?))
}

pub(super) fn multiphase(
    table: &At<description::Multiphase>,
    context: Context,
) -> Result<SharedField> {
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
    Ok(Rc::new(Warped::new(map, context, |inner| {
        context.with_container(|_| None, || inner.field(&table.field()))
    })?))
}
