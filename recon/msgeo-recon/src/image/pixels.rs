//! The search for values that give a picture's own pixels. Every candidate gets the same random numbers.

use super::boundary::Boundary;
use super::camera::Rig;
use super::photo::Photo;
use super::refine::{Found, MATCHED, RANKING_SPP, earned, polished};
use super::studio::{self, Studio};
use super::texture::Texture;
use super::{statistics, sweep};
use crate::least_squares::{Candidate, keep_best};
use crate::losses::Measure;
use crate::optimizers::{self, Objective};
use crate::samples::indexing::Indexer;
use crate::watch::Watch;
use crate::{Error, Loss, Optimizer, Options, stream};
use itertools::Itertools;
use std::time::Duration;

/// A start whose detail correlates less than this with the picture's is not worth refining.
const PROMISING: f64 = 0.1;
/// The most aims of the camera that are rendered.
const AIMS: usize = 12;
/// The most searches of the spectrum.
const INDEXINGS: usize = 3;
/// The most parameters that are swept one at a time.
const MOST_SWEPT: usize = 4;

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
    best = best.or(from_spectrum(studio, boundary, seed)?);
    if goes_on(&best) {
        best = best.or(from_boundary(studio, boundary, seed, Effort::QUICK)?);
    }
    let is_start_promising = studio.likeness(&space.start, RANKING_SPP) > PROMISING;
    if goes_on(&best) && is_start_promising {
        best = best.or(Some(refined(space.start.clone())));
    }
    if let Some(rig) = &rig {
        best = from_elsewhere(studio, boundary, rig, best, seed)?;
    }
    if goes_on(&best) && space.len() <= MOST_SWEPT {
        let rough = statistics::estimate(
            &studio.model,
            &Texture::of_photo(photo),
            studio.renderer,
            &[0.45, 0.3, 0.2],
            0.0,
        )?;
        let rough = rough.values();
        // Texture is the same from a camera that is off, and with its scale the pattern shows the aim.
        if let Some(rig) = rig.as_ref().filter(|_| boundary.is_some()) {
            let found =
                best_aim(studio, rig, &rough).and_then(|start| earned(studio, rig, start, &best));
            best = best.or(found);
        }
        if goes_on(&best) {
            best = best.or(sweep::sweep(studio, &rough, watch.share() + 0.4).map(refined));
        }
    }
    if goes_on(&best) && boundary.is_some() {
        let faces = Boundary::of_cut_faces(studio)?;
        best = best.or(from_boundary(studio, faces.as_ref(), seed, Effort::QUICK)?);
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

/// The best so far, or a match from another camera. The outline leads there, and then the pattern.
fn from_elsewhere(
    studio: &Studio,
    boundary: Option<&Boundary>,
    rig: &Rig,
    mut best: Found,
    seed: u64,
) -> Result<Found, Error> {
    let goes_on = |best: &Found| !best.is_matched() && !studio.is_over();
    if goes_on(&best) && best.mismatch < 1.0 {
        let found = earned(studio, rig, Rig::at_home(&best.values), &best);
        best = best.or(found);
    }
    if !goes_on(&best) || !Boundary::has_outline(boundary, studio) {
        return Ok(best);
    }
    // Any one wrong pattern would mislead, but the mean of several is little more than the outline.
    let random = &mut stream(seed, [2, 0]);
    let others =
        Vec::from_iter((0..6).map(|_| studio.space.draw(random)).chain([best.values.clone()]));
    let Some(Candidate { values: mut camera, .. }) =
        rig.aimed(&best.values, &others).into_iter().next()
    else {
        return Ok(best);
    };
    // The outline shows a turn only faintly, so the aim alone is tried first.
    for parts in [&[][..], &[24.0, 40.0, 64.0]] {
        let blurs = parts.iter().map(|parts| studio.frame.size[1] as f64 / parts);
        camera = blurs.fold(camera, |values, blur| rig.step(values, blur, 0.0, 1));
        let Some(model) = rig.moved(&camera) else { break };
        let elsewhere = Studio { model, ..studio.clone() };
        if let Some(there) =
            from_boundary(&elsewhere, Boundary::new(&elsewhere)?.as_ref(), seed, Effort::QUICK)?
        {
            camera[..there.values.len()].copy_from_slice(&there.values);
            let found = earned(studio, rig, camera.clone(), &best);
            best = best.or(found);
        }
        if !goes_on(&best) {
            break;
        }
    }
    Ok(best)
}

/// Of the aims that line a pattern up with the picture's, only the right one also gives its perspective.
fn best_aim(studio: &Studio, rig: &Rig, rough: &[f64]) -> Option<Vec<f64>> {
    // Even a rough size can put another layer of the pattern on the object's face.
    let nearby = sweep::nearby(studio, rough).into_iter().take_while(|_| !studio.is_over());
    let each = nearby
        .map(|values| rig.aimed(&values, std::slice::from_ref(&values)))
        .filter(|it| !it.is_empty());
    let aims = each
        .k_smallest_by(2, |a, b| a[0].cost.total_cmp(&b[0].cost))
        .flat_map(|it| it.into_iter().take(AIMS));
    let judged =
        aims.take_while(|_| !studio.is_over()).filter_map(|Candidate { values: aimed, .. }| {
            let values = &aimed[..rough.len()];
            let picture = studio.picture(
                &studio.space.apply(&rig.moved(&aimed)?, values).ok()?,
                RANKING_SPP,
                0,
            )?;
            Some(Candidate { cost: -studio.correlation(&picture, &studio.target), values: aimed })
        });
    keep_best(judged.collect(), 1).pop().filter(|it| -it.cost > PROMISING).map(|it| it.values)
}

/// The start whose picture is most like the target, if that is promising.
fn likeliest(studio: &Studio, starts: impl Iterator<Item = Vec<f64>>) -> Option<Vec<f64>> {
    // By pixels, a blank picture would beat one that is nearly right.
    let judged = starts
        .take_while(|_| !studio.is_over())
        .map(|values| Candidate { cost: -studio.likeness(&values, RANKING_SPP), values });
    keep_best(judged.collect(), 1).pop().filter(|it| -it.cost > PROMISING).map(|it| it.values)
}

/// For a model with many free waves, which no random start would get right.
fn from_spectrum(
    studio: &Studio,
    boundary: Option<&Boundary>,
    seed: u64,
) -> Result<Option<Found>, Error> {
    let Some(boundary) = boundary else { return Ok(None) };
    let (field, random) = (boundary.field(studio)?, &mut stream(seed, [3, 0]));
    let Some(indexer) = Indexer::new(&field, |value| f64::from(value < 0.0), random) else {
        return Ok(None);
    };
    let (faces, mut best) = (Boundary::of_cut_faces(studio)?, None::<Found>);
    for view in faces
        .iter()
        .chain([boundary])
        .cycle()
        .take(INDEXINGS)
        .take_while(|_| studio.watch.share() < 0.3 && !studio.is_over())
    {
        // Reversing the waves can swap solid and void, which only a picture shows.
        let starts = indexer.starts(view.samples(), random).into_iter().take(8);
        if let Some(start) = likeliest(studio, starts) {
            best = Some(Found::judged(studio, start).or(best));
        }
        if best.as_ref().is_some_and(|it| it.mismatch < 1.3 * MATCHED) {
            break;
        }
    }
    Ok(best.map(|it| Found::refined(studio, Some(boundary), it.values)))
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
        if let Some(start) = likeliest(studio, starts) {
            best = Some(Found::refined(studio, Some(boundary), start).or(best));
        }
    }
    Ok(best)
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
