//! Scans made in plain Rust, which share nothing with the built-in families.

use msgeo_recon::{Error, Options, ScanFit, fit_scan, synthetic};
use msgeo_scene::{Scene, Unit};
use msgeo_solid::Volume;
use std::f64::consts::TAU;
use std::time::Duration;

fn scan(size: [usize; 3], spacing: f64, is_solid: impl Fn([f64; 3]) -> bool) -> Volume {
    let centre = |index: usize| {
        [index % size[0], index / size[0] % size[1], index / size[0] / size[1]]
            .map(|voxel| voxel as f64 + 0.5)
    };
    Volume::new(
        size,
        [spacing; 3],
        (0..size.iter().product()).map(|index| is_solid(centre(index)).into()).collect(),
    )
    .unwrap()
}

/// Voids with a radius of 4 voxels.
fn porous(size: [usize; 3], spacing: f64) -> Volume {
    let mut centres = synthetic::ball(6000, 120.0, 0);
    centres.retain(|centre| {
        (0..3).all(|axis| (-4.0..size[axis] as f64 + 4.0).contains(&(centre[axis] + 48.0)))
    });
    scan(size, spacing, |point| {
        centres.iter().all(|centre| {
            (0..3).map(|axis| (centre[axis] + 48.0 - point[axis]).powi(2)).sum::<f64>() > 16.0
        })
    })
}

fn fit(scan: &Volume, model: Option<&Scene>) -> Result<ScanFit, Error> {
    let mut options = Options::default();
    // So that the result does not depend on the machine's speed.
    options.time_limit = Some(Duration::from_secs(3600));
    fit_scan(scan, Unit::default(), model, &options, &|_| true)
}

#[test]
fn round_voids_are_recognised_and_the_model_has_the_scans_box() {
    let found = fit(&porous([96, 80, 64], 0.5), None).unwrap();
    assert!(
        found.ranking[0].0.starts_with("round voids") && found.fit.warnings.is_empty(),
        "{:?}",
        found.ranking
    );
    assert!((found.fractions[0] - found.fractions[1]).abs() < 0.01);
    assert_eq!(found.fit.scene.bounds(), Some([[-24.0, -20.0, -16.0], [24.0, 20.0, 16.0]]));
}

fn model(field: &str) -> Scene {
    let text = format!(
        "version = 1\nmaterials.m = 'diffuse'\nfields.f = {field}\n[params]\nsize = {{ value = 9, \
         range = [1, 40] }}\nshare = {{ value = 0.1, range = [0.02, 0.6] }}\n[[objects]]\nshape = \
         'sphere'\nfill = {{ field = 'f', material = 'm' }}"
    );
    Scene::parse(&text, "model.toml".as_ref()).unwrap()
}

#[test]
fn a_given_model_finds_the_period_or_is_said_not_to_fit() {
    let primitive = model(
        "{ type = 'tpms', surface = 'primitive', part = 'network', cell = 'size', density = \
         'share' }",
    );
    let lattice = scan([84; 3], 1.0, |point| {
        point.iter().map(|c| (c * TAU / 21.0).cos()).sum::<f64>() < -0.5
    });
    let found = fit(&lattice, Some(&primitive)).unwrap().fit;
    assert!(
        (found.scene.parameters()[0].value - 21.0).abs() < 0.5 && found.warnings.is_empty(),
        "{:?}",
        found.warnings
    );

    let section = fit(&porous([96, 96, 1], 1.0), Some(&primitive)).unwrap().fit;
    assert!(section.warnings[0].contains("does not fit"));
    assert_eq!(section.scene.bounds(), Some([[-48.0; 3], [48.0; 3]]));
}

#[test]
fn a_blank_or_tiny_scan_is_refused() {
    for scan in [scan([32; 3], 1.0, |_| true), scan([8; 3], 1.0, |[x, ..]| x < 4.0)] {
        assert!(matches!(fit(&scan, None), Err(Error::Data(_))));
    }
}
