//! Fields hold as much solid as they were asked for.

use std::f64::consts::PI;

use msgeo_scene::{Quantity, Scene, Target};
use msgeo_tests::{Random, assert_near, scene};

const SURFACES: &str =
    "gyroid diamond primitive neovius iwp frd fischer_koch_s lidinoid split_p pmy octo";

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

#[test]
fn density_is_the_share_of_solid() {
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
    for field in tpms.chain(struts).chain(random.map(String::from)) {
        let scene = scene(&format!("fields.subject = {{ type = {field}, density = 0.3 }}"));
        assert_near(solid_share(&scene, 20.0, 100_000), 0.3, 0.025, field);
    }
}

#[test]
fn volume_fraction_counts_overlaps_once() {
    for field in [
        r#""particles", radius = 0.5"#,
        r#""particles", radius = 0.5, shape = "box""#,
        r#""particles", radius = { type = "uniform", min = 0.3, max = 0.6 }, accept = 0.5"#,
        r#""fibres", radius = 0.2"#,
    ] {
        let scene =
            scene(&format!("fields.subject = {{ type = {field}, volume_fraction = 0.25 }}"));
        assert_near(solid_share(&scene, 40.0, 100_000), 0.25, 0.025, field);
    }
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
