//! Verdicts on scans, the field by example, and three phases.

use crate::scans::{porous, scan};
use msgeo_recon::diagnosed::fit_phases;
use msgeo_recon::{Options, ScanFit, fit_scan, synthetic};
use msgeo_scene::{Scene, Target, Unit};
use msgeo_solid::{Grid, Volume, voxelise};
use msgeo_volume::LabelVolume;
use msgeo_volume::measure::{interface_areas, specific_surface, volume_fraction};
use msgeo_volume::simulate::{Boundary, Physics, Settings, solve};
use std::ops::ControlFlow;

fn only(family: &str) -> Options {
    let mut options = Options::default();
    options.family = Some(family.into());
    options
}

fn fit(scan: &Volume, options: &Options) -> ScanFit {
    fit_scan(scan, Unit::default(), None, options, &|_| true).unwrap()
}

fn is_good(found: &ScanFit) -> bool {
    found.fit.verdict.as_ref().unwrap().is_good
}

/// A smooth random function with a wavelength of about 2π, which owes nothing to msgeo's fields.
fn waves(seed: u64) -> impl Fn([f64; 3]) -> f64 {
    let vectors = synthetic::ball(40, 1.3, seed);
    move |[x, y, z]| {
        vectors.iter().map(|[a, b, c]| (a * x + b * y + c * z + 99.0 * a).cos()).sum::<f64>()
            / 20_f64.sqrt()
    }
}

/// The phases of a model with a seed that no fit tries.
fn fresh_part(model: &Scene) -> LabelVolume {
    let model = model.with_parameters(&[("seed".into(), 777_777.0)]).unwrap();
    let grid = Grid::new(&model, Some(1.0)).unwrap();
    let [first, second] =
        [1, 2].map(|label| voxelise(&model, Target::SolidOf(label), &grid).unwrap().into_voxels());
    let labels = first
        .iter()
        .zip(second)
        .map(|(first, second)| if second != 0 { 2 } else { u8::from(*first != 0) });
    LabelVolume::new(grid.size, [1.0; 3], labels.collect()).unwrap()
}

fn conductivities(volume: &LabelVolume) -> Vec<f64> {
    let solved = |values: [f64; 2]| {
        let (physics, settings) =
            (Physics::Conductivity(values.into()), Settings::new(Boundary::Plates));
        solve(volume, &physics, &settings, &mut |_| ControlFlow::Continue(())).unwrap().diagonal()
    };
    [[1.0, 0.0], [0.0, 1.0]].map(solved).concat()
}

/// Wavy sheets with holes, and pillars between them, which no family has.
fn pillared_sheets() -> Volume {
    let [bend, holes, pillars] = [1, 2, 3].map(waves);
    scan([72; 3], 1.0, |[x, y, z]| {
        let is_sheet = (x + 1.5 * bend([x, y, z].map(|it| it / 7.0))).rem_euclid(9.0) < 3.0;
        if is_sheet {
            holes([x, y / 1.6, z / 1.6]) < 1.1
        } else {
            pillars([(x / 9.0).floor() * 9.0, y / 1.4, z / 1.4]) > 1.2
        }
    })
}

#[test]
fn a_scan_that_no_family_suits_gets_a_field_by_example_that_conducts_as_it_does() {
    let (sheets, mut options) = (pillared_sheets(), Options::default());
    options.runners_up = 2;
    let found = fit(&sheets, &options);
    assert!(found.ranking[0].0 == "field by example" && is_good(&found), "{:?}", found.fit.verdict);
    let (scan, part) = (sheets.to_labels(None).unwrap(), fresh_part(&found.fit.scene));
    for (wanted, found) in conductivities(&scan).into_iter().zip(conductivities(&part)) {
        assert!((found / wanted - 1.0).abs() < 0.2, "{found} against {wanted}");
    }
    assert!((specific_surface(&part, 1) / specific_surface(&scan, 1) - 1.0).abs() < 0.1);
    let names = Vec::from_iter(found.fit.runners_up.iter().map(|it| &it.0));
    assert_eq!(names, [&found.ranking[1].0, &found.ranking[2].0]);
    assert!(found.fit.runners_up.iter().all(|it| it.1.bounds() == found.fit.scene.bounds()));
}

#[test]
fn a_wrong_family_is_poor_because_it_conducts_wrongly() {
    let found = fit(&pillared_sheets(), &only("Round grains, evenly spaced"));
    let verdict = found.fit.verdict.unwrap();
    assert!(
        !verdict.is_good && verdict.reasons.iter().any(|it| it.contains("conductivity")),
        "{verdict:?}"
    );
    assert_eq!((found.ranking.len(), found.fit.diagnostics[0].code()), (1, "poor_fit"));
}

#[test]
fn layers_are_lamellae_with_their_period_and_their_normal() {
    let bend = waves(4);
    let layers = scan([64; 3], 1.0, |[x, y, z]| {
        (0.6 * x + 0.8 * z + 1.2 * bend([x, y, z].map(|it| it / 6.0))).rem_euclid(8.0) < 3.0
    });
    let found = fit(&layers, &only("lamellae"));
    let size = found.fit.scene.parameters().iter().find(|it| it.name == "size").unwrap().value;
    assert!((size - 8.0).abs() < 1.0, "{size}");
    let comparisons = found.fit.verdict.unwrap().comparisons;
    assert!(
        comparisons.iter().filter(|it| it.name.starts_with("orientation")).all(|it| it.is_met()),
        "{comparisons:?}"
    );
}

#[test]
fn a_scan_of_two_materials_is_poor_and_says_so() {
    let blobs = waves(5);
    let halves = scan([72; 3], 1.0, |[x, y, z]| {
        blobs([x, y, z].map(|it| it / 1.5)) < if (x < 36.0) == (y < 36.0) { -0.6 } else { 0.6 }
    });
    for family in ["gaussian_field", "example"] {
        let found = fit(&halves, &only(family));
        assert!(
            !is_good(&found)
                && found.fit.diagnostics.iter().any(|it| it.code() == "inhomogeneous_scan"),
            "{:?}",
            found.fit.verdict
        );
    }
}

#[test]
fn three_phases_keep_their_fractions_and_interfaces() {
    let [shape, split] = [6, 7].map(waves);
    let coated = |at: [f64; 3]| match shape(at.map(|it| it / 3.0)) {
        ..-0.4 => 2,
        height => u8::from(height < 0.1 + 0.4 * split(at.map(|it| it / 1.5))),
    };
    let woven = |at: [f64; 3]| {
        u8::from(shape(at.map(|it| it / 2.0)) < 0.4)
            * (1 + u8::from(split(at.map(|it| it / 2.5)) > 0.3))
    };
    let cases = [
        (&coated as &dyn Fn([f64; 3]) -> u8, [72; 3], "gaussian_field", "with a coat or binder"),
        (&woven, [160, 128, 1], "gaussian_field", "of two interwoven solids"),
        (&coated, [64; 3], "example", "by example"),
    ];
    for (phase, size @ [width, height, depth], family, ending) in cases {
        let labels = (0..width * height * depth).map(|at| {
            phase([at % width, at / width % height, at / (width * height)].map(|it| it as f64))
        });
        let scan = LabelVolume::new(size, [1.0; 3], labels.collect()).unwrap();
        let found = fit_phases(&scan, Unit::default(), None, &only(family), &|_| true).unwrap();
        assert!(found.ranking[0].0.ends_with(ending), "{:?}", found.ranking);
        let part = fresh_part(&found.fit.scene);
        let [wanted, areas] = [&scan, &part].map(interface_areas);
        for (phase, [a, b]) in (0..).zip([[0, 1], [0, 2], [1, 2]]) {
            assert!(
                (volume_fraction(&part, phase) - volume_fraction(&scan, phase)).abs() < 0.02,
                "{ending}"
            );
            assert!(
                (areas[a][b] / wanted[a][b] - 1.0).abs() < 0.2,
                "{ending}: {areas:?} against {wanted:?}"
            );
        }
    }
}

#[test]
fn an_unknown_family_is_refused_with_the_names_and_a_section_has_no_example() {
    let error = |scan: &Volume, family| {
        fit_scan(scan, Unit::default(), None, &only(family), &|_| true).err().unwrap().to_string()
    };
    assert!(error(&porous([32; 3], 1.0), "cheese").contains("plates_and_rods"));
    assert!(error(&porous([96, 96, 1], 1.0), "example").contains("needs a volume"));
}

#[test]
fn a_crack_makes_a_fit_poor_and_is_named() {
    let blobs = waves(8);
    let cracked =
        scan([56; 3], 1.0, |[x, y, z]| !(20.0..23.0).contains(&y) && blobs([x, y, z]) < 0.0);
    let verdict = fit(&cracked, &only("example")).fit.verdict.unwrap();
    assert!(
        !verdict.is_good && verdict.reasons[0].contains("from 20 to 22 along y"),
        "{verdict:?}"
    );
}
