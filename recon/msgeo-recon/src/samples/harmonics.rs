//! A model as a Fourier series in the phases of its waves.
//!
//! However a formula mixes its sines, it is periodic in each one's phase. So its spectrum lies at integer
//! combinations of the wave vectors, with amplitudes that do not depend on those vectors.
//!
//! The constants are choices, which `benches/reconstruction.py` measures on its two problems named Porous.

use super::data::Samples;
use super::field::{FieldProblem, project, unexplained};
use super::spectrum::{Wave, waves_of};
use crate::Random;
use crate::least_squares::Residuals;
use itertools::Itertools;
use nalgebra::DMatrix;
use rand::RngExt;
use rayon::prelude::*;
use rustfft::num_complex::Complex64;

/// The greatest sum of the absolute values of a harmonic's orders.
const HIGHEST_ORDER: i32 = 4;
/// Amplitudes are measured on `POINTS` random points, and groups are chosen on `FEW_POINTS` of them.
const POINTS: usize = 1 << 18;
const FEW_POINTS: usize = 1 << 13;
/// A pattern's values are binned into this many levels, each of equal volume.
const LEVELS: usize = 32;
/// The most waves that are found together.
const GROUP: usize = 3;
/// A group keeps at most this many harmonics, and only those with this share of its strongest amplitude.
const MOST_HARMONICS: usize = 24;
const WEAKEST_HARMONIC: f64 = 0.15;
/// A harmonic is significant if its power is this many times that of the sampling noise: three standard errors.
const SIGNIFICANT: f64 = 9.0;
/// A level is kept for later groups if it has this share of the greatest variance that any level has.
const LEAST_VARIANCE: f64 = 0.1;

#[derive(Clone)]
pub(super) struct Harmonic {
    /// The integer coefficient of each of its group's wave vectors.
    pub(super) orders: Vec<i32>,
    pub(super) amplitude: Complex64,
}

impl Harmonic {
    pub(super) fn wave(&self, waves: &[Wave]) -> Wave {
        self.orders.iter().zip(waves).map(|(order, wave)| wave * f64::from(*order)).sum()
    }
}

/// A few waves, with the harmonics that involve no others.
pub(super) struct Group {
    /// Their indices among the model's waves.
    pub(super) members: Vec<usize>,
    /// The strongest first.
    pub(super) harmonics: Vec<Harmonic>,
    /// At each level of its pattern, whether the other waves have much effect.
    is_informative: Vec<bool>,
}

/// A function of the field at many random points, for random values of the parameters; and the wave vectors at those values.
struct Series {
    waves: Vec<Wave>,
    samples: Samples,
}

impl Series {
    fn new(field: &FieldProblem, respond: fn(f64) -> f64, random: &mut Random) -> Self {
        let (values, mut worker) = (field.space.draw(random), field.model.worker());
        let waves = waves_of(&mut worker, field.model.wave_count, &values);
        // Over about fifty periods to each side, the phases are nearly independent.
        let half_width = 300.0 / waves.iter().map(Wave::norm).fold(f64::MAX, f64::min).max(1e-9);
        let points = Vec::from_iter(
            (0..POINTS).map(|_| [(); 3].map(|()| random.random_range(-half_width..=half_width))),
        );
        let mut samples = Samples { points, values: vec![0.0; POINTS] };
        worker.values(&values, &samples.points, &mut samples.values);
        samples.values.iter_mut().for_each(|value| *value = respond(*value));
        Self { waves, samples }
    }

    /// For each small subset of these waves, the significant harmonics that involve all of that subset.
    fn parts(&self, waves: &[usize], points: usize) -> Vec<Group> {
        let samples = self.samples.pick(0..points.min(self.samples.len()));
        let (mean, scale) = (samples.mean(), samples.variance().sqrt() * samples.len() as f64);
        let phase = |wave: &Wave, point: [f64; 3]| Complex64::cis(-wave.dot(&Wave::from(point)));
        let phases = Vec::from_iter(
            self.waves
                .iter()
                .map(|wave| Vec::from_iter(samples.points.iter().map(|it| phase(wave, *it)))),
        );
        let measure = |members: &[usize], orders: Vec<i32>| {
            let term = |(point, value): (usize, &f64)| {
                members.iter().zip(&orders).fold(
                    Complex64::from(value - mean),
                    |product, (&member, &order)| {
                        let phase = phases[member][point];
                        let phase = if order > 0 { phase } else { phase.conj() };
                        (0..order.abs()).fold(product, |product, _| product * phase)
                    },
                )
            };
            let sum: Complex64 = samples.values.iter().enumerate().map(term).sum();
            Harmonic { amplitude: sum / scale, orders }
        };
        let part = |members: Vec<usize>| {
            let orders =
                members.iter().map(|_| (-HIGHEST_ORDER..=HIGHEST_ORDER).filter(|it| *it != 0));
            let harmonics = orders
                .multi_cartesian_product()
                .filter(|it| {
                    it[0] > 0 && it.iter().map(|order| order.abs()).sum::<i32>() <= HIGHEST_ORDER
                })
                .map(|orders| measure(&members, orders))
                .filter(|it| it.amplitude.norm_sqr() * samples.len() as f64 > SIGNIFICANT)
                .collect();
            Group { members, harmonics, is_informative: Vec::new() }
        };
        let sets = (1..=GROUP).flat_map(|size| waves.iter().copied().combinations(size));
        Vec::from_iter(sets).into_par_iter().map(part).collect()
    }
}

/// The indices of the samples at each level of a pattern.
fn levels(pattern: &[f64]) -> Vec<Vec<usize>> {
    let mut order = Vec::from_iter(0..pattern.len());
    order.sort_by(|&a, &b| pattern[a].total_cmp(&pattern[b]));
    order.chunks(pattern.len().div_ceil(LEVELS).max(1)).map(Vec::from).collect()
}

impl Group {
    /// Partitions a model's waves into groups, with the strongest first. The data are the function `respond` of the field.
    pub(super) fn all(
        field: &FieldProblem,
        respond: fn(f64) -> f64,
        random: &mut Random,
    ) -> Option<Vec<Self>> {
        let (mut series, mut groups) = (Series::new(field, respond, random), Vec::new());
        let mut left = Vec::from_iter(0..field.model.wave_count);
        while !left.is_empty() {
            let parts = series.parts(&left, FEW_POINTS);
            let choices = left.iter().copied().combinations(GROUP.min(left.len()));
            let choices = choices.map(|members| Self::gathered(members, &parts));
            let members = choices.max_by(|a, b| a.power().total_cmp(&b.power()))?.members;
            let mut group = Self::gathered(members.clone(), &series.parts(&members, POINTS));
            (!group.harmonics.is_empty() && !field.tracker.should_stop()).then_some(())?;

            let components =
                Vec::from_iter(members.iter().flat_map(|&at| <[f64; 3]>::from(series.waves[at])));
            let levels = levels(&group.pattern(&components, &series.samples.points));
            let variances =
                Vec::from_iter(levels.into_iter().map(|it| series.samples.pick(it).variance()));
            let least = LEAST_VARIANCE * variances.iter().copied().fold(0.0, f64::max);
            group.is_informative = variances.iter().map(|it| *it >= least).collect();
            series.samples = group.remainder(&components, &series.samples);
            left.retain(|wave| !members.contains(wave));
            groups.push(group);
        }
        Some(groups)
    }

    /// What the other waves must explain: the samples that they affect, minus the mean at each level of the pattern.
    pub(super) fn remainder(&self, components: &[f64], samples: &Samples) -> Samples {
        let (mut remainder, mut kept) = (samples.clone(), Vec::new());
        let levels = levels(&self.pattern(components, &samples.points));
        for (level, _) in levels.into_iter().zip(&self.is_informative).filter(|it| *it.1) {
            let mean = samples.pick(level.iter().copied()).mean();
            level.iter().for_each(|&at| remainder.values[at] -= mean);
            kept.extend(level);
        }
        kept.sort_unstable();
        remainder.pick(kept)
    }

    /// The group of these waves, with the harmonics of every subset of them.
    fn gathered(members: Vec<usize>, parts: &[Self]) -> Self {
        let mut harmonics = Vec::new();
        for part in parts.iter().filter(|it| it.members.iter().all(|wave| members.contains(wave))) {
            harmonics.extend(part.harmonics.iter().map(|harmonic| {
                let order = |wave: &usize| {
                    part.members
                        .iter()
                        .position(|it| it == wave)
                        .map_or(0, |at| harmonic.orders[at])
                };
                Harmonic { orders: members.iter().map(order).collect(), ..*harmonic }
            }));
        }
        harmonics.sort_by(|a, b| b.amplitude.norm().total_cmp(&a.amplitude.norm()));
        let least = harmonics.first().map_or(0.0, |it| WEAKEST_HARMONIC * it.amplitude.norm());
        harmonics.retain(|it| it.amplitude.norm() > least);
        harmonics.truncate(MOST_HARMONICS);
        Self { members, harmonics, is_informative: Vec::new() }
    }

    /// The share that its pattern explains of the variance that the earlier groups leave.
    pub(super) fn power(&self) -> f64 {
        2.0 * self.harmonics.iter().map(|it| it.amplitude.norm_sqr()).sum::<f64>()
    }

    /// Each harmonic at each point, given the components of the waves.
    fn terms(
        &self,
        components: &[f64],
        points: &[[f64; 3]],
        mut add: impl FnMut(usize, &Harmonic, Complex64),
    ) {
        let waves = Vec::from_iter(components.chunks(3).map(Wave::from_column_slice));
        for harmonic in &self.harmonics {
            let wave = harmonic.wave(&waves);
            for (at, &point) in points.iter().enumerate() {
                let (sine, cosine) = (wave.dot(&Wave::from(point)) as f32).sin_cos();
                add(at, harmonic, harmonic.amplitude * Complex64::new(cosine.into(), sine.into()));
            }
        }
    }

    /// The group's pattern: the response, averaged over the phases of all other waves.
    fn pattern(&self, components: &[f64], points: &[[f64; 3]]) -> Vec<f64> {
        let mut values = vec![0.0; points.len()];
        self.terms(components, points, |at, _, term| values[at] += term.re);
        values
    }
}

/// The residuals of a group's pattern at some samples, after the best scale and shift.
pub(super) struct Pattern<'a>(pub(super) &'a Group, pub(super) &'a Samples);

impl Residuals for Pattern<'_> {
    fn cost(&mut self, components: &[f64]) -> f64 {
        unexplained(&self.0.pattern(components, &self.1.points), self.1)
    }

    fn linearise(&mut self, components: &[f64]) -> DMatrix<f64> {
        let Self(group, samples) = self;
        let mut columns = DMatrix::zeros(components.len() + 1, samples.len());
        group.terms(components, &samples.points, |at, harmonic, term| {
            let mut column = columns.column_mut(at);
            column[0] += term.re;
            for (wave, &order) in harmonic.orders.iter().enumerate() {
                for (axis, along) in samples.points[at].iter().enumerate() {
                    column[1 + 3 * wave + axis] -= term.im * f64::from(order) * along;
                }
            }
        });
        project(columns, samples)
    }
}
