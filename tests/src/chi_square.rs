//! Pearson's χ² test of a sampler against its pdf.

use glam::DVec3;
use std::f64::consts::{PI, TAU};

/// Bins in the polar angle, and in the azimuth.
const BINS: [usize; 2] = [24, 48];
/// A bin's probability is integrated on this many points a side.
const POINTS: usize = 12;
/// Bins that expect fewer samples are pooled, since χ² is valid only for larger counts.
const LEAST_EXPECTED: f64 = 5.0;
/// A right sampler exceeds this once in 10,000 seeds.
pub const CRITICAL_SCORE: f64 = 3.72;

/// How far some counts are from their expected values, as a standard normal score of their χ².
pub fn score(observed: &[f64], expected: &[f64]) -> f64 {
    let (large, small): (Vec<_>, Vec<_>) = observed
        .iter()
        .copied()
        .zip(expected.iter().copied())
        .partition(|bin| bin.1 >= LEAST_EXPECTED);
    let pooled = small.iter().fold((0.0, 0.0), |sum, bin| (sum.0 + bin.0, sum.1 + bin.1));
    let term = |&(observed, expected): &(f64, f64)| {
        (observed - expected).powi(2) / expected.max(LEAST_EXPECTED)
    };
    let (chi_square, freedom) =
        (large.iter().chain([&pooled]).map(term).sum::<f64>(), large.len() as f64);
    assert!(freedom >= 8.0, "too few bins hold samples");
    // Wilson and Hilferty: the cube root of χ² is nearly normal.
    let variance = 2.0 / (9.0 * freedom);
    ((chi_square / freedom).cbrt() - (1.0 - variance)) / variance.sqrt()
}

/// The directions at which [`of_directions`] needs the pdf.
pub fn quadrature() -> Vec<DVec3> {
    let [rows, columns] = BINS.map(|bins| bins * POINTS);
    let direction = |index: usize| {
        let polar = ((index / columns) as f64 + 0.5) / rows as f64 * PI;
        let azimuth = ((index % columns) as f64 + 0.5) / columns as f64 * TAU;
        DVec3::new(polar.sin() * azimuth.cos(), polar.sin() * azimuth.sin(), polar.cos())
    };
    (0..rows * columns).map(direction).collect()
}

fn bin_of(direction: DVec3) -> usize {
    let shares = [
        direction.z.clamp(-1.0, 1.0).acos() / PI,
        direction.y.atan2(direction.x).rem_euclid(TAU) / TAU,
    ];
    let [row, column] =
        [0, 1].map(|axis| ((shares[axis] * BINS[axis] as f64) as usize).min(BINS[axis] - 1));
    row * BINS[1] + column
}

/// The [`score`] of some directions, given the pdf at each direction of [`quadrature`]. A sample
/// that is `None` was lost, as the pdf's shortfall from 1 must predict.
pub fn of_directions(samples: &[Option<DVec3>], pdf: &[f64]) -> f64 {
    let (directions, lost) = (quadrature(), BINS[0] * BINS[1]);
    assert_eq!(directions.len(), pdf.len());
    let (mut observed, mut expected) = (vec![0.0; lost + 1], vec![0.0; lost + 1]);
    for sample in samples {
        assert!(
            sample.is_none_or(|it| (it.length() - 1.0).abs() < 1e-3),
            "{sample:?} is not of unit length"
        );
        observed[sample.map_or(lost, bin_of)] += 1.0;
    }
    let weight = samples.len() as f64 * PI * TAU / directions.len() as f64;
    for (direction, pdf) in directions.into_iter().zip(pdf) {
        expected[bin_of(direction)] += pdf * direction.truncate().length() * weight;
    }
    if observed[lost] > 0.0 {
        expected[lost] = samples.len() as f64 - expected.iter().sum::<f64>();
    }
    score(&observed, &expected)
}

/// The [`score`] of some cosines, given their cumulative distribution.
pub fn of_cosines(cosines: &[f64], cumulative: impl Fn(f64) -> f64) -> f64 {
    const DEGREES: usize = 180;
    let mut observed = [0.0; DEGREES];
    for cosine in cosines {
        observed[(cosine.acos().to_degrees() as usize).min(DEGREES - 1)] += 1.0;
    }
    let below = |degrees: usize| cumulative((degrees as f64).to_radians().cos());
    let expected = (0..DEGREES).map(|bin| (below(bin) - below(bin + 1)) * cosines.len() as f64);
    score(&observed, &Vec::from_iter(expected))
}
