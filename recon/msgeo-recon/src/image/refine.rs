//! Gauss-Newton steps from a start that is nearly right towards a picture's own pixels.
//!
//! The constants are choices, which trade renders against accuracy. `benches/reconstruction.py` and
//! `benches/pictures.py` measure them all together.

use super::camera::CameraRig;
use super::problem::PixelProblem;
use super::surface::{self, SurfaceSamples};
use crate::least_squares::{Candidate, noisy_step};
use crate::options::Options;
use msgeo_scene::Scene;

/// Samples a pixel: for ranking starts, for moving the camera, for searching, and for the last steps.
pub(super) const RANKING_SPP: u32 = 2;
const CAMERA_SPP: u32 = 4;
const SEARCH_SPP: u32 = 6;
pub(super) const FINAL_SPP: u32 = 16;
/// Below this relative error in its detail, a render shows the same pattern as the picture, and the
/// global search ends. Above twice that, the fit is poor. A render with no detail has 1.
pub(super) const MATCHED: f64 = 0.35;
pub(super) const UNMATCHED: f64 = 2.0 * MATCHED;
/// Another camera is accepted only if it leaves less than this share of the mismatch.
const CAMERA_GAIN: f64 = 0.85;
const MOST_CAMERA_ROUNDS: usize = 6;
/// The blurs, in pixels, of the steps that move the camera: from a rough aim, and from a close one.
const ROUGH_BLURS: [f64; 6] = [2.0, 1.5, 1.0, 1.0, 0.5, 0.5];
const CLOSE_BLURS: [f64; 2] = [0.5, 0.0];

/// A start gets one step with each of these lengths of difference, and then steps with the finest
/// for as long as each leaves less than `SEARCH_GAIN` of the cost.
const COARSE_DIFFERENCES: [f64; 3] = [0.4, 0.25, 0.15];
const FINE_DIFFERENCE: f64 = 0.1;
const SEARCH_GAIN: f64 = 0.95;
/// In the last steps the difference shrinks by this factor each time, down to a limit. They go on for
/// as long as each leaves less than `FINAL_GAIN` of the cost.
const SHRINKAGE: f64 = 0.7;
const FINEST_DIFFERENCE: f64 = 0.03;
const FINAL_GAIN: f64 = 0.97;
const MOST_FINE_STEPS: i32 = 16;

/// Values that were found for a picture.
#[derive(Clone)]
pub(super) struct PixelFit {
    /// The model, with the camera that the values were found for.
    pub(super) model: Scene,
    pub(super) values: Vec<f64>,
    /// The relative error in the picture's fine detail.
    pub(super) mismatch: f64,
}

impl PixelFit {
    /// At these values, as they are.
    pub(super) fn at(problem: &PixelProblem, values: Vec<f64>) -> Self {
        let mismatch = problem.errors(&values, SEARCH_SPP).detail;
        Self { model: problem.model.clone(), values, mismatch }
    }

    /// After steps from a start.
    pub(super) fn refined(
        problem: &PixelProblem,
        surface: Option<&SurfaceSamples>,
        start: Vec<f64>,
    ) -> Self {
        let mut best = Candidate { values: start, cost: f64::INFINITY };
        for difference in COARSE_DIFFERENCES {
            best = step(problem, surface, best.values, difference, SEARCH_SPP);
        }
        for _ in 0..MOST_FINE_STEPS {
            let before = best.cost;
            best = step(problem, surface, best.values, FINE_DIFFERENCE, SEARCH_SPP);
            if best.cost >= SEARCH_GAIN * before {
                break;
            }
        }
        Self::at(problem, best.values)
    }

    pub(super) fn is_matched(&self) -> bool {
        self.mismatch < MATCHED
    }

    /// Whichever has the lower mismatch.
    pub(super) fn or_better(self, other: Option<Self>) -> Self {
        other.filter(|other| other.mismatch < self.mismatch).unwrap_or(self)
    }
}

/// The last steps: of the camera and the parameters together while that helps, and then of the parameters.
pub(super) fn polished(problem: &PixelProblem, mut best: PixelFit, options: &Options) -> PixelFit {
    let given_camera = problem.model.camera(1.0);
    let moves_camera = !options.fixed_camera && best.mismatch <= UNMATCHED;
    for _ in 0..if moves_camera { MOST_CAMERA_ROUNDS } else { 0 } {
        let problem = problem.with_model(best.model.clone());
        let surface = SurfaceSamples::new(&problem).ok().flatten();
        // Once the given camera is known to be wrong, any improvement is accepted.
        let has_moved = best.model.camera(1.0) != given_camera;
        let (samples, gain) = if has_moved { (FINAL_SPP, 1.0) } else { (CAMERA_SPP, CAMERA_GAIN) };
        let moved = CameraRig::new(&problem, surface.as_ref()).and_then(|rig| {
            with_camera(&problem, &rig, CameraRig::unmoved(&best.values), &CLOSE_BLURS, samples)
        });
        let Some(moved) = moved.filter(|it| it.mismatch < gain * best.mismatch) else { break };
        let is_converging = moved.mismatch < CAMERA_GAIN * best.mismatch;
        best = moved;
        if !is_converging {
            break;
        }
    }
    let problem = problem.with_model(best.model.clone());
    let surface = SurfaceSamples::new(&problem).ok().flatten();
    let (mut values, mut cost) = (best.values.clone(), f64::INFINITY);
    // Noise shortens each step, the more so with many parameters, so there is no fixed number of them.
    for round in 0..MOST_FINE_STEPS {
        let difference = (FINE_DIFFERENCE * SHRINKAGE.powi(round)).max(FINEST_DIFFERENCE);
        let found = step(&problem, surface.as_ref(), values, difference, FINAL_SPP);
        let is_converging = found.cost < FINAL_GAIN * cost;
        (values, cost) = (found.values, found.cost);
        if !is_converging {
            break;
        }
    }
    PixelFit { values, ..best }
}

/// Refines the parameters and the camera together, with one step at each blur.
fn with_camera(
    problem: &PixelProblem,
    rig: &CameraRig,
    start: Vec<f64>,
    blurs: &[f64],
    samples: u32,
) -> Option<PixelFit> {
    // A blurred picture has less noise, and stays linear over a longer difference.
    let step = |values, &blur: &f64| {
        let samples = if blur < 1.0 { samples } else { RANKING_SPP };
        rig.step(values, blur, FINE_DIFFERENCE + 0.15 * blur, samples)
    };
    let values = blurs.iter().fold(start, step);
    Some(PixelFit::at(
        &problem.with_model(rig.moved(&values)?),
        values[..problem.space.len()].into(),
    ))
}

/// Refines the parameters and the camera from a rough aim. `None` unless the result matches the
/// picture, and is enough better than `best` to justify another camera.
pub(super) fn with_better_camera(
    problem: &PixelProblem,
    rig: &CameraRig,
    start: Vec<f64>,
    best: &PixelFit,
) -> Option<PixelFit> {
    let found = with_camera(problem, rig, start, &ROUGH_BLURS, CAMERA_SPP);
    found.filter(|it| it.mismatch < (CAMERA_GAIN * best.mismatch).min(UNMATCHED))
}

/// One step. Each finite difference changes the field by `difference` times its standard deviation.
fn step(
    problem: &PixelProblem,
    surface: Option<&SurfaceSamples>,
    values: Vec<f64>,
    difference: f64,
    samples: u32,
) -> Candidate {
    let axes = surface::axes(surface, problem, &values) * difference;
    // The result keeps the noise of the few renders that are not for differences. With many axes,
    // more samples for those add little to the cost.
    let factor = (axes.ncols() as u32 / 3).clamp(1, 8);
    let residuals = |values: &[f64], is_for_difference: bool| {
        let samples = if is_for_difference { samples } else { samples * factor };
        let picture = if problem.should_stop() { None } else { problem.render(values, samples, 0) };
        Some(picture?.iter().zip(&problem.target).map(|(pixel, target)| pixel - target).collect())
    };
    let best = noisy_step(problem.space, values, &axes, residuals);
    problem.tracker.keep_if_best(&best.values, best.cost / problem.target.len() as f64);
    best
}
