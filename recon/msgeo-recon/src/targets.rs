//! Finds the parameters that give a few wanted values, each of which is slow to compute.
//!
//! A rough model finds the right place, from several starts if need be. The full model then corrects
//! that in a few Levenberg-Marquardt steps, which borrow the rough one's derivatives.

use crate::error::Failure;
use crate::least_squares::{Candidate, Residuals, keep_best, levenberg_marquardt};
use crate::options::Options;
use crate::outcome::Fit;
use crate::rounding::rounded;
use crate::space::ParameterSpace;
use crate::stream;
use crate::tracker::{Observer, Tracker};
use msgeo_scene::Scene;
use nalgebra::DMatrix;
use std::time::Duration;

const DEFAULT_TIME_LIMIT: Duration = Duration::from_secs(600);
/// The rough search ends at this share of the time limit. A choice.
const ROUGH_DEADLINE: f64 = 0.5;
/// Residuals below these count as none, for the rough model and the full one. Voxels make each move
/// in steps of about that size.
const TOLERANCES: [f64; 2] = [0.01, 0.005];
/// The most steps, for each of them. A choice: they converge in three or four.
const STEPS: [usize; 2] = [10, 5];
/// The full model is evaluated at most this often, since steps of its voxels can defeat any search.
const MAX_FULL_EVALUATIONS: usize = 6;
/// A search ends when a step lowers the cost by less than this share. A choice.
const LEAST_GAIN: f64 = 0.03;
/// A difference spans this share of a range on each side, which is wide enough to bridge those steps.
const DIFFERENCE: f64 = 0.04;
/// If the first start misses, this many random values are tried for each parameter, and the search
/// starts again from the best few. Choices: more find a narrow valley, and take longer.
const DRAWS: usize = 8;
const RESTARTS: usize = 2;
/// The rough model has missed if its cost is above this.
const MISSED: f64 = 1e-3;
/// A ratio's logarithm is continued as a line below this ratio, so that 0 has a finite residual.
const LEAST_RATIO: f64 = 1e-3;
/// The residual of a value that the model does not have. It is above any likely real one.
const NO_VALUE: f64 = 30.0;

/// How well a model is evaluated.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Fidelity {
    /// Quickly, within some per cent.
    Rough,
    /// As it will be reported.
    Full,
}

/// Gives a model's value for each target. It should stop soon once its callback returns false.
pub type Evaluation<'a> =
    &'a dyn Fn(&Scene, Fidelity, &(dyn Fn() -> bool + Sync)) -> Vec<Option<f64>>;

struct Problem<'a> {
    model: &'a Scene,
    space: &'a ParameterSpace,
    wanted: &'a [f64],
    evaluate: Evaluation<'a>,
    tracker: &'a Tracker<'a>,
    fidelity: Fidelity,
    /// Every evaluation so far.
    known: Vec<(Vec<f64>, Fidelity, Vec<Option<f64>>)>,
}

/// Most properties grow as a power of a density, so their logarithms are nearly linear.
fn residual(found: Option<f64>, wanted: f64) -> f64 {
    match found.filter(|found| found.is_finite()) {
        None => NO_VALUE,
        Some(found) if wanted == 0.0 => found,
        Some(found) if found / wanted > LEAST_RATIO => (found / wanted).ln(),
        Some(found) => LEAST_RATIO.ln() + (found / wanted - LEAST_RATIO).asinh(),
    }
}

impl Problem<'_> {
    /// Five digits are finer than any voxel, and are what the fitted file holds.
    fn tidied(&self, values: &[f64]) -> Vec<f64> {
        self.space.clamp(values.iter().enumerate().map(|(index, &value)| {
            let finer = (value.abs() / self.space.width(index)).log10().ceil().clamp(0.0, 10.0);
            rounded(value, 4 + finer as usize)
        }))
    }

    fn found(&mut self, values: &[f64], fidelity: Fidelity) -> Vec<Option<f64>> {
        let (values, tracker) = (self.tidied(values), self.tracker);
        if let Some(known) = self.known.iter().find(|it| it.0 == values && it.1 == fidelity) {
            return known.2.clone();
        }
        let is_spent =
            self.known.iter().filter(|it| it.1 == Fidelity::Full).count() >= MAX_FULL_EVALUATIONS;
        let scene = self
            .space
            .apply(self.model, &values)
            .ok()
            .filter(|_| !is_spent && !tracker.should_stop());
        let Some(scene) = scene else { return vec![None; self.wanted.len()] };
        tracker.count_evaluations(1);
        let found = (self.evaluate)(&scene, fidelity, &|| !tracker.should_stop());
        self.known.push_mut((values, fidelity, found)).2.clone()
    }

    fn residuals(&mut self, values: &[f64], fidelity: Fidelity) -> Vec<f64> {
        let found = self.found(values, fidelity);
        found.into_iter().zip(self.wanted).map(|(found, wanted)| residual(found, *wanted)).collect()
    }

    /// The residuals at the present fidelity. They are 0 once all are small, which ends a search.
    fn remaining(&mut self, values: &[f64]) -> Vec<f64> {
        let residuals = self.residuals(values, self.fidelity);
        if residuals.iter().any(|it| *it != NO_VALUE) {
            self.tracker
                .keep_if_best(&self.tidied(values), residuals.iter().map(|it| it * it).sum());
        }
        let is_met = residuals.iter().all(|it| it.abs() < TOLERANCES[self.fidelity as usize]);
        if is_met { vec![0.0; residuals.len()] } else { residuals }
    }

    fn descend(&mut self, start: Vec<f64>) -> Candidate {
        let steps = STEPS[self.fidelity as usize];
        levenberg_marquardt(self, self.space, start, steps, LEAST_GAIN)
    }
}

impl Residuals for Problem<'_> {
    fn cost(&mut self, values: &[f64]) -> f64 {
        self.remaining(values).iter().map(|it| it * it).sum()
    }

    fn linearise(&mut self, values: &[f64]) -> DMatrix<f64> {
        let own = self.remaining(values);
        let mut columns = DMatrix::zeros(values.len() + 1, own.len());
        columns.row_mut(0).copy_from_slice(&own);
        for index in (0..values.len()).filter(|_| own.iter().any(|it| *it != 0.0)) {
            // A range may span orders of magnitude, and then a step is relative to the value.
            let [low, _] = self.space.bounds[index];
            let step = DIFFERENCE
                * self.space.width(index).min(if low > 0.0 {
                    2.0 * values[index]
                } else {
                    f64::MAX
                });
            let [below, above] = [-step, step].map(|step| {
                self.space.clamp(
                    values.iter().enumerate().map(|(at, it)| it + step * f64::from(at == index)),
                )
            });
            let ends = [&below, &above].map(|values| self.residuals(values, Fidelity::Rough));
            for target in (0..own.len()).filter(|&at| ends.iter().all(|end| end[at] != NO_VALUE)) {
                columns[(index + 1, target)] =
                    (ends[1][target] - ends[0][target]) / (above[index] - below[index]);
            }
        }
        columns
    }
}

/// Fits a model's ranged parameters, and also gives its value for each target.
pub fn fit_targets(
    model: &Scene,
    wanted: &[f64],
    evaluate: Evaluation,
    options: &Options,
    observer: Observer,
) -> Result<(Fit, Vec<Option<f64>>), Failure> {
    let space = ParameterSpace::of(model)?;
    let tracker =
        Tracker::new(&space.start, options.time_limit.unwrap_or(DEFAULT_TIME_LIMIT), observer);
    let fidelity = Fidelity::Rough;
    let mut problem = Problem {
        model,
        space: &space,
        wanted,
        evaluate,
        tracker: &tracker,
        fidelity,
        known: Vec::new(),
    };
    if problem.descend(space.start.clone()).cost > MISSED {
        let mut random = stream(options.seed, [0, 0]);
        let draws =
            (0..DRAWS * space.len()).take_while(|_| !tracker.is_past(ROUGH_DEADLINE)).map(|_| {
                let values = space.draw(&mut random);
                Candidate { cost: problem.cost(&values), values }
            });
        for start in keep_best(draws.collect(), RESTARTS) {
            if tracker.best().loss > MISSED && !tracker.is_past(ROUGH_DEADLINE) {
                problem.descend(start.values);
            }
        }
    }
    let start = tracker.best().values.clone();
    if problem.found(&start, Fidelity::Full).iter().any(Option::is_some) {
        tracker.set_progress(ROUGH_DEADLINE);
        tracker
            .record_loss(problem.residuals(&start, Fidelity::Full).iter().map(|it| it * it).sum());
        problem.fidelity = Fidelity::Full;
        problem.descend(start);
    }
    let values = problem.tidied(&tracker.best().values.clone());
    let found = problem.found(&values, problem.fidelity);
    let squares = found.iter().zip(wanted).map(|(found, wanted)| match (found, wanted) {
        (Some(found), 0.0) => found * found,
        (Some(found), _) => (found / wanted - 1.0).powi(2),
        (None, _) => 1.0,
    });
    let residual = (squares.sum::<f64>() / wanted.len() as f64).sqrt();
    Ok((
        tracker.finish(space.apply(model, &values)?, residual, space.bound_warnings(&values)),
        found,
    ))
}
