//! The search behind `auto`.
//!
//! An error in a frequency makes an error in phase that grows with distance, so the loss is smooth
//! on a small window about the origin and rugged on a large one. Many starts are therefore fitted
//! on the smallest window, and the better ones carried to larger and larger windows. Rounds take
//! their starts in turn at random, from the spectrum, and by changing earlier leaders.

use super::field::Field;
use super::{Samples, spectrum};
use crate::least_squares::{Candidate, descend, keep_best};
use crate::{Random, stream};
use nalgebra::Vector3;
use rand::RngExt;
use rand::seq::IndexedRandom;
use rayon::prelude::*;

/// Each window holds this many times the samples of the last.
const GROWTH: f64 = 2.5;
/// Starts fitted in a round.
const FITTED: usize = 64;
const LEADERS: usize = 4;

pub(crate) struct Search<'a> {
    field: &'a Field<'a>,
    windows: Vec<Samples>,
    /// The best seen on each window.
    leaders: Vec<Vec<Candidate>>,
    likely_waves: Vec<Vector3<f64>>,
    seed: u64,
    rounds: usize,
    /// Starts drawn for each that is fitted.
    screened: usize,
}

impl<'a> Search<'a> {
    /// `samples` must be in order of distance from the origin.
    pub(crate) fn growing(field: &'a Field<'a>, samples: &Samples, seed: u64) -> Self {
        let (mut random, count) = (stream(seed, [4, 0]), field.space.len());
        let sizes = std::iter::successors(Some(3 * count + 16), |&size| {
            (size < samples.len()).then_some((size as f64 * GROWTH) as usize)
        });
        let mut windows: Vec<_> = sizes
            .map(|size| {
                samples.thinned(size.min(samples.len()), (10 * count).max(256), &mut random)
            })
            .collect();
        windows.push(samples.thinned(samples.len(), 2048, &mut random));
        Self::over(field, windows, seed, 64)
    }

    pub(crate) fn over(
        field: &'a Field<'a>,
        windows: Vec<Samples>,
        seed: u64,
        screened: usize,
    ) -> Self {
        let screened = if field.model.frozen { 2 } else { screened };
        Self {
            field,
            leaders: vec![Vec::new(); windows.len()],
            windows,
            likely_waves: Vec::new(),
            seed,
            rounds: 0,
            screened,
        }
    }

    pub(crate) fn study_spectrum(&mut self, windows: &[Samples], side: usize) {
        // With many waves, matching each to a peak by chance is hopeless.
        if (1..=12).contains(&self.field.model.wave_count) {
            self.likely_waves = spectrum::likely_waves(windows, side);
        }
    }

    /// The samples that a round's results are costed on.
    pub(crate) fn judge(&self) -> &Samples {
        &self.windows[self.windows.len() - 1]
    }

    /// Runs a round, and gives its best results.
    pub(crate) fn round(&mut self) -> Vec<Candidate> {
        let round = self.rounds;
        self.rounds += 1;
        let (first, mut starts) = self.starts(round, &mut stream(self.seed, [5, round]));
        if round == 0 {
            starts.push(Candidate { values: self.field.space.start.clone(), cost: 0.0 });
        }
        let (field, steps) = (self.field, 8 + self.field.space.len() / 2);
        for (level, window) in self.windows.iter().enumerate().skip(first) {
            let fitted = starts.into_par_iter().map_init(
                || field.against(window),
                |comparison, start| {
                    descend(
                        comparison,
                        field.space,
                        start.values,
                        if field.watch.is_over() { 0 } else { steps },
                        5e-3,
                    )
                },
            );
            let mut fitted = keep_best(fitted.collect(), usize::MAX);
            let (keep, distinct) =
                ((fitted.len() / 2).max(3), |a: &mut Candidate, b: &mut Candidate| {
                    a.cost <= b.cost * 1.001
                });
            fitted.dedup_by(distinct);
            let mut leaders = keep_best([&self.leaders[level][..], &fitted].concat(), usize::MAX);
            leaders.dedup_by(distinct);
            (self.leaders[level], starts) = (keep_best(leaders, LEADERS), keep_best(fitted, keep));
        }
        starts
    }

    /// The first window to use, and the most promising of many starts.
    fn starts(&self, round: usize, random: &mut Random) -> (usize, Vec<Candidate>) {
        let (field, last) = (self.field, self.windows.len() - 1);
        let parents = &self.leaders[random.random_range(0..=last)];
        let (mutating, snapping) =
            (round % 3 == 2, round % 3 == 1 && !self.likely_waves.is_empty());
        // Starts that already have some frequencies right stand out on a larger window.
        let first = match round {
            0 => 0,
            _ if snapping => random.random_range(1..=3),
            _ if mutating => random.random_range(0..=last.min(4)),
            _ => [0, 0, 1, 1, 2][random.random_range(0..5)],
        }
        .min(last);
        let draw = |comparison: &mut super::field::Comparison, index: usize| {
            let mut random = stream(self.seed, [6 + round, index]);
            let mut values = match parents.choose(&mut random).filter(|_| mutating) {
                Some(parent) => field.space.mutate(&parent.values, &mut random),
                None => field.space.draw(&mut random),
            };
            if snapping {
                values = spectrum::snap(
                    &mut comparison.worker,
                    field.model.wave_count,
                    &self.likely_waves,
                    field.space,
                    values,
                    &mut random,
                );
            }
            Candidate {
                cost: if field.model.frozen && field.watch.is_over() {
                    1.0
                } else {
                    comparison.unexplained(&values)
                },
                values,
            }
        };
        // Screening favours small changes, which would only lead back to the parent.
        let count = FITTED
            * if mutating { self.screened.min(1 << (round / 3 % 3 * 2)) } else { self.screened };
        (
            first,
            keep_best(
                (0..count)
                    .into_par_iter()
                    .map_init(|| field.against(&self.windows[first]), draw)
                    .collect(),
                FITTED,
            ),
        )
    }
}
