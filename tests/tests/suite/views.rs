//! The thin lens, parallel rays, the electron view, and the pictures of normals and steps.

use std::f64::consts::PI;

use glam::DVec3;
use msgeo_scene::Stepping;
use msgeo_tests::{
    BACKENDS, Studio, aimed, assert_near, assert_same_depths, pixel_directions, scene,
};
use tracer_vk::View;

#[test]
fn an_edge_is_sharp_in_focus_and_elsewhere_blurred_by_the_lens_disc() {
    const SIDE: u32 = 32;
    let (distance, aperture, fov) = (10.0, 0.5, 10.0_f64);
    // It lights the half x > 0 of the plane z = 0.
    let scene = scene(
        r#"environment.color = 0
        materials.lamp = { type = "emitter", radiance = 1 }
        [[objects]]
        shape = { type = "box", size = [20, 20, 0.002], center = [10, 0, -0.001] }
        material = "lamp""#,
    );
    let pixel = 2.0 * distance * (fov.to_radians() / 2.0).tan() / f64::from(SIDE);
    for backend in BACKENDS {
        let mut studio = Studio::new(&scene, backend);
        for focus in [distance, 5.0, 25.0] {
            let mut camera = aimed(DVec3::Z * distance, DVec3::ZERO, fov);
            (camera.aperture, camera.focus) = (aperture, Some(focus));
            let blur = aperture * (1.0 - distance / focus).abs();
            let picture = studio.film(camera, View::Lit, SIDE, 128).into_mean();
            for column in 0..SIDE {
                let reds = picture.iter().skip(3 * column as usize).step_by(3 * SIDE as usize);
                let found = f64::from(reds.sum::<f32>()) / f64::from(SIDE);
                let x = (f64::from(column) + 0.5 - f64::from(SIDE / 2)) * pixel;
                // The share of a disc that lies on one side of a chord.
                let chord = (x / blur).clamp(-1.0, 1.0);
                let truth = 0.5 + (chord.asin() + chord * (1.0 - chord * chord).sqrt()) / PI;
                assert!(
                    (found - truth).abs() < 0.03,
                    "{backend:?}, focus {focus}: {found} at {x}, not {truth}"
                );
            }
        }
    }
}

const STRETCHED_BALLS: &str = r#"materials.clay = { type = "diffuse" }
    [[objects]]
    shape = { type = "box", size = 4 }
    scale = [1, 0.5, 1]
    fill = { material = "clay", field = { type = "particles", cell = 1, jitter = 0, radius = 0.3 } }"#;

#[test]
fn normals_are_those_of_the_surface_at_each_depth() {
    let (eye, scale) = (DVec3::new(-4.1, 3.7, 5.3), DVec3::new(1.0, 0.5, 1.0));
    let camera = aimed(eye, DVec3::ZERO, 40.0);
    for backend in BACKENDS {
        let mut studio = Studio::new(&scene(STRETCHED_BALLS), backend);
        let (depths, normals) =
            (studio.depths(camera, 24), studio.film(camera, View::Normal, 24, 1).into_mean());
        assert!(depths.contains(&0.0) && depths.iter().any(|depth| *depth > 0.0));
        let rays = pixel_directions(camera, 24).into_iter().zip(depths);
        for ((direction, depth), normal) in rays.zip(normals.as_chunks::<3>().0) {
            let local = (eye + direction * depth) / scale;
            let outward = ((local - local.floor() - 0.5) / scale).normalize();
            let truth = if depth == 0.0 { DVec3::ZERO } else { outward };
            let found = DVec3::from(normal.map(f64::from));
            assert!(found.distance(truth) < 5e-3, "{backend:?}: {found}, not {truth}");
        }
    }
}

#[test]
fn steps_are_counted_only_in_a_fill_and_are_fewer_on_its_grid() {
    let (scene, eye) = (scene(STRETCHED_BALLS), DVec3::new(-4.1, 3.7, 5.3));
    for backend in BACKENDS {
        let [auto, fixed] = [Stepping::Auto, Stepping::Fixed].map(|stepping| {
            let mut studio = Studio::stepping(&scene, backend, stepping);
            let away = studio.film(aimed(eye, eye * 2.0, 40.0), View::Steps, 8, 1).into_mean();
            assert!(away.iter().all(|count| *count == 0.0), "{backend:?}: {away:?}");
            let camera = aimed(eye, DVec3::ZERO, 40.0);
            let counts = studio.film(camera, View::Steps, 24, 1).into_mean();
            for (depth, &[steps, evaluations, _]) in
                studio.depths(camera, 24).into_iter().zip(counts.as_chunks().0)
            {
                assert!(steps.fract() == 0.0 && (depth == 0.0 || steps.min(evaluations) >= 1.0));
            }
            counts.iter().step_by(3).sum::<f32>()
        });
        assert!(auto < fixed, "{backend:?}: {auto} steps on the grid, {fixed} by sphere tracing");
    }
}

#[test]
fn orthographic_rays_are_parallel_and_start_in_whatever_is_at_the_film() {
    // The film cuts a block of glass, and with 30 specks far away the objects are instances.
    for (specks, backend) in [0, 30].into_iter().flat_map(|specks| BACKENDS.map(|it| (specks, it)))
    {
        let speck = |at| {
            format!(
                "[[objects]]\nshape = 'sphere'\ntranslate = [{}, 50, 0]\nmaterial = 'glass'\n",
                3 * at
            )
        };
        let scene = scene(&format!(
            r#"camera = {{ projection = "orthographic", position = [0, 0, 9], look_at = [0, 0, 0], height = 4 }}
            materials.glass = {{ type = "dielectric" }}
            [[objects]]
            shape = {{ type = "sphere", radius = 1.7 }}
            material = "glass"
            [[objects]]
            shape = {{ type = "box", size = [9, 9, 2], center = [5.5, 0, 9.25] }}
            material = "glass"
            {}"#,
            String::from_iter((0..specks).map(speck))
        ));
        let truth = |pixel: u32| {
            let [x, y] = [pixel % 16, pixel / 16].map(|at| (f64::from(at) - 7.5) / 4.0);
            let square = 1.7 * 1.7 - x * x - y * y;
            if x > 1.0 {
                0.75
            } else if square > 0.0 {
                9.0 - square.sqrt()
            } else {
                0.0
            }
        };
        let depths = Studio::new(&scene, backend).depths(scene.camera(1.0), 16);
        assert_same_depths(&depths, &Vec::from_iter((0..256).map(truth)), 1e-3, (specks, backend));
    }
}

#[test]
fn electrons_brighten_with_tilt_and_towards_the_detector_and_ignore_materials() {
    let ball = |side: f64| {
        scene(&format!(
            r#"electron = {{ edge = 1, side = {side}, azimuth = 0 }}
            camera = {{ position = [0, 0, 9], look_at = [0, 0, 0] }}
            [[objects]]
            shape = "sphere"
            material = {{ type = "dielectric" }}"#
        ))
    };
    for backend in BACKENDS {
        let [mut even, mut sided] = [0.0, 1.0].map(|side| Studio::new(&ball(side), backend));
        let at = |studio: &mut Studio, x: f64| studio.radiance([x, 0.0, 9.0], [x, 0.0, 0.0], 64).x;
        let level = at(&mut even, 0.0);
        for (x, cosine) in [(0.6, 0.8), (-0.8, 0.6)] {
            assert_near(at(&mut even, x), level * 1.12 / (cosine + 0.12), 0.01, (backend, x));
        }
        assert_near(at(&mut sided, 0.0), level, 0.03, backend);
        assert!(
            at(&mut sided, 0.6) > 1.5 * level
                && at(&mut sided, -0.95) == 0.0
                && at(&mut even, 1.1) == 0.0
        );
    }
}

#[test]
fn electrons_fade_with_depth_glow_in_shadow_follow_a_colour_and_blur_an_edge() {
    // A floor, and a block that rises 2 above it, with its edge at x = 0.
    let step = |keys: &str| {
        scene(&format!(
            r#"electron = {{ {keys} }}
            camera = {{ position = [0, 0, 9], look_at = [0, 0, 0], projection = "orthographic", height = 4 }}
            [[objects]]
            shape = {{ type = "box", size = [40, 40, 2], center = [0, 0, -1] }}
            material = {{ type = "diffuse", color = 0.1 }}
            [[objects]]
            shape = {{ type = "box", size = [20, 40, 2], center = [10, 0, 1] }}
            material = {{ type = "diffuse", color = [0.2, 0.4, 0.6] }}"#
        ))
    };
    for backend in BACKENDS {
        let row = |keys: &str| {
            let film = Studio::new(&step(keys), backend)
                .film(step(keys).camera(1.0), View::Lit, 32, 64)
                .into_mean();
            let column = |at: usize| {
                film[3 * at..].iter().step_by(96).map(|it| f64::from(*it)).sum::<f64>() / 32.0
            };
            Vec::from_iter((0..32).map(column))
        };
        let (plain, glowing) = (row("side = 0"), row("glow = 1"));
        assert!(plain[15] < 0.8 * plain[20]);
        assert_near(glowing[15], plain[20], 0.02, backend);
        let faded = row("glow = 1, depth = 4, contrast = true, blur = 2");
        assert_near(faded[28], glowing[28] * 0.4 / 0.5, 0.01, backend);
        assert_near(faded[3], glowing[3] * 0.1 / 0.5 * (-0.5_f64).exp(), 0.01, backend);
        // This pixel's middle is 1.5 from the edge, where a normal distribution of 2 and the pixel's own width has 0.229 beyond.
        assert_near((faded[14] - faded[3]) / (faded[28] - faded[3]), 0.229, 0.1, backend);
    }
}
