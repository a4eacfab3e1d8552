//! A bounding volume hierarchy (BVH) over a mesh's triangles, for queries on the CPU.

use super::orient::Shells;
use super::{Triangle, bounding_box, normals};
use glam::DVec3;
use std::collections::HashMap;
use std::ops::Range;

const LEAF_TRIANGLES: usize = 4;

pub(super) struct Node {
    pub(super) low: DVec3,
    pub(super) high: DVec3,
    /// The skip pointer: the index of the node that follows this one's descendants.
    pub(super) skip: usize,
    /// Empty unless this is a leaf.
    pub(super) triangles: Range<usize>,
}

/// Triangles under a BVH.
pub struct Mesh {
    /// A cache key. It is the same for meshes that differ only in where their objects are.
    pub(crate) name: String,
    triangles: Vec<Triangle>,
    pub(super) nodes: Vec<Node>,
    /// For each corner of each triangle; empty unless it is shaded smoothly.
    pub normals: Vec<[DVec3; 3]>,
    /// How many edges border a hole.
    pub open_edges: usize,
    pub(super) covered_holes: usize,
}

/// Builds a subtree by median splits, and reorders its triangles to match. `first` is the index of
/// the first of them in the whole mesh.
fn build(triangles: &mut [(Triangle, u32)], first: usize, nodes: &mut Vec<Node>) {
    let (index, count) = (nodes.len(), triangles.len());
    let [low, high] = bounding_box(triangles.iter().flat_map(|it| it.0));
    nodes.push(Node {
        low,
        high,
        skip: 0,
        triangles: if count <= LEAF_TRIANGLES { first..first + count } else { 0..0 },
    });
    if count > LEAF_TRIANGLES {
        let middle = |([a, b, c], _): &(Triangle, u32)| *a + *b + *c;
        let [low, high] = bounding_box(triangles.iter().map(middle));
        let (axis, half) = ((high - low).max_position(), count / 2);
        triangles.select_nth_unstable_by(half, |a, b| middle(a)[axis].total_cmp(&middle(b)[axis]));
        build(&mut triangles[..half], first, nodes);
        build(&mut triangles[half..], first + half, nodes);
    }
    nodes[index].skip = nodes.len();
}

impl Mesh {
    /// `None` if there are no triangles. With a `crease` angle, in radians, it is shaded smoothly
    /// across edges that bend by less.
    pub(super) fn new(name: String, shells: Shells, crease: Option<f64>) -> Option<Self> {
        let Shells { mut triangles, open_edges, covered_holes, .. } = shells;
        let mut nodes = Vec::new();
        (!triangles.is_empty()).then(|| build(&mut triangles, 0, &mut nodes))?;
        let (triangles, shells): (_, Vec<_>) = triangles.into_iter().unzip();
        let mut mesh =
            Self { name, triangles, nodes, normals: Vec::new(), open_edges, covered_holes };
        mesh.orient_cavities(&shells);
        if let Some(crease) = crease {
            mesh.normals = normals::at_corners(&mesh.triangles, crease);
        }
        Some(mesh)
    }

    /// A closed mesh from triangles that already face outward.
    pub(crate) fn of(name: String, triangles: impl Iterator<Item = Triangle>) -> Option<Self> {
        let triangles = triangles.map(|triangle| (triangle, 0)).collect();
        Self::new(
            name,
            Shells { triangles, open_edges: 0, covered_holes: 0, volumes: Vec::new() },
            None,
        )
    }

    /// Flips each shell that lies wholly within an odd number of others, since that is a cavity.
    fn orient_cavities(&mut self, shells: &[u32]) {
        /// A shell is tested at up to this many of its triangles, and at its extreme vertices.
        const TRIED: usize = 32;
        let mut members = HashMap::<u32, Vec<usize>>::new();
        shells
            .iter()
            .enumerate()
            .for_each(|(index, shell)| members.entry(*shell).or_default().push(index));
        let enclosing_shells = |point: DVec3| {
            let mut windings = HashMap::<u32, i32>::new();
            self.each_crossing(point, |index, turn| {
                *windings.entry(shells[index]).or_default() += turn
            });
            windings.retain(|_, winding| *winding != 0);
            windings
        };
        let is_cavity = |(shell, own): &(&u32, &Vec<usize>)| {
            let corners = || own.iter().flat_map(|&index| self.triangles[index]);
            let outermost = DVec3::AXES
                .into_iter()
                .flat_map(|axis| [axis, -axis])
                .flat_map(|axis| corners().max_by(|a, b| a.dot(axis).total_cmp(&b.dot(axis))));
            let spread = own
                .iter()
                .step_by(own.len().div_ceil(TRIED))
                .map(|&index| self.triangles[index].iter().sum::<DVec3>() / 3.0);
            let mut points = outermost.chain(spread);
            let mut around = points.next().map(enclosing_shells).unwrap_or_default();
            around.remove(*shell);
            while let Some(others) =
                points.next().filter(|_| !around.is_empty()).map(enclosing_shells)
            {
                around.retain(|holder, _| others.contains_key(holder));
            }
            around.len() % 2 == 1
        };
        if members.len() > 1 && self.open_edges == 0 {
            let turned = Vec::from_iter(members.iter().filter(is_cavity).flat_map(|it| it.1));
            turned.into_iter().for_each(|&index| self.triangles[index].reverse());
        }
    }

    /// In the order of the BVH's leaves.
    pub fn triangles(&self) -> &[Triangle] {
        &self.triangles
    }

    /// The lowest and the highest corner of its bounding box.
    pub fn bounds(&self) -> [[f64; 3]; 2] {
        [self.nodes[0].low.into(), self.nodes[0].high.into()]
    }

    /// How many triangles it has.
    pub fn triangle_count(&self) -> usize {
        self.triangles.len()
    }

    /// Whether it has shading normals.
    pub fn is_smooth(&self) -> bool {
        !self.normals.is_empty()
    }

    /// The mean chord length, by Cauchy's formula: four times the volume over the area.
    pub fn mean_chord(&self) -> f64 {
        let (mut volume, mut area) = (0.0, 0.0);
        for [a, b, c] in self.triangles.iter().map(|it| it.map(|corner| corner - self.nodes[0].low))
        {
            volume += a.dot(b.cross(c)) / 6.0;
            area += (b - a).cross(c - a).length() / 2.0;
        }
        4.0 * volume.abs() / area
    }

    /// Whether the winding number is not zero. That is the number of faces by which a ray along +x
    /// leaves, less those by which it enters.
    pub fn contains(&self, point: [f64; 3]) -> bool {
        let mut winding = 0;
        if self.open_edges == 0 {
            self.each_crossing(point.into(), |_, turn| winding += turn);
        }
        winding != 0
    }

    fn each_crossing(&self, point: DVec3, mut visit: impl FnMut(usize, i32)) {
        let mut index = 0;
        while let Some(node) = self.nodes.get(index) {
            let ahead =
                point.cmple(node.high).all() && point.y >= node.low.y && point.z >= node.low.z;
            if ahead {
                node.triangles
                    .clone()
                    .for_each(|at| visit(at, crossing(&self.triangles[at], point)));
            }
            index = if ahead { index + 1 } else { node.skip };
        }
    }
}

/// 1 if a ray along +x leaves through the triangle, -1 if it enters, else 0.
fn crossing(triangle: &Triangle, point: DVec3) -> i32 {
    let [a, b, c] = triangle.map(|corner| corner - point);
    // Ties are broken in the same way for both faces of an edge, so that a ray through the edge is
    // counted once.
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::mesh::{cube, signed_volume};

    /// Concentric cubes, all facing outward.
    fn nested(half_sides: &[f32]) -> Mesh {
        let mut file = msgeo_formats::mesh::Mesh::default();
        for part in half_sides.iter().map(|half_side| cube(*half_side)) {
            let first = file.vertices.len() as u32;
            file.triangles.extend(part.triangles.iter().map(|face| face.map(|it| it + first)));
            file.vertices.extend(part.vertices);
        }
        Mesh::new(String::new(), Shells::new(&file, |point| point, true), None).unwrap()
    }

    #[test]
    fn a_shell_within_an_odd_number_of_others_is_a_cavity() {
        let mesh = nested(&[2.0, 3.0, 1.0]);
        assert!((signed_volume(mesh.triangles().to_vec()) - (216.0 - 64.0 + 8.0)).abs() < 1e-9);
        let inside = [0.5, 1.5, 2.5, 3.5].map(|y| mesh.contains([0.1, y, 0.2]));
        assert_eq!(inside, [true, false, true, false]);
    }

    #[test]
    fn a_ray_through_an_edge_or_a_vertex_is_counted_once() {
        let mesh = nested(&[1.0]);
        // With |y| = |z|, the ray along x meets a face's diagonal.
        for [y, z] in [[0.0, 0.0], [0.5, 0.5], [0.5, -0.5]] {
            assert_eq!([-2.0, 0.0, 2.0].map(|x| mesh.contains([x, y, z])), [false, true, false]);
        }
        assert!(!mesh.contains([-2.0, 1.0, 1.0]) && !mesh.contains([-2.0, -1.0, 0.3]));
    }

    #[test]
    fn a_cubes_mean_chord_is_two_thirds_of_its_side() {
        assert!((nested(&[1.5]).mean_chord() - 2.0).abs() < 1e-12);
    }
}
