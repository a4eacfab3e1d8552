use std::collections::{HashMap, HashSet};
use std::f64::consts::PI;

use glam::{DVec3, Vec3};
use msgeo_formats::stream::MeshSource;
use msgeo_scene::{Scene, Target};
use msgeo_solid::{Grid, Isosurface};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::{GYROID, filled_box, formula_in_box, go_on};

fn surface(scene: &Scene, voxel: Option<f64>) -> Isosurface {
    Isosurface::new(scene, Target::Solid, &Grid::new(scene, voxel).unwrap(), &mut go_on).unwrap()
}

struct Closed {
    facets: Vec<[DVec3; 3]>,
    volume: f64,
    euler_characteristic: i64,
}

/// Checks that a mesh is an oriented manifold of distinct vertices and proper triangles.
fn closed(mesh: &dyn MeshSource) -> Closed {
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

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 96,
        rng_seed: RngSeed::Fixed(7),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    /// From smooth waves to white noise, and in steps that are exactly zero over whole regions.
    #[test]
    fn random_fields_give_closed_outward_manifolds(
        size in [1..70_u8, 1..12_u8, 1..12_u8],
        [a, b, c] in [0.1..1.0_f64, 0.1..1.0, 0.1..1.0],
        roughness in prop::sample::select(vec![1, 3, 1000]),
        level in -0.6..0.6_f64,
        is_stepped: bool,
        tolerance in 0.01..2.0_f64,
    ) {
        let wave = format!("sin({roughness} * (sin({a} * x + z) + sin({b} * y - x) + {c} * z))");
        let steps = if is_stepped { "floor" } else { "" };
        let formula = format!("{steps}(2 * {wave} + ({level}))");
        let surface = surface(&formula_in_box(size.map(f64::from), &formula), Some(1.0));
        let full = closed(&surface);
        prop_assert!(full.volume > 0.0 || full.facets.is_empty());
        prop_assert!(full.volume <= size.map(f64::from).iter().product::<f64>() + 1e-6);
        let simplified = closed(&surface.simplified(tolerance, &mut go_on).unwrap());
        prop_assert_eq!(simplified.euler_characteristic, full.euler_characteristic);
    }
}

#[test]
fn a_full_box_is_exactly_the_box_whatever_the_voxel() {
    for voxel in [0.25, 0.37, 100.0] {
        let surface = surface(&formula_in_box([4.0, 2.0, 1.0], "x - 50"), Some(voxel));
        assert!((closed(&surface).volume - 8.0).abs() < 1e-9);
        let simplified = closed(&surface.simplified(1e-5, &mut go_on).unwrap());
        assert!((simplified.volume - 8.0).abs() < 1e-9);
        assert_eq!(simplified.facets.len(), 12);
    }
}

#[test]
fn a_cut_meets_the_box_in_the_right_place() {
    let wedge = closed(&surface(&formula_in_box([2.0; 3], "100 * (x - 0.13)"), Some(0.25)));
    assert!((wedge.volume - 4.0 * 1.13).abs() < 0.01, "{}", wedge.volume);
}

#[test]
fn a_lattice_of_many_slabs_is_closed_and_keeps_its_density() {
    let surface = surface(&filled_box([10.0; 3], GYROID), Some(0.11));
    assert!(surface.parts() > 1);
    let full = closed(&surface);
    assert!((full.volume / 1000.0 - 0.3).abs() < 0.003, "{}", full.volume);
    let simplified = closed(&surface.simplified(0.03, &mut go_on).unwrap());
    assert_eq!(simplified.euler_characteristic, full.euler_characteristic);
    assert!(simplified.facets.len() < full.facets.len() / 2);
}

#[test]
fn a_simplified_ball_stays_within_its_tolerance() {
    let ball = formula_in_box([3.0; 3], "sqrt((x - 0.3)^2 + (y + 0.2)^2 + (z - 0.1)^2) - 1");
    let surface = surface(&ball, Some(0.02));
    let full = closed(&surface);
    assert!((full.volume / (4.0 / 3.0 * PI) - 1.0).abs() < 1e-3);
    let simplified = closed(&surface.simplified(0.01, &mut go_on).unwrap());
    assert!(simplified.facets.len() < full.facets.len() / 10);
    for [a, b, c] in simplified.facets {
        for point in [a, a.midpoint(b), b.midpoint(c), c.midpoint(a), (a + b + c) / 3.0] {
            assert!((point.distance(DVec3::new(0.3, -0.2, 0.1)) - 1.0).abs() < 0.0102);
        }
    }
}
