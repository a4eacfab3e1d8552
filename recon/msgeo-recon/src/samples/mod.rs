//! Fitting a field to its values at points.

mod automatic;
mod data;
pub(crate) mod diagnose;
pub(crate) mod field;
mod harmonics;
pub(crate) mod indexing;
pub(crate) mod multistart;
mod pose;
mod spectrum;

pub use data::Samples;

use crate::error::Failure;
use crate::least_squares::Residuals;
use crate::losses::LossFunction;
use crate::optimizers::{self, Objective};
use crate::options::{Loss, Optimizer, Options};
use crate::outcome::Fit;
use crate::space::ParameterSpace;
use crate::stream;
use crate::tracker::{Observer, Tracker};
use field::FieldProblem;
use msgeo_diagnostic::{Diagnostic, setting, text};
use msgeo_scene::Scene;
use std::time::Duration;

/// A choice. The slowest problem of `benches/reconstruction.py` needs 12 seconds on two cores.
const DEFAULT_TIME_LIMIT: Duration = Duration::from_secs(60);
/// A fit is poor above this residual, at which 91 % of the variance is explained. A choice: a lower
/// value would also warn of right answers to noisy samples.
pub(crate) const POOR: f64 = 0.3;
/// The samples on which the residual is measured when time is up, and those on which warnings are based.
/// Both are choices that keep these steps short.
const HURRIED_SAMPLES: usize = 1024;
const DIAGNOSED_SAMPLES: usize = 4096;

/// See [`crate::fit_samples`].
pub fn fit_samples(
    model: &Scene,
    name: &str,
    samples: &Samples,
    options: &Options,
    observer: Observer,
) -> Result<Fit, Failure> {
    if options.loss == Loss::Statistics {
        let message = text!("{} is for a picture", setting("loss", options.loss));
        return Err(Failure::Model(
            Diagnostic::new("inapplicable_option", message).remedy("leave it out"),
        ));
    }
    let model = &if options.pose { pose::posed(model, name, samples)? } else { model.clone() };
    let space = ParameterSpace::of(model)?;
    check(samples, space.len())?;
    let tracker =
        Tracker::new(&space.start, options.time_limit.unwrap_or(DEFAULT_TIME_LIMIT), observer);
    let field = FieldProblem::new(model, Some(name), samples, &space, &tracker)?;
    let (training, held_out) = hold_out(samples, options);

    if options.optimizer == Optimizer::Auto {
        automatic::search(&field, &training, options.seed);
    }
    if let Some(optimizer) = options.explicit_optimizer() {
        minimise(&field, &training, optimizer, options.loss, options.seed);
    }

    let values = tracker.best().values.clone();
    let residual_on = |subset: &Samples| {
        (field.compare_with(subset).cost(&values) / subset.len() as f64 / samples.variance()).sqrt()
    };
    // If time ran out, a subset is small enough to be evaluated all the same.
    let residual = Some(residual_on(&held_out))
        .filter(|residual| residual.is_finite() || !tracker.should_stop())
        .unwrap_or_else(|| {
            residual_on(&held_out.subsample(
                held_out.len(),
                HURRIED_SAMPLES,
                &mut stream(0, [0, 3]),
            ))
        });
    if !residual.is_finite() {
        return Err(Failure::Model(
            Diagnostic::new("non_finite_field", "the field is not a number at some of the samples")
                .help("keep what is under sqrt or log above zero, as in sqrt(max(u, 0))")
                .at(model.path().display()),
        ));
    }
    let diagnosed = training.subsample(training.len(), DIAGNOSED_SAMPLES, &mut stream(0, [0, 0]));
    let warnings = diagnose::warnings(&field, &diagnosed, &values, residual);
    Ok(tracker.finish(space.apply(model, &values)?, residual, warnings))
}

/// Checks that there are enough samples for so many parameters, and that they vary.
pub(crate) fn check(samples: &Samples, parameters: usize) -> Result<(), Failure> {
    let fewest = 2 * parameters + 8;
    let fault = if samples.len() < fewest {
        let message = format!("{} samples are too few to fit this model", samples.len());
        Diagnostic::new("too_little_data", message).remedy(format!("give at least {fewest}"))
    } else if samples.values.iter().all(|value| *value == samples.values[0]) {
        Diagnostic::new(
            "uniform_data",
            "every sample has the same value, so there is nothing to fit",
        )
        .remedy("the columns are x, y, z, value")
    } else {
        return Ok(());
    };
    Err(Failure::Data(fault))
}

/// Splits the samples into a training set, in their order, and a tenth for validation.
pub(crate) fn hold_out(samples: &Samples, options: &Options) -> (Samples, Samples) {
    let (count, tenth) = (samples.len(), samples.len().div_ceil(10));
    let mut held = vec![false; count];
    if options.loss == Loss::LeastSquares {
        rand::seq::index::sample(&mut stream(options.seed, [0, 1]), count, tenth)
            .into_iter()
            .for_each(|index| held[index] = true);
    } else {
        // A Fourier transform needs an unbroken series.
        held[count - tenth..].fill(true);
    }
    (
        samples.pick((0..count).filter(|&index| !held[index])),
        samples.pick((0..count).filter(|&index| held[index])),
    )
}

/// Runs a general-purpose optimiser from the best values so far.
fn minimise(field: &FieldProblem, samples: &Samples, optimizer: Optimizer, loss: Loss, seed: u64) {
    let (tracker, measure) =
        (field.tracker, LossFunction::new(loss, &samples.values, [samples.len(), 1]));
    let start = tracker.best().values.clone();
    tracker.forget_loss();
    let loss = |values: &[f64]| {
        tracker.keep_if_best(values, measure.of(&field.compare_with(samples).predict(values)))
    };
    let gradient = |values: &[f64], gradient: &mut [f64]| {
        let columns = field.compare_with(samples).differentiate(values);
        let (loss, by_sample) =
            measure.with_gradient(&columns.row(0).iter().copied().collect::<Vec<_>>());
        gradient
            .copy_from_slice(&(columns * nalgebra::DVector::from_vec(by_sample)).as_slice()[1..]);
        tracker.keep_if_best(values, loss)
    };
    loss(&start);
    optimizers::minimise(
        optimizer,
        &Objective {
            bounds: &field.space.bounds,
            start: &start,
            loss: &loss,
            gradient: Some(&gradient),
            stop: &|| tracker.should_stop(),
        },
        seed,
    );
}
