//! Rays stop at the first surface, as brute force finds it.

use glam::DVec3;
use msgeo_scene::{Camera, Evaluator, Quantity, Scene, Stepping, Target};
use msgeo_tests::table::{self, HALF_SIDE, Row};
use msgeo_tests::{BACKENDS, Random, Studio, aimed, assert_near, optics, pixel_directions, scene};
use tracer_vk::Backend;

const SIDE: u32 = 10;
/// A march may step a thousandth of a feature, and so miss a chord about this thin.
const STEP: f64 = 0.002;
const OUTSIDE: DVec3 = DVec3::new(-4.1, 3.7, 5.3);

fn fill_values(scene: &Scene) -> Evaluator {
    let within = [[-HALF_SIDE; 3], [HALF_SIDE; 3]];
    scene.evaluator(Target::Fill, Quantity::Value, within).unwrap()
}

/// The first of evenly spaced distances at which the sign has changed, and stays so for a step.
fn first_change(value: &Evaluator, start: DVec3, direction: DVec3, limit: f64) -> Option<f64> {
    let inside = value.at(&[start.into()])[0] < 0.0;
    let at = |t: f64| start + direction * t;
    let distances: Vec<f64> = (0..(limit / STEP) as u32)
        .map(|index| f64::from(index) * STEP)
        .filter(|&t| at(t).abs().max_element() < HALF_SIDE + 3.0 * STEP)
        .collect();
    let values = value.at(&distances.iter().map(|&t| at(t).into()).collect::<Vec<_>>());
    let changed = |pair: &[f64]| pair.iter().all(|value| (*value < 0.0) != inside);
    values.windows(2).position(changed).map(|index| distances[index])
}

fn check_picture(name: &str, studio: &mut Studio, value: &Evaluator, camera: Camera) {
    let (start, depths) = (DVec3::from(camera.position), studio.depths(camera, SIDE));
    assert!(depths.iter().any(|depth| *depth > 0.0), "{name}: nothing is seen from {start}");
    for (direction, depth) in pixel_directions(camera, SIDE).into_iter().zip(depths) {
        let ray = format!("{name}: from {start} along {direction}, at depth {depth}");
        let clear = if depth == 0.0 { 15.0 } else { depth - STEP };
        assert_eq!(first_change(value, start, direction, clear), None, "{ray}: passes a surface");
        if depth != 0.0 {
            let near = |index: i32| start + direction * (depth + f64::from(index) * STEP / 64.0);
            let values = value.at(&(-64..=64).map(|index| near(index).into()).collect::<Vec<_>>());
            let crosses = values.iter().any(|v| *v < 0.0) && values.iter().any(|v| *v >= 0.0);
            assert!(crosses, "{ray}: there is no surface, only a value of {}", values[64]);
        }
    }
}

/// Looks from outside the box, from a gap in the fill, and from within the fill.
fn check_row(row: Row, backend: Backend, stepping: Stepping) {
    let scene = row.scene();
    let (mut studio, value) = (Studio::stepping(&scene, backend, stepping), fill_values(&scene));
    check_picture(row.name, &mut studio, &value, aimed(OUTSIDE, DVec3::ZERO, 50.0));
    let points = Random(4).points(2000, HALF_SIDE - 0.5);
    let values = value.at(&points);
    for sign in [1.0, -1.0] {
        let start = points[values.iter().position(|value| value * sign > 0.01).unwrap()];
        check_picture(row.name, &mut studio, &value, aimed(start, DVec3::ZERO, 120.0));
    }
}

// The table is dealt into two tests, so that they can compile side by side.
#[test]
fn even_rows_match_sign_changes_on_the_cpu() {
    table::check(table::all().step_by(2), |row| check_row(row, Backend::Compute, Stepping::Auto));
}

#[test]
fn odd_rows_match_sign_changes_on_the_cpu() {
    let rows = table::all().skip(1).step_by(2);
    table::check(rows, |row| check_row(row, Backend::Compute, Stepping::Auto));
}

#[test]
fn the_ray_tracing_pipeline_and_fixed_steps_match_them_too() {
    table::check(["two_scales", "gyroid"].map(table::named).into_iter(), |row| {
        check_row(row, Backend::RayTracing, Stepping::Auto);
        check_row(row, Backend::Compute, Stepping::Fixed);
    });
}

#[test]
fn a_jump_on_a_face_of_the_box_leaves_no_skin_there() {
    // Both are solid just beyond the top and bottom faces, and empty just within them.
    let fields = [
        r#"{ type = "expr", formula = "min(length(x, y, z) - 1, 0.5 - floor(abs(y) / 3))" }"#,
        r#"{ type = "warp", by = ["-20 * floor(abs(y) / 3)", 0, 0], field = { type = "expr", formula = "x + 2" } }"#,
    ];
    let rows = fields.into_iter().map(|field| Row { name: field, field });
    table::check(rows, |row| check_row(row, Backend::Compute, Stepping::Auto));
}

/// Absorption turns the length of the refracted ray to a glowing fill into brightness.
#[test]
fn refracted_rays_match_sign_changes_on_the_cpu() {
    let (ior, absorption) = (1.4, 0.5);
    for (name, backend) in ["spheres_of_8_cells", "tori", "graded_density", "difference"]
        .into_iter()
        .zip(BACKENDS.into_iter().cycle())
    {
        let scene = scene(&format!(
            r#"render.max_depth = 2
            materials.host = {{ type = "dielectric", ior = {ior}, absorption = {absorption} }}
            materials.glow = {{ type = "emitter", radiance = 1 }}
            [[objects]]
            shape = {{ type = "box", size = 6 }}
            material = "host"
            fill = {{ material = "glow", field = {} }}"#,
            table::named(name).field
        ));
        let (mut studio, value) = (Studio::new(&scene, backend), fill_values(&scene));
        let (mut random, mut compared) = (Random(5), 0);
        for _ in 0..24 {
            let (eye, entry) = (OUTSIDE.with_y(9.0), random.point(1.5).with_y(HALF_SIDE - 1e-9));
            let incoming = (entry - eye).normalize();
            let bent = incoming.refract(DVec3::Y, 1.0 / ior);
            let starts_in_host = value.at(&[entry.into()])[0] > 0.01;
            if let Some(length) = first_change(&value, entry, bent, 9.0).filter(|_| starts_in_host)
            {
                let entering = 1.0 - optics::reflectance((-incoming.y).acos(), ior);
                let truth = entering * (-absorption * length).exp() / (ior * ior);
                assert_near(studio.radiance(eye, entry, 256).x, truth, 0.01, (name, entry));
                compared += 1;
            }
        }
        assert!(compared >= 6, "{name}: only {compared} rays met the fill");
    }
}

#[test]
fn depths_match_brute_force_over_the_listed_spheres() {
    let scene = scene(
        r#"materials.clay = { type = "diffuse" }
        fields.beads = { type = "particles", cell = 1, accept = 0.3, radius = { type = "uniform", min = 0.1, max = 0.9 } }
        [[objects]]
        shape = { type = "sphere", radius = 4, center = [-20, 1, 3] }
        fill = { field = "beads", material = "clay" }"#,
    );
    let spheres: Vec<_> = scene.particles().unwrap().rows().collect();
    let centre = DVec3::new(-20.0, 1.0, 3.0);
    let camera = aimed(centre + OUTSIDE * 2.0, centre, 30.0);
    let chord = |direction: DVec3, centre: DVec3, radius: f64| {
        let to_centre = centre - DVec3::from(camera.position);
        let middle = to_centre.dot(direction);
        let squared = radius * radius - to_centre.length_squared() + middle * middle;
        (squared > 0.0).then(|| (middle - squared.sqrt(), middle + squared.sqrt()))
    };
    let first_hit = |direction| {
        let (near, far) = chord(direction, centre, 4.0)?;
        let chords = spheres.iter().filter_map(|s| chord(direction, DVec3::from_slice(s), s[3]));
        let clipped = chords.filter(|&(enter, exit)| enter < far && exit > near);
        clipped.map(|(enter, _)| enter.max(near)).min_by(f64::total_cmp)
    };
    let truths: Vec<_> = pixel_directions(camera, 48).into_iter().map(first_hit).collect();
    assert!(truths.iter().flatten().count() > 1000);
    for backend in BACKENDS {
        let depths = Studio::new(&scene, backend).depths(camera, 48);
        for (pixel, (depth, truth)) in depths.into_iter().zip(&truths).enumerate() {
            assert_near(depth, truth.unwrap_or(0.0), 1e-4, (backend, pixel));
        }
    }
}
