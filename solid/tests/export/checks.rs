//! What a mesh must be, checked by brute force.

use std::collections::{BTreeSet, HashMap, HashSet};

use glam::{DVec3, Vec3};
use msgeo_formats::stream::MeshSource;

pub(crate) struct Closed {
    pub(crate) facets: Vec<[DVec3; 3]>,
    pub(crate) volume: f64,
    pub(crate) euler_characteristic: i64,
}

/// Checks that a mesh is an oriented manifold of distinct vertices and proper triangles.
pub(crate) fn closed(mesh: &dyn MeshSource) -> Closed {
    let vertices: Vec<_> = (0..mesh.parts()).flat_map(|part| mesh.vertices(part)).collect();
    let triangles: Vec<_> = (0..mesh.parts()).flat_map(|part| mesh.triangles(part)).collect();
    let facets: Vec<_> = (0..mesh.parts()).flat_map(|part| mesh.facets(part)).collect();
    assert_eq!(vertices.len() as u64, mesh.vertex_count());
    assert_eq!(triangles.len() as u64, mesh.triangle_count());
    let positions = |corners: &[u32; 3]| corners.map(|index| vertices[index as usize]);
    assert!(triangles.iter().map(positions).eq(facets.iter().copied()));
    let bits = |vertex: &[f32; 3]| vertex.map(|part| (part + 0.0).to_bits());
    assert_eq!(vertices.iter().map(bits).collect::<HashSet<_>>().len(), vertices.len());

    let (mut third, mut fans) = (HashMap::new(), vec![(0, 0); vertices.len()]);
    for [a, b, c] in triangles.iter().flat_map(|&[a, b, c]| [[a, b, c], [b, c, a], [c, a, b]]) {
        assert!(third.insert((a, b), c).is_none(), "an edge is used twice in one direction");
        fans[a as usize] = (b, fans[a as usize].1 + 1);
    }
    for (vertex, &(first, count)) in (0..).zip(&fans) {
        let around = std::iter::successors(Some(first), |&last| Some(third[&(vertex, last)]));
        let turn = around.skip(1).take(count).position(|neighbour| neighbour == first);
        assert!(count >= 3 && turn == Some(count - 1), "vertex {vertex} has no single fan");
    }

    let widen = |facet: &[[f32; 3]; 3]| facet.map(|corner| Vec3::from(corner).as_dvec3());
    let facets: Vec<_> = facets.iter().map(widen).collect();
    assert!(facets.iter().all(|[a, b, c]| (b - a).cross(c - a).length() > 0.0));
    let volume = facets.iter().map(|[a, b, c]| a.dot(b.cross(*c)) / 6.0).sum();
    let euler_characteristic = vertices.len() as i64 - triangles.len() as i64 / 2;
    Closed { facets, volume, euler_characteristic }
}

impl Closed {
    /// A corner of a triangle that an edge of another passes through.
    pub(crate) fn crossing(&self) -> Option<DVec3> {
        let lengths = self.facets.iter().map(|[a, b, _]| a.distance(*b));
        let side = 2.0 * lengths.sum::<f64>() / self.facets.len() as f64;
        let mut cells = HashMap::<_, Vec<_>>::new();
        for facet @ [a, b, c] in &self.facets {
            let [low, high] =
                [a.min(*b).min(*c), a.max(*b).max(*c)].map(|it| (it / side).floor().as_ivec3());
            for (z, y) in (low.z..=high.z).flat_map(|z| (low.y..=high.y).map(move |y| (z, y))) {
                (low.x..=high.x).for_each(|x| cells.entry([x, y, z]).or_default().push(facet));
            }
        }
        let pierces = |edges: &[DVec3; 3], facet: &[DVec3; 3]| {
            (0..3)
                .map(|at| [edges[at], edges[(at + 1) % 3]])
                .any(|edge| passes_through(edge, facet))
        };
        cells
            .values()
            .find_map(|all| all.iter().find(|a| all.iter().any(|b| pierces(b, a))).map(|it| it[0]))
    }

    /// How far the nearest vertex is.
    pub(crate) fn gap_to(&self, point: DVec3) -> f64 {
        self.facets.as_flattened().iter().map(|it| it.distance(point)).fold(f64::INFINITY, f64::min)
    }

    /// The triangles in a plane across an axis, as seen along it.
    pub(crate) fn face(&self, axis: usize, at: f64) -> BTreeSet<BTreeSet<[u64; 2]>> {
        let seen = |corner: &DVec3| [1, 2].map(|turn| (corner[(axis + turn) % 3] + 0.0).to_bits());
        let within =
            self.facets.iter().filter(|facet| facet.iter().all(|corner| corner[axis] == at));
        within.map(|facet| facet.iter().map(seen).collect()).collect()
    }
}

fn passes_through([from, to]: [DVec3; 2], facet @ [a, b, c]: &[DVec3; 3]) -> bool {
    // The sign of a tetrahedron's volume, or 0 where rounding could have decided it.
    let side = |p: DVec3, q: DVec3, r: DVec3, s: DVec3| {
        let [q, r, s] = [q - p, r - p, s - p];
        let (volume, noise) = (q.cross(r).dot(s), 1e-13 * q.length() * r.length() * s.length());
        i32::from(volume > noise) - i32::from(volume < -noise)
    };
    !facet.contains(&from)
        && !facet.contains(&to)
        && side(*a, *b, *c, from) * side(*a, *b, *c, to) == -1
        && [(a, b), (b, c), (c, a)].map(|(p, q)| side(from, to, *p, *q)).iter().sum::<i32>().abs()
            == 3
}

#[test]
fn a_crossing_is_noticed() {
    let flat = [DVec3::ZERO, DVec3::X * 2.0, DVec3::Y * 2.0];
    let with = |low: f64| {
        let upright =
            [DVec3::new(0.5, 0.5, low), DVec3::new(0.5, 0.5, 1.0), DVec3::new(0.6, 0.5, 1.0)];
        Closed { facets: vec![flat, upright], volume: 0.0, euler_characteristic: 0 }.crossing()
    };
    assert!(with(-0.1).is_some() && with(0.1).is_none());
}
