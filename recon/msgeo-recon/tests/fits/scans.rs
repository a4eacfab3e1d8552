//! Scans made in plain Rust, which share nothing with the built-in families.

use msgeo_recon::{Error, Options, ScanFit, fit_scan, synthetic};
use msgeo_scene::{Quantity, Scene, Target, Unit};
use msgeo_solid::measure::Measurements;
use msgeo_solid::{Grid, Volume, voxelise};
use nalgebra::Vector3;
use std::f64::consts::TAU;

pub(crate) fn scan(size: [usize; 3], spacing: f64, is_solid: impl Fn([f64; 3]) -> bool) -> Volume {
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
pub(crate) fn porous(size: [usize; 3], spacing: f64) -> Volume {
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
    fit_scan(scan, Unit::default(), model, &Options::default(), &|_| true)
}

fn value(found: &ScanFit, name: &str) -> f64 {
    found.fit.scene.parameters().iter().find(|it| it.name == name).unwrap().value
}

#[test]
fn round_voids_are_recognised_and_the_model_has_the_scans_box() {
    let found = fit(&porous([96, 80, 64], 0.5), None).unwrap();
    assert!(
        found.ranking[0].0.starts_with("round voids") && found.fit.warnings.is_empty(),
        "{:?}",
        found.ranking
    );
    let mean_radius = value(&found, "size") * (1.0 + value(&found, "smallest")) / 2.0;
    assert!((mean_radius - 2.0).abs() < 0.2, "{mean_radius}");
    assert!((found.fractions[0] - found.fractions[1]).abs() < 0.01);
    assert_eq!(found.fit.scene.bounds(), Some([[-24.0, -20.0, -16.0], [24.0, 20.0, 16.0]]));
}

fn voxels(model: &Scene) -> Volume {
    voxelise(model, Target::Solid, &Grid::new(model, Some(1.0)).unwrap()).unwrap()
}

#[test]
fn a_few_thick_fibres_are_fibres_on_any_number_of_threads() {
    let ends = synthetic::ball(28, 45.0, 3);
    let felt = scan([80; 3], 1.0, |point| {
        ends.chunks(2).any(|ends| {
            let [from, to] = [ends[0], ends[1]].map(|end| Vector3::from(end).add_scalar(40.0));
            (Vector3::from(point) - from).cross(&(to - from).normalize()).norm() < 5.0
        })
    });
    let [first, second] = [2, 5].map(|threads| {
        rayon::ThreadPoolBuilder::new()
            .num_threads(threads)
            .build()
            .unwrap()
            .install(|| fit(&felt, None).unwrap())
    });
    assert!(first.ranking[0].0.contains("fibres"), "{:?}", first.ranking);
    let verdict = first.fit.verdict.as_ref().unwrap();
    assert!(!verdict.is_good && verdict.reasons[0].contains("too small"), "{verdict:?}");
    assert_eq!(first.fit.diagnostics[0].code(), "too_few_features");
    assert_eq!(first.fit.verdict, second.fit.verdict);
    assert!((value(&first, "size") - 5.0).abs() < 0.5, "{}", value(&first, "size"));
    assert!(first.scatter.unwrap() > 0.5 * first.fit.residual);
    assert_eq!(first.fit.scene.parameters(), second.fit.scene.parameters());
    assert_eq!(first.ranking, second.ranking);
}

#[test]
fn touching_grains_keep_their_pores_joined_and_their_gradient() {
    let mut sites = synthetic::ball(1300, 110.0, 1);
    sites.retain(|site| site.iter().all(|at| at.abs() < 66.0));
    // Pores run along the edges of a Voronoi diagram, and widen towards the top.
    let rock = scan([96; 3], 1.0, |point| {
        let distances = sites
            .iter()
            .map(|site| (Vector3::from(*site).add_scalar(48.0) - Vector3::from(point)).norm());
        let [first, _, third] = distances.fold([f64::MAX; 3], |[a, b, c], own| {
            [a.min(own), b.min(a.max(own)), c.min(b.max(own))]
        });
        third - first > 1.2 + point[2] / 50.0
    });
    let found = fit(&rock, None).unwrap();
    assert_eq!(found.gradient.as_deref(), Some("along z"), "{:?}", found.ranking);
    let model = voxels(&found.fit.scene);
    assert!(
        Measurements::of(&model).unwrap().pores.pieces.largest_share > 0.9,
        "{:?}",
        found.ranking
    );
    for [scan, model] in rock
        .voxels()
        .chunks(96 * 96 * 32)
        .zip(model.voxels().chunks(96 * 96 * 32))
        .map(<[_; 2]>::from)
    {
        let [scan, model] = [scan, model]
            .map(|part| part.iter().map(|&it| f64::from(it)).sum::<f64>() / part.len() as f64);
        assert!((scan - model).abs() < 0.03, "{scan} against {model}");
    }
    // Beyond the scan, the trend goes no further.
    let solid_at = |z: f64| {
        let points = Vec::from_iter(
            synthetic::ball(20_000, 400.0, 2).into_iter().map(|[x, y, dz]| [x, y, z + dz / 100.0]),
        );
        let values =
            found.fit.scene.evaluate(Target::Field("structure"), Quantity::Value, &points).unwrap();
        values.iter().filter(|it| **it < 0.0).count() as f64 / 20_000.0
    };
    for end in [-52.0, 52.0] {
        assert!((solid_at(end) - solid_at(9.0 * end)).abs() < 0.03);
    }
}

#[test]
fn a_fit_that_is_stopped_at_once_still_gives_a_model() {
    let scan = porous([48; 3], 1.0);
    let found = fit_scan(&scan, Unit::default(), None, &Options::default(), &|_| false).unwrap();
    assert!(found.fit.stopped_early && found.fit.evaluations == 0);
    assert_eq!(found.ranking[0].0, "Gaussian random field");
    assert_eq!(found.fit.scene.bounds(), Some([[-24.0; 3], [24.0; 3]]));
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
    assert_eq!(section.diagnostics[0].code(), "poor_fit");
    assert!(section.warnings[0].contains("does not fit"));
    assert_eq!(section.scene.bounds(), Some([[-48.0; 3], [48.0; 3]]));
}

#[test]
fn a_blank_or_tiny_scan_is_refused() {
    for scan in [scan([32; 3], 1.0, |_| true), scan([8; 3], 1.0, |[x, ..]| x < 4.0)] {
        assert!(matches!(fit(&scan, None), Err(Error::Data(_))));
    }
}
