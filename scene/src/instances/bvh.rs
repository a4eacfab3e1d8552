//! A bounding volume hierarchy (BVH) over objects' boxes.

use super::Corners;
use glam::DVec3;

enum Contents {
    Object(usize),
    /// The lower and the upper child along an axis.
    Children([usize; 2], usize),
}

struct Node {
    corners: Corners,
    contents: Contents,
}

/// A binary BVH, split at medians. The root is the last node.
pub struct Bvh(Vec<Node>);

/// A node in the order of a traversal that needs no stack.
pub struct Visit {
    /// Its bounding box.
    pub corners: Corners,
    /// For a leaf, its object.
    pub object: Option<usize>,
    /// The visit that follows this one's descendants.
    pub skip: usize,
}

fn hull(boxes: impl Iterator<Item = Corners>) -> Corners {
    boxes.fold([DVec3::INFINITY, DVec3::NEG_INFINITY], |a, b| [a[0].min(b[0]), a[1].max(b[1])])
}

fn gap([low, high]: Corners, point: DVec3) -> f64 {
    point.distance(point.max(low).min(high))
}

impl Bvh {
    /// From each object's index and bounding box.
    pub fn new(boxes: impl IntoIterator<Item = (usize, Corners)>) -> Self {
        let (mut bvh, mut boxes) = (Self(Vec::new()), Vec::from_iter(boxes));
        if !boxes.is_empty() {
            bvh.add(&mut boxes);
        }
        bvh
    }

    fn add(&mut self, boxes: &mut [(usize, Corners)]) -> usize {
        let corners = hull(boxes.iter().map(|it| it.1));
        let contents = if let [(object, _)] = boxes {
            Contents::Object(*object)
        } else {
            let middle = |(_, [low, high]): &(usize, Corners)| *low + *high;
            let [low, high] = hull(boxes.iter().map(|it| [middle(it); 2]));
            let (axis, half) = ((high - low).max_position(), boxes.len() / 2);
            boxes.select_nth_unstable_by(half, |a, b| middle(a)[axis].total_cmp(&middle(b)[axis]));
            let (lower, upper) = boxes.split_at_mut(half);
            Contents::Children([self.add(lower), self.add(upper)], axis)
        };
        self.0.push(Node { corners, contents });
        self.0.len() - 1
    }

    /// The objects whose boxes overlap a box, found lazily.
    pub fn overlapping(&self, [low, high]: Corners) -> impl Iterator<Item = usize> {
        let mut pending = Vec::from_iter(self.0.len().checked_sub(1));
        std::iter::from_fn(move || {
            loop {
                let Node { corners, contents } = &self.0[pending.pop()?];
                match contents {
                    _ if corners[0].cmpgt(high).any() || low.cmpgt(corners[1]).any() => {}
                    Contents::Object(object) => return Some(*object),
                    Contents::Children(children, _) => pending.extend(children),
                }
            }
        })
    }

    /// Calls `found` with each object whose box is within `radius` of a point, and that distance,
    /// roughly nearest first. `found` returns the radius for the rest of the search.
    pub(crate) fn near(
        &self,
        point: DVec3,
        radius: f64,
        found: &mut impl FnMut(usize, f64) -> f64,
    ) {
        if let Some(root) = self.0.last() {
            self.search((gap(root.corners, point), root), point, radius, found);
        }
    }

    fn search(
        &self,
        (distance, node): (f64, &Node),
        point: DVec3,
        radius: f64,
        found: &mut impl FnMut(usize, f64) -> f64,
    ) -> f64 {
        match node.contents {
            _ if distance > radius => radius,
            Contents::Object(object) => found(object, distance),
            Contents::Children(children, _) => {
                let [a, b] =
                    children.map(|child| (gap(self.0[child].corners, point), &self.0[child]));
                let ordered = if b.0 < a.0 { [b, a] } else { [a, b] };
                ordered
                    .into_iter()
                    .fold(radius, |radius, child| self.search(child, point, radius, found))
            }
        }
    }

    /// Lists every node, nearest first for rays in one octant. A set bit of `octant` means that the
    /// rays run towards lower values of that axis.
    pub fn visit(&self, octant: usize, visits: &mut Vec<Visit>) {
        if let Some(root) = self.0.last() {
            self.visit_from(root, octant, visits);
        }
    }

    fn visit_from(&self, node: &Node, octant: usize, visits: &mut Vec<Visit>) {
        let own = visits.len();
        visits.push(Visit { corners: node.corners, object: None, skip: 0 });
        match node.contents {
            Contents::Object(object) => visits[own].object = Some(object),
            Contents::Children(children, axis) => {
                for turn in 0..2 {
                    self.visit_from(&self.0[children[turn ^ (octant >> axis & 1)]], octant, visits);
                }
            }
        }
        visits[own].skip = visits.len();
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn random_boxes(random: &mut fastrand::Rng, count: usize) -> Vec<Corners> {
        let mut point = || DVec3::new(random.f64(), random.f64(), random.f64());
        Vec::from_iter(
            (0..count).map(|_| (point(), point() * 0.2)).map(|(low, size)| [low, low + size]),
        )
    }

    fn sorted(objects: impl IntoIterator<Item = usize>) -> Vec<usize> {
        let mut objects = Vec::from_iter(objects);
        objects.sort_unstable();
        objects
    }

    #[test]
    fn queries_agree_with_brute_force() {
        let mut random = fastrand::Rng::with_seed(1);
        for count in [0, 1, 2, 150] {
            let boxes = random_boxes(&mut random, count);
            let bvh = Bvh::new(boxes.iter().copied().enumerate());
            for [low, high] in random_boxes(&mut random, 40) {
                let overlaps =
                    |at: &usize| boxes[*at][0].max(low).cmple(boxes[*at][1].min(high)).all();
                assert_eq!(
                    sorted(bvh.overlapping([low, high])),
                    sorted((0..count).filter(overlaps))
                );

                let mut near = Vec::new();
                bvh.near(low, 0.2, &mut |object, _| {
                    near.push(object);
                    0.2
                });
                let is_near =
                    |at: &usize| low.distance(low.clamp(boxes[*at][0], boxes[*at][1])) <= 0.2;
                assert_eq!(sorted(near), sorted((0..count).filter(is_near)));
            }
        }
    }

    #[test]
    fn skipping_a_node_skips_only_what_its_box_holds() {
        let boxes = random_boxes(&mut fastrand::Rng::with_seed(2), 37);
        for octant in 0..8 {
            let mut visits = Vec::new();
            Bvh::new(boxes.iter().copied().enumerate()).visit(octant, &mut visits);
            assert_eq!(sorted(visits.iter().flat_map(|visit| visit.object)), sorted(0..37));
            for (at, visit) in visits.iter().enumerate() {
                let skipped = visits[at..visit.skip].iter().flat_map(|visit| visit.object);
                assert_eq!(hull(skipped.map(|object| boxes[object])), visit.corners);
            }
        }
    }
}
