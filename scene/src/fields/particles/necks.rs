//! A short march among smoothly joined particles.
//!
//! Each step of a plain march looks at every cell around it. But only the nearest few particles
//! shape a neck, so they are found once, and the march then looks at those alone.

use super::{Cloud, joined};
use crate::fields::{self, Crossing, Field, Ray};
use msgeo_graph::Sym;
use sdf_core::grid;
use sdf_core::march::Stride;
use sdf_core::shape::Span;
use sdf_core::{FAR, Point, Real, Sample, V3};

/// Particles further than this many widths from a point of the surface do not move it.
pub(super) const INFLUENCE: f64 = 1.7;
/// If the kept particles decide less of a ray than this, in cells, it is marched plainly.
const LEAST_STRETCH: f64 = 0.02;

/// To be ranked, a cell is one whole number: its particle's distance in these steps, counted from -1
/// and held below `OUT_OF_REACH`, and then its place among at most 8³.
const STEP: f64 = 1.0 / 4096.0;
const OUT_OF_REACH: f64 = 6.0;
const PLACES: f64 = 512.0;

/// A few balls, in cells from the ray's start.
struct Cluster {
    balls: Vec<(V3<Sym>, Sym)>,
    width: Sym,
    feature_size: Sym,
}

impl Cluster {
    fn distances(&self, point: V3<Sym>) -> impl Iterator<Item = Sym> {
        self.balls.iter().map(move |&(centre, radius)| (point - centre).length() - radius)
    }
}

impl Field for Cluster {
    fn sample(&self, point: Point<Sym>) -> Sample<Sym> {
        let nearest = self.distances(point.position()).fold([FAR.into(); 3], grid::ranked);
        Sample::exact(joined(nearest, self.width))
    }

    fn feature_size(&self) -> Sym {
        self.feature_size
    }

    fn strides_both_ways(&self) -> bool {
        false
    }

    fn steps_before_pause(&self) -> u32 {
        8
    }

    /// The value rises with each distance, and by no more than the most that any does. So its sign
    /// holds until some ball that is near enough to count has come nearer by the whole value, or from
    /// inside has gone as much further away. Either is where the ray crosses a sphere.
    fn stride(&self, point: Point<Sym>, direction: V3<Sym>) -> Stride<Sym> {
        let (value, point) = (self.sample(point).value, point.position());
        let (is_inside, influence) = (value.lt(0.0), self.width * INFLUENCE);
        let run = |((centre, radius), distance): ((V3<Sym>, Sym), Sym)| {
            let level = (distance - value).min(influence).max(-radius);
            let span = Span::of_ball(point - centre, direction, 1.0.into(), radius + level);
            let leaves = Sym::select(level.lt(influence), span.exit, FAR);
            Sym::select(is_inside, leaves, span.entry())
        };
        let runs = self.balls.iter().copied().zip(self.distances(point)).map(run);
        Stride::new(value, runs.fold(Sym::from(FAR), Sym::min).max(value.abs()))
    }
}

impl Cloud {
    pub(super) fn cross_necks(&self, ray: &Ray, width: Sym) -> Crossing {
        // These steps are dear, and keep the other lanes waiting.
        let plainly = |ray: &Ray, steps: u32| {
            fields::march(self, &Ray { max_steps: ray.max_steps.min(steps), ..*ray })
        };
        if !self.bodies.is_sphere() {
            return plainly(ray, 6);
        }
        let (cluster, stretch) = match self.searched.width() {
            ..=3 => self.cluster_along::<5>(ray, width),
            // Wider necks join more particles.
            _ => self.cluster_along::<7>(ray, width),
        };
        let is_enough = stretch.gt(LEAST_STRETCH);
        let limit = Sym::select(is_enough, stretch.min(ray.limit / self.cell), 0.0);
        let near = fields::march(&cluster, &Ray { start: Point::at(V3::zero()), limit, ..*ray });
        let plain = fields::cross_between(
            ray,
            [0.0.into(), Sym::select(is_enough, 0.0, ray.limit)],
            |ray| plainly(ray, 2),
        );
        let pause = near.pause.min(Sym::select(limit.lt(ray.limit / self.cell), limit, FAR));
        let scaled = |t: Sym, otherwise| {
            Sym::select(is_enough, Sym::select(t.lt(FAR / 2.0), t * self.cell, FAR), otherwise)
        };
        Crossing {
            t: scaled(near.t, plain.t),
            normal: V3::select(is_enough, near.normal, plain.normal),
            pause: scaled(pause, plain.pause),
            steps: plain.steps + near.steps,
            evaluations: plain.evaluations + 2.0,
        }
    }

    /// The particles nearest to a ray's start, and how far along it no other can move the surface.
    /// All but the last of the ranks are kept.
    fn cluster_along<const RANKS: usize>(&self, ray: &Ray, width: Sym) -> (Cluster, Sym) {
        let ((base, point), block) = (ray.start.in_grid(V3::splat(self.cell)), self.searched);
        let (corner, side) = (block.corner(point), f64::from(block.width()));
        let rank = |cell: V3<Sym>, keys| {
            let distance = self.bodies.distance_to(&self.particle(base, cell), point);
            let steps = ((distance.min(OUT_OF_REACH) + 1.0) / STEP).floor();
            grid::ranked_magnitudes(
                keys,
                steps * PLACES + (cell - corner).dot(V3::constant([1.0, 8.0, 64.0])),
            )
        };
        let none = Sym::from((OUT_OF_REACH + 1.0) / STEP * PLACES);
        let keys = block.fold(point, [none; RANKS], rank);
        let balls = keys[..RANKS - 1].iter().map(|&key| {
            let place = V3::new(8.0, 64.0, PLACES).map(|each| ((key / each).fract() * 8.0).floor());
            let particle = self.particle(base, corner + place);
            // An empty rank is a ball far enough away to shape nothing.
            (particle.centre - point, Sym::select(key.lt(none), particle.radius, -100.0))
        });
        let [third, left_out] = [2, RANKS - 1].map(|at| (keys[at] / PLACES).floor() * STEP - 1.0);
        let influence = width * INFLUENCE;
        let inner = -grid::overhang(self.largest, self.jitter) - influence + side / 2.0;
        let in_block =
            Span::of_box(point - corner.plus(side / 2.0), ray.direction, V3::splat(inner));
        // Another particle counts only once it is near the surface, and among the nearest three.
        let stretch =
            (left_out - influence).max((left_out - third - STEP) * 0.5).min(in_block.exit);
        (
            Cluster {
                balls: balls.collect(),
                width,
                feature_size: self.feature_size() / self.cell,
            },
            stretch,
        )
    }
}
