//! Makes a mesh watertight: welds its seams, and fills its small holes.

use super::{Edges, Face, Triangle, area, bounding_box};
use glam::{DVec3, Vec3};
use std::collections::{BTreeSet, HashMap};

/// The vertices of open edges are welded if they are within this fraction of the mesh's size.
const SEAM: f64 = 1e-5;
/// They are also welded within this fraction of the largest coordinate, which is the rounding error
/// of six digits.
const ROUNDING: f64 = 2e-6;
/// Holes are filled if they are at most the first fraction of the mesh's area. They may be up to
/// the second if they hardly leak.
const SMALL_HOLES: [f64; 2] = [0.1, 0.5];
/// Holes hardly leak if the generalised winding number differs from the closed mesh's by at most
/// this, on average.
const MAX_LEAK: f64 = 0.05;
const PROBES: f64 = 256.0;

fn position(vertices: &[[f32; 3]], index: u32) -> DVec3 {
    Vec3::from(vertices[index as usize]).as_dvec3()
}

/// The faces, with seams welded. Only vertices on open edges move, so a closed mesh stays as it is.
pub(super) fn welded(mesh: &msgeo_formats::mesh::Mesh) -> Vec<Face> {
    let at = |index| position(&mesh.vertices, index);
    let [low, high] = bounding_box((0..mesh.vertices.len() as u32).map(at));
    let tolerance =
        ((high - low).max_element() * SEAM).max(low.abs().max(high.abs()).max_element() * ROUNDING);
    let (mut kept, mut merged) = (HashMap::<_, Vec<u32>>::new(), HashMap::new());
    for vertex in
        BTreeSet::from_iter(Edges::of(&mesh.triangles).open().flat_map(|uses| uses[0].edge))
    {
        let cell = ((at(vertex) - low) / tolerance).as_ivec3();
        let around =
            (0..27).flat_map(|k| kept.get(&(cell + glam::ivec3(k % 3, k / 3 % 3, k / 9) - 1)));
        let gap = |other: &u32| at(*other).distance(at(vertex));
        match around
            .flatten()
            .filter(|it| gap(it) <= tolerance)
            .min_by(|a, b| gap(a).total_cmp(&gap(b)))
        {
            Some(&other) => _ = merged.insert(vertex, other),
            None => kept.entry(cell).or_default().push(vertex),
        }
    }
    let faces =
        mesh.triangles.iter().map(|face| face.map(|index| *merged.get(&index).unwrap_or(&index)));
    faces.filter(|[a, b, c]| a != b && b != c && c != a).collect()
}

/// A loop of open edges.
pub(super) struct Hole {
    /// The triangles that fill it.
    pub(super) cover: Vec<Face>,
    /// The faces around it.
    pub(super) rim: Vec<u32>,
}

/// Finds the holes. Once they are filled, a consistently wound mesh has an integer winding number
/// at every point. `None` if some hole cannot be filled.
pub(super) fn holes(vertices: &[[f32; 3]], edges: &Edges) -> Option<Vec<Hole>> {
    let (mut onward, mut holes) = (edges.missing(), Vec::new());
    let heading =
        |from, to| (position(vertices, to) - position(vertices, from)).normalize_or_zero();
    for start in Vec::from_iter(onward.keys().copied()) {
        let (mut path, mut rim, mut places) =
            (vec![start], Vec::new(), HashMap::from([(start, 0)]));
        loop {
            let (here, before) = (path[path.len() - 1], path[path.len().saturating_sub(2)]);
            let ways = onward.get_mut(&here)?;
            // Where several cracks meet, the path keeps to one of them by turning back as sharply
            // as it can.
            let turn = |way: &usize| heading(before, here).dot(heading(here, ways[*way].0));
            let Some(way) = (0..ways.len().min(64)).min_by(|a, b| turn(a).total_cmp(&turn(b)))
            else {
                break;
            };
            let (next, face) = ways.swap_remove(way);
            rim.push(face);
            if let Some(&first) = places.get(&next) {
                let cover = msgeo_formats::mesh::fill_loop(vertices, &path[first..])?;
                holes.push(Hole { cover, rim: rim.split_off(first) });
                path.drain(first + 1..).for_each(|vertex| _ = places.remove(&vertex));
            } else {
                places.insert(next, path.len());
                path.push(next);
            }
        }
    }
    Some(holes)
}

/// Whether the holes that these triangles fill are small enough to leave no doubt of what is
/// inside. Two holes that face each other, like those of a pot and its lid, cancel.
pub(super) fn are_small(
    covers: &[Triangle],
    faces: impl Iterator<Item = Triangle>,
    whole: f64,
) -> bool {
    let share = covers.iter().copied().map(area).sum::<f64>() / whole;
    let leak = || {
        let (mut passed, mut sum) = (0.0_f64, 0.0);
        for face in faces {
            let before = passed.round();
            passed += area(face) / whole * PROBES;
            if passed.round() > before {
                let middle = face.iter().sum::<DVec3>() / 3.0;
                sum += (passed.round() - before)
                    * covers.iter().map(|cover| winding(cover, middle)).sum::<f64>().abs();
            }
        }
        sum / PROBES
    };
    share <= SMALL_HOLES[0] || (share <= SMALL_HOLES[1] && leak() <= MAX_LEAK)
}

/// A triangle's solid angle over 4π, by Van Oosterom and Strackee's formula.
fn winding(triangle: &Triangle, point: DVec3) -> f64 {
    let [a, b, c] = triangle.map(|corner| (corner - point).normalize_or_zero());
    a.dot(b.cross(c)).atan2(1.0 + a.dot(b) + b.dot(c) + c.dot(a)) / std::f64::consts::TAU
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::mesh::cube;

    /// A cube whose triangles share no vertices, with each vertex moved by up to `gap`.
    fn cracked(gap: f32) -> msgeo_formats::mesh::Mesh {
        let (whole, mut random) = (cube(1.0), fastrand::Rng::with_seed(1));
        let corners = whole.triangles.iter().flatten().map(|index| whole.vertices[*index as usize]);
        msgeo_formats::mesh::Mesh {
            vertices: corners.map(|corner| corner.map(|at| at + gap * random.f32())).collect(),
            triangles: (0..12).map(|face| [0, 1, 2].map(|corner| 3 * face + corner)).collect(),
        }
    }

    #[test]
    fn only_narrow_seams_are_welded() {
        let open_edges = |gap| Edges::of(&welded(&cracked(gap))).open().count();
        assert_eq!([0.0, 5e-6, 1e-2].map(open_edges), [0, 0, 36]);
        assert_eq!(welded(&cube(1.0)), cube(1.0).triangles);
    }

    #[test]
    fn filling_the_holes_closes_the_mesh_with_a_consistent_winding() {
        let mut file = cube(1.0);
        file.triangles.drain(..4);
        let holes = holes(&file.vertices, &Edges::of(&file.triangles)).unwrap();
        assert_eq!(holes.len(), 2);
        file.triangles.extend(holes.into_iter().flat_map(|hole| hole.cover));
        assert!(Edges::of(&file.triangles).missing().is_empty());
    }

    #[test]
    fn the_winding_number_is_one_inside_and_zero_outside() {
        let file = cube(1.0);
        let corners = |face: &Face| face.map(|index| position(&file.vertices, index));
        let at = |point| file.triangles.iter().map(|it| winding(&corners(it), point)).sum::<f64>();
        assert!((at(DVec3::new(0.3, -0.9, 0.5)) - 1.0).abs() < 1e-12);
        assert!(at(DVec3::new(0.3, -1.1, 0.5)).abs() < 1e-12);
    }
}
