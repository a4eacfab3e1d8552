//! The search for values that give a picture's own pixels. Every candidate gets the same random numbers.

use super::boundary::{self, Boundary};
use super::camera::Rig;
use super::photo::Photo;
use super::studio::{self, Studio};
use super::texture::Texture;
use super::{statistics, sweep};
use crate::least_squares::{Candidate, keep_best, wide_step};
use crate::losses::Measure;
use crate::optimizers::{self, Objective};
use crate::watch::Watch;
use crate::{Error, Loss, Optimizer, Options};
use msgeo_scene::Scene;
use std::time::Duration;

/// Samples a pixel, for ranking starts, for searching, and for the last steps.
pub(super) const RANKING_SPP: u32 = 2;
const SEARCH_SPP: u32 = 6;
pub(super) const FINAL_SPP: u32 = 16;
/// A picture that differs by less than this share of its detail, noise aside, is the same one.
pub(super) const MATCHED: f64 = 0.35;
/// A start whose detail correlates less than this with the picture's is not worth refining.
const PROMISING: f64 = 0.1;
/// Another camera must leave less than this share of the mismatch.
const EARNED: f64 = 0.85;
/// The most parameters that are swept one at a time.
const MOST_SWEPT: usize = 4;

#[derive(Clone)]
pub(super) struct Found {
    /// With the camera that it was found for.
    pub(super) model: Scene,
    pub(super) values: Vec<f64>,
    /// Of the detail.
    mismatch: f64,
}

impl Found {
    fn judged(studio: &Studio, values: Vec<f64>) -> Self {
        Self { model: studio.model.clone(), mismatch: studio.judge(&values, SEARCH_SPP).1, values }
    }

    fn refined(studio: &Studio, boundary: Option<&Boundary>, start: Vec<f64>) -> Self {
        let reaches = [0.4, 0.25, 0.15, 0.1].into_iter();
        Self::judged(
            studio,
            reaches.fold(start, |values, reach| step(studio, boundary, values, reach, SEARCH_SPP)),
        )
    }

    fn is_matched(&self) -> bool {
        self.mismatch < MATCHED
    }

    fn or(self, other: Option<Self>) -> Self {
        other.filter(|other| other.mismatch < self.mismatch).unwrap_or(self)
    }
}

pub(super) fn search(studio: &Studio, photo: &Photo, options: &Options) -> Result<Found, Error> {
    let (watch, space, seed) = (studio.watch, studio.space, options.seed);
    let boundary = Boundary::new(studio)?;
    let boundary = boundary.as_ref();
    watch.offer(&space.start, studio.cost(&space.start, RANKING_SPP));
    let goes_on = |best: &Found| !best.is_matched() && !studio.is_over();
    let refined = |start: Vec<f64>| Found::refined(studio, boundary, start);
    let rig = (!options.fixed_camera).then(|| Rig::new(studio, boundary)).flatten();

    let mut best =
        Found { model: studio.model.clone(), values: space.start.clone(), mismatch: f64::INFINITY };
    best = best.or(from_boundary(studio, boundary, seed, Effort::QUICK)?);
    let is_start_promising = studio.likeness(&space.start, RANKING_SPP) > PROMISING;
    if goes_on(&best) && is_start_promising {
        best = best.or(Some(refined(space.start.clone())));
    }
    // With neither an outline nor a pattern, nothing could lead the camera.
    let has_lead = best.mismatch.is_finite() || Boundary::has_outline(boundary, studio);
    if let Some(rig) = rig.as_ref().filter(|_| goes_on(&best) && has_lead) {
        best = best.clone().or(from_elsewhere(studio, rig, &best, seed)?);
    }
    if goes_on(&best) && space.len() <= MOST_SWEPT {
        let rough = statistics::estimate(
            &studio.model,
            &Texture::of_photo(photo),
            studio.renderer,
            &[0.45, 0.3, 0.2],
            0.0,
        )?;
        best = best.or(sweep::sweep(studio, &rough.values(), watch.share() + 0.4).map(refined));
    }
    if goes_on(&best) {
        best = best.or(from_boundary(studio, boundary, seed.wrapping_add(1), Effort::FULL)?);
    }
    if goes_on(&best) && !is_start_promising {
        best = best.or(Some(refined(space.start.clone())));
    }
    if goes_on(&best) {
        // Amplitudes ignore where things are, so they lead further than pixels do.
        let start = minimise(
            studio,
            Optimizer::CmaEs,
            Loss::FourierAmplitude,
            &space.start,
            0.85,
            seed,
            &|_, _| (),
        );
        best = best.or(Some(refined(start.values)));
    }
    if best.mismatch.is_infinite() {
        best.values = watch.best().values.clone();
    }
    Ok(polished(studio, best, options))
}

/// The last steps, which also move the camera while that pays.
fn polished(studio: &Studio, mut best: Found, options: &Options) -> Found {
    for _ in 0..if options.fixed_camera || best.mismatch > 2.0 * MATCHED { 0 } else { 6 } {
        let studio = Studio { model: best.model.clone(), ..studio.clone() };
        let boundary = Boundary::new(&studio).ok().flatten();
        let moved = Rig::new(&studio, boundary.as_ref())
            .and_then(|rig| with_camera(&studio, &rig, Rig::at_home(&best.values), &[0.5, 0.0]));
        let Some(moved) = moved.filter(|it| it.mismatch < EARNED * best.mismatch) else { break };
        best = moved;
    }
    let studio = Studio { model: best.model.clone(), ..studio.clone() };
    let boundary = Boundary::new(&studio).ok().flatten();
    let last = |values, reach| step(&studio, boundary.as_ref(), values, reach, FINAL_SPP);
    Found { values: [0.1, 0.07].into_iter().fold(best.values.clone(), last), ..best }
}

/// Refines the parameters and the camera together, through these blurs.
fn with_camera(studio: &Studio, rig: &Rig, start: Vec<f64>, blurs: &[f64]) -> Option<Found> {
    let step = |values, blur: &f64| {
        rig.step(values, *blur, 0.1 + 0.15 * blur, if *blur < 1.0 { 4 } else { RANKING_SPP })
    };
    let values = blurs.iter().fold(start, step);
    let moved = Studio { model: rig.moved(&values)?, ..studio.clone() };
    Some(Found::judged(&moved, values[..studio.space.len()].into()))
}

/// A match from another camera, if there is one. Outlines lead there, and then the pattern.
fn from_elsewhere(
    studio: &Studio,
    rig: &Rig,
    best: &Found,
    seed: u64,
) -> Result<Option<Found>, Error> {
    let blurs = [16.0, 24.0, 40.0, 64.0].map(|parts| studio.frame.size[1] as f64 / parts);
    let aligned = blurs
        .into_iter()
        .fold(Rig::at_home(&best.values), |values, blur| rig.step(values, blur, 0.0, 1));
    let Some(model) = rig.moved(&aligned) else { return Ok(None) };
    let elsewhere = Studio { model, ..studio.clone() };
    let there =
        from_boundary(&elsewhere, Boundary::new(&elsewhere)?.as_ref(), seed, Effort::QUICK)?;
    let start = match there.filter(|it| it.mismatch < best.mismatch) {
        Some(there) => [&there.values, &aligned[studio.space.len()..]].concat(),
        None if best.mismatch.is_finite() => Rig::at_home(&best.values),
        None => return Ok(None),
    };
    let found = with_camera(studio, rig, start, &[2.0, 1.5, 1.0, 1.0, 0.5, 0.5]);
    Ok(found.filter(|it| it.mismatch < (EARNED * best.mismatch).min(2.0 * MATCHED)))
}

struct Effort {
    rounds: usize,
    /// The share of the time after which no round starts.
    until: f64,
    /// The share of the boundary's variance that a start must explain to be rendered.
    least_explained: f64,
}

impl Effort {
    const QUICK: Self = Self { rounds: 2, until: 0.4, least_explained: 0.015 };
    const FULL: Self = Self { rounds: usize::MAX, until: 0.75, least_explained: 0.0 };
}

/// The best from rounds of starts that suit the pattern on the boundary.
fn from_boundary(
    studio: &Studio,
    boundary: Option<&Boundary>,
    seed: u64,
    Effort { rounds, until, least_explained }: Effort,
) -> Result<Option<Found>, Error> {
    let Some(boundary) = boundary.filter(|_| !studio.is_over()) else { return Ok(None) };
    let is_twin = |a: f64, b: f64| (a - b).abs() < 1e-3 * (1.0 - a);
    let field = boundary.field(studio)?;
    let (mut search, mut tried, mut best) =
        (boundary.search(&field, seed), Vec::<f64>::new(), None::<Found>);
    for _ in 0..rounds {
        if best.as_ref().is_some_and(Found::is_matched)
            || studio.watch.share() > until
            || studio.is_over()
        {
            break;
        }
        let mut found = keep_best((0..3).flat_map(|_| search.round()).collect(), usize::MAX);
        found.dedup_by(|a, b| is_twin(a.cost, b.cost));
        found.truncate(3);
        found.retain(|found| 1.0 - found.cost >= least_explained);
        found.retain(|found| tried.iter().all(|&cost| !is_twin(cost, found.cost)));
        tried.extend(found.iter().map(|found| found.cost));
        // The pattern at the surface says little about how much is solid, so that is varied.
        let starts = found.iter().flat_map(|found| boundary.variants(&field, &found.values));
        // By pixels, a blank picture would beat one that is nearly right.
        let judged = starts
            .take_while(|_| !studio.is_over())
            .map(|values| Candidate { cost: -studio.likeness(&values, RANKING_SPP), values });
        if let Some(start) =
            keep_best(judged.collect(), 1).pop().filter(|start| -start.cost > PROMISING)
        {
            best = Some(Found::refined(studio, Some(boundary), start.values).or(best));
        }
    }
    Ok(best)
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

/// Runs an optimiser until it ends, or a share of the time limit has passed.
pub(super) fn minimise(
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
