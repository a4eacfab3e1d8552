//! The search of a scan: among the built-in families, or among starts of a user's model.

use super::candidate::{Sampling, ScanCandidate};
use super::clues;
use super::figures::LEAST_CONDUCTIVITY;
use super::homogeneity::HomogeneityTest;
use super::schedule::{self, EARLY, FINAL_SAMPLES, FIRST_SAMPLES, deadline};
use super::scorer::Scorer;
use super::seed;
use super::statistics::chord;
use super::step::{StepEffort, improve};
use super::tally::mean;
use crate::error::Failure;
use crate::families::{self, Choice};
use crate::family::{Phase, ScanClues, Start, Stretch};
use crate::halving::{Problem, Schedule, diversify, keep_first_of_each, sort_by_scores};
use crate::rounding::rounded;
use crate::space::ParameterSpace;
use msgeo_diagnostic::{Diagnostic, option, text};
use msgeo_scene::description::{Cuboid, Object};
use msgeo_scene::{Scene, Unit};
use rayon::prelude::*;

/// A starting model is rescaled, at most twice, until its mean chord is within this share of the
/// scan's. These are choices: each rescaling costs a measurement, and the steps to come correct the rest.
const CHORD_TOLERANCES: [f64; 2] = [0.03, 0.15];
/// The least and the greatest factor of one rescaling. A choice: a chord that is further off was not resolved.
const RESCALING: [f64; 2] = [0.3, 3.0];
/// The finalists may be stretched along x, y and z if the scan conducts this many times as well along one
/// as along another. An isotropic model would use up half of its tolerance on that.
const UNEQUAL_CONDUCTION: f64 = 1.2;
/// Below this, a block conducts by a few chance paths, which say nothing of a stretch.
const CONDUCTING: f64 = 0.03;

impl Problem for Scorer<'_> {
    type Candidate = ScanCandidate;
    type Effort = StepEffort;
    type Group = (&'static str, Phase);

    fn group(&self, candidate: &ScanCandidate) -> Self::Group {
        (candidate.field_type, candidate.phase)
    }

    fn mismatch(&self, candidate: &ScanCandidate) -> f64 {
        Scorer::mismatch(self, candidate)
    }

    /// A start may be far off only because its values are.
    fn is_exempt(&self, candidate: &ScanCandidate) -> bool {
        candidate.steps == 0
    }

    fn improve(&self, survivors: &mut [ScanCandidate], effort: &StepEffort, report: &dyn Fn(f64)) {
        survivors.par_iter_mut().for_each(|candidate| improve(self, candidate, effort));
        report(1.0);
    }

    /// Only the survivors, since the rest were measured on fewer samples.
    fn score(&self, candidates: &mut [ScanCandidate], survivors: usize) -> Option<Vec<f64>> {
        Some(scores(self, &candidates[..survivors], schedule::discount(candidates[0].steps)))
    }
}

/// Each mismatch, less a discount for each free parameter.
fn scores(scorer: &Scorer, candidates: &[ScanCandidate], discount: f64) -> Vec<f64> {
    let score = |it: &ScanCandidate| {
        scorer.mismatch(it) * (1.0 - discount).powi(it.free_parameters() as i32)
    };
    candidates.iter().map(score).collect()
}

fn rank(scorer: &Scorer, candidates: &mut [ScanCandidate], discount: f64) {
    let scores = scores(scorer, candidates, discount);
    sort_by_scores(candidates, &scores);
}

fn run(scorer: &Scorer, candidates: &mut [ScanCandidate], schedule: &Schedule<StepEffort>) {
    schedule.run(scorer, candidates, |share| scorer.tracker.set_progress(share));
}

/// The model with one object: a box of these sides, with the model's first fill in it.
pub(super) fn in_box(model: &Scene, sides: [f64; 3]) -> Result<Scene, Failure> {
    let mut description = model.description();
    let filled = description.objects.drain(..).find(|object| object.fill.is_some());
    let filled = filled.ok_or_else(|| {
        let error =
            Diagnostic::new("no_fill", "no object has a `fill`").help("add a filled object");
        Failure::Model(error.at(model.path().display()))
    })?;
    let mut object = Object::new(Cuboid::new().size(sides.map(|side| rounded(side, 12))));
    (object.material, object.fill, description.camera) = (filled.material, filled.fill, None);
    Ok(model.with_description(description.object(object))?)
}

/// Finds the best values of a user's model, in a box like the scan's.
pub(super) fn fit_model(
    scorer: &mut Scorer,
    model: &Scene,
    fit_seed: u64,
) -> Result<ScanCandidate, Failure> {
    scorer.deadline = deadline::MODEL_STARTS;
    let mut candidates = model_starts(scorer, &in_box(model, scorer.layout.sides())?, fit_seed)?;
    rank(scorer, &mut candidates, schedule::discount(0));
    scorer.deadline = deadline::MODEL_ROUNDS;
    run(scorer, &mut candidates, &schedule::MODEL_ROUGH);

    let ScanCandidate { scene, roles, .. } = &candidates[0];
    let other_seeds = (1..=schedule::MODEL_WEIGHTS_SEEDS).into_par_iter().flat_map(|by| {
        let reseeded = scene
            .with_description(scene.description().reseeded(seed::first(fit_seed) as u32 + by))
            .ok()?;
        scorer.tallies(&reseeded, roles, Sampling::InBox(schedule::MODEL_WEIGHTS_SAMPLES))
    });
    let blocks = other_seeds.collect::<Vec<_>>().concat();
    scorer.learn_weights([&blocks[..]]);
    scorer.weights.trusts_fraction = true;
    run(scorer, &mut candidates, &schedule::MODEL_FINE);
    Ok(candidates.swap_remove(0))
}

/// The model at its own values, however late it is, and at random ones.
fn model_starts(
    scorer: &Scorer,
    model: &Scene,
    fit_seed: u64,
) -> Result<Vec<ScanCandidate>, Failure> {
    let space = ParameterSpace::of(model)?;
    let start = |index: usize| {
        let is_own = index == 0;
        (is_own || !scorer.is_late()).then_some(())?;
        let values = if is_own {
            space.start.clone()
        } else {
            space.draw(&mut crate::stream(fit_seed, [7, index]))
        };
        let mut start = ScanCandidate::of_model(space.apply(model, &values).ok()?);
        (scorer.measure(&mut start, Sampling::InBox(FIRST_SAMPLES)) || is_own).then_some(start)
    };
    let starts: Vec<_> = (0..schedule::MODEL_STARTS).into_par_iter().filter_map(start).collect();
    if starts.is_empty() {
        space.apply(model, &space.start)?;
        return Err(Failure::Model(Diagnostic::new(
            "no_valid_start",
            "the model has no valid start",
        )));
    }
    Ok(starts)
}

/// Ranks the families, with the best first. Each is still in its wide box.
pub(super) fn fit_families(
    scorer: &mut Scorer,
    choice: &Choice,
    unit: Unit,
    seed: f64,
) -> Result<Vec<ScanCandidate>, Failure> {
    let is_asked_for = *choice != Choice::Any;
    let clues = ScanClues { is_asked_for, ..clues::measure(scorer.scan, &scorer.layout, unit) };
    scorer.deadline = deadline::FAMILY_STARTS;
    let mut candidates = family_starts(scorer, choice, &clues, seed)?;
    rank(scorer, &mut candidates, schedule::discount(0));

    scorer.deadline = deadline::FAMILY_ROUNDS;
    learn_first_weights(scorer, &candidates);
    rank(scorer, &mut candidates, schedule::discount(0));
    keep_first_of_each(&mut candidates, |it| it.id().cloned());
    scorer.tracker.set_progress(EARLY.progress);

    run(scorer, &mut candidates, &EARLY);
    if !is_asked_for {
        add_refinements(scorer, &mut candidates, &clues, seed);
    }
    run(scorer, &mut candidates, &schedule::LATE);
    scorer.count_conductivity();
    if let Some(count) = validate_finalists(scorer, &mut candidates, seed) {
        run(scorer, &mut candidates[..count], &schedule::FINAL);
    }
    scorer.weights.counts_conductivity = false;
    Ok(candidates)
}

/// A Gaussian random field with the scan's fraction and mean chord, in its wide box.
pub(super) fn random_field(
    scorer: &Scorer,
    unit: Unit,
    seed: f64,
) -> Result<ScanCandidate, Failure> {
    let clues = clues::measure(scorer.scan, &scorer.layout, unit);
    Ok(family_starts(scorer, &Choice::Family(families::ANY_FRACTION), &clues, seed)?.swap_remove(0))
}

fn family_starts(
    scorer: &Scorer,
    choice: &Choice,
    clues: &ScanClues,
    seed: f64,
) -> Result<Vec<ScanCandidate>, Failure> {
    let mut starts = families::for_scan(clues);
    starts.retain(|start| choice.allows(start));
    // Threads take them in order, so that a time limit leaves out those of the lowest priority.
    let sized = starts.iter().enumerate().par_bridge().flat_map(|(index, start)| {
        // One is kept however late it is, so that there is always a result.
        let is_fallback = index == 0;
        (is_fallback || !scorer.is_late()).then_some(())?;
        let candidate = sized_by_chord(scorer, start, seed)?;
        (is_fallback || candidate.measured.is_some()).then_some((index, candidate))
    });
    let mut sized: Vec<_> = sized.collect();
    sized.sort_by_key(|(index, _)| *index);
    if sized.is_empty() {
        let (subject, remedy) = match choice {
            Choice::Any => ("no built-in family can", "check the threshold".into()),
            _ => (
                "that family cannot",
                text!("check the threshold, or leave out {}", option("family")),
            ),
        };
        let message =
            format!("{subject} have a solid fraction of {}", rounded(clues.solid_fraction, 3));
        return Err(Failure::Data(Diagnostic::new("no_family_applies", message).remedy(remedy)));
    }
    Ok(sized.into_iter().map(|(_, candidate)| candidate).collect())
}

/// A starting model, scaled until its mean chord is the scan's. The chord is used because it stays
/// right when a few blocks hold too much or too little solid by chance, as those of a sparse felt do.
fn sized_by_chord(scorer: &Scorer, start: &Start, seed: f64) -> Option<ScanCandidate> {
    let (mut candidate, sampling) =
        (ScanCandidate::of_family(start, seed)?, Sampling::Training(FIRST_SAMPLES));
    for tolerance in CHORD_TOLERANCES {
        if !scorer.measure(&mut candidate, sampling) {
            return Some(candidate);
        }
        let factor = chord(&scorer.target) / chord(&candidate.tally()?);
        let factor = factor.clamp(RESCALING[0], RESCALING[1]);
        if !start.model.has_one_scale || (factor - 1.0).abs() < tolerance {
            return Some(candidate);
        }
        candidate.rescale(factor);
    }
    scorer.measure(&mut candidate, sampling);
    Some(candidate)
}

/// Learns the weights from the leaders, and whether the scan has a gradient that they must ignore.
fn learn_first_weights(scorer: &mut Scorer, candidates: &[ScanCandidate]) {
    let mut leaders = Vec::from_iter(candidates.iter().take(schedule::FIRST_WEIGHTS_FROM).cloned());
    let sampling = Sampling::Training(schedule::FIRST_WEIGHTS_SAMPLES);
    leaders.par_iter_mut().for_each(|leader| _ = scorer.measure(leader, sampling));
    scorer.learn_weights(leaders.iter().flat_map(ScanCandidate::blocks));
    scorer.weights.ignores_gradient =
        HomogeneityTest::new(scorer, &candidates[0]).is_some_and(|test| test.gradient().is_some());
}

/// Adds the refinements of each leader that does not yet fit well, and gives them the early rounds' steps.
fn add_refinements(
    scorer: &Scorer,
    candidates: &mut Vec<ScanCandidate>,
    clues: &ScanClues,
    seed: f64,
) {
    let running = EARLY.rounds.last().map_or(0, |round| round.survivors).min(candidates.len());
    let is_running = |start: &Start| {
        candidates[..running].iter().any(|candidate| candidate.id() == Some(&start.id))
    };
    let (mut refined, lowest) = (Vec::new(), scorer.mismatch(&candidates[0]));
    let is_promising = |it: &ScanCandidate| {
        (schedule::GOOD..=schedule::REFINED_WITHIN * lowest).contains(&scorer.mismatch(it))
    };
    for parent in candidates.iter().take(schedule::REFINED) {
        let Some(id) = parent.id().filter(|_| is_promising(parent)) else {
            continue;
        };
        let starts = families::refinements(id, clues).into_iter().filter(|it| !is_running(&it.0));
        refined.extend(starts.flat_map(|(start, growth)| inherit(start, parent, growth, seed)));
    }
    let running = running + refined.len();
    for mut refined in refined {
        EARLY.rounds.iter().for_each(|round| improve(scorer, &mut refined, &round.effort));
        candidates.retain(|it| it.id() != refined.id());
        candidates.insert(0, refined);
    }
    let running = running.min(candidates.len());
    rank(scorer, &mut candidates[..running], schedule::discount(EARLY.rounds.len()));
}

/// A refinement, with its parent's value and range for each parameter that the two share.
fn inherit(
    mut start: Start,
    parent: &ScanCandidate,
    growth: f64,
    seed: f64,
) -> Option<ScanCandidate> {
    for (name, inherited) in parent.scene.description().params {
        if let Some(own) = start.model.description.params.get_mut(&name) {
            *own = inherited;
        }
    }
    let mut candidate = ScanCandidate::of_family(&start, seed)?;
    candidate.rescale(growth);
    Some(candidate)
}

/// Ranks the leaders again on blocks that their search never saw, so that fitting noise does not win.
/// It returns how many they are, or `None` if there was no time.
fn validate_finalists(
    scorer: &mut Scorer,
    candidates: &mut Vec<ScanCandidate>,
    seed: f64,
) -> Option<usize> {
    let count = schedule::FINALISTS.min(candidates.len());
    diversify(candidates, count, schedule::PER_GROUP, |it| scorer.group(it));
    let is_anisotropic = scorer.target.phases.iter().any(|phase| {
        let along = phase.conductivity.map(|it| mean(it) + LEAST_CONDUCTIVITY);
        along.iter().any(|a| *a > CONDUCTING && along.iter().any(|b| *a > UNEQUAL_CONDUCTION * b))
    });
    let finalist = |it: &ScanCandidate| {
        let stretched = it
            .start
            .as_ref()
            .filter(|start| is_anisotropic && !start.model.is_stretched())
            .and_then(|start| {
                inherit(
                    Start {
                        id: start.id.clone(),
                        model: start.model.clone().stretched(Stretch::NONE),
                    },
                    it,
                    1.0,
                    seed,
                )
            });
        stretched.unwrap_or_else(|| it.clone())
    };
    let mut finalists = Vec::from_iter(candidates[..count].iter().map(finalist));
    finalists
        .par_iter_mut()
        .all(|it| scorer.measure(it, Sampling::Validation(FINAL_SAMPLES)))
        .then_some(())?;
    let leaders = finalists.iter().take(schedule::FINAL_WEIGHTS_FROM);
    scorer.learn_weights(leaders.flat_map(ScanCandidate::blocks));
    rank(scorer, &mut finalists, schedule::FINAL_DISCOUNT);
    candidates.splice(..count, finalists);
    Some(count)
}
