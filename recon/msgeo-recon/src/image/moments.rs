//! The method of simulated moments: finds the values at which a model's texture is a picture's.
//!
//! Each round renders other samples of the material, at values around the estimate. A regression
//! over them all gives each statistic's slopes, and the covariance of the statistics. The estimate
//! then moves to where the regression predicts the picture's statistics, by generalised least squares.

use super::coordinate::{coordinate, value};
use super::regression::{Covariance, NEGLIGIBLE, Regression, Trial};
use super::renderer::SharedRenderer;
use super::texture::Texture;
use crate::error::Failure;
use crate::rounding::rounded;
use crate::space::ParameterSpace;
use msgeo_diagnostic::Diagnostic;
use msgeo_scene::Scene;
use nalgebra::DVector;
use rayon::prelude::*;

/// The parameters that move the camera of a model whose [`Resampling`] is by panning.
pub(super) const PAN: [&str; 2] = ["pan_x", "pan_y"];
/// Far from the seeds that people choose, so that it is never the picture's own.
const FIRST_SEED: u32 = 70_000;

// The rest are choices, which `benches/pictures.py` measures all together.

/// The standard deviation of a coordinate's prior. A wider one lets noise choose an unusual shape.
const PRIOR_DEVIATION: f64 = 0.25;
/// The variance that each statistic is taken to have, until a round has measured it.
const FIRST_VARIANCE: f64 = 1e-3;
/// The damping of a step, and its greatest length in a round's radii. Both keep it where the regression holds.
const DAMPING: f64 = 0.5;
const TRUST_RADIUS: f64 = 1.6;
/// A user's model starts at the best of this many quasi-random points for each parameter, up to a limit.
const STARTS_PER_PARAMETER: u32 = 8;
const MOST_STARTS: u32 = 48;
/// Rounds of this radius or less look for small differences, so they take two samples a pixel and not one.
const FINE_RADIUS: f64 = 0.2;

/// How to get another sample of a model's material.
#[derive(Clone, Copy)]
pub(super) enum Resampling {
    /// By changing its seeds. That needs a new shader, so all of a round's trials share one.
    Seeds,
    /// By moving the camera up to this far, with the parameters [`PAN`].
    Panning(f64),
}

/// The trials that one round renders.
#[derive(Clone, Copy)]
pub(super) struct Exploration {
    /// How far they lie from the estimate, at most, in each coordinate.
    pub(super) radius: f64,
    /// How many of the first parameters they vary.
    pub(super) free: usize,
    /// How many opposite pairs there are, beyond one for each of those parameters.
    pub(super) extra_pairs: usize,
    /// Samples a pixel, in each of a trial's two renders.
    pub(super) samples: u32,
}

/// The present estimate of one model's values, with the trials that it rests on.
pub(super) struct Estimate {
    model: Scene,
    resampling: Resampling,
    space: ParameterSpace,
    /// The parameters' coordinates.
    position: DVector<f64>,
    /// For each parameter, the mean of its coordinate's Gaussian prior, if it has one.
    priors: Vec<Option<f64>>,
    trials: Vec<Trial>,
    pub(super) regression: Option<Regression>,
    /// How many trials have been asked for. It numbers their random samples.
    draws: u32,
    /// The residuals expected at the position; empty until something has been rendered.
    residuals: DVector<f64>,
    /// Of each statistic between samples of the material; empty until there has been a round.
    variances: DVector<f64>,
}

impl Estimate {
    /// At the model's own values.
    pub(super) fn new(model: &Scene, resampling: Resampling) -> Result<Self, Failure> {
        let space = ParameterSpace::of(model)?;
        let position =
            DVector::from_fn(space.len(), |at, _| coordinate(space.start[at], space.bounds[at]));
        Ok(Self {
            model: model.clone(),
            resampling,
            priors: vec![None; space.len()],
            space,
            position,
            trials: Vec::new(),
            regression: None,
            draws: 0,
            residuals: DVector::zeros(0),
            variances: DVector::zeros(0),
        })
    }

    /// Gives the chosen parameters a prior that is centred on their present values.
    pub(super) fn set_priors(&mut self, has_prior: impl Fn(&str) -> bool) {
        let each = self.space.names.iter().zip(&self.position);
        self.priors = each.map(|(name, at)| has_prior(name).then_some(*at)).collect();
    }

    fn values_at(&self, position: &DVector<f64>) -> Vec<f64> {
        position.iter().zip(&self.space.bounds).map(|(at, bounds)| value(*at, *bounds)).collect()
    }

    pub(super) fn values(&self) -> Vec<f64> {
        self.space.clamp(self.values_at(&self.position).into_iter().map(|it| rounded(it, 4)))
    }

    pub(super) fn scene(&self) -> Result<Scene, msgeo_scene::Error> {
        self.space.apply(&self.model, &self.values())
    }

    /// The RMS of the residuals, each over its standard deviation. A model that differs from the
    /// picture only by its seed has about 1.
    pub(super) fn mismatch(&self) -> f64 {
        let square = |(at, residual): (usize, &f64)| {
            let variance = self.variances.get(at).unwrap_or(&FIRST_VARIANCE);
            residual.powi(2) / (variance + NEGLIGIBLE * NEGLIGIBLE)
        };
        let mean = self.residuals.iter().enumerate().map(square).sum::<f64>()
            / self.residuals.len() as f64;
        if mean.is_nan() { f64::INFINITY } else { mean.sqrt() }
    }

    /// The mismatch as a Mahalanobis distance, by a covariance that several models share. The statistics
    /// rise and fall together from sample to sample, and only how they differ otherwise tells models apart.
    pub(super) fn distance(&self, covariance: &Covariance) -> f64 {
        self.regression.as_ref().map_or(f64::INFINITY, |it| it.distance(&self.position, covariance))
    }

    fn clamped(&self, position: DVector<f64>) -> DVector<f64> {
        let bounds = &self.space.bounds;
        DVector::from_fn(position.len(), |at, _| {
            coordinate(value(position[at], bounds[at]), bounds[at])
        })
    }

    /// Renders a new sample of the material at each position, and returns how many succeeded.
    fn add_trials(
        &mut self,
        texture: &Texture,
        renderer: &SharedRenderer,
        positions: Vec<DVector<f64>>,
        samples: u32,
    ) -> usize {
        let first = self.draws;
        self.draws += positions.len() as u32;
        let reseeded = match self.resampling {
            Resampling::Seeds => {
                let description = self.model.description().reseeded(FIRST_SEED + first);
                self.model.with_description(description).ok()
            }
            Resampling::Panning(_) => None,
        };
        let model = reseeded.as_ref().unwrap_or(&self.model);
        let render = |(position, draw): (DVector<f64>, u32)| {
            (!renderer.should_stop()).then_some(())?;
            let mut values =
                Vec::from_iter(self.space.names.iter().cloned().zip(self.values_at(&position)));
            if let Resampling::Panning(furthest) = self.resampling {
                let pan =
                    |axis| (2.0 * f64::from(sobol_burley::sample(draw, axis, 1)) - 1.0) * furthest;
                values
                    .extend(PAN.into_iter().zip(0..).map(|(name, axis)| (name.into(), pan(axis))));
            }
            let scene = model.with_parameters(&values).ok()?;
            let [first, second] =
                [0, 1].map(|half| texture.render(renderer, &scene, samples, 2 * draw + half));
            Some((position, [first?, second?], draw))
        };
        let renders = Vec::from_iter(positions.into_iter().zip(first..).flat_map(render));
        let trials = renders.into_par_iter().map(|(position, pair, draw)| Trial {
            position,
            residuals: texture.residuals(&pair, draw),
        });
        let before = self.trials.len();
        self.trials.par_extend(trials.filter(|it| it.residuals.sum().is_finite()));
        self.trials.len() - before
    }

    /// Moves to the best of its position and `count` quasi-random ones, from all over the ranges.
    pub(super) fn choose_start(
        &mut self,
        texture: &Texture,
        renderer: &SharedRenderer,
        count: u32,
    ) {
        let anywhere = |number: u32| {
            DVector::from_fn(self.space.len(), |at, _| {
                let [low, high] =
                    self.space.bounds[at].map(|end| coordinate(end, self.space.bounds[at]));
                low + (high - low) * f64::from(sobol_burley::sample(number, at as u32 % 256, 2))
            })
        };
        let positions = [self.position.clone()].into_iter().chain((0..count).map(anywhere));
        self.add_trials(texture, renderer, positions.collect(), 1);
        if let Some(best) =
            self.trials.iter().min_by(|a, b| a.residuals.norm().total_cmp(&b.residuals.norm()))
        {
            (self.position, self.residuals) = (best.position.clone(), best.residuals.clone());
        }
    }

    /// Renders more trials around the estimate, and fits the regression again.
    pub(super) fn explore(
        &mut self,
        texture: &Texture,
        renderer: &SharedRenderer,
        how: Exploration,
    ) {
        let (free, round) = (how.free.min(self.space.len()), self.draws);
        let offset = |number: usize| {
            DVector::from_fn(self.space.len(), |at, _| {
                let sample = sobol_burley::sample(number as u32, at as u32 % 256, round);
                let share = 2.0 * f64::from(sample) - 1.0;
                // The root moves trials away from the centre, where they say more about the slopes.
                f64::from(at < free) * how.radius * share.abs().sqrt().copysign(share)
            })
        };
        let pairs = (0..free + how.extra_pairs).map(offset);
        let positions = pairs.flat_map(|by| [&self.position + &by, &self.position - &by]);
        let positions = positions.map(|position| self.clamped(position)).collect();
        if self.add_trials(texture, renderer, positions, how.samples) > 0 {
            let regression = Regression::new(&self.trials, &self.position, how.radius, free);
            self.regression = regression.or(self.regression.take());
        }
    }

    /// Takes a Gauss-Newton step, if the regression is about the present position.
    pub(super) fn step(&mut self, covariance: &Covariance) -> Option<()> {
        let regression = self.regression.as_ref().filter(|it| it.centre == self.position)?;
        let (here, radius) = (regression.residuals(&self.position), regression.radius);
        let mut slopes = regression.slopes();
        let (free, rates) = (slopes.ncols(), covariance.solve(&slopes).tr_mul(&here));
        for (at, mut slope) in slopes.column_iter_mut().enumerate() {
            // A parameter that the gradient pushes against its bound is held there, so that the rest can move freely.
            let bounds = self.space.bounds[at];
            let bound = coordinate(bounds[usize::from(rates[at] < 0.0)], bounds);
            slope *= f64::from((bound - self.position[at]).abs() > 1e-9);
        }
        let weighted = covariance.solve(&slopes);
        let (mut curvature, mut gradient) = (weighted.tr_mul(&slopes), weighted.tr_mul(&here));
        for at in 0..free {
            let (mean, weight) =
                self.priors[at].map_or((0.0, 0.0), |it| (it, (radius / PRIOR_DEVIATION).powi(2)));
            curvature[(at, at)] += DAMPING + weight;
            gradient[at] += weight * (self.position[at] - mean) / radius;
        }
        let wanted = -curvature.cholesky()?.solve(&gradient);
        let length = radius * (TRUST_RADIUS / wanted.amax()).min(1.0);
        let mut step = DVector::zeros(self.space.len());
        step.rows_mut(0, free).copy_from(&(&wanted * length));
        let position = self.clamped(&self.position + step);
        // A scene can refuse values that are within its ranges.
        self.space.apply(&self.model, &self.values_at(&position)).ok()?;
        (self.residuals, self.variances) =
            (regression.residuals(&position), covariance.variances.clone());
        self.position = position;
        Some(())
    }
}

/// Warns of a mismatch that is above `poor`, or was never measured. `remedy` is for the first case.
pub(super) fn warning(mismatch: f64, poor: f64, remedy: &str) -> Option<Diagnostic> {
    if mismatch == f64::INFINITY {
        let message = "there was no time for a picture, so the values mean nothing";
        return Some(Diagnostic::new("fit_cut_short", message).remedy("allow more time"));
    }
    let message = format!(
        "the fit is poor: the texture differs {mismatch:.1} times as much as between two seeds"
    );
    (mismatch > poor).then(|| Diagnostic::new("poor_fit", message).remedy_after(". ", remedy))
}

/// Fits a user's model, with a round of each radius. `share` is how much of the whole fit this is;
/// at 0 it only finds a start for another search, and records no loss.
pub(super) fn estimate(
    model: &Scene,
    texture: &Texture,
    renderer: &SharedRenderer,
    radii: &[f64],
    share: f64,
) -> Result<Estimate, Failure> {
    let mut estimate = Estimate::new(model, Resampling::Seeds)?;
    let free = estimate.space.len();
    estimate.choose_start(texture, renderer, (STARTS_PER_PARAMETER * free as u32).min(MOST_STARTS));
    for (round, &radius) in radii.iter().enumerate() {
        renderer.tracker.set_progress(share * (round + 1) as f64 / (radii.len() + 1) as f64);
        let samples = if radius > FINE_RADIUS { 1 } else { 2 };
        estimate.explore(texture, renderer, Exploration { radius, free, extra_pairs: 2, samples });
        if let Some(covariance) = Covariance::pooled(&estimate.regression) {
            estimate.step(&covariance);
        }
        if share > 0.0 {
            renderer.tracker.record_loss(estimate.mismatch());
        }
    }
    Ok(estimate)
}
