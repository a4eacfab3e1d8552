//! Measured optics against geometric optics, published tables and exact pictures.

use std::f64::consts::{FRAC_PI_2, PI};

use glam::DVec3;
use msgeo_optics::{Medium, Optics, Options, PhaseFunction, Slab};
use msgeo_tests::{Studio, aimed, assert_near, mean, optics, scene};
use tracer_vk::{Backend, View};

/// The mean cosine of a sphere's scattering and the mean length within it, over its radius, from
/// the sum over its internal reflections.
fn one_sphere(ior: f64) -> (f64, f64) {
    const RINGS: u32 = 4000;
    let (mut cosine, mut length) = (0.0, 0.0);
    for ring in 0..RINGS {
        let incidence = ((f64::from(ring) + 0.5) / f64::from(RINGS)).sqrt().asin();
        let reflected = optics::reflectance(incidence, ior);
        cosine += reflected * (PI - 2.0 * incidence).cos();
        let refraction = (incidence.sin() / ior).min(1.0).asin();
        for chords in 1..200 {
            let share = (1.0 - reflected).powi(2) * reflected.powi(chords - 1);
            let turn = 2.0 * (incidence - refraction)
                + 2.0 * f64::from(chords - 1) * (FRAC_PI_2 - refraction);
            cosine += share * turn.cos();
            length += share * f64::from(chords) * 2.0 * refraction.cos();
        }
    }
    (cosine / f64::from(RINGS), length / f64::from(RINGS))
}

#[test]
fn dilute_spheres_follow_geometric_optics() {
    const FRACTION: f64 = 0.005;
    const RADIUS: f64 = 0.1;
    for (inside, outside) in [(1.31, 1.0), (1.8, 1.0), (1.0, 1.33)] {
        let scene = scene(&format!(
            r#"materials.drop = {{ type = "dielectric", ior = {inside}, absorption = 0.01 }}
            materials.host = {{ type = "dielectric", ior = {outside} }}
            fields.drops = {{ type = "particles", radius = {RADIUS}, volume_fraction = {FRACTION} }}
            [[objects]]
            shape = {{ type = "box", size = 100 }}
            material = "host"
            fill = {{ field = "drops", material = "drop" }}"#
        ));
        let medium = Optics::measure(&scene, &Options::default()).unwrap().medium;
        let (free_path, (g, length)) =
            (4.0 * RADIUS / (3.0 * FRACTION), one_sphere(inside / outside));
        assert_near(medium.mean_free_path(), free_path, 0.05, inside);
        assert_near(medium.anisotropy(), g, 0.01, inside);
        assert_near(medium.transport_mean_free_path(), free_path / (1.0 - g), 0.05, inside);
        assert_near(medium.absorption[0], 0.01 * length * RADIUS / free_path, 0.05, inside);
    }
}

fn henyey_greenstein(g: f64) -> PhaseFunction {
    let below =
        |degrees: usize| (1.0 + g * g - 2.0 * g * (degrees as f64).to_radians().cos()).powf(-0.5);
    PhaseFunction::from_histogram(std::array::from_fn(|band| below(band) - below(band + 1)))
}

#[test]
fn a_slab_matches_adding_doubling() {
    // The albedo, the optical depth, g and the index; then iadpython 0.5.3's reflectance and
    // transmittance, head on and diffuse.
    for ([albedo, depth, g, ior], truth) in [
        ([0.9, 2.0, 0.75, 1.0], [0.0974, 0.6605, 0.1911, 0.5017]),
        ([0.99, 20.0, 0.85, 1.31], [0.3534, 0.2090, 0.4036, 0.1846]),
        ([0.5, 0.3, 0.2, 1.5], [0.0774, 0.7128, 0.1416, 0.6282]),
        ([0.9999, 3000.0, 0.6, 1.33], [0.9317, 0.0000, 0.9381, 0.0000]),
    ] {
        let slab =
            Slab::new(&Medium::new(albedo, [1.0 - albedo; 3], henyey_greenstein(g), ior), depth);
        let head_on = slab.incidence[0];
        let found = [
            head_on.reflectance,
            head_on.transmittance,
            slab.diffuse_reflectance,
            slab.diffuse_transmittance,
        ];
        for (found, truth) in found.into_iter().zip::<[f64; 4]>(truth) {
            assert!((found[0] - truth).abs() < 0.002, "depth {depth}: {found:?} is not {truth}");
        }
    }
}

#[test]
fn a_slab_of_the_particles_passes_and_returns_as_much() {
    let scene = scene(
        r#"environment.color = 1
        materials.ice = { type = "dielectric", ior = 1.31, absorption = [0.03, 0.01, 0] }
        materials.air = { type = "dielectric", ior = 1 }
        [[objects]]
        shape = { type = "box", size = [2000, 2000, 10] }
        material = "ice"
        fill = { material = "air", field = { type = "particles", radius = 0.1, volume_fraction = 0.1 } }"#,
    );
    let slab = Optics::measure(&scene, &Options::default()).unwrap().slab;
    let mut studio = Studio::exact(&scene, Backend::Compute);
    for beam in [slab.incidence[1], slab.incidence[6]] {
        let (sine, cosine) = beam.angle.to_radians().sin_cos();
        let eye = DVec3::new(0.8 * sine, 0.6 * sine, cosine) * 500.0;
        let seen = mean(&studio.film(aimed(eye, DVec3::ZERO, 2.0), View::Lit, 32, 32));
        for channel in 0..3 {
            assert_near(
                beam.reflectance[channel] + beam.transmittance[channel],
                seen[channel],
                0.03,
                (beam, channel),
            );
        }
    }
}
