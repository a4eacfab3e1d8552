//! A floor under each kind of light: sampling lights and surfaces together is unbiased.

use std::f64::consts::{PI, TAU};

use glam::DVec3;
use msgeo_formats::picture::{self, Picture};
use msgeo_tests::optics::{ggx, over_cone, over_sky};
use msgeo_tests::{BACKENDS, Studio, assert_near, scene};

const EYE: DVec3 = DVec3::new(-2.0, 1.5, 0.5);
const ALBEDO: f64 = 0.6;
const MATT: &str = r#"{ type = "diffuse", color = 0.6 }"#;
const LAMP_CENTRE: DVec3 = DVec3::new(2.0, 3.0, -1.0);
const LAMP: &str = r#"
    materials.lamp = { type = "emitter", radiance = 5 }
    [[objects]]
    shape = { type = "sphere", center = [2, 3, -1], radius = 1.5 }
    material = "lamp""#;

/// Checks the radiance that leaves the floor's origin for the eye.
#[track_caller]
fn check_floor(material: &str, lights: &str, truth: f64) {
    let scene = scene(&format!(
        r#"materials.floor = {material}
        {lights}
        [[objects]]
        shape = {{ type = "plane" }}
        material = "floor""#
    ));
    for backend in BACKENDS {
        let found = Studio::new(&scene, backend).radiance(EYE, DVec3::ZERO, 2048);
        assert_near(found.y, truth, 0.005, (backend, material));
    }
}

fn lamp_sine() -> f64 {
    1.5 / LAMP_CENTRE.length()
}

/// The share of the floor's cosine-weighted sky that the lamp covers.
fn lamp_form_factor() -> f64 {
    lamp_sine().powi(2) * LAMP_CENTRE.normalize().y
}

#[test]
fn a_matt_floor_under_a_sphere_lamp() {
    check_floor(MATT, LAMP, ALBEDO * 5.0 * lamp_form_factor());
}

#[test]
fn a_matt_floor_under_a_small_sun() {
    let sun = "sun = { direction = [3, 4, 0], irradiance = 2, angle = 0.5 }";
    check_floor(MATT, sun, ALBEDO / PI * 2.0 * 0.8);
}

#[test]
fn a_lamp_hides_the_sun_and_sky_behind_it() {
    let sun = "sun = { direction = [2, 3, -1], irradiance = 9, angle = 20 }";
    let truth = ALBEDO * (1.0 + (5.0 - 1.0) * lamp_form_factor());
    check_floor(MATT, &format!("environment.color = 1\n{sun}\n{LAMP}"), truth);
}

#[test]
fn a_matt_floor_under_a_gradient_sky() {
    let sky = "environment = { top = 2, horizon = 0.5, bottom = 7, strength = 3 }";
    check_floor(MATT, sky, ALBEDO * 3.0 * (0.5 + 1.5 * 2.0 / 3.0));
}

#[test]
fn floors_under_an_environment_map() {
    let glow = DVec3::new(0.6, 0.7, -0.3).normalize();
    let sky = |direction: DVec3| 0.1 + 20.0 * (12.0 * (direction.dot(glow) - 1.0)).exp();
    let (width, height) = (256, 128);
    let texel = |index: usize| {
        let heading = (((index % width) as f64 + 0.5) / width as f64 - 0.5) * TAU;
        let tilt = ((index / width) as f64 + 0.5) / height as f64 * PI;
        let direction =
            DVec3::new(tilt.sin() * heading.sin(), tilt.cos(), -tilt.sin() * heading.cos());
        [sky(direction) as f32; 3]
    };
    let data = (0..width * height).flat_map(texel).collect();
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("sky.exr");
    picture::write(&path, &Picture { width, height, channels: 3, data }).unwrap();

    let map = format!("environment.map = {path:?}");
    let matt = ALBEDO / PI * over_sky(|light| sky(light) * light.y);
    check_floor(MATT, &format!("{map}\nenvironment.rotate = 70"), matt);
    let metal = over_sky(|light| sky(light) * ggx(0.25, 0.7, EYE.normalize(), light));
    check_floor(r#"{ type = "conductor", color = 0.7, roughness = 0.5 }"#, &map, metal);
}

#[test]
fn rough_metal_matches_numerical_integration() {
    for roughness in [0.4, 0.9] {
        let metal = format!(r#"{{ type = "conductor", color = 0.7, roughness = {roughness} }}"#);
        let reflected = |light| ggx(roughness * roughness, 0.7, EYE.normalize(), light);
        let from_lamp = over_cone(LAMP_CENTRE.normalize(), lamp_sine().asin(), reflected);
        let truth = over_sky(reflected) + (5.0 - 1.0) * from_lamp;
        check_floor(&metal, &format!("environment.color = 1\n{LAMP}"), truth);
    }
}

#[test]
fn a_mirror_follows_schlick() {
    let cosine = EYE.normalize().y;
    let truth = (0.3 + 0.7 * (1.0 - cosine).powi(5)) * cosine;
    let sky = "environment = { top = 1, horizon = 0, bottom = 0 }";
    check_floor(r#"{ type = "conductor", color = 0.3 }"#, sky, truth);
}
