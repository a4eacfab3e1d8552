//! Fitting a scene to one picture, by rendering it.

mod boundary;
mod studio;

pub use studio::{Photo, Renderer};

use crate::least_squares::{Candidate, keep_best, wide_step};
use crate::losses::Measure;
use crate::optimizers::{self, Objective};
use crate::space::Space;
use crate::watch::Watch;
use crate::{Error, Fit, Loss, Optimizer, Options, Progress};
use boundary::Boundary;
use msgeo_scene::Scene;
use std::time::Duration;
use studio::Studio;

/// Samples a pixel, for ranking starts, for searching, and for the last steps.
const RANKING_SPP: u32 = 2;
const SEARCH_SPP: u32 = 6;
const FINAL_SPP: u32 = 16;
/// A picture that differs by less than this share of its detail, noise aside, is the same one.
const MATCHED: f64 = 0.35;
/// A start whose detail correlates less than this with the picture's is not worth refining.
const PROMISING: f64 = 0.1;

/// Fits a model's ranged parameters so that it renders as a picture does.
///
/// The model's camera and lights must be the picture's. Every candidate gets the same random
/// numbers. `observer` is called often; once it returns false, the best so far is kept.
pub fn fit_image(
    model: &Scene,
    photo: &Photo,
    renderer: &mut dyn Renderer,
    options: &Options,
    observer: &(dyn Fn(Progress) -> bool + Sync),
) -> Result<Fit, Error> {
    let space = Space::of(model)?;
    let watch =
        Watch::new(&space.start, options.time_limit.unwrap_or(Duration::from_secs(150)), observer);
    let studio = Studio::new(model, photo, renderer, &space, &watch, options.seed as u32)?;
    let boundary = Boundary::new(model, &studio)?;
    if options.optimizer == Optimizer::Auto {
        automatic(&studio, boundary.as_ref(), options.seed)?;
    }
    if options.optimizer != Optimizer::Auto || options.loss != Loss::LeastSquares {
        let optimizer = if options.optimizer == Optimizer::Auto {
            Optimizer::Powell
        } else {
            options.optimizer
        };
        let start = watch.best().values.clone();
        watch.change_loss();
        let found = minimise(
            &studio,
            optimizer,
            options.loss,
            &start,
            1.0,
            options.seed,
            &|values, loss| _ = watch.offer(values, loss),
        );
        watch.offer(&found.values, found.cost);
    }
    studio.check()?;

    let values = watch.best().values.clone();
    let (mut residual, mismatch) =
        studio.judge(&values, if watch.is_over() { RANKING_SPP } else { FINAL_SPP });
    let mut warnings = space.warn_of_bounds(&values);
    if residual.is_infinite() && watch.is_over() {
        residual = if options.loss == Loss::LeastSquares {
            studio.relative(watch.best().loss)
        } else {
            residual
        };
        let lack = if watch.best().loss.is_finite() {
            "to judge the result with fresh noise"
        } else {
            "for one picture, so the values are the model's own"
        };
        warnings.push(format!("there was no time {lack}; allow more time"));
    } else if mismatch > 2.0 * MATCHED {
        warnings.push(
            "the fit is poor: its detail does not match the picture's. Check the model's camera, \
             lights and ranges, or allow more time"
                .into(),
        );
    }
    warnings.extend(boundary.and_then(|boundary| boundary.confounded(&studio, &values)));
    Ok(watch.finish(space.apply(model, &values)?, residual, warnings))
}

/// Runs an optimiser until it ends, or a share of the time limit has passed.
fn minimise(
    studio: &Studio,
    optimizer: Optimizer,
    loss: Loss,
    start: &[f64],
    until: f64,
    seed: u64,
    note: &(dyn Fn(&[f64], f64) + Sync),
) -> Candidate {
    let flatten =
        |rgb: &[f64]| if loss == Loss::LeastSquares { rgb.to_vec() } else { studio::grey(rgb) };
    let target = flatten(&studio.target);
    let measure = Measure::new(loss, &target, [target.len() / studio.size[1], studio.size[1]]);
    let best = Watch::new(start, Duration::MAX, &|_| true);
    let loss = |values: &[f64]| {
        let loss = studio
            .shoot(values, RANKING_SPP, 0)
            .map_or(f64::INFINITY, |picture| measure.of(&flatten(&picture)));
        note(values, loss);
        best.offer(values, loss)
    };
    loss(start);
    let stop = || studio.is_over() || studio.watch.share() > until;
    optimizers::minimise(
        optimizer,
        &Objective {
            bounds: &studio.space.bounds,
            start,
            loss: &loss,
            gradient: None,
            stop: &stop,
        },
        seed,
    );
    let best = best.best();
    Candidate { values: best.values.clone(), cost: best.loss }
}

fn automatic(studio: &Studio, boundary: Option<&Boundary>, seed: u64) -> Result<(), Error> {
    let (watch, space) = (studio.watch, studio.space);
    // Refines a start, and says whether that settled it.
    let attempt = |start: &[f64]| {
        let mut values = start.to_vec();
        for reach in [0.4, 0.25, 0.15, 0.1] {
            values = step(studio, boundary, values, reach, SEARCH_SPP);
        }

        studio.judge(&values, SEARCH_SPP).1 < MATCHED
    };
    watch.offer(&space.start, studio.cost(&space.start, RANKING_SPP));
    let is_twin = |a: f64, b: f64| (a - b).abs() < 1e-3 * (1.0 - a);
    let mut matched = false;
    if let Some(boundary) = boundary {
        let field = boundary.field(studio)?;
        let (mut search, mut tried) = (boundary.search(&field, seed), Vec::<f64>::new());
        while !matched && watch.share() < 0.6 && !studio.is_over() {
            let mut found = keep_best((0..3).flat_map(|_| search.round()).collect(), usize::MAX);
            found.dedup_by(|a, b| is_twin(a.cost, b.cost));
            found.truncate(3);
            found.retain(|found| tried.iter().all(|&cost| !is_twin(cost, found.cost)));
            tried.extend(found.iter().map(|found| found.cost));
            // The pattern at the surface says little about how much is solid, so that is varied.
            let starts = found.iter().flat_map(|found| boundary.variants(&field, &found.values));
            // By pixels, a blank picture would beat one that is nearly right.
            let judged = starts
                .take_while(|_| !studio.is_over())
                .map(|values| Candidate { cost: -studio.likeness(&values, RANKING_SPP), values });
            let mut ranked = keep_best(judged.collect(), 1);
            ranked.retain(|start| -start.cost > PROMISING);
            matched = ranked.iter().any(|start| attempt(&start.values));
        }
    }
    if !matched && !attempt(&space.start) && !studio.is_over() {
        // Amplitudes ignore where things are, so they lead further than pixels do.
        attempt(
            &minimise(
                studio,
                Optimizer::CmaEs,
                Loss::FourierAmplitude,
                &space.start,
                0.85,
                seed,
                &|_, _| (),
            )
            .values,
        );
    }
    let mut values = watch.best().values.clone();
    for reach in [0.1, 0.07] {
        values = step(studio, boundary, values, reach, FINAL_SPP);
    }
    watch.best().values = values;
    Ok(())
}

/// One step, from pictures along directions that each change the field by `reach` of its spread.
fn step(
    studio: &Studio,
    boundary: Option<&Boundary>,
    values: Vec<f64>,
    reach: f64,
    samples: u32,
) -> Vec<f64> {
    let axes = boundary::axes(boundary, studio, &values) * reach;
    let residuals = |values: &[f64]| {
        let picture = if studio.is_over() { None } else { studio.shoot(values, samples, 0) };
        Some(picture?.iter().zip(&studio.target).map(|(pixel, target)| pixel - target).collect())
    };
    let best = wide_step(studio.space, values, &axes, residuals);
    studio.watch.offer(&best.values, best.cost / studio.target.len() as f64);
    best.values
}
