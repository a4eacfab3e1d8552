use std::f64::consts::PI;

use glam::DVec3;
use msgeo_formats::stream::MeshSource;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use crate::checks::closed;
use crate::{GYROID, filled_box, formula_in_box, go_on, surface};

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 96,
        rng_seed: RngSeed::Fixed(7),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    /// From smooth waves to white noise, and in steps that are exactly zero over whole regions.
    #[test]
    fn random_fields_give_closed_outward_manifolds_that_never_cross(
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
        let sharpened = surface.sharpened(&mut go_on).unwrap().unwrap();
        let edited = [closed(&sharpened), closed(&sharpened.simplified(tolerance, &mut go_on).unwrap())];
        for mesh in edited.into_iter().chain([closed(&surface.simplified(tolerance, &mut go_on).unwrap())]) {
            prop_assert_eq!(mesh.euler_characteristic, full.euler_characteristic);
            prop_assert_eq!(mesh.crossing(), None);
        }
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
