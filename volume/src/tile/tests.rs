use std::ops::ControlFlow;

use super::*;
use crate::measure::volume_fraction;
use crate::numeric::quasirandom_point;
use crate::simulate::{Boundary, Physics, Settings, solve};

const SIDE: usize = 64;

fn volume(phase: impl Fn([f64; 3]) -> Label) -> LabelVolume {
    let centre = |at: usize| [at % SIDE, at / SIDE % SIDE, at / (SIDE * SIDE)].map(|it| it as f64);
    LabelVolume::new([SIDE; 3], [1.0; 3], (0..SIDE.pow(3)).map(centre).map(phase).collect())
        .unwrap()
}

/// Thin rods that run roughly along x, and so cross the faces at unrelated places.
fn rods() -> LabelVolume {
    volume(|[x, y, z]| {
        (0..30)
            .any(|rod| {
                let ([a, b, _], [c, d, _]) =
                    (quasirandom_point(rod), quasirandom_point(100 + rod * rod));
                (y - 64.0 * a - (c - 0.5) * 0.5 * (x - 32.0))
                    .hypot(z - 64.0 * b - (d - 0.5) * 0.5 * (x - 32.0))
                    < 2.2
            })
            .into()
    })
}

fn phases(tile: &Tile) -> LabelVolume {
    volume(|place| tile.phase_at(place.map(|it| it as f32)))
}

fn conductivity_along_x(volume: &LabelVolume) -> f64 {
    let physics = Physics::Conductivity(vec![0.0, 1.0]);
    solve(volume, &physics, &Settings::new(Boundary::Plates), &mut |_| ControlFlow::Continue(()))
        .unwrap()
        .tensor[0][0]
}

#[test]
fn rods_are_bent_to_meet_across_a_seam() {
    let tile = Tile::of_phases(&rods());
    let joined = [false, true]
        .map(|bends| Tile::joined(std::slice::from_ref(&tile), 0, tile.feature_sizes(), bends));
    // The seam lies halfway between the plates.
    let [cut, blended, bent] = [&tile, &joined[0], &joined[1]]
        .map(|it| conductivity_along_x(&phases(&it.part([SIDE / 2, 0, 0], it.size))));
    let whole = conductivity_along_x(&rods());
    assert!(
        bent > 0.85 * whole && bent > 1.1 * blended && blended > 2.0 * cut,
        "{bent}, {blended} and {cut} of {whole}"
    );
}

#[test]
fn a_quilt_of_three_phases_keeps_their_fractions_and_is_no_copy() {
    let scan = volume(|[x, y, z]| {
        let waves = |turn: f64| {
            (0.83 * x + turn * y.sin()).sin()
                + (0.71 * y + turn).sin()
                + (0.97 * z + (0.3 * x).cos()).sin()
        };
        if waves(1.0) < -0.4 { 0 } else { 1 + u8::from(waves(-2.0) > 0.5) }
    });
    let tile = Tile::of_phases(&scan);
    assert_eq!(phases(&tile).labels(), scan.labels());
    let quilt = phases(&tile.quilted(true, 1).redistanced([1.0; 3]));
    for phase in 0..3 {
        assert!((volume_fraction(&quilt, phase) - volume_fraction(&scan, phase)).abs() < 0.02);
    }
    let alike = quilt.labels().iter().zip(scan.labels()).filter(|(a, b)| a == b).count();
    assert!(alike < SIDE.pow(3) * 6 / 10);
}

#[test]
fn slopes_are_limited_across_the_faces_too_and_no_sign_changes() {
    let rough = Vec::from_iter(
        (0..9 * 8 * 7).map(|at| ((quasirandom_point(at * at % 977)[0] - 0.1) * 20.0) as f32),
    );
    let mut tile = Tile::new([9, 8, 7], vec![rough.clone()]);
    tile.limit_slopes([1.0, 2.0, 1.0]);
    assert!(
        tile.channels[0]
            .iter()
            .zip(&rough)
            .all(|(after, before)| after * before > 0.0 && after.abs() <= before.abs())
    );
    for (corner, step) in
        [([1, 0, 0], STEEPEST), ([0, 1, 0], 2.0 * STEEPEST), ([0, 0, 1], STEEPEST)]
    {
        for (a, b) in tile.channels[0].iter().zip(&tile.part(corner, tile.size).channels[0]) {
            assert!(
                (a - b).abs() <= step * if a * b > 0.0 { 1.001 } else { 2.001 },
                "{a} beside {b}"
            );
        }
    }
}

#[test]
fn the_dissipation_adds_up_to_the_conductivity() {
    let mut settings = Settings::new(Boundary::Plates);
    settings.keeps_dissipation = true;
    let solution = solve(&rods(), &Physics::Conductivity(vec![2.0, 0.0]), &settings, &mut |_| {
        ControlFlow::Continue(())
    })
    .unwrap();
    for axis in 0..3 {
        let sum: f64 =
            solution.fields[0].values[axis..].iter().step_by(3).map(|it| f64::from(*it)).sum();
        assert!((sum / SIDE.pow(3) as f64 / solution.tensor[axis][axis] - 1.0).abs() < 1e-3);
    }
}
