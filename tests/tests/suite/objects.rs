//! Objects are where their keys put them: moved, together, cut, and far from the origin.

use glam::{DQuat, DVec3};
use msgeo_scene::{Camera, Scene, Stepping};
use msgeo_tests::{BACKENDS, Studio, aimed, assert_same_depths, pixel_directions, scene};

const SIDE: u32 = 24;
const EYE: DVec3 = DVec3::new(-4.1, 3.7, 5.3);
const RADIUS: f64 = 0.35;

/// A box of balls, one at the middle of each unit cell.
fn lattice(size: u32, keys: &str) -> String {
    format!(
        r#"[[objects]]
        shape = {{ type = "box", size = {size} }}
        fill = {{ material = "clay", field = {{ type = "particles", cell = 1, jitter = 0, radius = {RADIUS} }} }}
        {keys}
        "#
    )
}

fn in_clay(objects: &str) -> Scene {
    scene(&format!("materials.clay = {{ type = \"diffuse\" }}\n{objects}"))
}

/// Where a ray enters and leaves each ball of a lattice 4 cells wide, in lengths of `direction`.
fn chords(start: DVec3, direction: DVec3) -> impl Iterator<Item = (f64, f64)> {
    (0..64).filter_map(move |index| {
        let centre = DVec3::from([index % 4, index / 4 % 4, index / 16].map(f64::from)) - 1.5;
        let middle = (centre - start).dot(direction) / direction.length_squared();
        let squared = RADIUS * RADIUS - centre.distance_squared(start + direction * middle);
        let half = squared.sqrt() / direction.length();
        (squared > 0.0).then_some((middle - half, middle + half))
    })
}

fn nearest<I: Iterator<Item = f64>>(camera: Camera, hits: impl Fn(DVec3) -> I) -> Vec<f64> {
    let first = |direction| hits(direction).min_by(f64::total_cmp).unwrap_or(0.0);
    pixel_directions(camera, SIDE).into_iter().map(first).collect()
}

#[test]
fn a_fill_is_scaled_then_turned_then_moved() {
    let keys = "scale = [1.2, 0.6, 0.9]\nrotate = [20, 35, -50]\ntranslate = [0.5, -0.3, 0.2]";
    let scene = in_clay(&lattice(4, keys));
    let turn = DQuat::from_rotation_z(-50_f64.to_radians())
        * DQuat::from_rotation_y(35_f64.to_radians())
        * DQuat::from_rotation_x(20_f64.to_radians());
    let undo = |vector: DVec3| turn.inverse() * vector / DVec3::new(1.2, 0.6, 0.9);
    let (camera, start) = (aimed(EYE, DVec3::ZERO, 40.0), undo(EYE - DVec3::new(0.5, -0.3, 0.2)));
    let truth = nearest(camera, |direction| chords(start, undo(direction)).map(|chord| chord.0));
    for backend in BACKENDS {
        assert_same_depths(
            &Studio::new(&scene, backend).depths(camera, SIDE),
            &truth,
            1e-3,
            backend,
        );
    }
}

#[test]
fn a_ray_that_misses_a_shrunken_object_meets_nothing() {
    let scene = scene(
        r#"materials.clay = "diffuse"
        objects = [{ shape = { type = "box", size = 10 }, material = "clay", scale = [0.1, 0.3, 0.2] }]"#,
    );
    for backend in BACKENDS {
        let depths =
            Studio::new(&scene, backend).depths(aimed([0.0, 0.0, 9.0], DVec3::ZERO, 40.0), 9);
        assert!(depths[0] == 0.0 && (depths[40] - 8.0).abs() < 1e-4, "{backend:?}: {depths:?}");
        assert!(depths.iter().all(|depth| *depth < 10.0), "{backend:?}: {depths:?}");
    }
}

#[test]
fn each_filled_object_shows_through_the_gaps_of_the_others() {
    let shifts = [[0.0; 3], [0.5; 3], [3.0, 0.2, -5.0]];
    let scene =
        in_clay(&shifts.map(|shift| lattice(4, &format!("translate = {shift:?}"))).concat());
    let camera = aimed(EYE, DVec3::ZERO, 50.0);
    let truth = nearest(camera, |direction| {
        let all =
            shifts.into_iter().flat_map(move |shift| chords(EYE - DVec3::from(shift), direction));
        all.map(|chord| chord.0)
    });
    for backend in BACKENDS {
        assert_same_depths(
            &Studio::new(&scene, backend).depths(camera, SIDE),
            &truth,
            1e-3,
            backend,
        );
    }
}

#[test]
fn the_cutting_plane_removes_one_side_and_caps_the_rest() {
    let (scene, camera) = (in_clay(&lattice(4, "")), aimed(EYE, DVec3::ZERO, 40.0));
    for backend in BACKENDS {
        let mut studio = Studio::cutting(&scene, backend);
        for (normal, height) in [(DVec3::new(0.0, 0.6, 0.8), 0.4), (DVec3::X, -0.4)] {
            let kept = |direction: DVec3, t: f64| normal.dot(EYE + direction * t) <= height;
            let truth = nearest(camera, |direction| {
                let plane = (height - normal.dot(EYE)) / normal.dot(direction);
                chords(EYE, direction).filter_map(move |(enter, exit)| {
                    if kept(direction, enter) {
                        Some(enter)
                    } else {
                        kept(direction, exit).then_some(plane)
                    }
                })
            });
            studio.cut = Some(normal.extend(height).into());
            assert_same_depths(&studio.depths(camera, SIDE), &truth, 1e-3, (backend, normal));
        }
    }
}

#[test]
fn every_stepping_method_finds_the_same_depths() {
    let (scene, camera) = (in_clay(&lattice(4, "")), aimed(EYE, DVec3::ZERO, 40.0));
    let truth = nearest(camera, |direction| chords(EYE, direction).map(|chord| chord.0));
    let methods = [
        Stepping::Auto,
        Stepping::Fixed,
        Stepping::Bisection,
        Stepping::Adaptive,
        Stepping::Every(4),
        Stepping::BisectionEvery(4),
        Stepping::Polynomial,
        Stepping::Trigonometric,
    ];
    for (stepping, backend) in methods.into_iter().flat_map(|s| BACKENDS.map(|b| (s, b))) {
        let depths = Studio::stepping(&scene, backend, stepping).depths(camera, SIDE);
        assert_same_depths(&depths, &truth, 2e-3, (stepping, backend));
    }
}

#[test]
fn a_lattice_looks_the_same_50_000_cells_from_the_origin() {
    // The cell is not a power of two, so that dividing by it rounds.
    const CELL: f64 = 0.3;
    for field in [
        r#""particles", jitter = 0, radius = 0.14"#,
        r#""tpms", surface = "gyroid", part = "network", density = 0.3"#,
        r#""struts", lattice = "bcc", density = 0.3"#,
    ] {
        let scene = in_clay(&format!(
            r#"[[objects]]
            shape = {{ type = "box", size = "120000 * {CELL}" }}
            fill = {{ material = "clay", field = {{ type = {field}, cell = {CELL} }} }}"#
        ));
        for backend in BACKENDS {
            let mut studio = Studio::new(&scene, backend);
            let [near, far] = [DVec3::ZERO, DVec3::new(5e4, -5e4, 5e4)].map(|cells| {
                let eye = (cells + DVec3::new(0.43, 0.11, 0.07)) * CELL;
                studio.depths(aimed(eye, eye + DVec3::new(0.5, 0.3, -0.8), 70.0), SIDE)
            });
            assert_same_depths(&far, &near, 0.002 * CELL, (backend, field));
        }
    }
}
