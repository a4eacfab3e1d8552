//! Random fields that repeat, and boxes whose opposite faces match.

use glam::DVec3;
use msgeo_scene::{Quantity, Target};

use crate::checks::closed;
use crate::{assert_near, assert_refused, filled, go_on, scene, sharp, spread, surface, volume};

const CELL: &str = "type = 'box', size = 8";
/// Each is 30 % solid.
const REPEATING: [&str; 10] = [
    "type = 'foam', cell = 4, density = 0.3",
    "type = 'foam', cell = 4, density = 0.3, open = true",
    "type = 'particles', radius = 0.8, volume_fraction = 0.3",
    "type = 'particles', radius = { type = 'uniform', min = 0.5, max = 1 }, volume_fraction = 0.3, seed = 3",
    "type = 'fibres', radius = 0.4, volume_fraction = 0.3",
    "type = 'fibres', radius = 0.6, volume_fraction = 0.3, alignment = -1",
    "type = 'spinodoid', wavelength = 3, density = 0.3",
    "type = 'packing', radius = 0.9, volume_fraction = 0.3",
    "type = 'grains', cell = 4, volume_fraction = 0.3, roughness = 0.3",
    "type = 'fibres', radius = 0.5, volume_fraction = 0.3, length = 6, curl = 0.3",
];

#[test]
fn a_field_repeats_after_its_period_and_no_sooner_at_the_density_asked_for() {
    for field in REPEATING.map(|keys| format!("{keys}, period = 8")) {
        let named = scene(&format!("fields.f = {{ {field} }}"));
        let at = |shift: DVec3| {
            let points = Vec::from_iter(spread(1000, 9.0).map(|point| (point + shift).into()));
            named.evaluate(Target::Field("f"), Quantity::Value, &points).unwrap()
        };
        let repeats =
            |shift| at(DVec3::ZERO).iter().zip(at(shift)).all(|(a, b)| (a - b).abs() < 1e-6);
        assert!(
            DVec3::AXES
                .iter()
                .all(|axis| repeats(axis * 8.0) && repeats(axis * -24.0) && !repeats(axis * 4.0)),
            "{field}"
        );
        assert_near(volume(&scene(&filled(CELL, &field, "")), 0.08) / 512.0, 0.3, 0.04);
    }
}

#[test]
fn opposite_faces_have_the_same_triangles_simplified_too() {
    let octet = "type = 'struts', lattice = 'octet', cell = 8, thickness = 0.8".to_owned();
    for field in REPEATING.map(|keys| format!("{keys}, period = 8")).into_iter().chain([octet]) {
        let scene = scene(&filled(CELL, &field, ""));
        assert_eq!(surface(&scene, Some(0.16)).matched_axes(), [true; 3], "{field}");
        let mesh = sharp(&scene, 0.16);
        for mesh in [closed(&mesh), closed(&mesh.simplified(0.03, &mut go_on).unwrap())] {
            for [low, high] in (0..3).map(|axis| [-4.0, 4.0].map(|at| mesh.face(axis, at))) {
                assert!(!low.is_empty() && low == high, "{field}");
            }
            assert_eq!(mesh.crossing(), None, "{field}");
        }
    }
}

#[test]
fn only_faces_a_period_apart_are_matched() {
    let scene = scene(&filled(
        "type = 'box', size = [8, 7, 16]",
        &format!("{}, period = 8", REPEATING[0]),
        "",
    ));
    assert_eq!(surface(&scene, Some(0.25)).matched_axes(), [true, false, true]);
}

#[test]
fn crumbs_join_across_faces_only_in_a_scene_with_a_period() {
    let pieces = |field: &str| {
        let surface = surface(&scene(&filled(CELL, field, "")), Some(0.1));
        let crumbs = surface.crumbs();
        surface
            .without(&crumbs)
            .map(|left| (left.connectivity().pieces == 1, left.matched_axes()))
            .unwrap()
    };
    assert_eq!(
        pieces("type = 'tpms', surface = 'gyroid', cell = 4, density = 0.3"),
        (true, [false; 3])
    );
    assert_eq!(pieces(&format!("{}, period = 8", REPEATING[1])).1, [true; 3]);
}

#[test]
fn a_period_that_cannot_be_kept_is_refused() {
    for (field, remedy) in [
        ("type = 'foam', cell = 3, density = 0.3", "9"),
        ("type = 'particles', cell = 3, radius = 1", "9"),
        ("type = 'particles', cell = 1, radius = 0.3, cluster = 3", "8/9"),
        ("type = 'particles', cell = 2, radius = '0.5 + x / 20'", "period"),
        ("type = 'particles', radius = 3.5, volume_fraction = 0.1", "longer period"),
    ] {
        assert_refused(&filled(CELL, &format!("{field}, period = 8"), ""), remedy);
    }
}
