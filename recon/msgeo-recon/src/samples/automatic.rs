//! The `auto` optimiser for samples: rounds of a multistart search, and then a last refinement.
//!
//! The constants are choices, which trade time against the chance of missing the global minimum.
//! `benches/reconstruction.py --random 10` measures them all together.

use super::POOR;
use super::data::Samples;
use super::field::FieldProblem;
use super::indexing::Indexer;
use super::multistart::Multistart;
use crate::least_squares::{Candidate, Residuals, keep_best, levenberg_marquardt};
use crate::optimizers::{self, Objective};
use crate::stream;

/// A residual below this is taken for rounding error in the samples, so no other answer can be better.
const EXACT: f64 = 3e-5;
/// The spectrum is taken of this many of the samples nearest the origin, on a grid of this side.
const SPECTRUM_WINDOWS: [usize; 3] = [400, 2500, 15_000];
const SPECTRUM_SIDE: usize = 64;
/// In these rounds, a fit that is still poor also indexes the spectrum, which is slower. It keeps a few starts from that.
const INDEXED_IN: [usize; 3] = [12, 60, 200];
const INDEXED_STARTS: usize = 6;
/// The most steps of Levenberg-Marquardt, and their tolerance: for a round's best start, and for the result.
const ROUND_STEPS: usize = 30;
const ROUND_TOLERANCE: f64 = 1e-4;
const FINAL_STEPS: usize = 6;
const FINAL_TOLERANCE: f64 = 1e-6;
/// The most samples that the last refinement, or indexing, uses.
const MOST_SAMPLES: usize = 100_000;
/// A round counts as an improvement if it leaves less than this share of the loss.
const IMPROVEMENT: f64 = 0.97;
/// The first step of CMA-ES on a field with discontinuities, as a share of each range.
const CMA_ES_STEP: f64 = 0.01;
/// The half-width of each grid search of a parameter with no gradient, as a share of its range. Each
/// spans two steps of the last to either side.
const GRID_HALF_WIDTHS: [f64; 4] = [1.0, 0.04, 0.0016, 6e-5];
const GRID_STEPS: i32 = 50;

/// The round after which the search gives up. It allows more for more parameters, for a late
/// improvement, and for a fit that is still poor.
fn last_round(improved_in: usize, parameters: usize, residual: f64) -> usize {
    3 * improved_in + (12 + parameters.pow(2)) * if residual > POOR { 30 } else { 1 }
}

/// Leaves its result in the tracker.
pub(super) fn search(field: &FieldProblem, training: &Samples, seed: u64) {
    let (tracker, space, variance) = (field.tracker, field.space, training.variance());
    let outward = training.outward_from([0.0; 3]);
    let mut search = Multistart::growing(field, &outward, seed);
    let scoring_set = search.scoring_set();
    tracker.keep_if_best(
        &space.start,
        field.compare_with(scoring_set).cost(&space.start) / scoring_set.len() as f64,
    );
    let (mut improved_in, mut without_gradient, mut indexer) = (0, Vec::new(), None);
    for round in 0.. {
        if round == 1 {
            let sizes = SPECTRUM_WINDOWS.into_iter().filter(|size| *size < 6 * outward.len());
            search.find_likely_waves(
                &sizes.map(|size| outward.pick(0..size.min(outward.len()))).collect::<Vec<_>>(),
                SPECTRUM_SIDE,
            );
        }
        let (mut found, scoring_set) = (search.round(), search.scoring_set());
        found.truncate(1);
        let before = tracker.best().loss;
        if INDEXED_IN.contains(&round) && before > variance * POOR * POOR {
            let random = &mut stream(seed, [3, round]);
            if let Some(indexer) =
                indexer.get_or_insert_with(|| Indexer::new(field, |value| value, random))
            {
                found.extend(indexed(indexer, field, &outward, scoring_set, random));
            }
        }
        for found in found {
            let polished = levenberg_marquardt(
                &mut field.compare_with(scoring_set),
                space,
                found.values,
                if tracker.should_stop() { 1 } else { ROUND_STEPS },
                ROUND_TOLERANCE,
            );
            tracker.keep_if_best(&polished.values, polished.cost / scoring_set.len() as f64);
        }
        if round == 0 || tracker.best().loss < before * IMPROVEMENT {
            without_gradient = grid_search(field, scoring_set);
            improved_in = round;
        }
        // Noise hides whether the best is the truth, so the search goes on until it stops improving.
        let residual = (tracker.best().loss / variance).sqrt();
        if residual < EXACT
            || round > last_round(improved_in, space.len(), residual)
            || tracker.should_stop()
        {
            break;
        }
    }
    let all = training.subsample(training.len(), MOST_SAMPLES, &mut stream(seed, [0, 2]));
    // Gradients miss discontinuities, so CMA-ES searches around the best values.
    if (field.model.jumps || without_gradient.len() > 1)
        && tracker.best().loss > variance * EXACT * EXACT
        && !tracker.should_stop()
    {
        let (scoring_set, start) = (search.scoring_set(), tracker.best().values.clone());
        let loss = |values: &[f64]| {
            tracker.keep_if_best(
                values,
                field.compare_with(scoring_set).cost(values) / scoring_set.len() as f64,
            )
        };
        optimizers::cma_es_near(
            &Objective {
                bounds: &space.bounds,
                start: &start,
                loss: &loss,
                gradient: None,
                stop: &|| tracker.should_stop(),
            },
            CMA_ES_STEP,
            seed,
        );
    }
    let start = tracker.best().values.clone();
    let polished = levenberg_marquardt(
        &mut field.compare_with(&all),
        space,
        start,
        if tracker.should_stop() { 1 } else { FINAL_STEPS },
        FINAL_TOLERANCE,
    );
    let mut best = tracker.best();
    best.history.extend(
        polished.cost.is_finite().then(|| [tracker.seconds(), polished.cost / all.len() as f64]),
    );
    best.values = polished.values;
}

/// The best few starts whose waves are those of the samples' spectrum.
fn indexed(
    indexer: &Indexer,
    field: &FieldProblem,
    outward: &Samples,
    scoring_set: &Samples,
    random: &mut crate::Random,
) -> Vec<Candidate> {
    let (samples, mut comparison) =
        (outward.subsample(outward.len(), MOST_SAMPLES, random), field.compare_with(scoring_set));
    let starts = indexer.starts(&samples, random).into_iter();
    keep_best(
        starts.map(|values| Candidate { cost: comparison.cost(&values), values }).collect(),
        INDEXED_STARTS,
    )
}

/// Searches each parameter that has no gradient on ever finer grids, and returns their indices.
fn grid_search(field: &FieldProblem, samples: &Samples) -> Vec<usize> {
    let (mut comparison, tracker) = (field.compare_with(samples), field.tracker);
    let start = tracker.best().values.clone();
    let columns = comparison.differentiate(&start);
    let flat: Vec<_> = (0..start.len())
        .filter(|index| columns.row(index + 1).iter().all(|rate| *rate == 0.0))
        .collect();
    for &index in &flat {
        for half_width in GRID_HALF_WIDTHS {
            let centre = tracker.best().values.clone();
            for step in (-GRID_STEPS..=GRID_STEPS).take_while(|_| !tracker.should_stop()) {
                let mut values = centre.clone();
                values[index] +=
                    f64::from(step) / f64::from(GRID_STEPS) * half_width * field.space.width(index);
                // A seed or a count must be whole, so the nearest whole number is tried too.
                for value in [values[index], values[index].round()]
                    .into_iter()
                    .take(1 + usize::from(field.model.frozen))
                {
                    values[index] =
                        value.clamp(field.space.bounds[index][0], field.space.bounds[index][1]);
                    tracker.keep_if_best(&values, comparison.cost(&values) / samples.len() as f64);
                }
            }
        }
    }
    flat
}
