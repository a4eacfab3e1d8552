//! A bounding volume hierarchy (BVH) over a mesh's triangles, laid out for stackless traversal.

use super::{Triangle, normals};
use glam::DVec3;
use std::ops::Range;

const LEAF: usize = 4;

struct Node {
    low: DVec3,
    high: DVec3,
    /// The node that follows this one's descendants.
    skip: usize,
    /// Empty unless this is a leaf.
    triangles: Range<usize>,
}

impl Node {
    fn distance_squared(&self, point: DVec3) -> f64 {
        point.distance_squared(point.clamp(self.low, self.high))
    }
}

/// A mesh in the scene's coordinates.
pub(crate) struct Mesh {
    triangles: Vec<Triangle>,
    nodes: Vec<Node>,
    /// For each corner of each triangle; empty unless it is shaded smoothly.
    normals: Vec<[DVec3; 3]>,
    /// How many edges border a hole.
    pub(crate) open_edges: usize,
}

fn around(points: impl Iterator<Item = DVec3>) -> (DVec3, DVec3) {
    points.fold((DVec3::INFINITY, DVec3::NEG_INFINITY), |(low, high), point| {
        (low.min(point), high.max(point))
    })
}

impl Mesh {
    /// `None` if no triangle has three distinct corners. With a `crease`, in radians, it is shaded
    /// smoothly across gentler edges.
    pub(crate) fn new(
        file: &msgeo_formats::mesh::Mesh,
        place: impl Fn(DVec3) -> DVec3,
        crease: Option<f64>,
    ) -> Option<Self> {
        let (triangles, open_edges) = super::orient::outward(file, place);
        let mut mesh = Self { triangles, nodes: Vec::new(), normals: Vec::new(), open_edges };
        (!mesh.triangles.is_empty()).then(|| {
            mesh.build(0..mesh.triangles.len());
            if let Some(crease) = crease {
                mesh.normals = normals::at_corners(&mesh.triangles, crease);
            }
            mesh
        })
    }

    fn build(&mut self, range: Range<usize>) {
        let (index, triangles) = (self.nodes.len(), &mut self.triangles[range.clone()]);
        let (low, high) = around(triangles.as_flattened().iter().copied());
        let is_leaf = range.len() <= LEAF;
        self.nodes.push(Node {
            low,
            high,
            skip: 0,
            triangles: if is_leaf { range.clone() } else { 0..0 },
        });
        if !is_leaf {
            let middle = |[a, b, c]: &Triangle| *a + *b + *c;
            let (low, high) = around(triangles.iter().map(middle));
            let (axis, half) = ((high - low).max_position(), range.len() / 2);
            triangles
                .select_nth_unstable_by(half, |a, b| middle(a)[axis].total_cmp(&middle(b)[axis]));
            self.build(range.start..range.start + half);
            self.build(range.start + half..range.end);
        }
        self.nodes[index].skip = self.nodes.len();
    }

    pub(crate) fn bounds(&self) -> [[f64; 3]; 2] {
        [self.nodes[0].low.into(), self.nodes[0].high.into()]
    }

    pub(crate) fn node_count(&self) -> usize {
        self.nodes.len()
    }

    pub(crate) fn triangle_count(&self) -> usize {
        self.triangles.len()
    }

    pub(crate) fn is_smooth(&self) -> bool {
        !self.normals.is_empty()
    }

    /// Four times its volume over its area.
    pub(crate) fn mean_chord(&self) -> f64 {
        let (mut volume, mut area) = (0.0, 0.0);
        for [a, b, c] in self.triangles.iter().map(|it| it.map(|corner| corner - self.nodes[0].low))
        {
            volume += a.dot(b.cross(c)) / 6.0;
            area += (b - a).cross(c - a).length() / 2.0;
        }
        4.0 * volume.abs() / area
    }

    /// Negative inside a closed mesh.
    pub(crate) fn signed_distance(&self, point: [f64; 3]) -> f64 {
        let distance = self.nearest::<false>(0, point.into(), f64::INFINITY).sqrt();
        if self.contains(point) { -distance } else { distance }
    }

    /// With the sign of [`Self::signed_distance`], and no larger. They fall short by a few times
    /// at most, and are quickest where points follow each other closely.
    pub(crate) fn rough_distances(&self, points: &[[f64; 3]]) -> Vec<f64> {
        let (mut anchor, mut known) = (DVec3::NAN, f64::NAN);
        let distance = |&point: &[f64; 3]| {
            let moved = anchor.distance(point.into());
            if moved < 0.5 * known.abs() {
                return known - moved.copysign(known);
            }
            let distance = self.nearest::<true>(0, point.into(), f64::INFINITY).sqrt();
            // Where their empty balls overlap, the surface cannot pass between two points.
            let is_same_side = moved < 0.99 * (known.abs() + distance);
            let is_inside = if is_same_side && distance > 0.0 && known != 0.0 {
                known < 0.0
            } else {
                self.contains(point)
            };
            (anchor, known) = (point.into(), if is_inside { -distance } else { distance });
            known
        };
        points.iter().map(distance).collect()
    }

    /// The squared distance. If `ROUGH`, a box stands for its triangles from a diagonal away.
    fn nearest<const ROUGH: bool>(&self, index: usize, point: DVec3, best: f64) -> f64 {
        let node = &self.nodes[index];
        if ROUGH && node.distance_squared(point) > node.low.distance_squared(node.high) {
            return best.min(node.distance_squared(point));
        }
        if !node.triangles.is_empty() {
            return self.triangles[node.triangles.clone()]
                .iter()
                .map(|triangle| distance_squared(triangle, point))
                .fold(best, f64::min);
        }
        let mut children = [index + 1, self.nodes[index + 1].skip]
            .map(|child| (self.nodes[child].distance_squared(point), child));
        if children[1].0 < children[0].0 {
            children.reverse();
        }
        children.into_iter().fold(best, |best, (gap, child)| {
            if gap < best { self.nearest::<ROUGH>(child, point, best) } else { best }
        })
    }

    /// Counts the faces that a ray along +x leaves by, less those that it enters by.
    pub(crate) fn contains(&self, point: [f64; 3]) -> bool {
        let (point, mut index, mut winding) = (DVec3::from(point), 0, 0);
        while let Some(node) = self.nodes.get(index).filter(|_| self.open_edges == 0) {
            let ahead =
                point.cmple(node.high).all() && point.y >= node.low.y && point.z >= node.low.z;
            if ahead {
                winding += self.triangles[node.triangles.clone()]
                    .iter()
                    .map(|triangle| crossing(triangle, point))
                    .sum::<i32>();
            }
            index = if ahead { index + 1 } else { node.skip };
        }
        winding != 0
    }
}

/// 1 if a ray along +x leaves through the triangle, -1 if it enters, else 0.
fn crossing(triangle: &Triangle, point: DVec3) -> i32 {
    let [a, b, c] = triangle.map(|corner| corner - point);
    // A tie goes the same way for both faces of an edge, so that a ray along it is counted once.
    let side = |from: DVec3, to: DVec3| {
        [from.y * to.z - from.z * to.y, from.z - to.z, to.y - from.y]
            .into_iter()
            .find(|area| *area != 0.0)
            .unwrap_or(0.0)
    };
    let sides = [side(a, b), side(b, c), side(c, a)];
    let depth = a.dot(b.cross(c));
    i32::from(sides.iter().all(|side| *side > 0.0) && depth > 0.0)
        - i32::from(sides.iter().all(|side| *side < 0.0) && depth < 0.0)
}

fn distance_squared(triangle: &Triangle, point: DVec3) -> f64 {
    let [a, b, c] = triangle.map(|corner| corner - point);
    let (normal, edges) = ((b - a).cross(c - a), [(a, b), (b, c), (c, a)]);
    if edges.iter().all(|(from, to)| from.cross(*to).dot(normal) > 0.0) {
        return a.dot(normal).powi(2) / normal.length_squared();
    }
    let to_edge = |(from, to): (DVec3, DVec3)| {
        from.lerp(to, (from.dot(from - to) / from.distance_squared(to)).clamp(0.0, 1.0))
            .length_squared()
    };
    edges.into_iter().map(to_edge).fold(f64::INFINITY, f64::min)
}

/// Lays out meshes, each with its object's index, as `mesh.glsl` reads them; and their triangles.
pub(crate) fn pack(meshes: &[(u32, &Mesh)]) -> (Vec<u32>, Vec<[f32; 9]>) {
    let quad = |v: DVec3, last: usize| {
        [(v.x as f32).to_bits(), (v.y as f32).to_bits(), (v.z as f32).to_bits(), last as u32]
    };
    let (mut nodes, mut faces, mut triangles) = (Vec::new(), Vec::new(), Vec::new());
    let mut shading = Vec::new();
    for &(object, mesh) in meshes {
        let (first_node, first_triangle) = (nodes.len() / 2, triangles.len());
        let margin = mesh.nodes[0].low.abs().max(mesh.nodes[0].high.abs()).max_element() * 1e-6;
        for node in &mesh.nodes {
            let leaf = (first_triangle + node.triangles.start) * 8 + node.triangles.len();
            nodes.extend([
                quad(node.low - margin, first_node + node.skip),
                quad(node.high + margin, leaf),
            ]);
        }
        for (index, &[a, b, c]) in mesh.triangles.iter().enumerate() {
            shading.extend(mesh.normals.get(index).map(|corners| {
                let [a, b, c] = corners.map(normals::packed);
                [a, b, c, 0]
            }));
            faces.extend([
                quad(a, object as usize),
                quad(b, usize::from(mesh.open_edges == 0)),
                quad(c, if mesh.is_smooth() { shading.len() } else { 0 }),
            ]);
            triangles.push(std::array::from_fn(|index| [a, b, c][index / 3][index % 3] as f32));
        }
    }
    let header = [[nodes.len() as u32 / 2, triangles.len() as u32, 0, 0]];
    ([&header[..], &nodes, &faces, &shading].concat().into_flattened(), triangles)
}
