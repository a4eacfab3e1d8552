//! Distances to a mesh, from its BVH.

use super::bvh::Node;
use super::{Mesh, Triangle};
use glam::DVec3;

/// A triangle has to be this much nearer to count, which passes over the rest of a flat face.
const NEARER: f64 = 1.0 - 1e-12;

/// The best of a search so far.
#[derive(Clone, Copy)]
struct Nearest {
    squared: f64,
    triangle: usize,
}

impl Node {
    fn distance_squared(&self, point: DVec3) -> f64 {
        point.distance_squared(point.clamp(self.low, self.high))
    }
}

impl Mesh {
    /// The depth of the deepest point, or up to about a hundredth less.
    pub(crate) fn greatest_depth(&self) -> f64 {
        const FOLLOWED: usize = 1024;
        let Node { low, high, .. } = self.nodes[0];
        let (mut centres, mut half, mut deepest) =
            (vec![low.midpoint(high)], (high - low) / 2.0, 0.0_f64);
        while half.length() > 0.005 * deepest.max(1e-4 * low.distance(high)) {
            let mut found = Vec::from_iter(
                centres.iter().map(|&centre| (-self.signed_distance(centre.into()), centre)),
            );
            found.sort_by(|a, b| b.0.total_cmp(&a.0));
            deepest = found.iter().fold(deepest, |most, it| most.max(it.0));
            let hopeful = found.iter().take(FOLLOWED).filter(|it| it.0 + half.length() >= deepest);
            let step = DVec3::AXES[half.max_position()] * half / 2.0;
            (centres, half) = (
                hopeful.flat_map(|(_, centre)| [centre - step, centre + step]).collect(),
                half - step,
            );
        }
        deepest
    }

    /// Negative inside a closed mesh.
    pub(crate) fn signed_distance(&self, point: [f64; 3]) -> f64 {
        let distance = self.nearest::<false>(point.into(), 0).squared.sqrt();
        if self.contains(point) { -distance } else { distance }
    }

    /// With the sign of [`Self::signed_distance`], and no larger. They fall short by a few times
    /// at most, and are quickest where points follow each other closely.
    pub(crate) fn rough_distances(&self, points: &[[f64; 3]]) -> Vec<f64> {
        self.distances::<true>(points)
    }

    /// Each point starts from what the last one found.
    pub(super) fn distances<const ROUGH: bool>(&self, points: &[[f64; 3]]) -> Vec<f64> {
        let (mut anchor, mut known, mut guess) = (DVec3::NAN, f64::NAN, 0);
        let distance = |&point: &[f64; 3]| {
            let moved = anchor.distance(point.into());
            if ROUGH && moved < 0.5 * known.abs() {
                return known - moved.copysign(known);
            }
            let found = self.nearest::<ROUGH>(point.into(), guess);
            let distance = found.squared.sqrt();
            // Where their empty balls overlap, the surface cannot pass between two points.
            let is_same_side = moved < 0.99 * (known.abs() + distance);
            let is_inside = if is_same_side && distance > 0.0 && known != 0.0 {
                known < 0.0
            } else {
                self.contains(point)
            };
            (anchor, known, guess) =
                (point.into(), if is_inside { -distance } else { distance }, found.triangle);
            known
        };
        points.iter().map(distance).collect()
    }

    fn nearest<const ROUGH: bool>(&self, point: DVec3, guess: usize) -> Nearest {
        let mut best = Nearest {
            squared: nearer(&self.triangles()[guess], point, f64::INFINITY),
            triangle: guess,
        };
        self.search::<ROUGH>(0, self.nodes[0].distance_squared(point), point, &mut best);
        best
    }

    /// If `ROUGH`, a box stands for its triangles from a diagonal away.
    fn search<const ROUGH: bool>(&self, index: usize, gap: f64, point: DVec3, best: &mut Nearest) {
        let node = &self.nodes[index];
        if gap >= best.squared * NEARER {
            return;
        }
        if ROUGH && gap > node.low.distance_squared(node.high) {
            best.squared = gap;
        } else if node.triangles.is_empty() {
            let (left, right) = (index + 1, self.nodes[index + 1].skip);
            let (left, right) = (
                (left, self.nodes[left].distance_squared(point)),
                (right, self.nodes[right].distance_squared(point)),
            );
            for (child, gap) in if left.1 <= right.1 { [left, right] } else { [right, left] } {
                self.search::<ROUGH>(child, gap, point, best);
            }
        } else {
            for triangle in node.triangles.clone() {
                let squared = nearer(&self.triangles()[triangle], point, best.squared);
                if squared < best.squared {
                    *best = Nearest { squared, triangle };
                }
            }
        }
    }
}

/// The squared distance, if that is less than the best so far.
#[inline]
fn nearer([a, b, c]: &Triangle, point: DVec3, best: f64) -> f64 {
    let (a, b, c) = (a - point, b - point, c - point);
    let normal = (b - a).cross(c - a);
    let (height, area) = (a.dot(normal).powi(2), normal.length_squared());
    if height > best * NEARER * area {
        return best;
    }
    let (mut least, mut is_over) = (best, true);
    for (from, to) in [(a, b), (b, c), (c, a)] {
        if from.cross(to).dot(normal) <= 0.0 {
            let share = (from.dot(from - to) / from.distance_squared(to)).clamp(0.0, 1.0);
            (least, is_over) = (least.min(from.lerp(to, share).length_squared()), false);
        }
    }
    if is_over { height / area } else { least }
}
