//! Starts whose waves match the peaks of the samples' spectrum.

use super::data::Samples;
use crate::Random;
use crate::least_squares::{Candidate, Residuals, levenberg_marquardt};
use crate::space::ParameterSpace;
use itertools::Itertools;
use msgeo_scene::model::Worker;
use nalgebra::{DMatrix, Vector3};
use rand::RngExt;
use rayon::prelude::*;
use rustfft::FftPlanner;
use rustfft::num_complex::{Complex32, Complex64};
use std::f64::consts::TAU;

pub(super) type Wave = Vector3<f64>;

// These are choices, which `benches/reconstruction.py` measures all together.

/// The peaks from which likely wave vectors are derived. Their number grows as the square of this.
const PEAKS: usize = 8;
/// Peaks are looked for among this many of the strongest bins.
const MOST_BINS: usize = 50_000;
/// The grid is this much wider than the samples, so that a peak between its bins is not lost.
const PADDING: f64 = 1.5;

/// The power of a wave in the samples; about 1 for noise.
fn power(samples: &Samples, wave: Wave) -> f64 {
    let mean = samples.mean();
    let sum: Complex64 = samples
        .points
        .iter()
        .zip(&samples.values)
        .map(|(&point, value)| Complex64::from_polar(value - mean, wave.dot(&Wave::from(point))))
        .sum();
    sum.norm_sqr() / (samples.len() as f64 * samples.variance())
}

/// The width of the cube whose transform is taken.
fn period([low, high]: [[f64; 3]; 2]) -> f64 {
    (0..3).map(|axis| high[axis] - low[axis]).fold(1e-30, f64::max) * PADDING
}

/// The bin of each sample, in a grid over that cube.
fn bins(samples: &Samples, side: usize) -> impl Iterator<Item = usize> {
    let bounds = samples.bounds();
    let (low, pitch) = (bounds[0], period(bounds) / side as f64);
    samples.points.iter().map(move |point| {
        (0..3)
            .fold(0, |bin, axis| bin * side + ((point[axis] - low[axis]) / pitch).round() as usize)
    })
}

/// The finest grid whose bins still hold more than one sample. A finer one would show the aliases of a regular layout.
pub(super) fn resolved_side(samples: &Samples) -> usize {
    let is_filled =
        |side: &usize| 1.2 * (bins(samples, *side).unique().count() as f64) < samples.len() as f64;
    [192, 128, 96].into_iter().find(is_filled).unwrap_or(64)
}

pub(super) struct Peak {
    pub(super) wave: Wave,
    power: f64,
    /// The spacing of the grid on which it was found.
    resolution: f64,
}

/// The power at each wave vector of a cubic grid.
pub(super) struct Periodogram {
    powers: Vec<f32>,
    side: usize,
    /// The spacing of that grid.
    pub(super) step: f64,
}

impl Periodogram {
    pub(super) fn new(samples: &Samples, side: usize) -> Self {
        let (period, mean) = (period(samples.bounds()), samples.mean());
        let scale = (samples.len() as f64 * samples.variance()).sqrt();
        let mut grid = vec![Complex32::ZERO; side.pow(3)];
        for (bin, value) in bins(samples, side).zip(&samples.values) {
            grid[bin].re += ((value - mean) / scale) as f32;
        }
        let transform = FftPlanner::new().plan_fft_forward(side);
        for _ in 0..3 {
            grid.par_chunks_mut(side * side).for_each(|rows| transform.process(rows));
            grid = (0..grid.len())
                .into_par_iter()
                .map(|index| grid[index % (side * side) * side + index / (side * side)])
                .collect();
        }
        Self { powers: grid.iter().map(Complex32::norm_sqr).collect(), side, step: TAU / period }
    }

    /// The power in a wave's bin, or that of noise beyond the grid.
    pub(super) fn at(&self, wave: Wave) -> f64 {
        let (side, place) = (self.side as i32, wave * self.step.recip());
        if place.amax() >= f64::from(side / 2) {
            return 1.0;
        }
        let index = |along: f64| {
            let index = (along + f64::from(side) + 0.5) as i32;
            if index < side { index } else { index - side }
        };
        self.powers[place.iter().fold(0, |bin, along| bin * side + index(*along)) as usize].into()
    }

    /// The strongest peaks, each located between the bins by parabolic interpolation.
    pub(super) fn peaks(&self, samples: &Samples, count: usize) -> Vec<Peak> {
        let Self { ref powers, side, step } = *self;
        let wave = |bin: usize| {
            Wave::from([2, 1, 0].map(|place| {
                ((bin / side.pow(place) + side / 2) % side) as f64 - (side / 2) as f64
            })) * step
        };
        // Noise alone rarely reaches the logarithm of the number of bins.
        let mut strong: Vec<_> = (0..powers.len())
            .filter(|&bin| powers[bin] > (powers.len() as f32).ln() - 2.0)
            .collect();
        strong.sort_by(|&a, &b| powers[b].total_cmp(&powers[a]));
        let mut found: Vec<Wave> = Vec::new();
        // A peak is elongated along any axis in which the samples are thin, as those on a surface are.
        let is_local_maximum = |wave: &Wave| {
            let mut around =
                (0..27).map(|at| Wave::from([1, 3, 9].map(|place| f64::from(at / place % 3 - 1))));
            around.all(|by| self.at(wave + by * step) <= self.at(*wave))
        };
        for wave in strong.into_iter().take(MOST_BINS).map(wave).filter(is_local_maximum) {
            if found.len() < count && found.iter().all(|other| apart(wave, *other) > 2.5 * step) {
                found.push(wave);
            }
        }
        let sharpen = |mut wave: Wave| {
            for (axis, half_width) in [0.5, 0.2]
                .into_iter()
                .flat_map(|half_width| (0..3).map(move |axis| (axis, half_width * step)))
            {
                let [before, here, after] = [-half_width, 0.0, half_width]
                    .map(|by| power(samples, wave + Wave::ith(axis, by)));
                wave[axis] += (half_width * (after - before)
                    / (2.0 * (2.0 * here - before - after)).max(1e-12))
                .clamp(-half_width, half_width);
            }
            Peak { wave, power: power(samples, wave), resolution: step }
        };
        found.into_par_iter().map(sharpen).collect()
    }
}

/// The distance between two wave vectors, where a vector and its opposite are the same wave.
pub(super) fn apart(a: Wave, b: Wave) -> f64 {
    (a - b).norm_squared().min((a + b).norm_squared()).sqrt()
}

/// The wave vectors whose sines, alone, squared or multiplied in pairs, would give the peaks
/// seen in some windows.
pub(crate) fn likely_waves(windows: &[Samples], side: usize) -> Vec<Wave> {
    let mut seen: Vec<_> = windows
        .iter()
        .flat_map(|window| Periodogram::new(window, side).peaks(window, PEAKS))
        .collect();
    seen.sort_by(|a, b| b.power.total_cmp(&a.power));
    let mut kept: Vec<(Wave, f64)> = Vec::new();
    for Peak { wave, resolution: step, .. } in seen {
        if kept.len() < PEAKS
            && kept.iter().all(|&(other, other_step)| apart(wave, other) > step.max(other_step))
        {
            kept.push((wave, step));
        }
    }
    let mut waves = Vec::new();
    for (index, &(peak, _)) in kept.iter().enumerate() {
        waves.extend([peak, peak / 2.0]);
        waves.extend(
            kept[..index]
                .iter()
                .flat_map(|&(other, _)| [(peak + other) / 2.0, (peak - other) / 2.0]),
        );
    }
    waves.retain(|wave| wave.norm() > 0.0);
    waves
}

/// The difference between a model's wave vectors and some targets.
struct WaveResiduals<'a, 'b> {
    worker: &'a mut Worker<'b>,
    targets: Vec<f64>,
}

impl Residuals for WaveResiduals<'_, '_> {
    fn cost(&mut self, values: &[f64]) -> f64 {
        self.linearise(values).row(0).norm_squared()
    }

    fn linearise(&mut self, values: &[f64]) -> DMatrix<f64> {
        let mut columns = DMatrix::zeros(values.len() + 1, self.targets.len());
        self.worker.waves(values, columns.as_mut_slice());
        columns
            .row_mut(0)
            .iter_mut()
            .zip(&self.targets)
            .for_each(|(component, target)| *component -= target);
        columns
    }
}

/// A column for each component of a model's waves: itself, and then its derivatives.
fn components(worker: &mut Worker, count: usize, values: &[f64]) -> DMatrix<f64> {
    WaveResiduals { worker, targets: vec![0.0; 3 * count] }.linearise(values)
}

pub(super) fn waves_of(worker: &mut Worker, count: usize, values: &[f64]) -> Vec<Wave> {
    let all = components(worker, count, values);
    (0..count).map(|wave| Wave::from_fn(|axis, _| all[(0, 3 * wave + axis)])).collect()
}

/// Whether the parameters move each component of each wave on its own.
pub(super) fn are_free(worker: &mut Worker, count: usize, values: &[f64]) -> bool {
    let rates = components(worker, count, values).remove_row(0);
    rates.sum().is_finite() && rates.rank(1e-9 * rates.norm()) == 3 * count
}

/// Moves a start towards values whose waves have these components.
pub(super) fn with_waves(
    worker: &mut Worker,
    targets: Vec<f64>,
    space: &ParameterSpace,
    start: Vec<f64>,
    steps: usize,
) -> Candidate {
    levenberg_marquardt(&mut WaveResiduals { worker, targets }, space, start, steps, 0.02)
}

/// Moves a start so that each of its `count` waves is a likely one that points much the same way.
pub(crate) fn snap(
    worker: &mut Worker,
    count: usize,
    likely: &[Wave],
    space: &ParameterSpace,
    start: Vec<f64>,
    random: &mut Random,
) -> Vec<f64> {
    let own = waves_of(worker, count, &start);
    let randomness = 0.3 * 0.01_f64.powf(random.random());
    let target = |own: Wave| {
        let scored = likely.iter().map(|wave| {
            (
                wave.dot(&own).abs() / wave.norm()
                    + randomness * own.norm() * random.random::<f64>(),
                wave,
            )
        });
        <[f64; 3]>::from(
            scored
                .max_by(|a, b| a.0.total_cmp(&b.0))
                .map_or(own, |(_, wave)| wave * wave.dot(&own).signum()),
        )
    };
    with_waves(worker, own.into_iter().flat_map(target).collect(), space, start, 6).values
}
