//! Measured media and softened lights, against the white furnace and against exact transport.

use glam::DVec3;
use msgeo_formats::picture::Picture;
use msgeo_scene::Scene;
use msgeo_tests::{BACKENDS, Studio, aimed, assert_near, files_in, mean, scene, scene_file};
use tracer_vk::{Backend, Film, View};

const EYE: [f64; 3] = [0.0, 60.0, 300.0];
const BARE: &str = r#"fill = { field = "grains", material = "ice" }"#;
const IN_A_HOST: &str = r#"material = "ice", fill = { field = "grains", material = "air" }"#;

/// A ball 100 wide, with 30 % of particles.
fn ball(contents: &str, radius: f64, absorption: f64, lights: &str) -> Scene {
    scene(&format!(
        r#"{lights}
        materials.ice = {{ type = "dielectric", ior = 1.31, absorption = {absorption} }}
        materials.air = {{ type = "dielectric", ior = 1 }}
        fields.grains = {{ type = "particles", radius = {radius}, volume_fraction = 0.3 }}
        objects = [{{ shape = {{ type = "sphere", radius = 50 }}, {contents} }}]"#
    ))
}

fn picture(studio: &mut Studio, fov: f64, side: u32, samples: u32) -> Film {
    studio.film(aimed(EYE, DVec3::ZERO, fov), View::Lit, side, samples)
}

#[test]
fn a_lossless_ball_vanishes_in_a_white_furnace_however_fine_its_grains() {
    for (contents, radius) in [(BARE, 2.5), (BARE, 0.2), (BARE, 0.001), (IN_A_HOST, 0.001)] {
        let scene = ball(contents, radius, 0.0, "environment.color = 1");
        for backend in BACKENDS {
            let film = picture(&mut Studio::new(&scene, backend), 10.0, 16, 16);
            assert_near(mean(&film).x, 1.0, 0.005, (backend, contents, radius));
            let counts = film.statistics();
            assert!(counts.rays < 40 * counts.paths, "radius {radius}: {counts:?}");
        }
    }
}

#[test]
fn absorbing_media_look_like_their_particles() {
    let paths = files_in("tests/scenes/thick", "toml");
    assert!(paths.len() >= 8);
    // Walls are slow to trace exactly, so the foam is left to the benchmark.
    for path in paths.iter().filter(|path| !path.ends_with("foam.toml")) {
        let scene = Scene::load(path).unwrap();
        let studios = [Studio::new, Studio::exact].map(|new| new(&scene, Backend::Compute));
        assert_eq!(studios[0].transport(), "medium", "{path:?}");
        let [auto, exact] =
            studios.map(|mut studio| mean(&studio.film(scene.camera(1.0), View::Lit, 32, 48)));
        // 3 %, and twice the noise of these 49,000 paths.
        for channel in 0..3 {
            assert_near(auto[channel], exact[channel], 0.042, (path, channel));
        }
    }
}

#[test]
fn a_thin_cloud_that_is_lit_from_behind_keeps_its_brightness() {
    // Most of its light has turned only once or twice, so half a turn that is lost shows.
    let scene = scene(
        r#"environment.color = 0
        sun = { direction = [0.35, 0.2, -1], angle = 20, irradiance = 3 }
        materials.ice = { type = "dielectric", ior = 1.31 }
        fields.grains = { type = "particles", radius = 0.02, volume_fraction = 0.003 }
        objects = [{ shape = { type = "sphere", radius = 10 }, fill = { field = "grains", material = "ice" } }]"#,
    );
    let studios = [Studio::new, Studio::exact].map(|new| new(&scene, Backend::Compute));
    assert_eq!(studios[0].transport(), "medium");
    let camera = aimed([0.0, 0.0, 100.0], DVec3::ZERO, 12.0);
    let [auto, exact] = studios.map(|mut it| mean(&it.film(camera, View::Lit, 32, 256)).x);
    assert_near(auto, exact, 0.05, "the mean");
}

#[test]
fn brightness_holds_through_a_zoom() {
    let scene = ball(BARE, 0.2, 0.01, "environment.color = 1");
    let mut studios = [Studio::new, Studio::exact].map(|new| new(&scene, Backend::Compute));
    for fov in [12.0, 6.0, 3.0, 1.5, 0.2] {
        let [auto, exact] = studios.each_mut().map(|it| mean(&picture(it, fov, 16, 96)).x);
        assert_near(auto, exact, 0.03, fov);
    }
}

#[test]
fn what_a_medium_cannot_stand_for_stays_exact() {
    let fine = |field: &str, material: &str| {
        scene(&format!(
            r#"environment.color = 1
            materials.it = {{ type = "{material}" }}
            objects = [{{ shape = {{ type = "box", size = 50 }}, fill = {{ material = "it", field = {field} }} }}]"#
        ))
    };
    let aligned = r#"{ type = "fibres", radius = 0.02, volume_fraction = 0.2, alignment = 0.95 }"#;
    let clusters = r#"{ type = "particles", cell = 0.05, radius = 0.02, cluster = 16 }"#;
    let cloud = r#"{ type = "particles", cell = 0.2, radius = 0.06 }"#;
    for (what, scene) in [
        ("thin", Scene::load(&scene_file("ice.toml")).unwrap()),
        ("aligned", fine(aligned, "dielectric")),
        ("with corridors", fine(clusters, "dielectric")),
        ("opaque", fine(cloud, "diffuse")),
    ] {
        assert_eq!(Studio::new(&scene, Backend::Compute).transport(), "exact", "{what}");
    }
}

#[test]
fn a_limit_on_depth_is_obeyed() {
    let scene = ball(BARE, 0.1, 0.0, "environment.color = 1");
    let mut studios = [Studio::new, Studio::exact].map(|new| new(&scene, Backend::Compute));
    for (depth, within) in [(1, 0.0), (8, 0.01), (200, 0.05)] {
        let [auto, exact] = studios.each_mut().map(|studio| {
            studio.max_depth = depth;
            mean(&picture(studio, 10.0, 16, 64)).x
        });
        assert!(exact < 0.9, "the limit of {depth} cuts too little: {exact}");
        assert_near(auto, exact, within, depth);
    }
}

fn sun(angle: f64) -> String {
    format!("environment.color = 0.05\nsun = {{ direction = [0.5, 0.5, 1], angle = {angle} }}")
}

#[test]
fn a_small_sun_leaves_no_fireflies_and_loses_no_light() {
    for contents in [BARE, IN_A_HOST] {
        let (noise, average) = noise_and_mean(&ball(contents, 0.2, 0.001, &sun(2.0)));
        assert!(noise < 0.4, "{contents}: the noise is {noise} of the mean");

        let wide = ball(contents, 0.2, 0.001, &sun(40.0));
        let [auto, exact] = [Studio::new, Studio::exact]
            .map(|new| mean(&picture(&mut new(&wide, Backend::Compute), 6.0, 16, 512)).x);
        assert_near(auto, exact, 0.04, contents);
        // Such a sun is 3 % less bright at the cosine's mean.
        assert_near(f64::from(average), exact, 0.1, contents);
    }
}

/// The deviation over the mean, in the middle of a ball, where pixels differ by noise alone.
fn noise_and_mean(scene: &Scene) -> (f32, f32) {
    let values = picture(&mut Studio::new(scene, Backend::Compute), 6.0, 16, 64).into_mean();
    let average = values.iter().sum::<f32>() / values.len() as f32;
    let squares = values.iter().map(|value| (value / average - 1.0).powi(2));
    ((squares.sum::<f32>() / values.len() as f32).sqrt(), average)
}

#[test]
fn a_sun_of_one_texel_leaves_no_fireflies() {
    let folder = tempfile::tempdir().unwrap();
    let (path, mut data) = (folder.path().join("sun.exr"), vec![0.05; 128 * 64 * 3]);
    data[3 * (128 * 24 + 120)..][..3].fill(1500.0);
    msgeo_formats::picture::write(&path, &Picture { width: 128, height: 64, channels: 3, data })
        .unwrap();
    let lights = format!("environment.map = '{}'", path.display());
    let (noise, average) = noise_and_mean(&ball(BARE, 0.2, 0.001, &lights));
    assert!(noise < 0.4 && average > 0.4, "the noise is {noise} of {average}");
}

#[test]
fn a_thin_cloud_shows_under_a_small_sun() {
    let scene = scene(
        r#"environment.color = 0
        sun = { direction = [0.4, 0, -1], angle = 2 }
        materials.ice = { type = "dielectric", ior = 1.31 }
        fields.mist = { type = "particles", radius = 0.3, volume_fraction = 0.004 }
        objects = [{ shape = { type = "sphere", radius = 50 }, fill = { field = "mist", material = "ice" } }]"#,
    );
    let (noise, average) = noise_and_mean(&scene);
    assert!(noise < 1.0 && average > 0.1, "the noise is {noise} of {average}");
}
