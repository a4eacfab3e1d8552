//! Lattices whose cells are graded, or laid around an axis.

use std::f64::consts::{PI, TAU};

use glam::{DQuat, DVec3};
use msgeo_scene::{Quantity, Target};

use crate::checks::closed;
use crate::{assert_near, assert_refused, filled, reach, scene, sharp, spread, values, volume};

const DRUM: &str = "type = 'cylinder', radius = 8, height = 6";
const GYROID: &str = "type = 'tpms', surface = 'gyroid'";

#[test]
fn cells_around_an_axis_close_without_a_seam_and_keep_their_density() {
    let turn = DQuat::from_rotation_y(TAU / 7.0);
    for (shape, size, coordinates) in [
        (DRUM, 384.0 * PI, "cylindrical"),
        ("type = 'sphere', radius = 6", 288.0 * PI, "spherical"),
    ] {
        for kind in [GYROID, "type = 'struts', lattice = 'bcc'"] {
            let field = format!(
                "{kind}, cell = 2, density = 0.3, coordinates = '{coordinates}', around = 7"
            );
            let scene = scene(&filled(shape, &field, ""));
            let [before, after] = [DQuat::IDENTITY, turn].map(|turn| {
                values(&scene)
                    .at(&Vec::from_iter(spread(2000, 3.0).map(|point| (turn * point).into())))
            });
            assert!(before.iter().zip(after).all(|(a, b)| (*a < 0.0) == (b < 0.0)), "{field}");
            assert_near(volume(&scene, 0.09) / size, 0.3, 0.05);
        }
    }
}

#[test]
fn a_cylindrical_gyroid_is_the_one_that_is_written_by_hand_and_its_mesh_never_crosses() {
    let made = scene(&filled(
        DRUM,
        &format!(
            "{GYROID}, part = 'network', cell = 4, density = 0.5, coordinates = 'cylindrical', around = 6"
        ),
        "",
    ));
    let points = Vec::from_iter(spread(5000, 2.9).map(|point| point * DVec3::new(1.9, 1.0, 1.9)));
    for (point, value) in
        points.iter().zip(values(&made).at(&Vec::from_iter(points.iter().map(|it| it.to_array()))))
    {
        let [u, v, w] =
            [point.x.hypot(point.z) * TAU / 4.0, point.y * TAU / 4.0, 6.0 * point.z.atan2(point.x)];
        let level = u.sin() * v.cos() + v.sin() * w.cos() + w.sin() * u.cos();
        assert!(level.abs() < 0.02 || (level < 0.0) == (value < 0.0), "{point}");
    }
    assert_eq!(closed(&sharp(&made, 0.25)).crossing(), None);
}

#[test]
fn a_wall_keeps_its_thickness_among_graded_cells() {
    let ring = "coordinates = 'cylindrical', around = 12, cell = '3 + length(x, z) / 10'";
    for (surface, keys, middle) in [
        ("gyroid", "cell = '4 + x / 8'", DVec3::ZERO),
        ("diamond", "cell = '5 + y / 6'", DVec3::ZERO),
        ("gyroid", ring, DVec3::X * 11.0),
    ] {
        let field = format!("type = 'tpms', surface = '{surface}', {keys}, thickness = 0.3");
        let values = values(&scene(&filled("type = 'box', size = 32", &field, "")));
        let value = |point: DVec3| values.at(&[point.into()])[0];
        let half_side = if middle == DVec3::ZERO { 11.0 } else { 4.0 };
        for point in spread(1500, half_side).map(|it| it + middle).filter(|it| value(*it) < 0.0) {
            let normal =
                DVec3::from(DVec3::AXES.map(|axis| value(point + axis * 1e-6) - value(point)))
                    .normalize();
            assert_near(reach(&values, point, normal) + reach(&values, point, -normal), 0.3, 0.1);
        }
    }
}

#[test]
fn angles_are_the_usual_ones_unless_a_parameter_has_their_name() {
    let points = Vec::from_iter(spread(500, 0.99).map(<[f64; 3]>::from));
    type Truth = fn([f64; 3]) -> f64;
    let rows: [(&str, &str, Truth); 5] = [
        ("", "atan2(y, x)", |[x, y, _]| y.atan2(x)),
        ("", "atan(5 * z)", |[.., z]| (5.0 * z).atan()),
        ("", "asin(x / 2) * acos(y / 2)", |[x, y, _]| (x / 2.0).asin() * (y / 2.0).acos()),
        ("params = { atan = 2, depth = 3 }", "atan * x + depth", |[x, ..]| 2.0 * x + 3.0),
        ("params.asin = 'x + y'", "asin - z", |[x, y, z]| x + y - z),
    ];
    for (params, formula, truth) in rows {
        let scene =
            scene(&format!("{params}\nfields.f = {{ type = 'expr', formula = '{formula}' }}"));
        let found = scene.evaluate(Target::Field("f"), Quantity::Value, &points).unwrap();
        assert!(
            points.iter().zip(found).all(|(point, found)| (found - truth(*point)).abs() < 1e-6),
            "{formula}"
        );
    }
}

#[test]
fn a_layout_that_cannot_be_made_is_refused() {
    for (keys, remedy) in [
        ("cell = 2, density = 0.3, coordinates = 'spherical'", "`around`"),
        ("cell = 2, density = 0.3, around = 5", "set `coordinates`"),
        ("cell = '2 + floor(x / 9)', density = 0.3", "smoothstep"),
        ("cell = '1 + x', density = 0.3", "cell"),
        ("cell = '2 + x / 5', thickness = 0.5", "thickness"),
    ] {
        assert_refused(&filled(DRUM, &format!("{GYROID}, {keys}"), ""), remedy);
    }
    assert_refused(
        &filled(DRUM, "type = 'struts', lattice = 'bcc', cell = '3 + x / 9', thickness = 0.3", ""),
        "give `density`",
    );
}
