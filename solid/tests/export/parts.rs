//! Parts of several objects, with sharp edges, skins and thin walls.

use std::f64::consts::PI;

use glam::{DQuat, DVec3};

use crate::checks::closed;
use crate::{
    assert_near, assert_refused, filled, go_on, reach, scene, sharp, spread, surface, values,
    volume,
};

const BLOCK: &str = "type = 'box', size = 10";
const FULL: &str = "type = 'expr', formula = '-1'";
const EMPTY: &str = "type = 'expr', formula = '1'";

fn gyroid(cell: f64, density: &str) -> String {
    format!("type = 'tpms', surface = 'gyroid', cell = {cell}, density = '{density}'")
}

#[test]
fn a_later_porous_core_replaces_what_it_covers() {
    let core = "[[objects]]\nshape = { type = 'box', size = [6, 6, 10.2] }\nmaterial = 'clay'\n\
        fill = { material = 'air', field = { type = 'tpms', surface = 'gyroid', part = 'network', cell = 3, density = 0.7 } }";
    assert_near(volume(&scene(&(filled(BLOCK, FULL, "") + core)), 0.1), 640.0 + 0.3 * 367.2, 0.005);
}

#[test]
fn a_later_object_with_no_fill_carves_unless_it_is_solid_or_of_the_same_material() {
    let with_rod = |keys: &str| {
        let rod = format!(
            "[[objects]]\nshape = {{ type = 'cylinder', radius = 3, height = 12 }}\n{keys}"
        );
        volume(&scene(&(filled(BLOCK, &gyroid(2.5, "0.5"), "") + &rod)), 0.097)
    };
    let drilled = 500.0 - 45.0 * PI;
    assert_near(with_rod("material = 'air'"), drilled, 0.01);
    assert_near(with_rod("material = 'wax'"), drilled, 0.01);
    assert_near(with_rod("material = 'clay'"), 500.0, 0.01);
    assert_near(with_rod("material = 'wax'\nsolid = true"), drilled + 108.0 * PI, 0.01);
}

#[test]
fn end_plates_are_named_as_left_out_until_they_are_solid() {
    let sandwich = |keys: &str| {
        let plate = |y: f64| {
            format!(
                "[[objects]]\nshape = {{ type = 'box', size = [12, 1, 12], center = [0, {y}, 0] }}\nmaterial = 'clay'\n{keys}\n"
            )
        };
        scene(
            &(filled("type = 'box', size = [12, 8, 12]", &gyroid(4.0, "0.25"), "")
                + &plate(4.25)
                + &plate(-4.25)),
        )
    };
    for (keys, left_out, truth) in [("", &[1, 2][..], 288.0), ("solid = true", &[], 558.0)] {
        assert_eq!(sandwich(keys).left_out(0.015).unwrap(), left_out);
        assert_near(closed(&sharp(&sandwich(keys), 0.15)).volume, truth, 0.01);
    }
}

#[test]
fn a_formula_s_range_is_judged_within_the_shape() {
    let radial = gyroid(2.0, "0.6 - 0.45 * length(x, z) / 6");
    let disc = scene(&filled("type = 'cylinder', radius = 6, height = 6", &radial, ""));
    assert_near(volume(&disc, 0.07), 0.3 * 216.0 * PI, 0.01);
    assert_refused(&filled("type = 'box', size = [12, 6, 12]", &radial, ""), "density");
}

#[test]
fn the_default_voxel_keeps_a_thin_sheet_whole() {
    let surface =
        surface(&scene(&filled("type = 'box', size = 5", &gyroid(5.0, "0.05"), "")), None);
    assert!(surface.connectivity().pieces <= 3);
    assert_near(closed(&surface).volume, 6.25, 0.01);
}

#[test]
fn no_triangles_of_a_simplified_foam_cross() {
    let foam = scene(&filled(BLOCK, "type = 'foam', cell = 4, density = 0.25", ""));
    for tolerance in [0.02, 0.5] {
        assert_eq!(
            closed(&sharp(&foam, 0.17).simplified(tolerance, &mut go_on).unwrap()).crossing(),
            None
        );
    }
}

#[test]
fn a_turned_cube_keeps_its_corners_and_its_volume() {
    for angles in spread(12, 90.0).chain([
        DVec3::X * 45.0,
        DVec3::splat(45.0),
        DVec3::Y,
        DVec3::X * 5.0,
        DVec3::new(0.0, 45.0, 45.0),
    ]) {
        let cube = format!(
            "[[objects]]\nshape = {{ {BLOCK} }}\nmaterial = 'clay'\nsolid = true\nrotate = {:?}",
            angles.to_array()
        );
        let [x, y, z] = angles.to_array().map(f64::to_radians);
        let turn =
            DQuat::from_rotation_z(z) * DQuat::from_rotation_y(y) * DQuat::from_rotation_x(x);
        let mesh = closed(&sharp(&scene(&cube), 0.5));
        for corner in (0..8)
            .map(|bits| DVec3::from([1, 2, 4].map(|bit| if bits & bit == 0 { -5.0 } else { 5.0 })))
        {
            assert!(mesh.gap_to(turn * corner) < 0.05, "{angles}: {corner}");
        }
        assert_near(mesh.volume, 1000.0, 2e-4);
        assert_eq!(mesh.crossing(), None);
    }
}

#[test]
fn a_skin_leaves_its_open_faces_and_drains() {
    let with =
        |keys: &str| volume(&scene(&filled(BLOCK, EMPTY, &format!("skin = 1, {keys}"))), 0.05);
    assert_near(with(""), 488.0, 1e-6);
    assert_near(with("open = ['+y', '-x']"), 1000.0 - 9.0 * 9.0 * 8.0, 1e-6);
    assert_near(488.0 - with("drains = [{ position = [0, 9, 1], radius = 2 }]"), 4.0 * PI, 0.02);
}

#[test]
fn a_skin_is_even_on_a_stretched_shape_and_in_a_host() {
    let stretched =
        filled("type = 'sphere', radius = 4", EMPTY, "skin = 0.5") + "scale = [2, 1, 1]";
    let hosted =
        filled("type = 'ellipsoid', radii = [8, 4, 4]", FULL, "skin = 0.5") + "material = 'wax'";
    for values in [stretched, hosted].map(|objects| values(&scene(&objects))) {
        for (direction, radii) in
            spread(50, 1.0).map(|it| (it.normalize(), DVec3::new(8.0, 4.0, 4.0)))
        {
            assert_near(
                reach(&values, direction * radii, -(direction / radii).normalize()),
                0.5,
                0.01,
            );
        }
    }
}

#[test]
fn a_skin_that_cannot_be_made_is_refused() {
    assert_refused(&filled(BLOCK, EMPTY, "skin = 5"), "keep it under 5");
    assert_refused(
        &filled("type = 'sphere', radius = 4", EMPTY, "skin = 1, open = ['+y']"),
        "use `drains`",
    );
    assert_refused(&filled(BLOCK, EMPTY, "open = ['+y']"), "with a `skin`");
}

#[test]
fn density_is_graded_by_depth() {
    // Shells of a ball at a mean depth of a quarter of its radius.
    let ball =
        scene(&filled("type = 'sphere', radius = 8", &gyroid(2.0, "0.7 - 0.06 * depth"), ""));
    assert_near(volume(&ball, 0.11), 0.58 * 4.0 / 3.0 * PI * 512.0, 0.01);
}
