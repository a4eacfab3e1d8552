//! A field moved, turned and scaled.

use super::population::Populations;
use super::{Context, Crossing, Csg, Field, FieldAt, Ray, SharedField};
use crate::check::*;
use crate::description::{self, Number, Triple};
use crate::error::Result;
use crate::formula::{Formula, Grading};
use crate::region::Region;
use glam::{DAffine3, DVec3};
use msgeo_graph::{Sym, SymMask};
use sdf_core::march::Stride;
use sdf_core::{FAR, M3, Point, Real, Sample, V3};
use std::rc::Rc;

/// Takes a point p to `forward * p + shift`.
#[derive(Clone, Copy)]
pub struct Placement {
    /// The linear part.
    pub forward: M3<Sym>,
    /// The translation.
    pub shift: V3<Sym>,
}

impl Placement {
    /// A translation alone.
    pub fn shift(shift: V3<Sym>) -> Self {
        Self { forward: M3::identity(), shift }
    }

    pub(crate) fn linear(forward: M3<Sym>) -> Self {
        Self { forward, shift: V3::zero() }
    }

    pub(crate) fn new(
        scale: &At<Triple<Number>>,
        matrix: Option<At<[[Number; 3]; 3]>>,
        rotate: &At<[Number; 3]>,
        translate: &At<[Number; 3]>,
    ) -> Result<Self> {
        let mut forward = M3::diagonal(scale.lengths()?);
        if let Some(key) = matrix {
            let matrix = key.rows()?;
            let stretch = matrix.stretch_bound();
            if !matrix.determinant().abs().gt(stretch.square() * stretch * 1e-9).now() {
                return Err(key.fault("this matrix flattens space", "make its rows independent"));
            }
            forward = matrix.after(forward);
        }
        for (axis, degrees) in
            M3::identity().0.to_array().into_iter().zip(rotate.vector()?.to_array())
        {
            if degrees.known() != Some(0.0) {
                forward = M3::rotation(axis, degrees * 1.0_f64.to_radians()).after(forward);
            }
        }
        Ok(Self { forward, shift: translate.vector()? })
    }

    pub(crate) fn after(self, first: Self) -> Self {
        Self {
            forward: self.forward.after(first.forward),
            shift: self.forward.apply(first.shift) + self.shift,
        }
    }

    /// Where it takes (x, y, z).
    pub(crate) fn formulas(self) -> [Formula; 3] {
        let rows = self.forward.0.zip(self.shift, |row, shift| (row, shift));
        rows.to_array().map(|(row, shift)| Formula::dot(&Formula::axes(), row) + shift)
    }

    /// With the numbers that `settle` gives.
    pub(crate) fn affine(self, settle: impl Fn(Sym) -> f64) -> DAffine3 {
        let vector = |vector: V3<Sym>| DVec3::from(vector.map(&settle).to_array());
        let [x, y, z] = self.forward.transposed().0.to_array().map(vector);
        DAffine3::from_cols(x, y, z, vector(self.shift))
    }

    pub(crate) fn local(self, point: Point<Sym>) -> Point<Sym> {
        point.translated(-self.shift).mapped(self.forward.inverse())
    }

    /// A direction in local coordinates, and the local length of a unit step along it.
    pub(crate) fn local_direction(self, direction: V3<Sym>) -> (V3<Sym>, Sym) {
        let inverse = self.forward.inverse();
        let lengths = inverse
            .transposed()
            .after(inverse)
            .0
            .zip(M3::identity().0, |row, unit| (row - unit).length());
        let mapped = inverse.apply(direction);
        if lengths.sum().known().is_some_and(|change| change < 1e-12) {
            return (mapped, 1.0.into());
        }
        (mapped.normalized(), mapped.length())
    }

    fn normal(self, local: V3<Sym>) -> V3<Sym> {
        self.forward.inverse().transposed().apply(local)
    }

    /// No local length shrinks by more than this factor.
    pub(crate) fn least_scale(self) -> Sym {
        self.forward.inverse().stretch_bound().recip()
    }

    pub(crate) fn region(self, local: Region) -> Region {
        local.mapped(self.forward).shifted(self.shift)
    }

    fn local_region(self, region: Region) -> Region {
        region.shifted(-self.shift).mapped(self.forward.inverse())
    }
}

/// A field under an affine transform.
pub struct Placed {
    /// The transform.
    pub placement: Placement,
    /// In its own coordinates.
    pub field: SharedField,
}

impl Placed {
    /// A field that stands under a placement.
    pub(super) fn build(
        entry: &FieldAt,
        placement: Placement,
        context: Context,
    ) -> Result<SharedField> {
        let region = placement.local_region(context.region);
        let inner = Context { region, reach: context.reach / placement.least_scale(), ..context };
        let field = context.with_container(
            |it| Some(it.seen_from(&placement.formulas())),
            || inner.field(entry),
        )?;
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

    fn strides_both_ways(&self) -> bool {
        self.field.strides_both_ways()
    }

    fn stride(&self, point: Point<Sym>, direction: V3<Sym>) -> Stride<Sym> {
        let (direction, pace) = self.placement.local_direction(direction);
        let mut stride = self.field.stride(self.placement.local(point), direction);
        stride.ahead = stride.ahead / pace;
        stride
    }

    fn normal(&self, point: Point<Sym>) -> V3<Sym> {
        self.placement.normal(self.field.normal(self.placement.local(point)))
    }

    fn method(&self) -> &'static str {
        self.field.method()
    }

    fn cross(&self, ray: &Ray) -> Crossing {
        let (direction, pace) = self.placement.local_direction(ray.direction);
        let limit = ray.limit * pace;
        let local = self.field.cross(&Ray {
            start: self.placement.local(ray.start),
            direction,
            limit,
            ..*ray
        });
        // A miss must stay one, though a shrunken field's limit may lie beyond `FAR`.
        let outer = |t: Sym| Sym::select(t.lt(limit.min(FAR / 2.0)), t / pace, FAR);
        let t = if pace.known().is_some() { local.t } else { outer(local.t) };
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
