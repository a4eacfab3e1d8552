//! Rough dielectrics, and meshes that are shaded smoothly.

use std::f64::consts::{PI, TAU};
use std::fmt::Write;

use glam::DVec3;
use msgeo_tests::{BACKENDS, Studio, aimed, assert_near, mean, optics, scene};
use tracer_vk::{Backend, View};

#[test]
fn rough_glass_vanishes_in_a_white_furnace() {
    for roughness in [0.1, 0.5, 1.0] {
        let scene = scene(&format!(
            r#"environment.color = 1
            materials.glass = {{ type = "dielectric", roughness = {roughness} }}
            objects = [{{ shape = {{ type = "sphere" }}, material = "glass" }}]"#
        ));
        for backend in BACKENDS {
            let film = Studio::new(&scene, backend).film(
                aimed([0.0, 0.0, 5.0], DVec3::ZERO, 16.0),
                View::Lit,
                16,
                32,
            );
            assert_near(mean(&film).x, 1.0, 0.005, (backend, roughness));
        }
    }
}

#[test]
fn its_highlight_is_that_of_ggx() {
    let (view, light) = (DVec3::new(-0.6, 0.8, 0.0), DVec3::new(0.5, 0.85, 0.1).normalize());
    let scene = scene(&format!(
        r#"environment.color = 0
        sun = {{ direction = {:?}, angle = 1, irradiance = 1 }}
        materials.glass = {{ type = "dielectric", roughness = 0.4, absorption = 100 }}
        objects = [{{ shape = {{ type = "plane" }}, material = "glass" }}]"#,
        light.to_array()
    ));
    let fresnel = optics::reflectance(view.angle_between(light) / 2.0, 1.5);
    let truth = optics::ggx(0.16, 1.0, view, light) * fresnel;
    for backend in BACKENDS {
        let found = Studio::new(&scene, backend).radiance(view, DVec3::ZERO, 256);
        assert_near(found.x, truth, 0.03, backend);
    }
}

/// A unit ball of 12 bands and 24 sectors.
fn coarse_ball() -> String {
    let mut text = "v 0 1 0\nv 0 -1 0\n".to_owned();
    for (ring, sector) in (1..12).flat_map(|ring| (0..24).map(move |sector| (ring, sector))) {
        let (tilt, turn) = (PI * f64::from(ring) / 12.0, TAU * f64::from(sector) / 24.0);
        writeln!(text, "v {} {} {}", tilt.sin() * turn.cos(), tilt.cos(), tilt.sin() * turn.sin())
            .unwrap();
    }
    let corner = |ring: u32, sector: u32| match ring {
        0 => 1,
        12 => 2,
        _ => 3 + (ring - 1) * 24 + sector % 24,
    };
    for (ring, sector) in (0..12).flat_map(|ring| (0..24).map(move |sector| (ring, sector))) {
        let mut corners = [(0, 0), (0, 1), (1, 1), (1, 0)]
            .map(|(a, b)| corner(ring + a, sector + b).to_string())
            .to_vec();
        corners.dedup();
        writeln!(text, "f {}", corners.join(" ")).unwrap();
    }
    text
}

#[test]
fn smooth_shading_gives_a_coarse_ball_the_normals_of_a_sphere() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("ball.obj");
    std::fs::write(&path, coarse_ball()).unwrap();
    let camera = aimed([1.0, 2.0, 5.0], DVec3::ZERO, 12.0);
    let studio = |shape: &str, backend| {
        let text = format!(
            "environment.color = 1\nmaterials.glass = 'dielectric'\nobjects = [{{ shape = {shape}, material = 'glass' }}]"
        );
        Studio::new(&scene(&text), backend)
    };
    let normals = |studio: &mut Studio| studio.film(camera, View::Normal, 16, 1).into_mean();
    let truth = normals(&mut studio("{ type = 'sphere' }", Backend::Compute));
    for backend in BACKENDS {
        let [flat, smooth, creased] =
            ["smooth = false", "smooth = true", "smooth = true, crease = 1"].map(|keys| {
                let mut studio = studio(
                    &format!("{{ type = 'mesh', path = '{}', {keys} }}", path.display()),
                    backend,
                );
                assert_near(
                    mean(&studio.film(camera, View::Lit, 16, 8)).x,
                    1.0,
                    0.005,
                    (backend, keys),
                );
                normals(&mut studio)
                    .iter()
                    .zip(&truth)
                    .map(|(a, b)| (a - b).abs())
                    .fold(0.0, f32::max)
            });
        assert!(
            smooth < 0.03 && flat > 0.08 && creased > 0.08,
            "{backend:?}: {flat}, {smooth}, {creased}"
        );
    }
}
