//! Splits a mesh into shells, its connected components, and orients each outward.

use super::{Edges, Face, Triangle, area, repair};
use glam::{DVec3, Vec3};

pub(super) struct Shells {
    /// Each triangle, with the identifier of its shell.
    pub(super) triangles: Vec<(Triangle, u32)>,
    /// How many edges still border a hole.
    pub(super) open_edges: usize,
    /// How many holes were filled.
    pub(super) covered_holes: usize,
    /// Six times each shell's signed volume, by its identifier. It is negative if the shell faced
    /// inward in the file.
    pub(super) volumes: Vec<f64>,
}

/// A union-find forest of faces. Each holds its parent, and whether its winding is opposite to its
/// parent's.
struct UnionFind(Vec<(u32, bool)>);

impl UnionFind {
    fn new(count: usize) -> Self {
        Self((0..count as u32).map(|face| (face, false)).collect())
    }

    fn root(&mut self, mut face: u32) -> (u32, bool) {
        let mut is_flipped = false;
        loop {
            let (parent, own) = self.0[face as usize];
            if parent == face {
                return (face, is_flipped);
            }
            let (above, parents) = self.0[parent as usize];
            self.0[face as usize] = (above, own ^ parents);
            (face, is_flipped) = (above, is_flipped ^ own ^ parents);
        }
    }

    fn join(&mut self, a: u32, b: u32, are_opposed: bool) {
        let (a, b) = (self.root(a), self.root(b));
        if a.0 != b.0 {
            self.0[a.0.max(b.0) as usize] = (a.0.min(b.0), a.1 ^ b.1 ^ are_opposed);
        }
    }
}

impl Shells {
    /// For a format that prescribes its winding. An outward shell within another is then a solid
    /// insert and not a cavity, so each shell gets its winding from the file back.
    pub(super) fn with_inserts(mut self) -> Self {
        let is_upright = self.volumes.iter().sum::<f64>() > 0.0;
        for (triangle, shell) in self.triangles.iter_mut().filter(|_| is_upright) {
            if self.volumes[std::mem::take(shell) as usize] < 0.0 {
                triangle.reverse();
            }
        }
        self
    }

    pub(super) fn new(
        mesh: &msgeo_formats::mesh::Mesh,
        place: impl Fn(DVec3) -> DVec3,
        must_close: bool,
    ) -> Self {
        let corners = |face: Face| {
            face.map(|index| place(Vec3::from(mesh.vertices[index as usize]).as_dvec3()))
        };
        let mut faces = repair::welded(mesh);
        make_winding_consistent(&mut faces, corners);
        let (edges, mut shells) = (Edges::of(&faces), UnionFind::new(faces.len()));
        edges
            .iter()
            .for_each(|uses| uses.iter().for_each(|it| shells.join(it.face, uses[0].face, false)));
        let mut owners = Vec::from_iter(0..faces.len() as u32);

        let (mut open_edges, mut covered_holes) = (edges.open().count(), 0);
        let total = |faces: &[Face]| faces.iter().map(|face| area(corners(*face))).sum::<f64>();
        let whole = total(&faces);
        let holes =
            (must_close && open_edges > 0).then(|| repair::holes(&mesh.vertices, &edges)).flatten();
        let are_small = |holes: &Vec<repair::Hole>| {
            let covers = holes.iter().flat_map(|it| &it.cover).map(|face| corners(*face));
            repair::are_small(
                &Vec::from_iter(covers),
                faces.iter().map(|face| corners(*face)),
                whole,
            )
        };
        for hole in holes.filter(are_small).into_iter().flatten() {
            hole.rim.iter().for_each(|&face| shells.join(face, hole.rim[0], false));
            // A crack at a T-junction has no area, and lets nothing through.
            (open_edges, covered_holes) =
                (0, covered_holes + usize::from(total(&hole.cover) > 1e-8 * whole));
            owners.extend(hole.cover.iter().map(|_| hole.rim[0]));
            faces.extend(hole.cover);
        }

        let each =
            faces.iter().zip(owners).map(|(face, owner)| (corners(*face), shells.root(owner).0));
        let (mut triangles, mut volumes) = (Vec::from_iter(each), vec![0.0; faces.len()]);
        for (triangle, shell) in &triangles {
            let [a, b, c] = triangle.map(|corner| corner - triangles[*shell as usize].0[0]);
            volumes[*shell as usize] += a.dot(b.cross(c));
        }
        triangles
            .iter_mut()
            .filter(|it| volumes[it.1 as usize] < 0.0)
            .for_each(|it| it.0.reverse());
        Self { triangles, open_edges, covered_holes, volumes }
    }
}

/// Gives all the faces of each manifold patch the winding that most of its area has. Patches end at
/// edges where more than two faces meet.
fn make_winding_consistent(faces: &mut [Face], corners: impl Fn(Face) -> Triangle) {
    let mut patches = UnionFind::new(faces.len());
    for uses in Edges::of(faces).iter() {
        if let [a, b] = uses {
            patches.join(a.face, b.face, a.is_ascending == b.is_ascending);
        }
    }
    let mut votes = vec![0.0; faces.len()];
    for (index, face) in (0..).zip(&*faces) {
        let (patch, is_flipped) = patches.root(index);
        votes[patch as usize] += area(corners(*face)) * if is_flipped { -1.0 } else { 1.0 };
    }
    for (index, face) in (0..).zip(faces) {
        let (patch, is_flipped) = patches.root(index);
        if is_flipped != (votes[patch as usize] < 0.0) {
            face.reverse();
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::mesh::{cube, signed_volume};

    fn volume(shells: &Shells) -> f64 {
        signed_volume(shells.triangles.iter().map(|it| it.0))
    }

    #[test]
    fn faces_are_turned_outward_however_they_were_wound() {
        let mut random = fastrand::Rng::with_seed(1);
        for flipped in [0.0, 0.3, 0.7, 1.0] {
            let mut file = cube(1.0);
            file.triangles
                .iter_mut()
                .filter(|_| random.f64() < flipped)
                .for_each(|it| it.reverse());
            for mirror in [1.0, -1.0] {
                let shells = Shells::new(&file, |point| point * mirror, true);
                assert!((volume(&shells) - 8.0).abs() < 1e-12, "{flipped}, {mirror}");
            }
        }
    }

    #[test]
    fn a_small_hole_is_filled_and_a_large_one_is_left_open() {
        let without = |faces: usize, must_close| {
            let mut file = cube(1.0);
            file.triangles.drain(..faces);
            Shells::new(&file, |point| point, must_close)
        };
        let filled = without(1, true);
        assert_eq!((filled.open_edges, filled.covered_holes), (0, 1));
        assert!((volume(&filled) - 8.0).abs() < 1e-12);
        assert_eq!(without(1, false).open_edges, 3);
        let tube = without(4, true);
        assert_eq!((tube.open_edges, tube.covered_holes), (8, 0));
    }
}
