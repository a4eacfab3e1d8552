//! One damped Gauss-Newton step towards a scan's statistics, from finite differences.

use super::candidate::{Measured, Sampling, ScanCandidate};
use super::scorer::Scorer;
use super::tally::Tally;
use crate::family::Role;
use crate::least_squares::TrialStep;
use crate::rounding::rounded;
use crate::space::ParameterSpace;
use msgeo_scene::Scene;
use nalgebra::{DMatrix, DVector};
use rayon::prelude::*;

/// The steps that are tried, with the damping in units of the present cost. A choice: each costs one
/// full measurement.
const TRIAL_STEPS: [TrialStep; 2] =
    [TrialStep { damping: 0.01, length: 1.3 }, TrialStep { damping: 0.08, length: 1.0 }];
/// The most that a parameter moves, in lengths of its finite difference. A choice: the derivatives
/// say less the further they are extrapolated.
const TRUST_RADIUS: f64 = 3.0;
/// The statistics respond most strongly to the length scale, so its difference is shortened by this. A choice.
const LENGTH_SCALE_DIFFERENCE: f64 = 0.5;
/// Values are tried, and so written, with this many significant digits.
const DIGITS: usize = 3;

/// How much work one step takes.
pub(super) struct StepEffort {
    /// The length of a finite difference, relative to its parameter.
    pub(super) difference: f64,
    /// Both ends of a difference see the same particles, so this may take fewer samples than `for_result`.
    pub(super) for_derivatives: Sampling,
    /// Decides whether the step is an improvement.
    pub(super) for_result: Sampling,
}

/// A model at other values.
struct Attempt {
    values: Vec<f64>,
    scene: Scene,
    blocks: Vec<Tally>,
    residuals: DVector<f64>,
}

/// The length by which a parameter changes noticeably, relative to which its difference is taken.
fn natural_scale(space: &ParameterSpace, index: usize, role: Role) -> f64 {
    let (value, [low, high]) = (space.start[index], space.bounds[index]);
    if low > 0.0 && high < 1.0 {
        // A proportion moves on the logit scale.
        value * (1.0 - value)
    } else if low > 0.0 {
        let factor = if role == Role::LengthScale { LENGTH_SCALE_DIFFERENCE } else { 1.0 };
        value.min(space.width(index)) * factor
    } else {
        space.width(index).min(high.max(-low))
    }
}

/// Takes one step, and keeps it if it lowers the mismatch.
pub(super) fn improve(scorer: &Scorer, candidate: &mut ScanCandidate, effort: &StepEffort) {
    let StepEffort { difference, for_derivatives, for_result } = *effort;
    let space = ParameterSpace::of(&candidate.scene).ok();
    let Some(space) = space.filter(|_| scorer.measure(candidate, for_result)) else { return };
    let blocks = candidate.blocks().expect("it has been measured");
    let here = scorer.residuals(blocks);
    let here_in_fewer =
        scorer.residuals(&blocks[..scorer.block_count(for_derivatives).min(blocks.len())]);

    let attempt = |values: Vec<f64>, sampling: Sampling| {
        let values = space.clamp(values.into_iter().map(|value| rounded(value, DIGITS)));
        (!scorer.is_late()).then_some(())?;
        let scene = space.apply(&candidate.scene, &values).ok()?;
        let blocks = scorer.tallies(&scene, &candidate.roles, sampling)?;
        Some(Attempt { residuals: scorer.residuals(&blocks), values, scene, blocks })
    };
    let free = Vec::from_iter((0..space.len()).filter(|&at| candidate.is_free(&space.names[at])));
    let length =
        |at: usize| difference * natural_scale(&space, at, candidate.roles.of(&space.names[at]));
    let shifted = |&at: &usize| {
        // Forward and backward differences alternate, so that curvature does not always bias them alike.
        let ([low, high], mut values) = (space.bounds[at], space.start.clone());
        let by = length(at) * if (candidate.steps + at).is_multiple_of(2) { 1.0 } else { -1.0 };
        values[at] += if (low..=high).contains(&(values[at] + by)) { by } else { -by };
        attempt(values, for_derivatives)
    };
    let mut tried: Vec<_> = free.par_iter().map(shifted).collect();

    let derivative = |(&at, shifted): (&usize, &Option<Attempt>)| {
        let Some(Attempt { residuals, values, .. }) =
            shifted.as_ref().filter(|it| it.values[at] != space.start[at])
        else {
            return DVector::zeros(here.len());
        };
        let derivative =
            (residuals - &here_in_fewer) * (length(at) / (values[at] - space.start[at]));
        // A parameter that the gradient pushes against its bound is held there, so that the rest can move freely.
        let bound = space.bounds[at][usize::from(derivative.dot(&here) < 0.0)];
        derivative * f64::from(bound != space.start[at])
    };
    let derivatives = Vec::from_iter(free.iter().zip(&tried).map(derivative));
    // The shifted models may be chosen too, if they were measured as the result will be.
    tried.retain(|_| for_derivatives == for_result);
    if !derivatives.is_empty() {
        let jacobian = DMatrix::from_columns(&derivatives);
        let (curvature, gradient) = (jacobian.tr_mul(&jacobian), jacobian.tr_mul(&here));
        let stepped = |trial: TrialStep| {
            let damping = DMatrix::identity(free.len(), free.len())
                * (trial.damping * here.norm_squared() + 1e-30);
            let step = (&curvature + damping).cholesky()?.solve(&gradient) * -trial.length;
            let mut values = space.start.clone();
            for (&at, step) in free.iter().zip(&step) {
                values[at] += step.clamp(-TRUST_RADIUS, TRUST_RADIUS) * length(at);
            }
            attempt(values, for_result)
        };
        tried.par_extend(TRIAL_STEPS.into_par_iter().map(stepped));
    }

    let mismatch = |attempt: &Attempt| attempt.residuals.norm();
    let best = tried.into_iter().flatten().min_by(|a, b| mismatch(a).total_cmp(&mismatch(b)));
    if let Some(best) = best.filter(|best| mismatch(best) < here.norm()) {
        scorer.tracker.keep_if_best(&[], mismatch(&best));
        candidate.scene = best.scene;
        candidate.measured = Some(Measured { sampling: Some(for_result), blocks: best.blocks });
    }
    candidate.steps += 1;
}
