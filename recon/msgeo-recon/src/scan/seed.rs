//! Compares seeds of a model in the scan's own box: how much they differ, and which is most like the scan.

use super::candidate::{Sampling, ScanCandidate};
use super::fraction;
use super::scorer::Scorer;
use crate::family::SEED;
use crate::space::{value_of, with_value};
use msgeo_scene::Scene;
use rayon::prelude::*;

// These are choices. Each seed that is measured costs as much as measuring the whole scan.

/// The seeds from which the scatter is estimated. Five give ten pairs.
const SEEDS: usize = 5;
/// In a scan with fewer independent blocks than this, the fraction varies much from seed to seed.
const FEW_BLOCKS: f64 = 8.0;
/// So this many more seeds are screened by their fraction, at this many points each, and the nearest few are measured.
const SCREENED_SEEDS: usize = 32;
const SCREENING_PROBES: usize = 20_000;
const KEPT_AFTER_SCREENING: usize = 4;

/// The first seed of the models for a fit's seed. They are 100 apart, so that two fits try different ones.
pub(super) fn first(fit_seed: u64) -> f64 {
    (fit_seed % 1_000_000 * 100) as f64
}

/// A candidate for each scene that there is time to measure in the whole box.
fn measured(
    scorer: &Scorer,
    like: &ScanCandidate,
    scenes: impl ParallelIterator<Item = Scene>,
) -> Vec<ScanCandidate> {
    let measure = |scene| {
        let mut candidate = ScanCandidate { scene, measured: None, ..like.clone() };
        scorer.measure(&mut candidate, Sampling::WHOLE_BOX).then_some(candidate)
    };
    scenes.flat_map(measure).collect()
}

/// The RMS mismatch between pairs of them.
fn scatter_of(scorer: &Scorer, seeds: &[ScanCandidate]) -> Option<f64> {
    let all = Vec::from_iter(seeds.iter().flat_map(|it| Some(scorer.statistics(it.blocks()?))));
    let pairs = all.iter().enumerate().flat_map(|(at, a)| all[..at].iter().map(move |b| (a, b)));
    let squares = Vec::from_iter(pairs.map(|(a, b)| scorer.weights.mismatch(a, b).powi(2)));
    (!squares.is_empty()).then(|| (squares.iter().sum::<f64>() / squares.len() as f64).sqrt())
}

/// The scatter between other seeds of a user's model.
pub(super) fn scatter(scorer: &Scorer, model: &ScanCandidate, fit_seed: u64) -> Option<f64> {
    let reseeded = |by: u32| {
        (!scorer.is_late()).then_some(())?;
        model
            .scene
            .with_description(model.scene.description().reseeded(first(fit_seed) as u32 + by))
            .ok()
    };
    let scenes = (1..SEEDS as u32).into_par_iter().flat_map(reseeded);
    scatter_of(scorer, &measured(scorer, model, scenes))
}

/// Gives a family's model the seed that is most like the scan, and returns the scatter between seeds.
/// The seed matters because the box holds only a few of the largest features.
pub(super) fn choose(
    scorer: &mut Scorer,
    best: &mut ScanCandidate,
    is_graded: bool,
) -> Option<f64> {
    let first = value_of(&best.scene, SEED);
    let seeded = |next: usize| {
        (!scorer.is_late()).then(|| with_value(&best.scene, SEED, first + next as f64))
    };
    let mut seeds = measured(scorer, best, (0..SEEDS).into_par_iter().flat_map(seeded));
    let scatter = scatter_of(scorer, &seeds);
    if scorer.layout.independent_blocks() < FEW_BLOCKS && scatter.is_some_and(|it| it > 0.0) {
        let with_error = |scene: Scene| {
            Some((fraction::excess(scorer, &scene, SCREENING_PROBES, is_graded)?.abs(), scene))
        };
        let more = (SEEDS..SEEDS + SCREENED_SEEDS).into_par_iter().flat_map(seeded);
        let mut more: Vec<_> = more.flat_map(with_error).collect();
        more.sort_by(|a, b| a.0.total_cmp(&b.0));
        more.truncate(KEPT_AFTER_SCREENING);
        seeds.extend(measured(scorer, best, more.into_par_iter().map(|(_, scene)| scene)));
    }
    scorer.weights.trusts_fraction = true;
    let chosen = seeds.into_iter().min_by(|a, b| scorer.mismatch(a).total_cmp(&scorer.mismatch(b)));
    scorer.weights.trusts_fraction = false;
    if let Some(chosen) = chosen {
        *best = chosen;
    }
    scatter
}
