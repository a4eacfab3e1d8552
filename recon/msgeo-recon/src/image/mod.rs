//! Fitting a scene to one picture, by rendering it.

mod boundary;
mod camera;
mod grey;
mod micrograph;
mod photo;
mod pixels;
mod refine;
mod renderer;
mod statistics;
mod studio;
mod sweep;
mod texture;
mod trend;

pub use micrograph::fit_micrograph;
pub use photo::Photo;
pub use renderer::Renderer;

use crate::space::Space;
use crate::watch::Watch;
use crate::{Error, Fit, Loss, Optimizer, Options, Progress};
use boundary::Boundary;
use msgeo_scene::Scene;
use pixels::minimise;
use refine::{FINAL_SPP, MATCHED, RANKING_SPP};
use renderer::Shared;
use std::time::Duration;
use studio::Studio;
use texture::Texture;

/// Of the rounds of a fit to a picture's statistics.
const REACHES: [f64; 10] = [0.45, 0.35, 0.25, 0.2, 0.2, 0.15, 0.15, 0.15, 0.15, 0.15];

/// Fits a model's ranged parameters so that it renders as a picture does.
///
/// The model's lights must be the picture's, and its camera within a few degrees.
/// `observer` is called often; once it returns false, the best so far is kept.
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
    photo.check()?;
    let renderer = Shared::new(renderer, &watch, options.seed);
    if options.loss == Loss::Statistics {
        return by_statistics(model, photo, &renderer, &space, options);
    }
    let mut studio = Studio::new(model, photo, &renderer, &space);
    if options.optimizer == Optimizer::Auto {
        let found = pixels::search(&studio, photo, options)?;
        (studio.model, watch.best().values) = (found.model, found.values);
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
    renderer.check()?;

    let values = space.tidied(&watch.best().values);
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
             lights and ranges, or allow more time. If the material is random, and the picture is of another \
             sample, use the `loss` option at statistics"
                .into(),
        );
    }
    warnings.extend(camera::change(
        model,
        &studio.model,
        photo.size[0] as f64 / photo.size[1] as f64,
    ));
    warnings
        .extend(Boundary::new(&studio)?.and_then(|boundary| boundary.confounded(&studio, &values)));
    Ok(watch.finish(space.apply(&studio.model, &values)?, residual, warnings))
}

fn by_statistics(
    model: &Scene,
    photo: &Photo,
    renderer: &Shared,
    space: &Space,
    options: &Options,
) -> Result<Fit, Error> {
    if options.optimizer != Optimizer::Auto {
        return Err(Error::Model(
            "statistics have a search of their own; leave out the `optimizer` option".into(),
        ));
    }
    Texture::check(photo)?;
    let estimate = statistics::estimate(model, &Texture::of_photo(photo), renderer, &REACHES, 1.0)?;
    renderer.check()?;
    let mut warnings = statistics::Estimate::doubts(
        estimate.mismatch(),
        statistics::POOR,
        "Check the model's camera, lights and ranges",
    );
    warnings.extend(space.warn_of_bounds(&estimate.values()));
    Ok(renderer.watch.finish(estimate.scene()?, estimate.mismatch(), warnings))
}
