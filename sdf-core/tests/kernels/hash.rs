//! The hash looks uniform, and neighbouring cells and seeds look independent.

use sdf_core::V3;
use sdf_core::random::normal_quantile;

use crate::{cube, rng};

/// Five standard deviations.
const MAX_DEVIATIONS: f64 = 5.0;

/// A cell's point, and two of its streams.
fn numbers(cell: V3<f64>, seed: u32) -> [f64; 5] {
    let (rng, point) = (rng(cell, seed), rng(cell, seed).point());
    [point.x, point.y, point.z, rng.draw(0), rng.draw(1)]
}

fn table(shift: [f64; 3], seed: u32) -> Vec<[f64; 5]> {
    cube(-24, 23).map(|cell| numbers(cell + V3::from(shift), seed)).collect()
}

/// How far pairs are from filling a square evenly, by χ², in standard deviations.
fn unevenness(pairs: impl Iterator<Item = (f64, f64)>) -> f64 {
    let mut bins = [[0.0_f64; 16]; 16];
    pairs.for_each(|(a, b)| bins[(a * 16.0) as usize][(b * 16.0) as usize] += 1.0);
    let expected = bins.as_flattened().iter().sum::<f64>() / 256.0;
    let chi: f64 = bins.as_flattened().iter().map(|n| (n - expected).powi(2) / expected).sum();
    (chi - 255.0).abs() / 510.0_f64.sqrt()
}

#[test]
fn a_cells_numbers_are_uniform_and_independent() {
    for (shift, seed) in [(0.0, 0), (0.0, 7), (-1e9, u32::MAX)] {
        let table = table([shift; 3], seed);
        for (a, b) in (0..5).flat_map(|a| (0..a).map(move |b| (a, b))) {
            let score = unevenness(table.iter().map(|row| (row[a], row[b])));
            assert!(score < MAX_DEVIATIONS, "numbers {a} and {b} of seed {seed}: {score}");
        }
    }
}

#[test]
fn neighbouring_cells_and_seeds_are_independent() {
    let own = table([0.0; 3], 0);
    let cells = cube(-1, 1).map(V3::to_array).filter(|shift| *shift != [0.0; 3]);
    let far = [[256.0, 0.0, 0.0], [0.0, 65_536.0, 0.0], [0.0, 0.0, 1_048_576.0]];
    for (shift, seed) in cells.chain(far).map(|shift| (shift, 0)).chain([([0.0; 3], 1)]) {
        let other = table(shift, seed);
        for (a, b) in (0..25).map(|pair| (pair / 5, pair % 5)) {
            let pairs = || own.iter().zip(&other).map(|(own, other)| (own[a], other[b]));
            let covariance: f64 = pairs().map(|(a, b)| (a - 0.5) * (b - 0.5)).sum();
            let correlation = covariance.abs() * 12.0 / (own.len() as f64).sqrt();
            let score = correlation.max(unevenness(pairs()));
            assert!(
                score < MAX_DEVIATIONS,
                "numbers {a} and {b}, {shift:?} apart, seed {seed}: {score}"
            );
        }
    }
}

#[test]
fn rotations_are_proper_and_uniform() {
    let rotations: Vec<_> = cube(-16, 15).map(|cell| rng(cell, 0).rotation(0, -1.0)).collect();
    assert!(rotations.iter().all(|rotation| (rotation.determinant() - 1.0).abs() < 1e-6));
    for row in 0..3 {
        let axes = rotations.iter().map(|rotation| rotation.0.to_array()[row]);
        let turn = |axis: V3<f64>| (axis.z.atan2(axis.x) / std::f64::consts::TAU).rem_euclid(1.0);
        assert!(unevenness(axes.map(|axis| ((axis.y + 1.0) / 2.0, turn(axis)))) < MAX_DEVIATIONS);
    }
}

#[test]
fn normal_quantiles_match_the_tables() {
    for (share, truth) in [(0.5, 0.0), (0.841_345, 1.0), (0.975, 1.959_964), (0.001_35, -3.0)] {
        assert!((normal_quantile::<f64>(share) - truth).abs() < 4.5e-4, "{share}");
    }
}
