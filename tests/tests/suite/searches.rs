//! The quick searches of real materials find what plain sphere tracing finds, in many rays and traits.

use glam::DVec3;
use msgeo_scene::{Quantity, Scene, Stepping, Target};
use msgeo_tests::{Random, Studio, aimed, mean, pixel_directions, scene};
use tracer_vk::{Backend, View};

const SIDE: u32 = 48;

fn filled(field: &str, side: f64) -> Scene {
    scene(&format!(
        r#"environment.color = 1
        objects = [{{ shape = {{ type = "box", size = {side} }}, fill = {{ field = {field}, material = {{ type = "dielectric" }} }} }}]"#
    ))
}

/// Sphere traces on the CPU, in `f64`, and gives where each ray's sign first changes before its limit.
fn first_changes(scene: &Scene, start: DVec3, rays: &[(DVec3, f64)]) -> Vec<Option<f64>> {
    let distance = scene.surface_evaluator(Target::Fill, Quantity::Distance).unwrap();
    let sign = distance.at(&[start.into()])[0].signum();
    let (mut found, mut going) =
        (vec![None; rays.len()], Vec::from_iter((0..rays.len()).map(|ray| (ray, 0.0))));
    while !going.is_empty() {
        let points = Vec::from_iter(going.iter().map(|&(ray, t)| (start + rays[ray].0 * t).into()));
        let mut distances = distance.at(&points).into_iter();
        going.retain_mut(|(ray, t)| {
            let safe = distances.next().unwrap() * sign;
            // A march may miss a chord thinner than its least step, so a mere graze does not count.
            found[*ray] = (safe < -4e-4).then_some(*t);
            *t += safe.max(1e-3);
            found[*ray].is_none() && *t < rays[*ray].1
        });
    }
    found
}

fn check(field: &str) {
    check_ending_by(field, Quantity::Value);
}

/// From points in the pores and in the solid, far from the origin. The quantity is zero at each hit.
fn check_ending_by(field: &str, quantity: Quantity) {
    let scene = filled(field, 1000.0);
    let value = scene.surface_evaluator(Target::Fill, quantity).unwrap();
    let mut studio = Studio::exact(&scene, Backend::Compute);
    let points = Random(7).points(4000, 400.0);
    let values = value.at(&points);
    for sign in [1.0, -1.0] {
        let starts = points.iter().zip(&values).filter(|(_, value)| *value * sign > 0.005);
        assert!(starts.clone().count() >= 2, "{field}");
        for (&start, _) in starts.take(2) {
            let camera = aimed(start, DVec3::ZERO, 130.0);
            let (start, depths) = (DVec3::from(start), studio.depths(camera, SIDE));
            let rays = Vec::from_iter(pixel_directions(camera, SIDE).into_iter().zip(depths));
            let rays = Vec::from_iter(rays.into_iter().filter(|ray| ray.1 > 0.0 && ray.1 < 50.0));
            assert!(rays.len() > 2000, "{field}: most rays meet nothing");
            let ends =
                value.at(&Vec::from_iter(rays.iter().map(|&(way, t)| (start + way * t).into())));
            let worst = ends.iter().fold(0.0_f64, |worst, value| worst.max(value.abs()));
            assert!(worst < 1e-3, "{field}: a ray from {start} ends at a value of {worst}");
            let passed = first_changes(&scene, start, &rays).into_iter().zip(&rays);
            let passed = Vec::from_iter(passed.filter(|(found, _)| found.is_some()));
            assert!(passed.is_empty(), "{field}: rays from {start} pass surfaces: {passed:?}");
        }
    }
}

#[test]
fn grains_of_every_sort() {
    for traits in [
        "volume_fraction = 0.78, cement = 0.3",
        "volume_fraction = 0.5, cement = 1, roundness = 0.1, sphericity = 0.6",
        "volume_fraction = 0.85, roundness = 0",
        "volume_fraction = 0.7, roundness = 0, cement = 0.2, elongation = 2",
        "volume_fraction = 0.6, spread = 1, roughness = 0.5, unevenness = 0.5, cement = 0.05",
        "volume_fraction = '0.7 + 0.1 * sin(x / 3)', jitter = 0.3, accept = 0.7",
    ] {
        check(&format!("{{ type = 'grains', cell = 1, {traits} }}"));
    }
}

#[test]
fn foams_of_every_sort() {
    for traits in [
        "density = 0.12, open = true",
        "density = 0.6, open = true, jitter = 1",
        "density = 0.15, jitter = 1",
        "density = 0.8",
        "density = 0.2, open = true, jitter = 0",
        "density = '0.25 + 0.15 * sin(y)', open = true",
        "thickness = '0.1 + 0.05 * cos(z)'",
    ] {
        check(&format!("{{ type = 'foam', cell = 1, {traits} }}"));
    }
}

#[test]
fn foams_whose_walls_jump() {
    for traits in [
        "thickness = '0.05 + 0.2 * mod(floor(y), 2)', open = true",
        "density = '0.1 + 0.4 * (sin(2 * x) > 0)'",
    ] {
        // The value jumps over zero at such a face.
        check_ending_by(&format!("{{ type = 'foam', cell = 1, {traits} }}"), Quantity::Distance);
    }
}

#[test]
fn the_faces_that_jumps_make_vanish_in_a_white_furnace() {
    let layered = "'0.3 + 0.4 * mod(floor(y / 2 + x / 5), 2)'";
    let gyroid = format!("{{ type = 'tpms', surface = 'gyroid', cell = 3, density = {layered} }}");
    for field in [
        format!("{{ type = 'spinodoid', wavelength = 2, density = {layered} }}"),
        format!("{{ type = 'foam', cell = 2, density = {layered} }}"),
        format!("{{ type = 'grains', cell = 2, volume_fraction = {layered} }}"),
        format!("{{ type = 'offset', by = 0.05, field = {gyroid} }}"),
        gyroid,
        // These jumps lie on the faces of cells, where a search pauses.
        "{ type = 'grains', cell = 2, volume_fraction = '0.4 + 0.4 * mod(floor(y / 2), 2)' }"
            .into(),
    ] {
        let mut studio = Studio::exact(&filled(&field, 7.0), Backend::Compute);
        let film = studio.film(aimed([9.0, 7.0, 12.0], [0.0; 3], 25.0), View::Lit, 32, 8);
        assert!((mean(&film).x - 1.0).abs() < 0.003, "{field}: {}", mean(&film));
    }
}

#[test]
fn no_path_is_trapped_on_the_wrong_side_of_a_thin_or_stretched_surface() {
    for field in [
        "{ type = 'foam', cell = 2, thickness = 0.03 }",
        "{ type = 'foam', cell = 2, thickness = 0.08, open = true }",
        "{ type = 'grains', cell = 2, volume_fraction = 0.9, roundness = 0 }",
        "{ type = 'spinodoid', wavelength = 2 }",
    ] {
        let stretched = format!("{{ type = 'transform', scale = [1, 2.5, 0.6], field = {field} }}");
        let mut studio = Studio::exact(&filled(&stretched, 8.0), Backend::Compute);
        let film = studio.film(aimed([9.0, 7.0, 12.0], [0.0; 3], 25.0), View::Lit, 32, 16);
        let counts = film.statistics();
        assert!(counts.truncated_paths * 2000 < counts.paths, "{field}: {counts:?}");
    }
}

#[test]
fn waves_necks_and_tiles() {
    for field in [
        "{ type = 'spinodoid', wavelength = 1, density = 0.35 }",
        "{ type = 'spinodoid', wavelength = 1, waves = 12, spread = 1.5, cones = [0, 30, 0] }",
        "{ type = 'agglomerate', cell = 1, radius = 0.7, smooth = 0.25, jitter = 0.4, rule = 'mod(qx*qy + qz^2, 7) == 3' }",
        "{ type = 'agglomerate', cell = 1, radius = 0.7, smooth = 0.55, jitter = 0.8, rule = 'mod(qx^2 + qy*qz, 11) < 2' }",
        "{ type = 'packing', radius = 0.5, volume_fraction = 0.55, accept = 'perlin(x / 6, y / 6, z / 6) > 0' }",
        "{ type = 'particles', cell = 1, radius = { type = 'uniform', min = 0.2, max = 0.5 }, smooth = 0.3 }",
        "{ type = 'fibres', radius = 0.2, volume_fraction = 0.2, length = 10, curl = 0.6 }",
        "{ type = 'packing', radius = 0.5, volume_fraction = 0.55, sinter = 0.2, shape = { type = 'ellipsoid', radii = [1, 0.8, 0.5] } }",
        "{ type = 'packing', radius = 0.5, volume_fraction = 0.55, accept = 'sin(x / 3) + sin(y / 2) + sin(z / 2) > 0' }",
    ] {
        check(field);
    }
}

#[test]
fn a_list_with_far_outliers_is_crossed_in_as_few_steps_as_one_without() {
    let folder = tempfile::tempdir().unwrap();
    let rows = String::from_iter(
        Random(2).points(20_000, 30.0).iter().map(|[x, y, z]| format!("{x},{y},{z},0.5\n")),
    );
    let camera = aimed([70.0, 50.0, 90.0], [0.0; 3], 30.0);
    let [near, far, very_far] = [30.0, 2000.0, 30_000.0].map(|away| {
        let path = folder.path().join(format!("{away}.csv"));
        std::fs::write(&path, format!("x,y,z,radius\n{rows}{away},{away},-{away},0.5\n")).unwrap();
        let scene =
            filled(&format!("{{ type = 'list', path = {:?} }}", path.display().to_string()), 58.0);
        let mut studio = Studio::stepping(&scene, Backend::Compute, Stepping::Auto);
        (studio.depths(camera, SIDE), mean(&studio.film(camera, View::Steps, SIDE, 1)).x)
    });
    for (depths, steps) in [far, very_far] {
        let unlike = depths.iter().zip(&near.0).filter(|(a, b)| (*a - *b).abs() > 0.05).count();
        assert!(unlike < 25, "{unlike} pixels differ");
        assert!(steps < 2.0 * near.1, "{steps} steps for {}", near.1);
    }
}
