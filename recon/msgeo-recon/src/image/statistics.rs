//! The method of simulated moments: finds the values at which a model's texture is a picture's.
//!
//! Each round renders other samples of the material, at values around the estimate. A regression
//! over them all gives each statistic's trend, and how the statistics scatter together. The estimate
//! then moves to where the trends meet the picture, with most weight on what scatters least.

use super::renderer::Shared;
use super::texture::Texture;
use super::trend::{SLIGHT, Scatter, Trend, Trial};
use crate::space::Space;
use msgeo_scene::Scene;
use nalgebra::DVector;
use rayon::prelude::*;

/// Far from the seeds that people choose, so as never to be the picture's own.
const FIRST_SEED: u32 = 70_000;
/// The deviation of a coordinate from its usual value, among materials.
const UNUSUAL: f64 = 0.25;
/// With more mismatch than this, a user's model plainly differs from the picture.
pub(super) const POOR: f64 = 3.0;

/// How to get another sample of a model's material.
#[derive(Clone, Copy)]
pub(super) enum Variety {
    /// By its seeds. That needs a new shader, so each round has one.
    Seeds,
    /// By its parameters `pan_x` and `pan_y`, which move the camera, up to so far.
    Pans(f64),
}

pub(super) struct Estimate {
    model: Scene,
    variety: Variety,
    space: Space,
    /// In coordinates in which 0.1 changes a size by a tenth.
    place: DVector<f64>,
    /// For each parameter, the coordinate that it is drawn to where the picture says little.
    usual: Vec<Option<f64>>,
    trials: Vec<Trial>,
    pub(super) trend: Option<Trend>,
    draws: u32,
    /// Each of a trial's two renders has so many samples a pixel.
    pub(super) samples: u32,
    /// Those expected at the place; empty until something has been rendered.
    residuals: DVector<f64>,
    /// Of each statistic between samples of the material; empty until there has been a round.
    variances: DVector<f64>,
}

/// A parameter's coordinate is its logarithm if it is positive, or else its value, over a unit.
fn unit([low, high]: [f64; 2]) -> f64 {
    if low > 0.0 { ((high / low).ln() / 1.5).min(1.0) } else { (high - low) / 1.5 }.max(1e-300)
}

pub(super) fn coordinate(value: f64, bounds: [f64; 2]) -> f64 {
    (if bounds[0] > 0.0 { value.ln() } else { value }) / unit(bounds)
}

pub(super) fn value(coordinate: f64, bounds: [f64; 2]) -> f64 {
    let scaled = coordinate * unit(bounds);
    (if bounds[0] > 0.0 { scaled.exp() } else { scaled }).max(bounds[0]).min(bounds[1])
}

impl Estimate {
    /// At the model's own values.
    pub(super) fn new(model: &Scene, variety: Variety) -> Result<Self, crate::Error> {
        let (space, nothing) = (Space::of(model)?, DVector::zeros(0));
        let place =
            DVector::from_fn(space.len(), |at, _| coordinate(space.start[at], space.bounds[at]));
        Ok(Self {
            model: model.clone(),
            variety,
            usual: vec![None; space.len()],
            space,
            place,
            trials: Vec::new(),
            trend: None,
            draws: 0,
            samples: 1,
            residuals: nothing.clone(),
            variances: nothing,
        })
    }

    /// Takes the present values of all but these parameters for the usual ones.
    pub(super) fn presume_all_but(&mut self, names: &[&str]) {
        let places = self.space.names.iter().zip(&self.place);
        self.usual = places.map(|(name, at)| (!names.contains(&&**name)).then_some(*at)).collect();
    }

    fn values_at(&self, place: &DVector<f64>) -> Vec<f64> {
        place.iter().zip(&self.space.bounds).map(|(at, bounds)| value(*at, *bounds)).collect()
    }

    pub(super) fn values(&self) -> Vec<f64> {
        self.space.clamp(
            self.values_at(&self.place).into_iter().map(|it| crate::families::rounded(it, 4)),
        )
    }

    pub(super) fn scene(&self) -> Result<Scene, msgeo_scene::Error> {
        self.space.apply(&self.model, &self.values())
    }

    pub(super) fn parameters(&self) -> usize {
        self.space.len()
    }

    /// The RMS of the residuals over their scatter. A model that differs only by its seed has about 1.
    pub(super) fn mismatch(&self) -> f64 {
        let square = |(at, residual): (usize, &f64)| {
            residual.powi(2) / (self.variances.get(at).unwrap_or(&1e-3) + SLIGHT * SLIGHT)
        };
        let mean = self.residuals.iter().enumerate().map(square).sum::<f64>()
            / self.residuals.len() as f64;
        if mean.is_nan() { f64::INFINITY } else { mean.sqrt() }
    }

    fn within(&self, place: DVector<f64>) -> DVector<f64> {
        let bounds = &self.space.bounds;
        DVector::from_fn(place.len(), |at, _| coordinate(value(place[at], bounds[at]), bounds[at]))
    }

    /// Renders a new sample at each place, and gives how many could be.
    fn attempt(
        &mut self,
        texture: &Texture,
        renderer: &Shared,
        places: Vec<DVector<f64>>,
    ) -> usize {
        let first = self.draws;
        self.draws += places.len() as u32;
        let reseeded = match self.variety {
            Variety::Seeds => self
                .model
                .with_description(self.model.description().reseeded(FIRST_SEED + first))
                .ok(),
            Variety::Pans(_) => None,
        };
        let model = reseeded.as_ref().unwrap_or(&self.model);
        let shoot = |(place, draw): (DVector<f64>, u32)| {
            (!renderer.is_over()).then_some(())?;
            let mut values =
                Vec::from_iter(self.space.names.iter().cloned().zip(self.values_at(&place)));
            if let Variety::Pans(reach) = self.variety {
                let pan =
                    |axis| (2.0 * f64::from(sobol_burley::sample(draw, axis, 1)) - 1.0) * reach;
                values.extend([("pan_x".into(), pan(0)), ("pan_y".into(), pan(1))]);
            }
            let scene = model.with_parameters(&values).ok()?;
            let [first, second] =
                [0, 1].map(|half| texture.shoot(renderer, &scene, self.samples, 2 * draw + half));
            Some((place, [first?, second?], draw))
        };
        let shots = Vec::from_iter(places.into_iter().zip(first..).flat_map(shoot));
        let trials = shots
            .into_par_iter()
            .map(|(place, pair, draw)| Trial { place, residuals: texture.residuals(&pair, draw) });
        let before = self.trials.len();
        self.trials.par_extend(trials.filter(|it| it.residuals.sum().is_finite()));
        self.trials.len() - before
    }

    /// Moves to the best of its place and so many others, from all over the ranges.
    pub(super) fn survey(&mut self, texture: &Texture, renderer: &Shared, count: u32) {
        let anywhere = |number: u32| {
            DVector::from_fn(self.space.len(), |at, _| {
                let [low, high] =
                    self.space.bounds[at].map(|end| coordinate(end, self.space.bounds[at]));
                low + (high - low) * f64::from(sobol_burley::sample(number, at as u32 % 256, 2))
            })
        };
        self.attempt(
            texture,
            renderer,
            [self.place.clone()].into_iter().chain((0..count).map(anywhere)).collect(),
        );
        if let Some(best) =
            self.trials.iter().min_by(|a, b| a.residuals.norm().total_cmp(&b.residuals.norm()))
        {
            (self.place, self.residuals) = (best.place.clone(), best.residuals.clone());
        }
    }

    /// Finds the trend anew, with so many more pairs of trials, which vary the first few parameters by up to `reach`.
    pub(super) fn explore(
        &mut self,
        texture: &Texture,
        renderer: &Shared,
        reach: f64,
        free: usize,
        pairs: usize,
    ) {
        let (free, round) = (free.min(self.space.len()), self.draws);
        let offset = |number: usize| {
            DVector::from_fn(self.space.len(), |at, _| {
                // Trials far from the middle tell the most about a trend.
                let share = 2.0
                    * f64::from(sobol_burley::sample(number as u32, at as u32 % 256, round))
                    - 1.0;
                f64::from(at < free) * reach * share.abs().sqrt().copysign(share)
            })
        };
        let places = (0..pairs).map(offset).flat_map(|by| [&self.place + &by, &self.place - &by]);
        let places = places.map(|place| self.within(place)).collect();
        if self.attempt(texture, renderer, places) > 0 {
            self.trend = Trend::new(&self.trials, &self.place, reach, free).or(self.trend.take());
        }
    }

    /// Moves to where a new trend comes nearest to the picture.
    pub(super) fn advance(&mut self, scatter: &Scatter) -> Option<()> {
        let trend = self.trend.as_ref().filter(|it| it.centre == self.place)?;
        let (here, mut slopes, reach) = (trend.residuals(&self.place), trend.slopes(), trend.reach);
        let (free, rates) = (slopes.ncols(), scatter.weighted(&slopes).tr_mul(&here));
        for (at, mut slope) in slopes.column_iter_mut().enumerate() {
            // One that presses on its bound is left there, so that the rest can move freely.
            let bound = self.space.bounds[at][usize::from(rates[at] < 0.0)];
            slope *=
                f64::from((coordinate(bound, self.space.bounds[at]) - self.place[at]).abs() > 1e-9);
        }
        let weighted = scatter.weighted(&slopes);
        let (mut curvature, mut gradient) = (weighted.tr_mul(&slopes), weighted.tr_mul(&here));
        for at in 0..free {
            let (usual, weight) =
                self.usual[at].map_or((0.0, 0.0), |it| (it, (reach / UNUSUAL).powi(2)));
            curvature[(at, at)] += 0.5 + weight;
            gradient[at] += weight * (self.place[at] - usual) / reach;
        }
        let (wanted, mut step) =
            (-curvature.cholesky()?.solve(&gradient), DVector::zeros(self.space.len()));
        step.rows_mut(0, free).copy_from(&(&wanted * (reach * (1.6 / wanted.amax()).min(1.0))));
        let place = self.within(&self.place + step);
        // A scene can refuse values within its ranges.
        self.space.apply(&self.model, &self.values_at(&place)).ok()?;
        (self.residuals, self.variances) = (trend.residuals(&place), scatter.variances.clone());
        self.place = place;
        Some(())
    }

    /// The mismatch by a scatter that several models share. Statistics rise and fall together from
    /// sample to sample, and it is how they differ otherwise that tells one model from another.
    pub(super) fn distance(&self, scatter: &Scatter) -> f64 {
        self.trend.as_ref().map_or(f64::INFINITY, |trend| trend.distance(&self.place, scatter))
    }

    /// `remedy` is what to do about a poor fit.
    pub(super) fn doubts(mismatch: f64, poor: f64, remedy: &str) -> Vec<String> {
        let warning = match mismatch {
            f64::INFINITY => {
                "there was no time for a picture, so the values mean nothing; allow more time"
                    .into()
            }
            _ if mismatch <= poor => return Vec::new(),
            _ => format!(
                "the fit is poor: the texture differs {mismatch:.1} times as much as between two seeds. {remedy}"
            ),
        };
        vec![warning]
    }
}

/// A user's model after a survey and a round at each reach. The work is then at a share of the whole.
pub(super) fn estimate(
    model: &Scene,
    texture: &Texture,
    renderer: &Shared,
    reaches: &[f64],
    share: f64,
) -> Result<Estimate, crate::Error> {
    let mut estimate = Estimate::new(model, Variety::Seeds)?;
    let count = estimate.parameters();
    estimate.survey(texture, renderer, (8 * count as u32).min(48));
    for (round, &reach) in reaches.iter().enumerate() {
        renderer.watch.reach(share * (round + 1) as f64 / (reaches.len() + 1) as f64);
        estimate.samples = if reach > 0.2 { 1 } else { 2 };
        estimate.explore(texture, renderer, reach, count, count + 2);
        if let Some(scatter) = Scatter::of(&estimate.trend) {
            estimate.advance(&scatter);
        }
        if share > 0.0 {
            renderer.watch.note(estimate.mismatch());
        }
    }
    Ok(estimate)
}
