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

/// The lowest and the highest corner of the box around some points.
fn bounding_box(points: impl Iterator<Item = DVec3>) -> [DVec3; 2] {
    points.fold([DVec3::INFINITY, DVec3::NEG_INFINITY], |[low, high], point| {
        [low.min(point), high.max(point)]
    })
}

/// Each edge of a face, lower index first, and whether the face runs along it in that direction.
fn edges_of([a, b, c]: Face) -> [([u32; 2], bool); 3] {
    [(a, b), (b, c), (c, a)].map(|(from, to)| ([from.min(to), from.max(to)], from < to))
}

/// One face's use of an edge.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
struct HalfEdge {
    edge: [u32; 2],
    face: u32,
    is_ascending: bool,
}

/// Every half-edge, sorted so that those of one edge are together.
struct Edges(Vec<HalfEdge>);

impl Edges {
    fn of(faces: &[Face]) -> Self {
        let uses = |(face, &corners)| {
            edges_of(corners).map(|(edge, is_ascending)| HalfEdge { edge, face, is_ascending })
        };
        let mut all = Vec::from_iter((0..).zip(faces).flat_map(uses));
        all.sort_unstable();
        Self(all)
    }

    fn iter(&self) -> impl Iterator<Item = &[HalfEdge]> {
        self.0.chunk_by(|a, b| a.edge == b.edge)
    }

    /// The boundary edges, which border a hole.
    fn open(&self) -> impl Iterator<Item = &[HalfEdge]> {
        self.iter().filter(|uses| uses.len() % 2 == 1)
    }

    /// The half-edges that would close the mesh, listed by their first vertex. Each is its second
    /// vertex and a face beside it.
    fn missing(&self) -> BTreeMap<u32, Vec<(u32, u32)>> {
        let mut onward = BTreeMap::<_, Vec<_>>::new();
        for uses in self.iter() {
            let ([low, high], rising) =
                (uses[0].edge, uses.iter().filter(|it| it.is_ascending).count());
            let (from, to) = if 2 * rising > uses.len() { (high, low) } else { (low, high) };
            for _ in 0..uses.len().abs_diff(2 * rising) {
                onward.entry(from).or_default().push((to, uses[0].face));
            }
        }
        onward
    }
}

/// A cube about the origin, facing outward. Bit `n` of a vertex's index is its side along axis `n`.
#[cfg(test)]
fn cube(half_side: f32) -> msgeo_formats::mesh::Mesh {
    let corner = |bits: u32| [0, 1, 2].map(|axis| (2 * (bits >> axis & 1)) as f32 - 1.0);
    let quads =
        [[0, 4, 6, 2], [1, 3, 7, 5], [0, 1, 5, 4], [2, 6, 7, 3], [0, 2, 3, 1], [4, 5, 7, 6]];
    msgeo_formats::mesh::Mesh {
        vertices: (0..8).map(|bits| corner(bits).map(|sign| sign * half_side)).collect(),
        triangles: quads.into_iter().flat_map(|[a, b, c, d]| [[a, b, c], [a, c, d]]).collect(),
    }
}

/// The signed distance to such a cube.
#[cfg(test)]
fn distance_to_cube(half_side: f64, point: [f64; 3]) -> f64 {
    sdf_core::shape::Shape::Box { half_size: [half_side; 3].into() }.distance(point.into())
}

/// The volume within some triangles; negative if they face inward.
#[cfg(test)]
fn signed_volume(triangles: impl IntoIterator<Item = Triangle>) -> f64 {
    triangles.into_iter().map(|[a, b, c]| a.dot(b.cross(c)) / 6.0).sum()
}
