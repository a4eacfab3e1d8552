//! Triangle meshes as shapes.

mod bvh;
mod distances;
mod load;
mod nearest;
mod normals;
mod orient;
mod repair;

pub use bvh::Mesh;
pub(crate) use distances::{Accuracy, Distances};
pub(crate) use load::load;

use glam::DVec3;
use std::collections::BTreeMap;

/// Corners, anticlockwise as seen from outside.
pub(crate) type Triangle = [DVec3; 3];

/// A triangle's vertices, by their indices.
type Face = [u32; 3];

fn area([a, b, c]: Triangle) -> f64 {
    (b - a).cross(c - a).length() / 2.0
}

/// Each edge, lower end first, and whether the face runs along it that way.
fn sides([a, b, c]: Face) -> [([u32; 2], bool); 3] {
    [(a, b), (b, c), (c, a)].map(|(from, to)| ([from.min(to), from.max(to)], from < to))
}

/// A face along an edge.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct Use {
    edge: [u32; 2],
    face: u32,
    is_rising: bool,
}

/// Every use of every edge, with those of one edge together.
struct Edges(Vec<Use>);

impl Edges {
    fn of(faces: &[Face]) -> Self {
        let uses = |(face, &corners)| {
            sides(corners).map(|(edge, is_rising)| Use { edge, face, is_rising })
        };
        let mut all = Vec::from_iter((0..).zip(faces).flat_map(uses));
        all.sort_unstable();
        Self(all)
    }

    fn iter(&self) -> impl Iterator<Item = &[Use]> {
        self.0.chunk_by(|a, b| a.edge == b.edge)
    }

    /// Those that border a hole.
    fn open(&self) -> impl Iterator<Item = &[Use]> {
        self.iter().filter(|uses| uses.len() % 2 == 1)
    }

    /// From each vertex, the edges that would close the mesh, and a face beside each.
    fn missing(&self) -> BTreeMap<u32, Vec<(u32, u32)>> {
        let mut onward = BTreeMap::<_, Vec<_>>::new();
        for uses in self.iter() {
            let ([low, high], rising) =
                (uses[0].edge, uses.iter().filter(|it| it.is_rising).count());
            let (from, to) = if 2 * rising > uses.len() { (high, low) } else { (low, high) };
            for _ in 0..uses.len().abs_diff(2 * rising) {
                onward.entry(from).or_default().push((to, uses[0].face));
            }
        }
        onward
    }
}
