//! The paper's neural baselines: a network that is trained to take the samples' values.

mod perceptron;
mod scales;

use crate::error::Failure;
use crate::options::{Architecture, Options};
use crate::outcome::Fit;
use crate::samples::{POOR, Samples, check, hold_out};
use crate::stream;
use crate::tracker::{Observer, Tracker};
use msgeo_diagnostic::{Diagnostic, option, text};
use msgeo_formats::network::{self, Network as Weights};
use msgeo_scene::Scene;
use perceptron::{Adam, Perceptron};
use rand::RngExt;
use rayon::prelude::*;
use scales::Scales;
use std::path::{Path, PathBuf};
use std::time::Duration;

/// A batch has `PARTS` parts of `PART` samples. The parts are fixed, so that the result does not depend
/// on the number of threads.
const PARTS: usize = 4;
const PART: usize = 64;
/// The learning rate rises over this share of the training, and falls linearly to zero. A choice.
const WARM_UP: f64 = 0.02;
/// The weight of each batch in the moving average of the loss.
const SMOOTHING: f64 = 0.02;
/// A network needs as many samples as a model of this many parameters, which is 100, to estimate its scales.
const FEWEST_PARAMETERS: usize = 46;
/// The most validation samples on which the residual is measured.
const MOST_VALIDATED: usize = 8192;
/// A poor fit is put down to overfitting if its training error is below this share of its residual. A choice.
const OVERFITTED: f64 = 0.7;

/// What network to train, and for how long.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Training {
    /// Its kind.
    pub architecture: Architecture,
    /// Neurons in a hidden layer.
    pub width: usize,
    /// Hidden layers.
    pub layers: usize,
    /// Steps of Adam, each on 256 samples.
    pub steps: usize,
}

impl Training {
    /// The most neurons in a hidden layer.
    pub const MOST_WIDTH: usize = Weights::MOST_WIDTH;
    /// The most hidden layers.
    pub const MOST_LAYERS: usize = Weights::MOST_LAYERS - 2;

    /// A small one, which is quick to render.
    pub fn new(architecture: Architecture) -> Self {
        Self { architecture, width: 64, layers: 2, steps: 20_000 }
    }

    /// Where the weights of a scene are kept.
    pub fn weights_path(scene: &Path) -> PathBuf {
        scene.with_extension("safetensors")
    }
}

fn file_error(error: msgeo_formats::Error) -> Failure {
    Failure::Model(error.diagnostic())
}

/// See [`crate::fit_network`].
pub fn fit_network(
    samples: &Samples,
    training: &Training,
    path: &Path,
    options: &Options,
    observer: Observer,
) -> Result<Fit, Failure> {
    let Training { architecture, width, layers, steps } = *training;
    if !(1..=Training::MOST_WIDTH).contains(&width)
        || !(1..=Training::MOST_LAYERS).contains(&layers)
    {
        let (width, layers) = (Training::MOST_WIDTH, Training::MOST_LAYERS);
        let error = Diagnostic::new("invalid_option", "that size is not allowed")
            .remedy(format!("give a network 1 to {layers} hidden layers of 1 to {width} neurons"));
        return Err(Failure::Model(error));
    }
    check(samples, FEWEST_PARAMETERS)?;
    let weights_path = Training::weights_path(path);
    network::check_output(&weights_path).map_err(file_error)?;
    let tracker = Tracker::new(&[], options.time_limit.unwrap_or(Duration::MAX), observer);
    let (scales, mut random) = (Scales::of(samples)?, stream(options.seed, [8, 0]));
    let (inputs, held_out) =
        hold_out(samples, &Options { seed: options.seed, ..Options::default() });
    let (inputs, extent) =
        (scales.columns(&inputs), (scales.half_sides.max() * scales.wavenumber) as f32);
    let mut perceptron = Perceptron::new(architecture, [width, layers], extent, &mut random);

    let (mut adam, mut loss) = (Adam::new(&perceptron), 1.0);
    for step in 0..steps {
        // Under a time limit the rate falls sooner, so that it still reaches zero.
        let done = (step as f64 + 0.5) / steps as f64;
        let share =
            if tracker.is_past(done + WARM_UP) { tracker.time_used() - WARM_UP } else { done };
        tracker.set_progress(done);
        if tracker.should_stop() {
            break;
        }
        let batch =
            Vec::from_iter((0..PARTS * PART).map(|_| random.random_range(0..inputs.ncols())));
        let parts: Vec<_> = batch
            .par_chunks(PART)
            .map(|part| perceptron.gradient(&inputs.select_columns(part)))
            .collect();
        loss += SMOOTHING
            * (f64::from(parts.iter().map(|part| part.0).sum::<f32>()) / PARTS as f64 - loss);
        adam.step(
            &mut perceptron,
            parts.into_iter().map(|part| part.1),
            ((share / WARM_UP).min(1.0) * (1.0 - share)) as f32,
        );
        tracker.count_evaluations(1);
        if step % 100 == 0 {
            tracker.keep_if_best(&[], loss);
        }
    }

    let validation =
        scales.columns(&held_out.subsample(held_out.len(), MOST_VALIDATED, &mut random));
    let residual = f64::from(perceptron.loss(&validation)).sqrt();
    let weights = perceptron.into_weights(scales.wavenumber, [scales.mean, scales.deviation]);
    let weights = weights.map_err(|why| {
        let message = format!("no network holds these samples: {why}");
        Failure::Data(Diagnostic::new("non_finite_value", message).remedy("rescale them"))
    })?;
    network::write(&weights_path, &weights).map_err(file_error)?;
    let description =
        scales.description(samples, weights_path.file_name().unwrap_or_default().as_ref());
    // The points are coplanar if their matrix of homogeneous coordinates is singular.
    let spread = (inputs.rows(0, 3) / extent).insert_row(3, 1.0);
    let spread = (&spread * spread.transpose()).cast::<f64>().symmetric_eigenvalues();
    let mut warnings = Vec::from_iter((residual > POOR).then(|| poor_fit(residual, loss.sqrt())));
    if spread.min() < 1e-5 * spread.max() {
        let message = "the samples lie on one plane, and the network means nothing off it";
        warnings
            .push(Diagnostic::new("planar_samples", message).remedy("give samples of a volume"));
    }
    Ok(tracker.finish(Scene::new(description, path)?, residual, warnings))
}

fn poor_fit(residual: f64, training_error: f64) -> Diagnostic {
    let message = format!(
        "the fit is poor: on samples that it never saw, it is off by {:.0} % of their spread",
        residual * 100.0
    );
    let warning = Diagnostic::new("poor_fit", message);
    if training_error < OVERFITTED * residual {
        let remedy = "it has overfitted the others, so give more samples for each feature";
        return warning.remedy_after(". ", remedy);
    }
    let raise =
        text!("unless they are that noisy, raise {} or {}", option("width"), option("steps"));
    warning.remedy_after(". ", raise).remedy_after(", or ", "give samples of a smaller region")
}
