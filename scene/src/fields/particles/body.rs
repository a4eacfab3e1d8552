//! Particles' shapes and orientations. Each shape is scaled to fit a ball of radius 1.

use super::{Particle, size, stream};
use crate::check::*;
use crate::description;
use crate::error::{Result, unhandled};
use crate::fields::shape;
use crate::fields::{Context, Field, Ray, SharedField};
use crate::formula::Formula;
use crate::region::Region;
use msgeo_graph::Sym;
use sdf_core::random::{CellRng, even_point};
use sdf_core::shape::Shape;
use sdf_core::{FAR, M3, Point, Real, V3};
use std::f64::consts::PI;

/// A particle's shape, with the radius of its bounding sphere.
#[derive(Clone)]
enum Body {
    Shape(Shape<Sym>, Sym),
    Field(SharedField, Sym),
}

/// The minimum step of sphere tracing through one particle.
const MIN_STEP_IN_RADII: f64 = 2e-3;

impl Body {
    #[deny(clippy::wildcard_enum_match_arm)]
    fn new(body: &At<description::Body>, context: Context) -> Result<Self> {
        match body.value {
            description::Body::Field(table) => {
                let table = body.with(table);
                let radius = table.radius().positive()?;
                let inner =
                    Context { region: Region::centred(V3::splat(radius)), ..context.for_values() };
                Ok(Self::Field(
                    context.with_container(|_| None, || inner.field(&table.field()))?,
                    radius,
                ))
            }
            description::Body::Simple(description::Shape::Plane(_)) => {
                Err(body.fault("a plane has no end, so it cannot be a particle", "use a flat box"))
            }
            description::Body::Simple(simple) => match shape::center(&body.with(simple)) {
                Some(center) => Err(center.fault(
                    "a particle's shape has no `center`",
                    "remove it; `jitter` moves particles",
                )),
                None => shape::solid(&body.with(simple))
                    .map(|shape| Self::Shape(shape, shape.bounding_radius())),
            },
            other => unhandled(other),
        }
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
                point.length().gt(1.0 - MIN_STEP_IN_RADII),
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
            (1.0 + 2.0 * MIN_STEP_IN_RADII).into(),
        );
        let skipped = if inside { 0.0.into() } else { ball.enter.max(0.0) };
        let ray = Ray {
            start: Point::at(start),
            direction,
            limit: ball.exit - skipped,
            inside: inside.into(),
            max_steps: 1024,
        };
        let segment = ray.segment((MIN_STEP_IN_RADII / crate::fields::MIN_STEP).into());
        let along = |t: Sym| {
            sdf_core::march::SafeStep::of_distance(self.distance(start + direction * (skipped + t)))
        };
        let t = sdf_core::march::by_over_relaxation(&segment, along).t + skipped;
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
    pub(super) fn new(
        shape: &At<description::Bodies>,
        weights: Option<At<Vec<description::Number>>>,
        context: Context,
    ) -> Result<Self> {
        let bodies = match shape.value {
            description::Bodies::One(body) => vec![Body::new(&shape.with(body), context)?],
            description::Bodies::Mixed(list) => {
                shape.with(list).several(|body| Body::new(body, context))?
            }
        };
        let shares = weights.map(|weights| size::shares(&weights, bodies.len())).transpose()?;
        Ok(Self {
            shares: shares
                .unwrap_or_else(|| vec![(1.0 / bodies.len() as f64).into(); bodies.len()]),
            bodies,
        })
    }

    pub(super) fn is_sphere(&self) -> bool {
        matches!(self.bodies[..], [Body::Shape(Shape::Sphere { .. }, _)])
    }

    pub(super) fn have_closed_forms(&self) -> bool {
        self.bodies
            .iter()
            .all(|body| matches!(body, Body::Shape(shape, _) if shape.method() == "closed-form"))
    }

    pub(super) fn pick(&self, draw: Sym) -> Sym {
        size::pick(&self.shares, draw)
    }

    /// Applies `work` to a point, for the shape that was picked from the mixture alone.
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

    /// The signed distance from a point to a particle, in the unit of the particle's centre and
    /// radius.
    pub(super) fn distance_to(&self, particle: &Particle, point: V3<Sym>) -> Sym {
        let mut distance = (point - particle.centre).length() - particle.radius;
        if !self.is_sphere() {
            let own =
                self.with(particle.shape, particle.local(point), |body, at| [body.distance(at)]);
            // A shape's distance may be a loose bound. The bounding sphere's distance keeps the
            // particle from seeming to reach beyond the cells that are searched.
            distance = (own[0] * particle.radius).max(distance);
        }
        Sym::select(particle.present, distance, FAR)
    }

    pub(super) fn normal(&self, particle: &Particle, point: V3<Sym>) -> V3<Sym> {
        if self.is_sphere() {
            return point - particle.centre;
        }
        let own =
            self.with(particle.shape, particle.local(point), |body, at| body.normal(at).to_array());
        particle.frame.transposed().apply(own.into())
    }

    /// Where a ray enters a particle, or [`FAR`].
    pub(super) fn entry(&self, particle: &Particle, start: V3<Sym>, direction: V3<Sym>) -> Sym {
        let t = match self.is_sphere() {
            true => particle.span(start, direction).entry(),
            false => self.through(particle, start, direction, false),
        };
        Sym::select(particle.present, t, FAR)
    }

    /// Where it leaves a particle that covers `t`, or else `t`.
    pub(super) fn exit(
        &self,
        particle: &Particle,
        start: V3<Sym>,
        direction: V3<Sym>,
        t: Sym,
    ) -> Sym {
        let exit = match self.is_sphere() {
            true => particle.span(start, direction).exit_from(t),
            false => t + self.through(particle, start + direction * t, direction, true),
        };
        Sym::select(particle.present, exit, t)
    }

    fn through(
        &self,
        particle: &Particle,
        start: V3<Sym>,
        direction: V3<Sym>,
        inside: bool,
    ) -> Sym {
        let direction = particle.frame.apply(direction);
        let own = self.with(particle.shape, particle.local(start), |body, start| {
            [body.cross(start, direction, inside)]
        });
        own[0].min(FAR) * particle.radius.max(1e-9)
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
    /// An axis, and the cosine of the largest angle from it.
    Aligned([Formula; 3], Sym),
}

impl Orientation {
    #[deny(clippy::wildcard_enum_match_arm)]
    pub(super) fn new(orientation: &At<description::Orientation>) -> Result<Option<Self>> {
        let table = match orientation.value {
            description::Orientation::Fixed => return Ok(None),
            description::Orientation::Random => return Ok(Some(Self::Random)),
            description::Orientation::Aligned(table) => orientation.with(table),
            other => unhandled(other),
        };
        let axis = table.axis().each(|it| it.formula())?;
        if axis.iter().all(|component| component.uniform().is_some()) {
            table.axis().direction()?;
        }
        Ok(Some(Self::Aligned(
            axis,
            (table.spread().within(0.0, 180.0)? * 1.0_f64.to_radians()).cos(),
        )))
    }

    /// Whether it differs from place to place.
    pub(super) fn varies(&self) -> bool {
        matches!(self, Self::Aligned(axis, _) if axis.iter().any(|part| part.uniform().is_none()))
    }

    pub(super) fn frame(&self, rng: CellRng<Sym>, place: Point<Sym>) -> M3<Sym> {
        match self {
            Self::Random => rng.rotation(stream::ROTATION, (-1.0).into()),
            Self::Aligned(axis, cosine) => {
                let axis = V3::from(axis.each_ref().map(|component| component.at(place)));
                let axis = V3::select(
                    axis.dot(axis).gt(1e-24),
                    axis.normalized(),
                    V3::constant([0.0, 1.0, 0.0]),
                );
                rng.rotation(stream::ROTATION, *cosine).after(M3::levelling(axis))
            }
        }
    }
}
