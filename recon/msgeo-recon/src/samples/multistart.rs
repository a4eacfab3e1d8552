//! A multistart search on growing windows of the samples.
//!
//! An error in a frequency makes an error in phase that grows with distance, so the loss is smooth
//! on a small window about the origin and rugged on a large one. Many starts are therefore fitted
//! on the smallest window, and the better ones carried to larger and larger windows. Rounds take
//! their starts in turn at random, from the spectrum, and by mutating earlier leaders.
//!
//! The constants are choices, which `benches/reconstruction.py --random 10` measures all together.

use super::data::Samples;
use super::field::FieldProblem;
use super::spectrum;
use crate::least_squares::{Candidate, keep_best, levenberg_marquardt};
use crate::{Random, stream};
use nalgebra::Vector3;
use rand::RngExt;
use rand::seq::IndexedRandom;
use rayon::prelude::*;

/// Each window holds this many times the samples of the last. Faster growth needs fewer windows, but a
/// start that fits one window is then more often outside its basin on the next.
const GROWTH: f64 = 2.5;
/// The starts that are fitted in a round, and how many are drawn and screened for each of them.
const FITTED: usize = 64;
const SCREENED: usize = 64;
/// Fewer are screened if each needs the scene to be rebuilt.
const SCREENED_IF_FROZEN: usize = 2;
/// The best results that are kept on each window, as parents for mutations.
const LEADERS: usize = 4;
/// The better half goes on to the next window, but at least this many.
const FEWEST_KEPT: usize = 3;
/// Two results whose costs are within this ratio are taken for the same minimum.
const SAME_COST: f64 = 1.001;
/// The tolerance of Levenberg-Marquardt. It is loose, since only a round's best result is used.
const TOLERANCE: f64 = 5e-3;
/// Each window is subsampled to ten samples a parameter, or to this many if that is more. The last
/// window, which covers all of the samples, has `IN_SCORING_SET`.
const IN_A_WINDOW: usize = 256;
const IN_SCORING_SET: usize = 2048;
/// With more waves than this, matching each to a peak of the spectrum by chance is hopeless.
const MOST_WAVES: usize = 12;

pub(crate) struct Multistart<'a> {
    field: &'a FieldProblem<'a>,
    windows: Vec<Samples>,
    /// The best seen on each window.
    leaders: Vec<Vec<Candidate>>,
    likely_waves: Vec<Vector3<f64>>,
    seed: u64,
    rounds: usize,
    /// Starts drawn for each that is fitted.
    screened: usize,
}

impl<'a> Multistart<'a> {
    /// `samples` must be in order of distance from the origin.
    pub(crate) fn growing(field: &'a FieldProblem<'a>, samples: &Samples, seed: u64) -> Self {
        let (mut random, count) = (stream(seed, [4, 0]), field.space.len());
        let sizes = std::iter::successors(Some(3 * count + 16), |&size| {
            (size < samples.len()).then_some((size as f64 * GROWTH) as usize)
        });
        let mut windows: Vec<_> = sizes
            .map(|size| {
                samples.subsample(
                    size.min(samples.len()),
                    (10 * count).max(IN_A_WINDOW),
                    &mut random,
                )
            })
            .collect();
        windows.push(samples.subsample(samples.len(), IN_SCORING_SET, &mut random));
        Self::over(field, windows, seed, SCREENED)
    }

    pub(crate) fn over(
        field: &'a FieldProblem<'a>,
        windows: Vec<Samples>,
        seed: u64,
        screened: usize,
    ) -> Self {
        let screened = if field.model.frozen { SCREENED_IF_FROZEN } else { screened };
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

    pub(crate) fn find_likely_waves(&mut self, windows: &[Samples], side: usize) {
        if (1..=MOST_WAVES).contains(&self.field.model.wave_count) {
            self.likely_waves = spectrum::likely_waves(windows, side);
        }
    }

    /// The samples on which a round's results are scored.
    pub(crate) fn scoring_set(&self) -> &Samples {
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
                || field.compare_with(window),
                |comparison, start| {
                    levenberg_marquardt(
                        comparison,
                        field.space,
                        start.values,
                        if field.tracker.should_stop() { 0 } else { steps },
                        TOLERANCE,
                    )
                },
            );
            let mut fitted = keep_best(fitted.collect(), usize::MAX);
            let (keep, is_duplicate) =
                ((fitted.len() / 2).max(FEWEST_KEPT), |a: &mut Candidate, b: &mut Candidate| {
                    a.cost <= b.cost * SAME_COST
                });
            fitted.dedup_by(is_duplicate);
            let mut leaders = keep_best([&self.leaders[level][..], &fitted].concat(), usize::MAX);
            leaders.dedup_by(is_duplicate);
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
                cost: if field.model.frozen && field.tracker.should_stop() {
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
                    .map_init(|| field.compare_with(&self.windows[first]), draw)
                    .collect(),
                FITTED,
            ),
        )
    }
}
