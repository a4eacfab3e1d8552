//! Distances to a mesh, from its BVH.

use super::bvh::Node;
use super::{Mesh, Triangle};
use glam::DVec3;

/// A triangle must be nearer by this factor to count. That prunes the other triangles of a flat
/// face.
const NEARER: f64 = 1.0 - 1e-12;

/// The nearest triangle so far, and its squared distance.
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
    /// The radius of the largest inscribed ball, or up to about 1 % less, by branch and bound.
    pub(crate) fn greatest_depth(&self) -> f64 {
        const MAX_BOXES: usize = 1024;
        let Node { low, high, .. } = self.nodes[0];
        let (mut centres, mut half, mut deepest) =
            (vec![low.midpoint(high)], (high - low) / 2.0, 0.0_f64);
        while half.length() > 0.005 * deepest.max(1e-4 * low.distance(high)) {
            let mut found = Vec::from_iter(
                centres.iter().map(|&centre| (-self.signed_distance(centre.into()), centre)),
            );
            found.sort_by(|a, b| b.0.total_cmp(&a.0));
            deepest = found.iter().fold(deepest, |most, it| most.max(it.0));
            let promising =
                found.iter().take(MAX_BOXES).filter(|it| it.0 + half.length() >= deepest);
            let step = DVec3::AXES[half.max_position()] * half / 2.0;
            (centres, half) = (
                promising.flat_map(|(_, centre)| [centre - step, centre + step]).collect(),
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

    /// Lower bounds on the distances, with the sign of [`Self::signed_distance`]. They are too
    /// small by a factor of a few at most, and are quickest when consecutive points are close.
    pub(crate) fn rough_distances(&self, points: &[[f64; 3]]) -> Vec<f64> {
        self.distances::<true>(points)
    }

    /// Each point's search is warm-started from the last point's result.
    pub(super) fn distances<const ROUGH: bool>(&self, points: &[[f64; 3]]) -> Vec<f64> {
        let (mut anchor, mut known, mut guess) = (DVec3::NAN, f64::NAN, 0);
        let distance = |&point: &[f64; 3]| {
            let moved = anchor.distance(point.into());
            if ROUGH && moved < 0.5 * known.abs() {
                return known - moved.copysign(known);
            }
            let found = self.nearest::<ROUGH>(point.into(), guess);
            let distance = found.squared.sqrt();
            // If two points' empty balls overlap, the surface cannot pass between the points.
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
            squared: distance_squared_below(&self.triangles()[guess], point, f64::INFINITY),
            triangle: guess,
        };
        self.search::<ROUGH>(0, self.nodes[0].distance_squared(point), point, &mut best);
        best
    }

    /// If `ROUGH` is set, a box that is further away than its own diagonal is not opened, and its
    /// distance is used for its triangles'.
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
                let squared =
                    distance_squared_below(&self.triangles()[triangle], point, best.squared);
                if squared < best.squared {
                    *best = Nearest { squared, triangle };
                }
            }
        }
    }
}

/// The squared distance to a triangle if that is less than `best`, and otherwise `best` or more.
#[inline]
fn distance_squared_below([a, b, c]: &Triangle, point: DVec3, best: f64) -> f64 {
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::mesh::orient::Shells;
    use crate::mesh::{cube, distance_to_cube};

    fn unit_cube() -> Mesh {
        Mesh::new(String::new(), Shells::new(&cube(1.0), |point| point, true), None).unwrap()
    }

    fn random_point(random: &mut fastrand::Rng) -> DVec3 {
        DVec3::from([(); 3].map(|()| 4.0 * random.f64() - 2.0))
    }

    #[test]
    fn the_bvh_finds_the_nearest_of_many_triangles() {
        let mut random = fastrand::Rng::with_seed(1);
        let soup = (0..300).map(|_| {
            let centre = random_point(&mut random);
            [(); 3].map(|()| centre + random_point(&mut random) * 0.1)
        });
        let mesh = Mesh::of(String::new(), soup).unwrap();
        for point in (0..100).map(|_| random_point(&mut random)) {
            let each = mesh.triangles().iter();
            let each = each.map(|it| distance_squared_below(it, point, f64::INFINITY));
            let truth = each.fold(f64::INFINITY, f64::min);
            assert!((mesh.nearest::<false>(point, 0).squared - truth).abs() < 1e-12);
        }
    }

    #[test]
    fn distances_to_a_cube_match_its_closed_form() {
        let (mesh, mut random) = (unit_cube(), fastrand::Rng::with_seed(2));
        // Short steps between random points, so that one result often starts the next search.
        let ends = Vec::from_iter((0..20).map(|_| random_point(&mut random)));
        let steps = |ends: &[DVec3]| {
            let [from, to] = [ends[0], ends[1]];
            (0..20).map(move |k| from.lerp(to, f64::from(k) / 20.0).to_array())
        };
        let points = Vec::from_iter(ends.windows(2).flat_map(steps));
        let (exact, rough) = (mesh.distances::<false>(&points), mesh.rough_distances(&points));
        for (at, point) in points.into_iter().enumerate() {
            let truth = distance_to_cube(1.0, point);
            assert!((mesh.signed_distance(point) - truth).abs() < 1e-12);
            assert!((exact[at] - truth).abs() < 1e-12);
            assert!((0.1..1.0 + 1e-9).contains(&(rough[at] / truth)), "{} for {truth}", rough[at]);
        }
    }

    #[test]
    fn the_deepest_point_of_a_cube_is_half_its_side_down() {
        assert!((0.99..=1.0).contains(&unit_cube().greatest_depth()));
    }
}
