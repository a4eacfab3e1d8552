//! Particles' shapes and orientations. Each shape is scaled to fit a ball of radius 1.

use super::{size, stream};
use crate::error::Result;
use crate::fields::shape::{self, SHAPES};
use crate::fields::{Context, Field, Ray, Shared};
use crate::formula::Formula;
use crate::graph::Sym;
use crate::read::spec::{Kind, Spec, need, with};
use crate::read::{Entry, Region, Table};
use sdf_core::random::{Dice, even_point};
use sdf_core::shape::Shape;
use sdf_core::{FAR, M3, Point, Real, V3};
use std::f64::consts::PI;

static FIELD_BODY: Spec = Spec {
    name: "field",
    doc: "For particles only: what a field holds within a ball about its origin.",
    keys: &[
        need("field", Kind::Field, "The field."),
        with("radius", Kind::Number, "1", "The ball, in the field's units."),
    ],
};

pub(super) const ALIGNED: Spec = Spec {
    name: "aligned",
    doc: "Turns each particle's y axis towards a direction.",
    keys: &[
        need("axis", Kind::Exactly(3, &Kind::Formula), "The direction."),
        with("spread", Kind::Number, "0", "The largest departure from it, in degrees."),
    ],
};

/// Every shape but the plane, and then a field.
pub(super) fn kinds() -> Vec<(&'static Spec, Option<shape::Reader>)> {
    let bounded = SHAPES.iter().filter(|kind| kind.0.name != "plane");
    bounded.map(|&(spec, read)| (spec, Some(read))).chain([(&FIELD_BODY, None)]).collect()
}

/// With the radius of the ball around it.
#[derive(Clone)]
enum Body {
    Shape(Shape<Sym>, Sym),
    Field(Shared, Sym),
}

/// A march through one particle takes steps of at least this, in radii.
const LEAST_STEP: f64 = 2e-3;

impl Body {
    fn read(entry: &Entry, context: Context) -> Result<Self> {
        let (table, read) = entry.typed(&kinds())?;
        if let Some(center) = table.given("center") {
            return Err(center.fault(
                "a particle's shape has no `center`",
                "remove it; `jitter` moves particles",
            ));
        }
        let Some(read) = read else {
            let radius = table.get("radius")?.positive()?;
            let inner =
                Context { region: Region::centred(V3::splat(radius)), ..context.by_value() };
            return Ok(Self::Field(inner.field(&table.get("field")?)?, radius));
        };
        read(&table).map(|shape| Self::Shape(shape, shape.bounding_radius()))
    }

    fn distance(&self, point: V3<Sym>) -> Sym {
        match self {
            Self::Shape(shape, radius) => shape.distance(point * *radius) / *radius,
            Self::Field(field, radius) => {
                let held = point.map(|c| c.clamp(-1.0, 1.0));
                (field.sample(Point::at(held * *radius)).distance / *radius)
                    .max(point.length() - 1.0)
            }
        }
    }

    fn normal(&self, point: V3<Sym>) -> V3<Sym> {
        match self {
            Self::Shape(shape, radius) => shape.normal(Point::at(point * *radius)),
            Self::Field(field, radius) => V3::select(
                point.length().gt(1.0 - LEAST_STEP),
                point,
                field.normal(Point::at(point * *radius)),
            ),
        }
    }

    /// Where a ray from outside goes in, or where one from inside comes out; else [`FAR`] or 0.
    fn cross(&self, start: V3<Sym>, direction: V3<Sym>, inside: bool) -> Sym {
        if let Self::Shape(shape, radius) = self
            && let Some(span) = shape.span(start * *radius, direction)
        {
            return if inside { span.exit_from(0.0.into()) } else { span.entry() } / *radius;
        }
        let ball = sdf_core::shape::Span::of_ball(
            start,
            direction,
            1.0.into(),
            (1.0 + 2.0 * LEAST_STEP).into(),
        );
        let skipped = if inside { 0.0.into() } else { ball.enter.max(0.0) };
        let ray = Ray {
            start: Point::at(start),
            direction,
            limit: ball.exit - skipped,
            inside: inside.into(),
            max_steps: 1024,
        };
        let course = ray.course((LEAST_STEP / crate::fields::MIN_STEP).into());
        let along = |t: Sym| {
            sdf_core::march::Stride::of_distance(self.distance(start + direction * (skipped + t)))
        };
        let t = sdf_core::march::by_leaps(&course, along).t + skipped;
        if inside { Sym::select(t.lt(3.0), t, 0.0) } else { t }
    }

    fn volume(&self) -> Sym {
        const PROBES: u32 = 1 << 15;
        match self {
            Self::Shape(shape, radius) => shape.volume() / (*radius * *radius * *radius),
            Self::Field(..) => {
                let holds = |index: Sym| {
                    Sym::indicator(
                        self.distance((even_point(index) * Sym::from(2.0)).plus(-1.0)).lt(0.0),
                    )
                };
                Sym::fold(PROBES, [0.0.into()], |index, [count]| [count + holds(index)])[0]
                    * (8.0 / f64::from(PROBES))
            }
        }
    }
}

/// A mixture of shapes.
#[derive(Clone)]
pub(super) struct Bodies {
    bodies: Vec<Body>,
    shares: Vec<Sym>,
}

impl Bodies {
    pub(super) fn read(table: &Table, context: Context) -> Result<Self> {
        let entry = table.get("shape")?;
        let bodies = if entry.is_list() {
            entry.several(|entry| Body::read(entry, context))?
        } else {
            vec![Body::read(&entry, context)?]
        };
        let shares = table.optional("weights", |weights| size::shares(weights, bodies.len()))?;
        Ok(Self {
            shares: shares
                .unwrap_or_else(|| vec![(1.0 / bodies.len() as f64).into(); bodies.len()]),
            bodies,
        })
    }

    pub(super) fn is_sphere(&self) -> bool {
        matches!(self.bodies[..], [Body::Shape(Shape::Sphere { .. }, _)])
    }

    pub(super) fn pick(&self, draw: Sym) -> Sym {
        size::pick(&self.shares, draw)
    }

    /// Works on a point with the picked shape alone.
    fn with<const N: usize>(
        &self,
        shape: Sym,
        point: V3<Sym>,
        work: impl Fn(&Body, V3<Sym>) -> [Sym; N],
    ) -> [Sym; 3] {
        let padded = |body, point| {
            let results: [Sym; N] = work(body, point);
            std::array::from_fn(|index| results[index.min(N - 1)])
        };
        self.bodies.iter().enumerate().fold(point.to_array(), |state, (index, body)| {
            Sym::when((shape - index as f64).abs().lt(0.5), state, |point| {
                padded(body, point.into())
            })
        })
    }

    pub(super) fn distance(&self, shape: Sym, point: V3<Sym>) -> Sym {
        self.with(shape, point, |body, point| [body.distance(point)])[0]
    }

    pub(super) fn normal(&self, shape: Sym, point: V3<Sym>) -> V3<Sym> {
        self.with(shape, point, |body, point| body.normal(point).to_array()).into()
    }

    pub(super) fn cross(
        &self,
        shape: Sym,
        start: V3<Sym>,
        direction: V3<Sym>,
        inside: bool,
    ) -> Sym {
        self.with(shape, start, |body, start| [body.cross(start, direction, inside)])[0].min(FAR)
    }

    pub(super) fn mean_volume(&self) -> Sym {
        if self.is_sphere() {
            return (4.0 / 3.0 * PI).into();
        }
        self.bodies
            .iter()
            .zip(&self.shares)
            .fold(0.0.into(), |sum: Sym, (body, &share)| sum + body.volume() * share)
    }
}

#[derive(Clone)]
pub(super) enum Orientation {
    Random,
    /// An axis, and the cosine of the largest departure from it.
    Aligned([Formula; 3], Sym),
}

pub(super) const ORIENTATIONS: &[(&str, bool)] = &[("random", true), ("fixed", false)];

impl Orientation {
    pub(super) fn read(entry: &Entry) -> Result<Option<Self>> {
        if !entry.is_table() {
            return Ok(entry.choice(ORIENTATIONS)?.then_some(Self::Random));
        }
        let is_tagged = entry.node.member("type").is_some();
        let table =
            if is_tagged { entry.typed(&[(&ALIGNED, ())])?.0 } else { entry.table(&ALIGNED)? };
        let axis: [Formula; 3] = table.get("axis")?.exactly(Entry::formula)?;
        if axis.iter().all(|component| component.uniform().is_some()) {
            table.get("axis")?.direction()?;
        }
        Ok(Some(Self::Aligned(
            axis,
            (table.get("spread")?.within(0.0, 180.0)? * 1.0_f64.to_radians()).cos(),
        )))
    }

    pub(super) fn frame(&self, dice: Dice<Sym>, place: Point<Sym>) -> M3<Sym> {
        match self {
            Self::Random => dice.rotation(stream::ROTATION, (-1.0).into()),
            Self::Aligned(axis, cosine) => {
                let axis = V3::from(axis.each_ref().map(|component| component.at(place)));
                let axis = V3::select(
                    axis.dot(axis).gt(1e-24),
                    axis.normalized(),
                    V3::constant([0.0, 1.0, 0.0]),
                );
                dice.rotation(stream::ROTATION, *cosine).after(M3::levelling(axis))
            }
        }
    }
}
