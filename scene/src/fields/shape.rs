//! Simple solids, as objects' shapes, as fields and as particles.

use super::placed::{Placed, Placement};
use super::{Crossing, Field, Ray, SharedField};
use crate::check::*;
use crate::description;
use crate::error::{Result, unhandled};
use msgeo_graph::{self as graph, Sym};
use sdf_core::shape::Shape;
use sdf_core::{Point, Real, Sample, V3};
use std::rc::Rc;

/// The solid about its own origin.
#[deny(clippy::wildcard_enum_match_arm)]
pub(crate) fn solid(shape: &At<description::Shape>) -> Result<Shape<Sym>> {
    use description::Shape::*;
    Ok(match shape.value {
        Sphere(it) => Shape::Sphere { radius: shape.with(it).radius().positive()? },
        Cuboid(it) => Shape::Box { half_size: shape.with(it).size().lengths()? * Sym::from(0.5) },
        Cylinder(it) => Shape::Cylinder {
            radius: shape.with(it).radius().positive()?,
            half_height: shape.with(it).height().positive()? * 0.5,
        },
        Ellipsoid(it) => Shape::Ellipsoid { radii: shape.with(it).radii().lengths()? },
        Capsule(it) => {
            let radius = shape.with(it).radius().positive()?;
            let height = shape.with(it).height().within(radius * 2.0, crate::limits::MAGNITUDE)?;
            Shape::Capsule { radius, half_height: (height * 0.5 - radius).max(0.0) }
        }
        HexagonalPrism(it) => Shape::HexagonalPrism {
            radius: shape.with(it).radius().positive()?,
            half_height: shape.with(it).height().positive()? * 0.5,
        },
        Plane(it) => Shape::HalfSpace { normal: shape.with(it).normal().direction()? },
        Torus(it) => {
            let radius = shape.with(it).radius().positive()?;
            let tube_radius = shape.with(it).tube_radius().within(radius * 1e-3, radius)?;
            Shape::Torus { radius, tube_radius }
        }
        BloodCell(it) => Shape::BloodCell { radius: shape.with(it).radius().positive()? },
        other => unhandled(other),
    })
}

/// Its `center`, if it has one.
#[deny(clippy::wildcard_enum_match_arm)]
pub(crate) fn center<'a>(
    shape: &At<'a, description::Shape>,
) -> Option<At<'a, [description::Number; 3]>> {
    use description::Shape::*;
    let center = match shape.value {
        Sphere(it) => &it.center,
        Cuboid(it) => &it.center,
        Cylinder(it) => &it.center,
        Ellipsoid(it) => &it.center,
        Capsule(it) => &it.center,
        HexagonalPrism(it) => &it.center,
        Plane(it) => &it.center,
        Torus(it) => &it.center,
        BloodCell(it) => &it.center,
        other => unhandled(other),
    };
    center.as_ref().map(|center| shape.under("center", center))
}

pub(crate) fn shift(shape: &At<description::Shape>) -> Result<Placement> {
    center(shape).map_or(Ok(V3::zero()), |center| center.vector()).map(Placement::shift)
}

impl Field for Shape<Sym> {
    fn sample(&self, point: Point<Sym>) -> Sample<Sym> {
        Sample::exact(self.distance(point.position()))
    }

    fn feature_size(&self) -> Sym {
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

pub(super) fn field(table: &At<description::ShapeField>) -> Result<SharedField> {
    let shape = table.shape();
    Ok(Rc::new(Placed { placement: shift(&shape)?, field: Rc::new(solid(&shape)?) }))
}
