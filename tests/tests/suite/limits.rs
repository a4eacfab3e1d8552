//! Paths that a limit cuts short are counted.

use glam::DVec3;
use msgeo_tests::{BACKENDS, Studio, aimed, mean, scene};
use tracer_vk::View;

#[test]
fn the_depth_limit_counts_each_path_that_it_stops() {
    // At 45° from half way up, a ray meets the mirrors at x = 0.5, 1.5, … 299.5.
    let scene = scene(
        r#"environment.color = 1
        materials.mirror = { type = "conductor", color = 1 }
        objects = [
            { shape = { type = "box", size = [600, 1, 9], center = [0, 1, 0] }, material = "mirror" },
            { shape = { type = "box", size = [600, 1, 9], center = [0, -1, 0] }, material = "mirror" },
        ]"#,
    );
    for backend in BACKENDS {
        let mut studio = Studio::new(&scene, backend);
        for (max_depth, truncated, brightness) in [(1, 32, 0.0), (300, 32, 0.0), (301, 0, 1.0)] {
            studio.max_depth = max_depth;
            let film = studio.film(aimed(DVec3::ZERO, [1.0, 1.0, 0.0], 1e-4), View::Lit, 4, 2);
            let counts = film.statistics();
            assert_eq!((counts.paths, counts.rays), (32, 32 * u64::from(max_depth)), "{backend:?}");
            assert_eq!((counts.truncated_paths, counts.exhausted_rays), (truncated, 0));
            assert!((mean(&film).x - brightness).abs() < 1e-4, "{backend:?} at {max_depth}");
        }
    }
}

#[test]
fn the_step_limit_counts_each_ray_that_it_stops() {
    for field in [
        r#"{ type = "particles", cell = 1, radius = 0.2, jitter = 0 }"#,
        r#"{ type = "sine_spheres", cell = 1, level = 0.2 }"#,
    ] {
        let scene = scene(&format!(
            r#"environment.color = 1
            render.max_steps = 50
            materials.clay = {{ type = "diffuse" }}
            [[objects]]
            shape = {{ type = "box", size = [2000, 2, 2] }}
            fill = {{ material = "clay", field = {field} }}"#
        ));
        for backend in BACKENDS {
            let mut studio = Studio::new(&scene, backend);
            // Both rays run between the grains: the long way, and the short way.
            for (direction, exhausted) in [(DVec3::X, 32), (DVec3::Z, 0)] {
                let start = DVec3::splat(0.25);
                let film = studio.film(aimed(start, start + direction, 1e-4), View::Lit, 4, 2);
                assert_eq!(film.statistics().exhausted_rays, exhausted, "{backend:?}, {field}");
                assert_eq!(mean(&film).x, if exhausted == 0 { 1.0 } else { 0.0 });
            }
        }
    }
}
