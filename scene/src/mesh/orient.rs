//! Parts a mesh into closed shells, and turns each outward as a whole.

use super::{Edges, Face, Triangle, area, repair};
use glam::{DVec3, Vec3};

pub(super) struct Shells {
    /// Each with a number that its whole shell shares.
    pub(super) triangles: Vec<(Triangle, u32)>,
    /// How many edges still border a hole, and how many holes were covered.
    pub(super) open_edges: usize,
    pub(super) covered_holes: usize,
    /// By a shell's number: negative if it faced inward.
    pub(super) volumes: Vec<f64>,
}

/// A union-find forest of faces, each of which knows whether it is wound against its parent.
struct Groups(Vec<(u32, bool)>);

impl Groups {
    fn new(count: usize) -> Self {
        Self((0..count as u32).map(|face| (face, false)).collect())
    }

    fn root(&mut self, mut face: u32) -> (u32, bool) {
        let mut is_against = false;
        loop {
            let (parent, own) = self.0[face as usize];
            if parent == face {
                return (face, is_against);
            }
            let (above, parents) = self.0[parent as usize];
            self.0[face as usize] = (above, own ^ parents);
            (face, is_against) = (above, is_against ^ own ^ parents);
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
    /// For a format that prescribes its winding: an outward shell within another is then an insert,
    /// and not a cavity.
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
        wind_alike(&mut faces, corners);
        let (edges, mut shells) = (Edges::of(&faces), Groups::new(faces.len()));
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
            // A crack where one edge meets two has no area, and lets nothing through.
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

/// Winds the faces of each patch as most of its area is wound. Patches end where more than two faces meet.
fn wind_alike(faces: &mut [Face], corners: impl Fn(Face) -> Triangle) {
    let mut patches = Groups::new(faces.len());
    for uses in Edges::of(faces).iter() {
        if let [a, b] = uses {
            patches.join(a.face, b.face, a.is_rising == b.is_rising);
        }
    }
    let mut votes = vec![0.0; faces.len()];
    for (index, face) in (0..).zip(&*faces) {
        let (patch, is_against) = patches.root(index);
        votes[patch as usize] += area(corners(*face)) * if is_against { -1.0 } else { 1.0 };
    }
    for (index, face) in (0..).zip(faces) {
        let (patch, is_against) = patches.root(index);
        if is_against != (votes[patch as usize] < 0.0) {
            face.reverse();
        }
    }
}
