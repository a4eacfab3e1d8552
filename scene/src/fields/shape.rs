//! Simple solids, as objects' shapes, as fields and as particles.

use super::placed::{Placed, Placement};
use super::{Context, Crossing, Field, Ray, Shared};
use crate::error::Result;
use crate::graph::{self, Sym};
use crate::read::spec::{Key, Kind, Spec, TRIPLE, VECTOR, need, specs, with};
use crate::read::{Entry, Table};
use sdf_core::shape::Shape;
use sdf_core::{Point, Real, Sample, V3};
use std::rc::Rc;

pub(crate) const CENTER: Key = with("center", VECTOR, "[0, 0, 0]", "Where its origin is.");
const RADIUS: Key = with("radius", Kind::Number, "1", "The radius.");
const HEIGHT: Key = with("height", Kind::Number, "2", "The whole length along y.");

pub(crate) type Reader = fn(&Table) -> Result<Shape<Sym>>;

const fn spec(name: &'static str, doc: &'static str, keys: &'static [Key]) -> Spec {
    Spec { name, doc, keys }
}

fn length(table: &Table, key: &str) -> Result<Sym> {
    table.get(key)?.positive()
}

const SIZE: Key = with("size", TRIPLE, "2", "The whole sides.");
const RADII: Key = with("radii", TRIPLE, "[0.5, 1, 0.5]", "The semi-axes.");
const LENGTH: Key = with("height", Kind::Number, "4", "The whole length along y, ends included.");
const NORMAL: Key = with("normal", VECTOR, "[0, 1, 0]", "Points out of the solid.");
const TUBE: Key = with("tube_radius", Kind::Number, "0.35", "The radius of its section.");

pub(crate) static SHAPES: &[(&Spec, Reader)] = &[
    (&spec("sphere", "A ball.", &[RADIUS, CENTER]), |table| {
        Ok(Shape::Sphere { radius: length(table, "radius")? })
    }),
    (&spec("box", "A box.", &[SIZE, CENTER]), |table| {
        Ok(Shape::Box { half_size: table.get("size")?.triple(Entry::positive)? * Sym::from(0.5) })
    }),
    (&spec("cylinder", "A cylinder about y.", &[RADIUS, HEIGHT, CENTER]), |table| {
        Ok(Shape::Cylinder {
            radius: length(table, "radius")?,
            half_height: length(table, "height")? * 0.5,
        })
    }),
    (&spec("ellipsoid", "An ellipsoid.", &[RADII, CENTER]), |table| {
        Ok(Shape::Ellipsoid { radii: table.get("radii")?.triple(Entry::positive)? })
    }),
    (&spec("capsule", "A cylinder with round ends.", &[RADIUS, LENGTH, CENTER]), |table| {
        let radius = length(table, "radius")?;
        let height = table.get("height")?.within(radius.now() * 2.0, crate::limits::MAGNITUDE)?;
        Ok(Shape::Capsule { radius, half_height: (height * 0.5 - radius).max(0.0) })
    }),
    (
        &spec(
            "hexagonal_prism",
            "A six-sided prism about y; `radius` reaches its corners.",
            &[RADIUS, HEIGHT, CENTER],
        ),
        |table| {
            Ok(Shape::HexagonalPrism {
                radius: length(table, "radius")?,
                half_height: length(table, "height")? * 0.5,
            })
        },
    ),
    (&spec("plane", "All that lies behind a plane.", &[NORMAL, CENTER]), |table| {
        Ok(Shape::HalfSpace { normal: table.get("normal")?.direction()? })
    }),
    (&spec("torus", "A ring about y.", &[RADIUS, TUBE, CENTER]), |table| {
        let radius = length(table, "radius")?;
        let tube_radius = table.get("tube_radius")?.within(radius.now() * 1e-3, radius.now())?;
        Ok(Shape::Torus { radius, tube_radius })
    }),
    (
        &spec(
            "blood_cell",
            "A red blood cell: a disc about y with a dimple in each face.",
            &[RADIUS, CENTER],
        ),
        |table| Ok(Shape::BloodCell { radius: length(table, "radius")? }),
    ),
];

pub(super) static SHAPE: Spec = Spec {
    name: "shape",
    doc: "One simple solid, to combine with other fields.",
    keys: &[need("shape", Kind::Typed(|| specs(SHAPES)), "The solid.")],
};

impl Field for Shape<Sym> {
    fn sample(&self, point: Point<Sym>) -> Sample<Sym> {
        Sample::exact(self.distance(point.position()))
    }

    fn grain(&self) -> Sym {
        // A closed form needs a tolerance only for rounding.
        match self {
            Self::HalfSpace { .. } => sdf_core::FAR.into(),
            _ => self.half_size().smallest(),
        }
    }

    fn normal(&self, point: Point<Sym>) -> V3<Sym> {
        self.face_normal(point.position())
            .unwrap_or_else(|| graph::gradient(point, |point| self.distance(point.position())).1)
    }

    fn method(&self) -> &'static str {
        if self.span(V3::zero(), V3::constant([1.0; 3])).is_some() {
            "closed-form"
        } else {
            "sphere-tracing"
        }
    }

    fn cross(&self, ray: &Ray) -> Crossing {
        let Some(span) = self.span(ray.start.position(), ray.direction) else {
            return super::march(self, ray);
        };
        let t = Sym::select(ray.inside, span.exit.max(0.0), span.entry());
        Crossing {
            t,
            normal: self.normal(ray.at(t.min(ray.limit))),
            pause: sdf_core::FAR.into(),
            steps: 1.0.into(),
            evaluations: 1.0.into(),
        }
    }
}

pub(super) fn read_field(table: &Table, _: Context) -> Result<Shared> {
    let (table, read) = table.get("shape")?.typed(SHAPES)?;
    Ok(Rc::new(Placed {
        placement: Placement::shift(table.get("center")?.vector()?),
        field: Rc::new(read(&table)?),
    }))
}
