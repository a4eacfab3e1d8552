//! Finds whether a mesh is closed, and turns its faces outward.

use super::Triangle;
use glam::DVec3;
use std::collections::HashMap;

/// The triangles, and how many edges border a hole.
pub(super) fn outward(
    mesh: &msgeo_formats::mesh::Mesh,
    place: impl Fn(DVec3) -> DVec3,
) -> (Vec<Triangle>, usize) {
    let mut faces = welded(mesh);
    let corners = |face: &[u32; 3]| {
        face.map(|index| place(DVec3::from(mesh.vertices[index as usize].map(f64::from))))
    };
    let centre = faces.first().map_or(DVec3::ZERO, |face| corners(face)[0]);
    let volume = |face: &[u32; 3]| {
        let [a, b, c] = corners(face).map(|corner| corner - centre);
        a.dot(b.cross(c))
    };

    // For each edge, the faces along it, and whether each runs from its lower end.
    let mut edges = HashMap::<[u32; 2], Vec<(usize, bool)>>::new();
    for (index, face) in faces.iter().enumerate() {
        sides(face).for_each(|(edge, rising)| edges.entry(edge).or_default().push((index, rising)));
    }
    let open_edges = edges.values().filter(|along| along.len() % 2 == 1).count();
    let consistent =
        edges.values().all(|along| along.iter().filter(|face| face.1).count() * 2 == along.len());

    // A consistent mesh is turned as a whole, so that its cavities stay cavities.
    let mut flipped =
        vec![consistent.then_some(faces.iter().map(volume).sum::<f64>() < 0.0); faces.len()];
    for first in 0..faces.len() {
        if flipped[first].is_some() {
            continue;
        }
        flipped[first] = Some(false);
        let (mut piece, mut next) = (vec![first], 0);
        while let Some(&face) = piece.get(next) {
            next += 1;
            for (edge, rising) in sides(&faces[face]) {
                for &(other, other_rising) in
                    edges[&edge].iter().filter(|_| edges[&edge].len() == 2)
                {
                    if flipped[other].is_none() {
                        flipped[other] = flipped[face].map(|flip| flip ^ (rising == other_rising));
                        piece.push(other);
                    }
                }
            }
        }
        let signed = |&face: &usize| {
            volume(&faces[face]) * if flipped[face] == Some(true) { -1.0 } else { 1.0 }
        };
        if piece.iter().map(signed).sum::<f64>() < 0.0 {
            piece.iter().for_each(|&face| flipped[face] = flipped[face].map(|flip| !flip));
        }
    }
    faces
        .iter_mut()
        .zip(flipped)
        .filter(|face| face.1 == Some(true))
        .for_each(|(face, _)| face.reverse());
    (faces.iter().map(corners).collect(), open_edges)
}

/// The faces, with equal vertices merged and collapsed faces dropped.
fn welded(mesh: &msgeo_formats::mesh::Mesh) -> Vec<[u32; 3]> {
    let mut first = HashMap::new();
    let merged: Vec<u32> = (0..)
        .zip(&mesh.vertices)
        .map(|(index, vertex)| *first.entry(vertex.map(|c| (c + 0.0).to_bits())).or_insert(index))
        .collect();
    let faces = mesh.triangles.iter().map(|face| face.map(|index| merged[index as usize]));
    faces.filter(|[a, b, c]| a != b && b != c && c != a).collect()
}

fn sides(&[a, b, c]: &[u32; 3]) -> impl Iterator<Item = ([u32; 2], bool)> + use<> {
    [(a, b), (b, c), (c, a)].into_iter().map(|(from, to)| ([from.min(to), from.max(to)], from < to))
}
