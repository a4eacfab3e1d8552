//! Fields hold as much solid as they were asked for.

use std::f64::consts::PI;

use glam::DVec3;
use msgeo_scene::{Evaluator, Quantity, Scene, Target};
use msgeo_tests::{Random, assert_near, scene};

const SURFACES: &str =
    "gyroid diamond primitive neovius iwp frd fischer_koch_s lidinoid split_p pmy octo";

/// Enough that 1 % of a share is four standard deviations of its estimate.
fn samples_for(share: f64) -> usize {
    (160_000.0 * (1.0 - share) / share) as usize
}

fn solid_share(scene: &Scene, half_side: f64, count: usize) -> f64 {
    let points = Random(7).points(count, half_side);
    let values = scene.evaluate(Target::Field("subject"), Quantity::Value, &points).unwrap();
    values.iter().filter(|value| **value < 0.0).count() as f64 / count as f64
}

#[test]
fn a_million_millimetre_spheres_fill_0_00419_of_a_cubic_metre() {
    let scene = scene(
        r#"materials.air = { type = "dielectric", ior = 1 }
        fields.subject = { type = "particles", number_density = 1e6, radius = 1 }
        [[objects]]
        shape = { type = "box", size = 1000 }
        fill = { field = "subject", material = "air" }"#,
    );
    // Three standard deviations of the estimate.
    assert_near(solid_share(&scene, 500.0, 4_000_000), 0.00419, 0.023, "sampled");
    let listing = scene.particles().unwrap();
    let centred_inside = listing.rows().filter(|row| row[..3].iter().all(|c| c.abs() < 500.0));
    let volume: f64 = centred_inside.map(|row| 4.0 / 3.0 * PI * row[3].powi(3)).sum();
    assert_near(volume / 1e9, 0.00419, 0.001, "listed");
}

/// Each field that takes a `density`, up to that key.
fn cellular_fields() -> impl Iterator<Item = String> {
    let tpms = SURFACES.split(' ').flat_map(|surface| {
        ["sheet", "network"]
            .map(|part| format!(r#""tpms", surface = "{surface}", part = "{part}", cell = 1"#))
    });
    let struts = ["cubic", "bcc", "fcc", "octet", "kelvin"]
        .map(|lattice| format!(r#""struts", lattice = "{lattice}", cell = 1"#));
    let random = [
        r#""foam", cell = 1"#,
        r#""foam", cell = 1, open = true"#,
        r#""spinodoid", wavelength = 1"#,
    ];
    tpms.chain(struts).chain(random.map(String::from))
}

#[test]
fn density_is_the_share_of_solid() {
    for field in cellular_fields() {
        for density in [0.15, 0.3, 0.6] {
            let scene =
                scene(&format!("fields.subject = {{ type = {field}, density = {density} }}"));
            assert_near(solid_share(&scene, 40.0, samples_for(density)), density, 0.01, &field);
        }
    }
}

#[test]
fn a_graded_density_holds_in_each_layer() {
    for field in cellular_fields() {
        let scene =
            scene(&format!(r#"fields.subject = {{ type = {field}, density = "0.4 + y / 200" }}"#));
        let within = [[-40.0; 3], [40.0; 3]];
        let value = scene.evaluator(Target::Field("subject"), Quantity::Value, within).unwrap();
        for (height, density) in [(-30.0, 0.25), (30.0, 0.55)] {
            let mut points = Random(8).points(samples_for(density), 40.0);
            points.iter_mut().for_each(|point| point[1] = height + point[1] / 20.0);
            let solid = value.at(&points).iter().filter(|value| **value < 0.0).count();
            assert_near(solid as f64 / points.len() as f64, density, 0.01, &field);
        }
    }
}

#[test]
fn volume_fraction_counts_overlaps_once() {
    for (field, fraction) in [
        (r#""particles", radius = 0.5"#, 0.25),
        (r#""particles", radius = 0.5"#, 0.7),
        (r#""particles", radius = 0.5, jitter = 0"#, 0.4),
        (r#""particles", radius = 0.5, shape = "box""#, 0.25),
        (r#""particles", radius = 0.5, shape = "cylinder""#, 0.25),
        (r#""particles", radius = 0.5, shape = "ellipsoid""#, 0.25),
        (r#""particles", radius = 0.5, shape = "capsule""#, 0.25),
        (r#""particles", radius = 0.5, shape = "hexagonal_prism""#, 0.25),
        (r#""particles", radius = 0.5, shape = "torus""#, 0.25),
        (r#""particles", radius = 0.5, shape = "blood_cell""#, 0.25),
        (r#""particles", radius = 0.5, shape = ["sphere", "torus"], weights = [1, 3]"#, 0.25),
        (r#""particles", radius = { type = "uniform", min = 0.3, max = 0.6 }, accept = 0.5"#, 0.25),
        (r#""particles", radius = { type = "lognormal", median = 0.3, sigma = 0.2 }"#, 0.25),
        (r#""fibres", radius = 0.2"#, 0.25),
        (r#""fibres", radius = 0.2, alignment = -1"#, 0.5),
        (r#""fibres", radius = 0.2, alignment = 1"#, 0.5),
    ] {
        let scene =
            scene(&format!("fields.subject = {{ type = {field}, volume_fraction = {fraction} }}"));
        assert_near(solid_share(&scene, 200.0, samples_for(fraction)), fraction, 0.01, field);
    }
}

/// The lengths of chords that enter a solid along its normal, in order.
fn normal_chords(value: &Evaluator, step: f64) -> Vec<f64> {
    let points = Random(9).points(200_000, 1.0);
    let skin =
        points.iter().zip(value.at(&points)).filter(|(_, value)| (-step..0.0).contains(value));
    let chord = |start: DVec3| {
        let near = value
            .at(&[DVec3::ZERO, DVec3::X, DVec3::Y, DVec3::Z]
                .map(|axis| (start + axis * 1e-6).into()));
        let outward = (DVec3::from_slice(&near[1..]) - near[0]).normalize();
        let reach = |direction: DVec3| {
            let along = (0..400).map(|index| (start + direction * step * f64::from(index)).into());
            let values = value.at(&along.collect::<Vec<_>>());
            (values.iter().take_while(|value| **value < 0.0).count() as f64 - 0.5) * step
        };
        reach(outward) + reach(-outward)
    };
    let mut chords: Vec<_> = skin.take(300).map(|(&start, _)| chord(start.into())).collect();
    assert!(chords.len() > 100);
    chords.sort_by(f64::total_cmp);
    chords
}

/// Checks some deciles of every sheet's thickness, in a cell of 2.
fn check_walls(thickness: f64, deciles: &[usize]) {
    let mut faults = Vec::new();
    for surface in SURFACES.split(' ') {
        let scene = scene(&format!(
            r#"fields.subject = {{ type = "tpms", surface = "{surface}", cell = 2, thickness = {thickness} }}"#
        ));
        let within = [[-2.0; 3], [2.0; 3]];
        let value = scene.evaluator(Target::Field("subject"), Quantity::Value, within).unwrap();
        let chords = normal_chords(&value, thickness / 200.0);
        let found =
            deciles.iter().map(|decile| (surface, decile, chords[chords.len() * decile / 10]));
        faults.extend(found.filter(|(.., chord)| (chord / thickness - 1.0).abs() > 0.05));
    }
    assert!(faults.is_empty(), "these deciles are not within 5 % of {thickness}: {faults:?}");
}

#[test]
fn a_sheet_is_as_thick_as_asked_along_its_normals() {
    check_walls(0.04, &[1, 5, 9]);
    check_walls(0.1, &[1, 5]);
}

#[test]
fn a_thick_sheet_does_not_bulge() {
    check_walls(0.1, &[9]);
}

#[test]
fn a_thin_sheet_holds_its_thickness_times_the_published_area() {
    for (surface, area) in [("gyroid", 3.0917), ("diamond", 3.8377), ("primitive", 2.3451)] {
        let scene = scene(&format!(
            r#"fields.subject = {{ type = "tpms", surface = "{surface}", cell = 1, thickness = 0.03 }}"#
        ));
        assert_near(solid_share(&scene, 1.0, 400_000), 0.03 * area, 0.03, surface);
    }
}
