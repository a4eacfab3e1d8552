//! A field under an affine transform.

pub use super::placement::Placement;

use super::population::Populations;
use super::{Context, Crossing, Csg, Field, FieldAt, Ray, SharedField};
use crate::check::*;
use crate::description;
use crate::error::Result;
use crate::formula::Grading;
use crate::region::Region;
use msgeo_graph::{Sym, SymMask};
use sdf_core::march::SafeStep;
use sdf_core::{FAR, Point, Real, Sample, V3};
use std::rc::Rc;

/// A field under an affine transform.
pub struct Placed {
    /// The transform.
    pub placement: Placement,
    /// In its own coordinates.
    pub field: SharedField,
}

impl Placed {
    /// Builds a field under a placement.
    pub(super) fn build(
        entry: &FieldAt,
        placement: Placement,
        context: Context,
    ) -> Result<SharedField> {
        let region = placement.local_region(context.region);
        let inner = Context { region, reach: context.reach / placement.least_scale(), ..context };
        let earlier = context.scope.cells.borrow().len();
        let field = context.with_container(
            |it| Some(it.seen_from(&placement.formulas())),
            || inner.field(entry),
        )?;
        for cell in &mut context.scope.cells.borrow_mut()[earlier..] {
            *cell = placement.sides(*cell);
        }
        Ok(Rc::new(Self { placement, field }))
    }
}

impl Field for Placed {
    fn sample(&self, point: Point<Sym>) -> Sample<Sym> {
        let scale = self.placement.least_scale();
        self.field
            .sample(self.placement.local(point))
            .through(scale.recip(), FAR.into())
            .times(scale)
    }

    fn feature_size(&self) -> Sym {
        self.field.feature_size() * self.placement.least_scale()
    }

    fn spacing(&self) -> Sym {
        self.field.spacing() * self.placement.forward.determinant().abs().powf(1.0 / 3.0)
    }

    fn endless(&self, grading: Grading) -> Option<SharedField> {
        let around = self.placement.local_region(grading.around);
        let field = self.field.endless(Grading { around, ..grading })?;
        Some(Rc::new(Self { placement: self.placement, field }))
    }

    fn is_smooth(&self) -> bool {
        self.field.is_smooth()
    }

    fn is_vacant(&self, within: Region) -> SymMask {
        self.field.is_vacant(self.placement.local_region(within))
    }

    fn step_holds_backwards(&self) -> bool {
        self.field.step_holds_backwards()
    }

    fn safe_step(&self, point: Point<Sym>, direction: V3<Sym>) -> SafeStep<Sym> {
        let (direction, scale) = self.placement.local_direction(direction);
        let mut step = self.field.safe_step(self.placement.local(point), direction);
        step.ahead = step.ahead / scale;
        step
    }

    fn normal(&self, point: Point<Sym>) -> V3<Sym> {
        self.placement.normal(self.field.normal(self.placement.local(point)))
    }

    fn method(&self) -> &'static str {
        self.field.method()
    }

    fn cross(&self, ray: &Ray) -> Crossing {
        let (direction, scale) = self.placement.local_direction(ray.direction);
        let limit = ray.limit * scale;
        let local = self.field.cross(&Ray {
            start: self.placement.local(ray.start),
            direction,
            limit,
            ..*ray
        });
        // A miss must stay a miss, although the limit in a shrunken field's coordinates may lie
        // beyond `FAR`.
        let outer = |t: Sym| Sym::select(t.lt(limit.min(FAR / 2.0)), t / scale, FAR);
        let t = if scale.known().is_some() { local.t } else { outer(local.t) };
        Crossing {
            t,
            normal: self.placement.normal(local.normal),
            pause: outer(local.pause),
            ..local
        }
    }

    fn split(&self) -> Option<Csg<SharedField>> {
        Some(self.field.split()?.map(&mut |part| {
            Rc::new(Self { placement: self.placement, field: part.clone() }) as SharedField
        }))
    }

    fn populations(&self) -> Option<Populations> {
        Some(
            self.field
                .populations()?
                .into_iter()
                .map(|(inner, own)| (self.placement.after(inner), own))
                .collect(),
        )
    }
}

pub(super) fn build(table: &At<description::Transform>, context: Context) -> Result<SharedField> {
    let placement =
        Placement::new(&table.scale(), table.matrix(), &table.rotate(), &table.translate())?;
    Placed::build(&table.field(), placement, context)
}
