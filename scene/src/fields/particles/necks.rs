//! Sphere tracing over a short distance among smoothly joined particles.
//!
//! A step of plain sphere tracing evaluates every cell around it. But only the nearest few
//! particles shape the neck between two. So those are found once, and each step then evaluates them
//! alone.

use super::{Cloud, smooth_union};
use crate::fields::{self, Crossing, Field, Ray};
use msgeo_graph::Sym;
use sdf_core::grid;
use sdf_core::march::SafeStep;
use sdf_core::shape::Span;
use sdf_core::{FAR, Point, Real, Sample, V3};

/// Particles further than this many widths from a point of the surface do not move it.
pub(super) const INFLUENCE: f64 = 1.7;
/// If the nearest particles are enough for less of a ray than this, in cells, plain sphere tracing
/// is used.
const MIN_SEGMENT: f64 = 0.02;

/// For sorting, each cell is packed into one integer key. The high part is its particle's distance
/// in steps of this size, counted from -1 and clamped to `OUT_OF_REACH`. The low part is its offset
/// in a block of at most 8³.
const STEP: f64 = 1.0 / 4096.0;
const OUT_OF_REACH: f64 = 6.0;
const PLACES: f64 = 512.0;

/// A few balls, in cells from the ray's start.
struct NearestBalls {
    balls: Vec<(V3<Sym>, Sym)>,
    width: Sym,
    feature_size: Sym,
}

impl NearestBalls {
    fn distances(&self, point: V3<Sym>) -> impl Iterator<Item = Sym> {
        self.balls.iter().map(move |&(centre, radius)| (point - centre).length() - radius)
    }
}

impl Field for NearestBalls {
    fn sample(&self, point: Point<Sym>) -> Sample<Sym> {
        let nearest = self.distances(point.position()).fold([FAR.into(); 3], grid::ranked);
        Sample::exact(smooth_union(nearest, self.width))
    }

    fn feature_size(&self) -> Sym {
        self.feature_size
    }

    fn step_holds_backwards(&self) -> bool {
        false
    }

    fn steps_before_pause(&self) -> u32 {
        8
    }

    /// The smooth minimum rises with each distance, and by no more than the largest rise among
    /// them. So from outside, its sign holds until some ball that is near enough to count has come
    /// nearer by the whole value. From inside, it holds until one has receded by as much. Either
    /// happens where the ray crosses a sphere.
    fn safe_step(&self, point: Point<Sym>, direction: V3<Sym>) -> SafeStep<Sym> {
        let (value, point) = (self.sample(point).value, point.position());
        let (is_inside, influence) = (value.lt(0.0), self.width * INFLUENCE);
        let run = |((centre, radius), distance): ((V3<Sym>, Sym), Sym)| {
            let level = (distance - value).min(influence).max(-radius);
            let span = Span::of_ball(point - centre, direction, 1.0.into(), radius + level);
            let leaves = Sym::select(level.lt(influence), span.exit, FAR);
            Sym::select(is_inside, leaves, span.entry())
        };
        let runs = self.balls.iter().copied().zip(self.distances(point)).map(run);
        SafeStep::new(value, runs.fold(Sym::from(FAR), Sym::min).max(value.abs()))
    }
}

impl Cloud {
    pub(super) fn cross_near_particles(&self, ray: &Ray, width: Sym) -> Crossing {
        // These steps are expensive, and keep the other lanes waiting, so the search pauses after a
        // few.
        let plainly = |ray: &Ray, steps: u32| {
            fields::march(self, &Ray { max_steps: ray.max_steps.min(steps), ..*ray })
        };
        if !self.bodies.is_sphere() {
            return plainly(ray, 6);
        }
        let (nearest, valid_length) = match self.searched.width() {
            ..=3 => self.nearest_balls::<5>(ray, width),
            // Wider necks join more particles.
            _ => self.nearest_balls::<7>(ray, width),
        };
        let is_enough = valid_length.gt(MIN_SEGMENT);
        let limit = Sym::select(is_enough, valid_length.min(ray.limit / self.cell), 0.0);
        let near = fields::march(&nearest, &Ray { start: Point::at(V3::zero()), limit, ..*ray });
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

    /// The `RANKS - 1` particles nearest to a ray's start, and how far along the ray no other
    /// particle can move the surface.
    fn nearest_balls<const RANKS: usize>(&self, ray: &Ray, width: Sym) -> (NearestBalls, Sym) {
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
            // A missing particle becomes a ball that is too far away to matter.
            (particle.centre - point, Sym::select(key.lt(none), particle.radius, -100.0))
        });
        let [third, left_out] = [2, RANKS - 1].map(|at| (keys[at] / PLACES).floor() * STEP - 1.0);
        let influence = width * INFLUENCE;
        let inner = -grid::overhang(self.largest, self.jitter) - influence + side / 2.0;
        let in_block =
            Span::of_box(point - corner.plus(side / 2.0), ray.direction, V3::splat(inner));
        // Another particle counts only once it is near the surface, and among the nearest three.
        let valid_length =
            (left_out - influence).max((left_out - third - STEP) * 0.5).min(in_block.exit);
        (
            NearestBalls {
                balls: balls.collect(),
                width,
                feature_size: self.feature_size() / self.cell,
            },
            valid_length,
        )
    }
}
