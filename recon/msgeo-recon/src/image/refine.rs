//! Steps from a start that is nearly right towards a picture's own pixels.

use super::boundary::{self, Boundary};
use super::camera::Rig;
use super::studio::Studio;
use crate::Options;
use crate::least_squares::{Candidate, wide_step};
use msgeo_scene::Scene;

/// Samples a pixel, for ranking starts, for searching, and for the last steps.
pub(super) const RANKING_SPP: u32 = 2;
const SEARCH_SPP: u32 = 6;
pub(super) const FINAL_SPP: u32 = 16;
/// A picture that differs by less than this share of its detail, noise aside, is the same one.
pub(super) const MATCHED: f64 = 0.35;
/// Another camera must leave less than this share of the mismatch.
const EARNED: f64 = 0.85;
const MOST_LAST_STEPS: i32 = 16;

#[derive(Clone)]
pub(super) struct Found {
    /// With the camera that it was found for.
    pub(super) model: Scene,
    pub(super) values: Vec<f64>,
    /// Of the detail.
    pub(super) mismatch: f64,
}

impl Found {
    pub(super) fn judged(studio: &Studio, values: Vec<f64>) -> Self {
        Self { model: studio.model.clone(), mismatch: studio.judge(&values, SEARCH_SPP).1, values }
    }

    pub(super) fn refined(studio: &Studio, boundary: Option<&Boundary>, start: Vec<f64>) -> Self {
        let mut best = Candidate { values: start, cost: f64::INFINITY };
        for reach in [0.4, 0.25, 0.15, 0.1] {
            // The narrowest step is repeated while it pays well.
            for _ in 0..if reach > 0.1 { 1 } else { MOST_LAST_STEPS } {
                let before = best.cost;
                best = step(studio, boundary, best.values, reach, SEARCH_SPP);
                if best.cost >= 0.95 * before {
                    break;
                }
            }
        }
        Self::judged(studio, best.values)
    }

    pub(super) fn is_matched(&self) -> bool {
        self.mismatch < MATCHED
    }

    pub(super) fn or(self, other: Option<Self>) -> Self {
        other.filter(|other| other.mismatch < self.mismatch).unwrap_or(self)
    }
}

/// The last steps, which also move the camera while that pays.
pub(super) fn polished(studio: &Studio, mut best: Found, options: &Options) -> Found {
    let home = studio.model.camera(1.0);
    for _ in 0..if options.fixed_camera || best.mismatch > 2.0 * MATCHED { 0 } else { 6 } {
        let studio = Studio { model: best.model.clone(), ..studio.clone() };
        let boundary = Boundary::new(&studio).ok().flatten();
        // Once the camera is known to be off, it is worth getting right.
        let (samples, share) =
            if best.model.camera(1.0) == home { (4, EARNED) } else { (FINAL_SPP, 1.0) };
        let moved = Rig::new(&studio, boundary.as_ref()).and_then(|rig| {
            with_camera(&studio, &rig, Rig::at_home(&best.values), &[0.5, 0.0], samples)
        });
        let Some(moved) = moved.filter(|it| it.mismatch < share * best.mismatch) else { break };
        let has_paid = moved.mismatch < EARNED * best.mismatch;
        best = moved;
        if !has_paid {
            break;
        }
    }
    let studio = Studio { model: best.model.clone(), ..studio.clone() };
    let boundary = Boundary::new(&studio).ok().flatten();
    let (mut values, mut cost) = (best.values.clone(), f64::INFINITY);
    // Noise shortens each step, the more so with many parameters, so they go on while they pay.
    for round in 0..MOST_LAST_STEPS {
        let reach = (0.1 * 0.7_f64.powi(round)).max(0.03);
        let found = step(&studio, boundary.as_ref(), values, reach, FINAL_SPP);
        let has_paid = found.cost < 0.97 * cost;
        (values, cost) = (found.values, found.cost);
        if !has_paid {
            break;
        }
    }
    Found { values, ..best }
}

/// Refines the parameters and the camera together, through these blurs.
fn with_camera(
    studio: &Studio,
    rig: &Rig,
    start: Vec<f64>,
    blurs: &[f64],
    samples: u32,
) -> Option<Found> {
    let step = |values, blur: &f64| {
        rig.step(values, *blur, 0.1 + 0.15 * blur, if *blur < 1.0 { samples } else { RANKING_SPP })
    };
    let values = blurs.iter().fold(start, step);
    let moved = Studio { model: rig.moved(&values)?, ..studio.clone() };
    Some(Found::judged(&moved, values[..studio.space.len()].into()))
}

/// What a joint refinement gives, if it is enough better to earn another camera.
pub(super) fn earned(studio: &Studio, rig: &Rig, start: Vec<f64>, best: &Found) -> Option<Found> {
    let found = with_camera(studio, rig, start, &[2.0, 1.5, 1.0, 1.0, 0.5, 0.5], 4);
    found.filter(|it| it.mismatch < (EARNED * best.mismatch).min(2.0 * MATCHED))
}

/// One step, from pictures along directions that each change the field by `reach` of its spread.
fn step(
    studio: &Studio,
    boundary: Option<&Boundary>,
    values: Vec<f64>,
    reach: f64,
    samples: u32,
) -> Candidate {
    let axes = boundary::axes(boundary, studio, &values) * reach;
    // With many axes, a few pictures with less noise cost little, and it is their noise that the result keeps.
    let finer = (axes.ncols() as u32 / 3).clamp(1, 8);
    let residuals = |values: &[f64], is_rough: bool| {
        let samples = if is_rough { samples } else { samples * finer };
        let picture = if studio.is_over() { None } else { studio.shoot(values, samples, 0) };
        Some(picture?.iter().zip(&studio.target).map(|(pixel, target)| pixel - target).collect())
    };
    let best = wide_step(studio.space, values, &axes, residuals);
    studio.watch.offer(&best.values, best.cost / studio.target.len() as f64);
    best
}
