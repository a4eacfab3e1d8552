//! Sparse fills: bricks hide no surface, and save steps.

use glam::DVec3;
use msgeo_scene::{Quantity, Scene, Target};
use msgeo_tests::*;
use tracer_vk::View;

/// Each way for a field to leave most of its object empty.
const SPARSE: [&str; 7] = [
    "type = 'agglomerate', cell = 1, radius = 0.7, smooth = 0.2, rule = 'abs(qx^2 + qy*qz - 9) < 3 and qz / 3 > -2'",
    "type = 'particles', cell = 0.7, radius = 0.5, accept = 'abs(length(x, y, z) - 12) < 0.5'",
    "type = 'particles', cell = 0.5, radius = 0.3, cluster = 21",
    "type = 'particles', cell = 0.6, radius = 0.3, within = { type = 'shape', shape = { type = 'torus', radius = 11, tube_radius = 2 } }",
    "type = 'pile', cell = 1.5, accept = 'y < -length(x, z)'",
    "type = 'expr', formula = 'max(sin(2 * x) + sin(2 * y) + sin(2 * z), abs(x + y) - 2)'",
    "type = 'warp', by = ['sin(y / 3)', 0, 0], field = { type = 'particles', cell = 1, radius = 0.5, accept = 'abs(x) < 2' }",
];

fn filled_with(field: &str) -> Scene {
    scene(&format!(
        "[[objects]]\nshape = {{ type = 'box', size = [40, 36, 30], center = [3, 0, 1] }}\nrotate = [0, 20, 10]\n\
         fill = {{ field = {{ {field} }}, material = {{ type = 'diffuse' }} }}"
    ))
}

/// No point before a hit is in the solid, and the hit is on its surface.
#[test]
fn bricks_hide_no_surface() {
    const STEP: f64 = 0.05;
    let camera = aimed([21.0, 17.0, 60.0], [3.0, 0.0, 1.0], 36.0);
    let (from, directions) = (DVec3::from(camera.position), pixel_directions(camera, 20));
    for field in SPARSE {
        let scene = filled_with(field);
        let solid = scene.surface_evaluator(Target::Solid, Quantity::Distance).unwrap();
        let depths = BACKENDS.map(|backend| Studio::new(&scene, backend).depths(camera, 20));
        assert_same_depths(&depths[1], &depths[0], 0.01, field);
        for (along, &depth) in directions.iter().zip(&depths[0]) {
            let end = if depth > 0.0 { depth } else { 95.0 };
            let at = |step: u32| (from + *along * (end - STEP * f64::from(step))).to_array();
            let distances = solid.at(&Vec::from_iter((0..((end - 35.0) / STEP) as u32).map(at)));
            assert!(distances.iter().all(|distance| *distance > -2e-3), "{field}");
            assert!(depth == 0.0 || distances[0] < 2e-3, "{field}");
        }
    }
}

#[test]
fn a_ray_through_a_sparse_fill_takes_fewer_steps_than_it_crosses_cells() {
    // Too many cells to try the rule on each.
    let scene = filled_with(
        "type = 'agglomerate', cell = 0.01, radius = 0.006, rule = 'abs(qx - qy) < 5 and qz < 0'",
    );
    for backend in BACKENDS {
        let camera = aimed([21.0, 17.0, 60.0], [3.0, 0.0, 1.0], 36.0);
        let steps = mean(&Studio::new(&scene, backend).film(camera, View::Steps, 16, 1)).x;
        assert!(steps < 0.1 * 30.0 / 0.01, "{backend:?}: {steps}");
    }
}
