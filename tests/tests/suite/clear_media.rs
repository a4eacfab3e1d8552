//! Refraction and absorption against closed forms.

use glam::DVec3;
use msgeo_scene::{Quantity, Scene, Target};
use msgeo_tests::{BACKENDS, Random, Studio, aimed, assert_near, mean, optics, scene};
use tracer_vk::View;

const ICE: f64 = 1.31;

fn in_ice(field: &str, ice_absorbs: &str, air_absorbs: f64) -> Scene {
    scene(&format!(
        r#"environment.color = 1
        render.max_depth = 5000
        materials.ice = {{ type = "dielectric", ior = {ICE}, absorption = {ice_absorbs} }}
        materials.air = {{ type = "dielectric", ior = 1, absorption = {air_absorbs} }}
        [[objects]]
        shape = {{ type = "box", size = 6 }}
        material = "ice"
        fill = {{ material = "air", field = {field} }}"#
    ))
}

/// In equilibrium, radiance is the sky's times the square of the index, wherever the camera is.
fn check_furnace(field: &str) {
    let scene = in_ice(field, "0", 0.0);
    let points = Random(6).points(500, 2.0);
    let values = scene.evaluate(Target::Fill, Quantity::Value, &points).unwrap();
    let place = |sign: f64| points[values.iter().position(|value| value * sign > 0.03).unwrap()];
    let cameras = [
        ("outside", [5.0, 4.0, 7.0], 1.0),
        ("in the ice", place(1.0), ICE * ICE),
        ("in a bubble", place(-1.0), 1.0),
    ];
    for backend in BACKENDS {
        let mut studio = Studio::new(&scene, backend);
        for (place, position, truth) in cameras {
            let film = studio.film(aimed(position, DVec3::ZERO, 40.0), View::Lit, 16, 16);
            assert_near(mean(&film).x, truth, 0.005, (backend, place));
            let counts = film.statistics();
            assert_eq!((counts.truncated_paths, counts.exhausted_rays), (0, 0), "{place}");
            assert!(counts.rays > 3 * counts.paths, "{place}: the paths met too little");
        }
    }
}

#[test]
fn separate_bubbles_vanish_in_a_white_furnace() {
    check_furnace(r#"{ type = "particles", cell = 1, radius = 0.25, jitter = 0.5 }"#);
}

#[test]
fn overlapping_and_cut_open_bubbles_vanish_in_a_white_furnace() {
    check_furnace(r#"{ type = "particles", cell = 1.3, radius = 0.7 }"#);
}

#[test]
fn marched_channels_vanish_in_a_white_furnace() {
    check_furnace(r#"{ type = "tpms", surface = "gyroid", cell = 2, density = 0.3 }"#);
}

/// What a stack of faces and absorbing layers sends back when it is lit from both sides, head on.
fn through_layers(transmittances: &[f64]) -> f64 {
    let face = optics::reflectance(0.0, ICE);
    let add_layer = |(reflected, passed): (f64, f64), layer: &f64| {
        let returned = reflected * layer * layer;
        let bounces = 1.0 / (1.0 - face * returned);
        let reflected = face + (1.0 - face).powi(2) * returned * bounces;
        (reflected, (1.0 - face) * layer * passed * bounces)
    };
    let (reflected, passed) = transmittances.iter().rev().fold((face, 1.0 - face), add_layer);
    reflected + passed
}

/// A furnace cannot tell which medium a path is in, but absorption can.
#[test]
fn each_medium_absorbs_by_beer_and_lambert() {
    let (ice, air) = ([0.05_f64, 0.2, 0.5], 0.1);
    // Along z, the bubbles at 0 and ±3 leave 2 of ice, and those at the faces are cut in half.
    let bubbles = r#"{ type = "transform", translate = [1.5, 1.5, 1.5], field = { type = "particles", cell = 3, radius = 0.5, jitter = 0 } }"#;
    let scene = in_ice(bubbles, &format!("{ice:?}"), air);
    for backend in BACKENDS {
        let mut studio = Studio::new(&scene, backend);
        let between = studio.radiance([1.5, 1.5, 5.0], [1.5, 1.5, 0.0], 4096);
        let through = studio.radiance([0.0, 0.0, 5.0], DVec3::ZERO, 4096);
        for (channel, ice) in ice.into_iter().enumerate() {
            let slab = through_layers(&[(-ice * 6.0).exp()]);
            assert_near(between[channel], slab, 0.015, (backend, "between bubbles", channel));
            let layers = [ice * 2.0, air, ice * 2.0].map(|depth| (-depth).exp());
            let row = through_layers(&layers) * (-air).exp();
            assert_near(through[channel], row, 0.015, (backend, "through bubbles", channel));
        }
    }
}

#[test]
fn a_surface_follows_fresnel_and_snell_from_both_sides() {
    // The sky's brightness tells how steeply a ray left. Nothing returns from the depths.
    let scene = scene(
        r#"environment = { top = [1, 1, 0], horizon = [1, 0, 0], bottom = 0 }
        materials.glass = { type = "dielectric", ior = 1.5 }
        materials.black = { type = "emitter", radiance = 0 }
        objects = [
            { shape = { type = "plane" }, material = "glass" },
            { shape = { type = "plane", center = [0, -5, 0] }, material = "black" },
        ]"#,
    );
    for backend in BACKENDS {
        let mut studio = Studio::new(&scene, backend);
        for degrees in [0.0_f64, 30.0, 40.0, 56.3, 80.0] {
            let (angle, what) = (degrees.to_radians(), (backend, degrees));
            let above = DVec3::new(angle.sin(), angle.cos(), 0.0);
            let reflected = studio.radiance(above, DVec3::ZERO, 8192);
            assert_near(reflected.x, optics::reflectance(angle, 1.5), 0.025, what);
            assert_near(reflected.y, reflected.x * angle.cos(), 1e-3, what);

            let escaped = studio.radiance(-above, DVec3::ZERO, 2048);
            let truth = (1.0 - optics::reflectance(angle, 1.0 / 1.5)) * 1.5 * 1.5;
            assert_near(escaped.x, truth, 0.005, what);
            let rise = (1.0 - (1.5 * angle.sin()).powi(2)).max(0.0).sqrt();
            assert_near(escaped.y, escaped.x * rise, 1e-3, what);
        }
    }
}
