//! The global search for values that reproduce a picture's own pixels.
//!
//! It tries one source of starts after another, from the cheapest, until a refined start matches the
//! picture. Every candidate is rendered with the same random numbers, so that noise does not rank them.
//!
//! The constants are choices, which trade time against the chance of finding the right start.
//! `benches/reconstruction.py` and `benches/pictures.py` measure them all together.

use super::camera::CameraRig;
use super::grey::grey;
use super::photo::Photo;
use super::problem::PixelProblem;
use super::refine::{MATCHED, PixelFit, RANKING_SPP, polished, with_better_camera};
use super::surface::SurfaceSamples;
use super::texture::Texture;
use super::{moments, sweep};
use crate::error::Failure;
use crate::least_squares::{Candidate, keep_best};
use crate::losses::LossFunction;
use crate::optimizers::{self, Objective};
use crate::options::{Loss, Optimizer, Options};
use crate::samples::indexing::Indexer;
use crate::stream;
use crate::tracker::Tracker;
use itertools::Itertools;
use std::time::Duration;

/// A start whose detail correlates less than this with the picture's is not refined.
const PROMISING: f64 = 0.1;
/// The spectrum is indexed at most this often, and this many starts of each attempt are rendered.
const INDEXINGS: usize = 3;
const INDEXED_STARTS: usize = 8;
/// Indexing ends at a start with this mismatch, which refinement can finish.
const NEARLY_MATCHED: f64 = 1.3 * MATCHED;
/// A round of the search on the surface takes its starts from the samples' three sources in turn, and
/// renders the best few.
const SOURCES: usize = 3;
const RENDERED: usize = 3;
/// The most parameters that a model may have, for them to be swept one at a time.
const MOST_SWEPT: usize = 4;
/// The radii of the rounds of the fit to the texture, which gives the sweep its start.
const ROUGH_RADII: [f64; 3] = [0.45, 0.3, 0.2];
/// The aims of the camera that are rendered, for each of the best few rough values.
const AIMS: usize = 12;
const AIMED_VALUES: usize = 2;
/// The random models whose renders are averaged to show the object's outline.
const OUTLINE_RENDERS: usize = 6;
/// The steps that turn the camera to fit the outline blur the picture by its height over each of these.
const OUTLINE_BLURS: [f64; 3] = [24.0, 40.0, 64.0];
/// Shares of the time limit: when indexing ends, how long the sweep may take, and when CMA-ES ends.
const INDEXING_DEADLINE: f64 = 0.3;
const SWEEP_TIME: f64 = 0.4;
const CMA_ES_DEADLINE: f64 = 0.85;

pub(super) fn search(
    problem: &PixelProblem,
    photo: &Photo,
    options: &Options,
) -> Result<PixelFit, Failure> {
    let (tracker, space, seed) = (problem.tracker, problem.space, options.seed);
    let surface = SurfaceSamples::new(problem)?;
    let surface = surface.as_ref();
    tracker.keep_if_best(&space.start, problem.cost(&space.start, RANKING_SPP));
    let is_unsolved = |best: &PixelFit| !best.is_matched() && !problem.should_stop();
    let refined = |start: Vec<f64>| PixelFit::refined(problem, surface, start);
    let rig = (!options.fixed_camera).then(|| CameraRig::new(problem, surface)).flatten();

    let mut best = PixelFit {
        model: problem.model.clone(),
        values: space.start.clone(),
        mismatch: f64::INFINITY,
    };
    best = best.or_better(from_spectrum(problem, surface, seed)?);
    if is_unsolved(&best) {
        best = best.or_better(from_surface(problem, surface, seed, SurfaceEffort::QUICK)?);
    }
    let is_start_promising = problem.similarity(&space.start, RANKING_SPP) > PROMISING;
    if is_unsolved(&best) && is_start_promising {
        best = best.or_better(Some(refined(space.start.clone())));
    }
    if let Some(rig) = &rig {
        best = from_another_camera(problem, surface, rig, best, seed)?;
    }
    if is_unsolved(&best) && space.len() <= MOST_SWEPT {
        let rough = moments::estimate(
            &problem.model,
            &Texture::of_photo(photo),
            problem.renderer,
            &ROUGH_RADII,
            0.0,
        )?;
        let rough = rough.values();
        // A wrong aim does not change the texture. Once that has given the scale, the pattern gives the aim.
        if let Some(rig) = rig.as_ref().filter(|_| surface.is_some()) {
            let found = best_aim(problem, rig, &rough)
                .and_then(|start| with_better_camera(problem, rig, start, &best));
            best = best.or_better(found);
        }
        if is_unsolved(&best) {
            best = best.or_better(
                sweep::sweep(problem, &rough, tracker.time_used() + SWEEP_TIME).map(refined),
            );
        }
    }
    if is_unsolved(&best) && surface.is_some() {
        let faces = SurfaceSamples::of_cut_faces(problem)?;
        best = best.or_better(from_surface(problem, faces.as_ref(), seed, SurfaceEffort::QUICK)?);
    }
    if is_unsolved(&best) {
        best = best.or_better(from_surface(
            problem,
            surface,
            seed.wrapping_add(1),
            SurfaceEffort::FULL,
        )?);
    }
    if is_unsolved(&best) && !is_start_promising {
        best = best.or_better(Some(refined(space.start.clone())));
    }
    if is_unsolved(&best) {
        // Fourier amplitudes ignore where things are, so their basin of attraction is wider than the pixels'.
        let start = minimise(
            problem,
            Optimizer::CmaEs,
            Loss::FourierAmplitude,
            &space.start,
            CMA_ES_DEADLINE,
            seed,
            &|_, _| (),
        );
        best = best.or_better(Some(refined(start.values)));
    }
    if best.mismatch.is_infinite() {
        best.values = tracker.best().values.clone();
    }
    Ok(polished(problem, best, options))
}

/// The best so far, or a match from another camera. That is found from the outline first, and then the pattern.
fn from_another_camera(
    problem: &PixelProblem,
    surface: Option<&SurfaceSamples>,
    rig: &CameraRig,
    mut best: PixelFit,
    seed: u64,
) -> Result<PixelFit, Failure> {
    let is_unsolved = |best: &PixelFit| !best.is_matched() && !problem.should_stop();
    if is_unsolved(&best) && best.mismatch < 1.0 {
        let found = with_better_camera(problem, rig, CameraRig::unmoved(&best.values), &best);
        best = best.or_better(found);
    }
    if !is_unsolved(&best) || !SurfaceSamples::has_outline(surface, problem) {
        return Ok(best);
    }
    // Any one wrong pattern would mislead, but the mean of several is little more than the outline.
    let random = &mut stream(seed, [2, 0]);
    let others = Vec::from_iter(
        (0..OUTLINE_RENDERS).map(|_| problem.space.draw(random)).chain([best.values.clone()]),
    );
    let Some(Candidate { values: mut camera, .. }) =
        rig.aims(&best.values, &others).into_iter().next()
    else {
        return Ok(best);
    };
    // The outline shows a turn only faintly, so the aim alone is tried first.
    for parts in [&[][..], &OUTLINE_BLURS] {
        let blurs = parts.iter().map(|parts| problem.frame.size[1] as f64 / parts);
        camera = blurs.fold(camera, |values, blur| rig.step(values, blur, 0.0, 1));
        let Some(model) = rig.moved(&camera) else { break };
        let elsewhere = problem.with_model(model);
        if let Some(there) = from_surface(
            &elsewhere,
            SurfaceSamples::new(&elsewhere)?.as_ref(),
            seed,
            SurfaceEffort::QUICK,
        )? {
            camera[..there.values.len()].copy_from_slice(&there.values);
            let found = with_better_camera(problem, rig, camera.clone(), &best);
            best = best.or_better(found);
        }
        if !is_unsolved(&best) {
            break;
        }
    }
    Ok(best)
}

/// Several aims align a periodic pattern with the picture's. Rendering them finds the one that also has its perspective.
fn best_aim(problem: &PixelProblem, rig: &CameraRig, rough: &[f64]) -> Option<Vec<f64>> {
    // Even a rough size can put another layer of the pattern on the object's face.
    let nearby = sweep::nearby(problem, rough).into_iter().take_while(|_| !problem.should_stop());
    let each = nearby
        .map(|values| rig.aims(&values, std::slice::from_ref(&values)))
        .filter(|it| !it.is_empty());
    let aims = each
        .k_smallest_by(AIMED_VALUES, |a, b| a[0].cost.total_cmp(&b[0].cost))
        .flat_map(|it| it.into_iter().take(AIMS));
    let scored = aims.take_while(|_| !problem.should_stop()).filter_map(
        |Candidate { values: aimed, .. }| {
            let values = &aimed[..rough.len()];
            let picture = problem.render_scene(
                &problem.space.apply(&rig.moved(&aimed)?, values).ok()?,
                RANKING_SPP,
                0,
            )?;
            Some(Candidate { cost: -problem.correlation(&picture, &problem.target), values: aimed })
        },
    );
    keep_best(scored.collect(), 1).pop().filter(|it| -it.cost > PROMISING).map(|it| it.values)
}

/// The start whose picture is most like the target, if that is promising.
fn most_similar(
    problem: &PixelProblem,
    starts: impl Iterator<Item = Vec<f64>>,
) -> Option<Vec<f64>> {
    // By squared error, a blank picture would beat one that is nearly right, so correlation is used.
    let scored = starts
        .take_while(|_| !problem.should_stop())
        .map(|values| Candidate { cost: -problem.similarity(&values, RANKING_SPP), values });
    keep_best(scored.collect(), 1).pop().filter(|it| -it.cost > PROMISING).map(|it| it.values)
}

/// Starts from the picture's spectrum, for a model with many free wave vectors, which no random start would get right.
fn from_spectrum(
    problem: &PixelProblem,
    surface: Option<&SurfaceSamples>,
    seed: u64,
) -> Result<Option<PixelFit>, Failure> {
    let Some(surface) = surface else { return Ok(None) };
    let (field, random) = (surface.field(problem)?, &mut stream(seed, [3, 0]));
    let Some(indexer) = Indexer::new(&field, |value| f64::from(value < 0.0), random) else {
        return Ok(None);
    };
    let (faces, mut best) = (SurfaceSamples::of_cut_faces(problem)?, None::<PixelFit>);
    for view in
        faces.iter().chain([surface]).cycle().take(INDEXINGS).take_while(|_| {
            problem.tracker.time_used() < INDEXING_DEADLINE && !problem.should_stop()
        })
    {
        // Reversing the waves can swap solid and void, which only a picture shows.
        let starts = indexer.starts(view.samples(), random).into_iter().take(INDEXED_STARTS);
        if let Some(start) = most_similar(problem, starts) {
            best = Some(PixelFit::at(problem, start).or_better(best));
        }
        if best.as_ref().is_some_and(|it| it.mismatch < NEARLY_MATCHED) {
            break;
        }
    }
    Ok(best.map(|it| PixelFit::refined(problem, Some(surface), it.values)))
}

/// How long to search on the surface.
struct SurfaceEffort {
    rounds: usize,
    /// The share of the time after which no round starts.
    until: f64,
    /// The share of the surface's variance that a start must explain to be rendered.
    least_explained: f64,
}

impl SurfaceEffort {
    const QUICK: Self = Self { rounds: 2, until: 0.4, least_explained: 0.015 };
    const FULL: Self = Self { rounds: usize::MAX, until: 0.75, least_explained: 0.0 };
}

/// Finds starts on the CPU that fit the pattern on the object's surface, and refines the best by rendering.
fn from_surface(
    problem: &PixelProblem,
    surface: Option<&SurfaceSamples>,
    seed: u64,
    SurfaceEffort { rounds, until, least_explained }: SurfaceEffort,
) -> Result<Option<PixelFit>, Failure> {
    let Some(surface) = surface.filter(|_| !problem.should_stop()) else { return Ok(None) };
    let is_duplicate = |a: f64, b: f64| (a - b).abs() < 1e-3 * (1.0 - a);
    let field = surface.field(problem)?;
    let (mut search, mut tried, mut best) =
        (surface.search(&field, seed), Vec::<f64>::new(), None::<PixelFit>);
    for _ in 0..rounds {
        if best.as_ref().is_some_and(PixelFit::is_matched)
            || problem.tracker.time_used() > until
            || problem.should_stop()
        {
            break;
        }
        let mut found = keep_best((0..SOURCES).flat_map(|_| search.round()).collect(), usize::MAX);
        found.dedup_by(|a, b| is_duplicate(a.cost, b.cost));
        found.truncate(RENDERED);
        found.retain(|found| 1.0 - found.cost >= least_explained);
        found.retain(|found| tried.iter().all(|&cost| !is_duplicate(cost, found.cost)));
        tried.extend(found.iter().map(|found| found.cost));
        // The pattern at the surface says little about how much is solid, so that is varied.
        let starts = found.iter().flat_map(|found| surface.variants(&field, &found.values));
        if let Some(start) = most_similar(problem, starts) {
            best = Some(PixelFit::refined(problem, Some(surface), start).or_better(best));
        }
    }
    Ok(best)
}

/// Runs a general-purpose optimiser until it ends, or a share `until` of the time limit has passed.
/// `record` is told of each evaluation.
pub(super) fn minimise(
    problem: &PixelProblem,
    optimizer: Optimizer,
    loss: Loss,
    start: &[f64],
    until: f64,
    seed: u64,
    record: &(dyn Fn(&[f64], f64) + Sync),
) -> Candidate {
    let flatten = |rgb: &[f64]| if loss == Loss::LeastSquares { rgb.to_vec() } else { grey(rgb) };
    let target = flatten(&problem.target);
    let measure =
        LossFunction::new(loss, &target, [target.len() / problem.size[1], problem.size[1]]);
    let best = Tracker::new(start, Duration::MAX, &|_| true);
    let loss = |values: &[f64]| {
        let loss = problem
            .render(values, RANKING_SPP, 0)
            .map_or(f64::INFINITY, |picture| measure.of(&flatten(&picture)));
        record(values, loss);
        best.keep_if_best(values, loss)
    };
    loss(start);
    let stop = || problem.should_stop() || problem.tracker.time_used() > until;
    optimizers::minimise(
        optimizer,
        &Objective {
            bounds: &problem.space.bounds,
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
