//! A short march among smoothly joined particles.
//!
//! Each step of a plain march looks at every cell around it. But only the nearest few particles
//! shape a neck, so they are found once, and the march then looks at those alone.

use super::{Cloud, joined};
use crate::fields::{self, Crossing, Field, Ray};
use msgeo_graph::Sym;
use sdf_core::{FAR, Point, Real, Sample, V3, grid};

/// How many particles are kept.
const KEPT: usize = 4;
/// Particles further than this many widths from a point of the surface do not move it.
pub(super) const INFLUENCE: f64 = 1.7;
/// If the kept particles decide less of a ray than this, in cells, it is marched plainly.
const LEAST_STRETCH: f64 = 0.02;

/// A few balls, in cells from the ray's start.
struct Cluster {
    balls: [(V3<Sym>, Sym); KEPT],
    width: Sym,
    feature_size: Sym,
}

impl Field for Cluster {
    fn sample(&self, point: Point<Sym>) -> Sample<Sym> {
        let distances =
            self.balls.map(|(centre, radius)| (point.position() - centre).length() - radius);
        let nearest = distances.into_iter().fold([FAR.into(); 3], grid::ranked);
        Sample::exact(joined(nearest, self.width))
    }

    fn feature_size(&self) -> Sym {
        self.feature_size
    }
}

impl Cloud {
    pub(super) fn cross_necks(&self, ray: &Ray, width: Sym) -> Crossing {
        if !self.bodies.is_sphere() {
            return fields::march(self, ray);
        }
        let (cluster, clear) = self.cluster_at(ray.start, width);
        // Others come no nearer than `clear` less the way gone.
        let stretch = clear - width * INFLUENCE;
        let is_enough = stretch.gt(LEAST_STRETCH);
        let limit = Sym::select(is_enough, stretch.min(ray.limit / self.cell), 0.0);
        let near = fields::march(&cluster, &Ray { start: Point::at(V3::zero()), limit, ..*ray });
        let plain = fields::cross_between(
            ray,
            [0.0.into(), Sym::select(is_enough, 0.0, ray.limit)],
            |ray| fields::march(self, ray),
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

    /// The nearest particles, and how far every other is at least.
    fn cluster_at(&self, point: Point<Sym>, width: Sym) -> (Cluster, Sym) {
        let (base, point) = point.in_grid(V3::splat(self.cell));
        let (corner, side) = (self.searched.corner(point), f64::from(self.searched.width()));
        // The distances, rising; the cells' numbers; and the distance of the nearest left out.
        let mut state = [Sym::from(FAR); 2 * KEPT + 1];
        state[KEPT..].fill((-1.0).into());
        state[2 * KEPT] =
            self.searched.clearance(point) - grid::overhang(self.largest, self.jitter);
        let state = self.searched.fold(point, state, |cell, mut state| {
            let mut distance = self.bodies.distance_to(&self.particle(base, cell), point);
            let mut number = (cell - corner).dot(V3::constant([1.0, side, side * side]));
            for rank in 0..KEPT {
                let (is_nearer, held) =
                    (distance.lt(state[rank]), [state[rank], state[KEPT + rank]]);
                (state[rank], state[KEPT + rank]) =
                    (held[0].min(distance), Sym::select(is_nearer, number, held[1]));
                (distance, number) =
                    (held[0].max(distance), Sym::select(is_nearer, held[1], number));
            }
            state[2 * KEPT] = state[2 * KEPT].min(distance);
            state
        });
        let balls = std::array::from_fn(|rank| {
            let number = state[KEPT + rank];
            let [row, layer] = [side, side * side].map(|each| ((number + 0.5) / each).floor());
            let particle = self
                .particle(base, corner + V3::new(number - row * side, row - layer * side, layer));
            // An empty rank is a ball far enough away to shape nothing.
            (particle.centre - point, Sym::select(number.lt(0.0), -100.0, particle.radius))
        });
        (Cluster { balls, width, feature_size: self.feature_size() / self.cell }, state[2 * KEPT])
    }
}
