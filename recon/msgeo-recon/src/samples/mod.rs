//! Fitting a field to its values at points.

mod data;
pub(crate) mod diagnose;
pub(crate) mod field;
mod harmonics;
pub(crate) mod indexing;
pub(crate) mod search;
mod spectrum;

pub use data::Samples;

use crate::least_squares::{Candidate, Residuals, descend, keep_best};
use crate::losses::Measure;
use crate::optimizers::{self, Objective};
use crate::space::Space;
use crate::watch::Watch;
use crate::{Error, Fit, Loss, Optimizer, Options, Progress, stream};
use field::Field;
use indexing::Indexer;
use msgeo_scene::Scene;
use msgeo_scene::description::{Parameter, Transform};
use search::Search;
use std::time::Duration;

/// A residual below this is rounding in the samples, so no other answer can be better.
const EXACT: f64 = 3e-5;
pub(crate) const POOR: f64 = 0.3;
/// The rounds after which a fit that is still poor tries the dearer search of the spectrum.
const INDEXED_IN: [usize; 3] = [12, 60, 200];
const MOST_POLISHED: usize = 100_000;

/// Fits a model's ranged parameters so that one of its fields takes the samples' values.
///
/// `observer` is called often, from any thread. Once it returns false, the best so far is kept.
pub fn fit_samples(
    model: &Scene,
    name: &str,
    samples: &Samples,
    options: &Options,
    observer: &(dyn Fn(Progress) -> bool + Sync),
) -> Result<Fit, Error> {
    if options.loss == Loss::Statistics {
        return Err(Error::Model(
            "the `loss` option at statistics is for a picture; leave it out".into(),
        ));
    }
    let model = &if options.pose { posed(model, name, samples)? } else { model.clone() };
    let space = Space::of(model)?;
    check(samples, space.len())?;
    let watch =
        Watch::new(&space.start, options.time_limit.unwrap_or(Duration::from_secs(60)), observer);
    let field = Field::new(model, Some(name), samples, &space, &watch)?;
    let (training, held_out) = hold_out(samples, options);

    if options.optimizer == Optimizer::Auto {
        automatic(&field, &training, options.seed);
    }
    if options.optimizer != Optimizer::Auto || options.loss != Loss::LeastSquares {
        let optimizer = if options.optimizer == Optimizer::Auto {
            Optimizer::Powell
        } else {
            options.optimizer
        };
        minimise(&field, &training, optimizer, options.loss, options.seed);
    }

    let values = watch.best().values.clone();
    let residual_on = |judge: &Samples| {
        (field.against(judge).cost(&values) / judge.len() as f64 / samples.variance()).sqrt()
    };
    // A few are evaluated however late it is.
    let residual = Some(residual_on(&held_out))
        .filter(|residual| residual.is_finite() || !watch.is_over())
        .unwrap_or_else(|| {
            residual_on(&held_out.thinned(held_out.len(), 1024, &mut stream(0, [0, 3])))
        });
    if !residual.is_finite() {
        let path = model.path().display();
        return Err(Error::Model(format!(
            "{path}: the field is not a number at some of the samples\n  help: keep what is under \
             sqrt or log above zero, as in sqrt(max(u, 0))"
        )));
    }
    let warnings = doubts(
        &field,
        &training.thinned(training.len(), 4096, &mut stream(0, [0, 0])),
        &values,
        residual,
    );
    Ok(watch.finish(space.apply(model, &values)?, residual, warnings))
}

fn posed(model: &Scene, name: &str, samples: &Samples) -> Result<Scene, Error> {
    Samples::of(model, name, Vec::new())?;
    if model.field_names().contains(&&*format!("{name}_unposed"))
        || model.parameters().iter().any(|parameter| parameter.name.starts_with("pose_"))
    {
        return Err(Error::Model(format!(
            "{}: the model already has a pose\n  help: fit it without the `pose` option",
            model.path().display()
        )));
    }
    let farthest =
        samples.bounds().as_flattened().iter().fold(1e-9, |most, value| value.abs().max(most));
    let mut description = model.description();
    let mut triple = |name: &str, most: f64| {
        ["x", "y", "z"].map(|axis| {
            let name = format!("{name}_{axis}");
            description.params.insert(name.clone(), Parameter::new(0).range([-most, most]).into());
            name
        })
    };
    // The angles run past a whole turn, so that no pose lies on a bound.
    let turn = triple("pose_turn", 270.0);
    let shift = triple("pose_shift", 2_f64.powf(farthest.log2().round()));
    let (unposed, original) = (format!("{name}_unposed"), description.fields[name].clone());
    let posed = Transform::new(&*unposed).rotate(turn).translate(shift);
    Ok(model.with_description(description.field(unposed, original).field(name, posed))?)
}

pub(crate) fn check(samples: &Samples, parameters: usize) -> Result<(), Error> {
    let fewest = 2 * parameters + 8;
    if samples.len() < fewest {
        Err(Error::Data(format!(
            "{} samples are too few to fit this model; give at least {fewest}",
            samples.len()
        )))
    } else if samples.values.iter().all(|value| *value == samples.values[0]) {
        Err(Error::Data(
            "every sample has the same value, so there is nothing to fit; the columns are x, y, \
             z, value"
                .into(),
        ))
    } else {
        Ok(())
    }
}

/// The samples to fit, in their order, and a tenth to judge by.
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

fn automatic(field: &Field, training: &Samples, seed: u64) {
    let (watch, space, variance) = (field.watch, field.space, training.variance());
    let outward = training.outward_from([0.0; 3]);
    let mut search = Search::growing(field, &outward, seed);
    let judge = search.judge();
    watch.offer(&space.start, field.against(judge).cost(&space.start) / judge.len() as f64);
    let (mut improved_in, mut stepwise, mut indexer) = (0, Vec::new(), None);
    for round in 0.. {
        if round == 1 {
            let sizes = [400, 2500, 15_000].into_iter().filter(|size| *size < 6 * outward.len());
            search.study_spectrum(
                &sizes.map(|size| outward.pick(0..size.min(outward.len()))).collect::<Vec<_>>(),
                64,
            );
        }
        let (mut found, judge) = (search.round(), search.judge());
        found.truncate(1);
        let before = watch.best().loss;
        if INDEXED_IN.contains(&round) && before > variance * POOR * POOR {
            let random = &mut stream(seed, [3, round]);
            if let Some(indexer) =
                indexer.get_or_insert_with(|| Indexer::new(field, |value| value, random))
            {
                found.extend(indexed(indexer, field, &outward, judge, random));
            }
        }
        for found in found {
            let polished = descend(
                &mut field.against(judge),
                space,
                found.values,
                if watch.is_over() { 1 } else { 30 },
                1e-4,
            );
            watch.offer(&polished.values, polished.cost / judge.len() as f64);
        }
        if round == 0 || watch.best().loss < before * 0.97 {
            stepwise = scan_flat_parameters(field, judge);
            improved_in = round;
        }
        // Noise hides whether the best is the truth, so the search goes on until it stops paying.
        let residual = (watch.best().loss / variance).sqrt();
        let patience = (12 + space.len().pow(2)) * if residual > POOR { 30 } else { 1 };
        if residual < EXACT || round > 3 * improved_in + patience || watch.is_over() {
            break;
        }
    }
    let all = training.thinned(training.len(), MOST_POLISHED, &mut stream(seed, [0, 2]));
    if (field.model.jumps || stepwise.len() > 1)
        && watch.best().loss > variance * EXACT * EXACT
        && !watch.is_over()
    {
        let (judge, start) = (search.judge(), watch.best().values.clone());
        let loss = |values: &[f64]| {
            watch.offer(values, field.against(judge).cost(values) / judge.len() as f64)
        };
        optimizers::cma_es_near(
            &Objective {
                bounds: &space.bounds,
                start: &start,
                loss: &loss,
                gradient: None,
                stop: &|| watch.is_over(),
            },
            0.01,
            seed,
        );
    }
    let start = watch.best().values.clone();
    let polished =
        descend(&mut field.against(&all), space, start, if watch.is_over() { 1 } else { 6 }, 1e-6);
    let mut best = watch.best();
    best.history.extend(
        polished.cost.is_finite().then(|| [watch.seconds(), polished.cost / all.len() as f64]),
    );
    best.values = polished.values;
}

/// The best few starts whose waves are those of the samples' spectrum.
fn indexed(
    indexer: &Indexer,
    field: &Field,
    outward: &Samples,
    judge: &Samples,
    random: &mut crate::Random,
) -> Vec<Candidate> {
    let (samples, mut comparison) =
        (outward.thinned(outward.len(), MOST_POLISHED, random), field.against(judge));
    let starts = indexer.starts(&samples, random).into_iter();
    keep_best(
        starts.map(|values| Candidate { cost: comparison.cost(&values), values }).collect(),
        6,
    )
}

/// Scans, ever more finely, each parameter that has no gradient, and gives their indices.
fn scan_flat_parameters(field: &Field, samples: &Samples) -> Vec<usize> {
    let (mut comparison, watch) = (field.against(samples), field.watch);
    let start = watch.best().values.clone();
    let columns = comparison.differentiate(&start);
    let flat: Vec<_> = (0..start.len())
        .filter(|index| columns.row(index + 1).iter().all(|rate| *rate == 0.0))
        .collect();
    for &index in &flat {
        for reach in [1.0, 0.04, 0.0016, 6e-5] {
            let centre = watch.best().values.clone();
            for step in (-50..=50).take_while(|_| !watch.is_over()) {
                let mut values = centre.clone();
                values[index] += f64::from(step) / 50.0 * reach * field.space.width(index);
                // A seed or a count must be whole, so the nearest whole number is tried too.
                for value in [values[index], values[index].round()]
                    .into_iter()
                    .take(1 + usize::from(field.model.frozen))
                {
                    values[index] =
                        value.clamp(field.space.bounds[index][0], field.space.bounds[index][1]);
                    watch.offer(&values, comparison.cost(&values) / samples.len() as f64);
                }
            }
        }
    }
    flat
}

fn minimise(field: &Field, samples: &Samples, optimizer: Optimizer, loss: Loss, seed: u64) {
    let (watch, measure) = (field.watch, Measure::new(loss, &samples.values, [samples.len(), 1]));
    let start = watch.best().values.clone();
    watch.change_loss();
    let loss =
        |values: &[f64]| watch.offer(values, measure.of(&field.against(samples).predict(values)));
    let gradient = |values: &[f64], gradient: &mut [f64]| {
        let columns = field.against(samples).differentiate(values);
        let (loss, by_sample) =
            measure.with_gradient(&columns.row(0).iter().copied().collect::<Vec<_>>());
        gradient
            .copy_from_slice(&(columns * nalgebra::DVector::from_vec(by_sample)).as_slice()[1..]);
        watch.offer(values, loss)
    };
    loss(&start);
    optimizers::minimise(
        optimizer,
        &Objective {
            bounds: &field.space.bounds,
            start: &start,
            loss: &loss,
            gradient: Some(&gradient),
            stop: &|| watch.is_over(),
        },
        seed,
    );
}

fn doubts(field: &Field, samples: &Samples, values: &[f64], residual: f64) -> Vec<String> {
    let (mut comparison, space) = (field.against(samples), field.space);
    let mut warnings = Vec::new();
    if residual > POOR {
        warnings.push(format!(
            "the fit is poor: it is off by {:.0} % of the samples' spread. Unless they are that \
             noisy, check the model and its ranges, try the `pose` option, or allow more time",
            residual * 100.0
        ));
    }
    if field.watch.is_long_over() {
        return [warnings, space.warn_of_bounds(values)].concat();
    }
    let predicted = comparison.predict(values);
    let mut is_idle = |index: usize| {
        space.bounds[index].iter().all(|&end| {
            comparison.predict(&[&values[..index], &[end], &values[index + 1..]].concat())
                == predicted
        })
    };
    warnings.extend((0..space.len()).filter(|&index| is_idle(index)).map(|index| {
        format!("`{}` has no effect on this field, so its value means nothing", space.names[index])
    }));
    warnings.extend(space.warn_of_bounds(values));
    warnings.extend(diagnose::confounded(&comparison.linearise(values), space));
    warnings
}
