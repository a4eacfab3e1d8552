//! Fitting a scene to one picture, by rendering it.
//!
//! There are three fits. One matches the pixels (`pixels`), one matches the statistics of the texture
//! (`moments`), and one chooses a built-in family by those statistics (`micrograph`).

mod camera;
mod coordinate;
mod frame;
mod grey;
mod micrograph;
mod moments;
mod photo;
mod pixels;
mod problem;
mod refine;
mod regression;
mod renderer;
mod surface;
mod sweep;
mod texture;

pub use micrograph::fit_micrograph;
pub use photo::Photo;
pub use renderer::Renderer;

use crate::error::Failure;
use crate::options::{Loss, Optimizer, Options};
use crate::outcome::Fit;
use crate::space::ParameterSpace;
use crate::tracker::{Observer, Tracker};
use msgeo_diagnostic::{Diagnostic, option, setting, text};
use msgeo_scene::Scene;
use problem::PixelProblem;
use refine::{FINAL_SPP, RANKING_SPP, UNMATCHED};
use renderer::SharedRenderer;
use std::time::Duration;
use surface::SurfaceSamples;
use texture::Texture;

/// A choice. The slowest picture of `benches/reconstruction.py` needs 112 seconds on two cores.
const DEFAULT_TIME_LIMIT: Duration = Duration::from_secs(150);
/// The radius of each round of a fit to a texture. A choice: wide rounds find the way from a poor
/// start, and narrow ones average out the noise. `benches/pictures.py` measures the result.
const TEXTURE_RADII: [f64; 10] = [0.45, 0.35, 0.25, 0.2, 0.2, 0.15, 0.15, 0.15, 0.15, 0.15];
/// A user's model fits a texture poorly above this mismatch, where another seed has about 1. A choice.
const POOR_TEXTURE: f64 = 3.0;

/// See [`crate::fit_image`].
pub fn fit_image(
    model: &Scene,
    photo: &Photo,
    renderer: &mut dyn Renderer,
    options: &Options,
    observer: Observer,
) -> Result<Fit, Failure> {
    let space = ParameterSpace::of(model)?;
    let limit = options.time_limit.unwrap_or(DEFAULT_TIME_LIMIT);
    let tracker = Tracker::new(&space.start, limit, observer);
    photo.diagnose()?;
    let renderer = SharedRenderer::new(renderer, &tracker, options.seed);
    match options.loss {
        Loss::Statistics => fit_texture(model, photo, &renderer, &space, options),
        _ => fit_pixels(model, photo, &renderer, &space, options),
    }
}

fn fit_pixels<'a>(
    model: &Scene,
    photo: &Photo,
    renderer: &'a SharedRenderer<'a>,
    space: &'a ParameterSpace,
    options: &Options,
) -> Result<Fit, Failure> {
    let (mut problem, tracker) =
        (PixelProblem::new(model, photo, renderer, space), renderer.tracker);
    if options.optimizer == Optimizer::Auto {
        let found = pixels::search(&problem, photo, options)?;
        (problem.model, tracker.best().values) = (found.model, found.values);
    }
    if let Some(optimizer) = options.explicit_optimizer() {
        let start = tracker.best().values.clone();
        tracker.forget_loss();
        let record = |values: &[f64], loss| _ = tracker.keep_if_best(values, loss);
        let found =
            pixels::minimise(&problem, optimizer, options.loss, &start, 1.0, options.seed, &record);
        tracker.keep_if_best(&found.values, found.cost);
    }
    renderer.check()?;

    let values = space.tidied(&tracker.best().values);
    let errors =
        problem.errors(&values, if tracker.should_stop() { RANKING_SPP } else { FINAL_SPP });
    let (mut residual, mut warnings) = (errors.whole, space.bound_warnings(&values));
    if residual.is_infinite() && tracker.should_stop() {
        let loss = tracker.best().loss;
        if options.loss == Loss::LeastSquares {
            residual = problem.relative(loss);
        }
        let message = if loss.is_finite() {
            "there was no time to judge the result with fresh noise"
        } else {
            "there was no time for one picture, so the values are the model's own"
        };
        warnings.push(Diagnostic::new("fit_cut_short", message).remedy("allow more time"));
    } else if errors.detail > UNMATCHED {
        let use_statistics = text!(
            "if the material is random, and the picture is of another sample, use {}",
            setting("loss", Loss::Statistics)
        );
        warnings.push(
            Diagnostic::new("poor_fit", "the fit is poor: its detail does not match the picture's")
                .remedy_after(". ", "check the model's camera, lights and ranges")
                .remedy_after(", or ", "allow more time")
                .remedy_after(". ", use_statistics),
        );
    }
    let aspect = photo.size[0] as f64 / photo.size[1] as f64;
    warnings.extend(camera::change_warning(model, &problem.model, aspect));
    warnings.extend(SurfaceSamples::new(&problem)?.and_then(|it| it.confounded(&problem, &values)));
    Ok(tracker.finish(space.apply(&problem.model, &values)?, residual, warnings))
}

fn fit_texture(
    model: &Scene,
    photo: &Photo,
    renderer: &SharedRenderer,
    space: &ParameterSpace,
    options: &Options,
) -> Result<Fit, Failure> {
    if options.optimizer != Optimizer::Auto {
        return Err(Failure::Model(
            Diagnostic::new("inapplicable_option", "statistics have a search of their own")
                .remedy(text!("leave out {}", option("optimizer"))),
        ));
    }
    Texture::check(photo)?;
    let estimate =
        moments::estimate(model, &Texture::of_photo(photo), renderer, &TEXTURE_RADII, 1.0)?;
    renderer.check()?;
    let (mismatch, remedy) = (estimate.mismatch(), "check the model's camera, lights and ranges");
    let mut warnings = Vec::from_iter(moments::warning(mismatch, POOR_TEXTURE, remedy));
    warnings.extend(space.bound_warnings(&estimate.values()));
    Ok(renderer.tracker.finish(estimate.scene()?, mismatch, warnings))
}
