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

/// The root is the last node.
pub(crate) struct Bvh(Vec<Node>);

/// A node in the order of a traversal that needs no stack.
pub(crate) struct Visit {
    pub(crate) corners: Corners,
    pub(crate) object: Option<usize>,
    /// The visit that follows this one's descendants.
    pub(crate) skip: usize,
}

fn hull(boxes: impl Iterator<Item = Corners>) -> Corners {
    boxes.fold([DVec3::INFINITY, DVec3::NEG_INFINITY], |a, b| [a[0].min(b[0]), a[1].max(b[1])])
}

fn gap([low, high]: Corners, point: DVec3) -> f64 {
    point.distance(point.max(low).min(high))
}

impl Bvh {
    pub(crate) fn new(boxes: impl IntoIterator<Item = (usize, Corners)>) -> Self {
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

    /// The objects whose boxes meet one, as they are asked for.
    pub(crate) fn meeting(&self, [low, high]: Corners) -> impl Iterator<Item = usize> {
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

    /// Tells `found` of each object whose box is within `radius` of a point, with its distance,
    /// roughly nearest first. It gives back the radius for the rest of the search.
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

    /// Adds every node, nearest first for rays that fall along the axes whose bits are set.
    pub(crate) fn visit(&self, falling: usize, visits: &mut Vec<Visit>) {
        if let Some(root) = self.0.last() {
            self.visit_from(root, falling, visits);
        }
    }

    fn visit_from(&self, node: &Node, falling: usize, visits: &mut Vec<Visit>) {
        let own = visits.len();
        visits.push(Visit { corners: node.corners, object: None, skip: 0 });
        match node.contents {
            Contents::Object(object) => visits[own].object = Some(object),
            Contents::Children(children, axis) => {
                for turn in 0..2 {
                    self.visit_from(
                        &self.0[children[turn ^ (falling >> axis & 1)]],
                        falling,
                        visits,
                    );
                }
            }
        }
        visits[own].skip = visits.len();
    }
}
