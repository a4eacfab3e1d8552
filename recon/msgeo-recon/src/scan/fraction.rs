//! Measures a model's solid fraction in the scan's box, and brings it to the scan's.

use super::OUTSIDE;
use super::candidate::ScanCandidate;
use super::scorer::Scorer;
use super::voxels::{label_at, quasi_random_voxel};
use crate::space::{value_of, with_value};
use msgeo_scene::{Scene, Target};
use rayon::prelude::*;

/// The points at which a fraction is measured. Its standard error is then at most 0.0008, which is
/// under `TOLERANCE`. A fit that was cut short takes a tenth as many.
const PROBES: usize = 400_000;
const HURRIED_PROBES: usize = 40_000;
/// The probes are shared among threads in this many parts.
const PARTS: usize = 8;
/// The error in the fraction that is accepted: this much, or this share of the minority phase if that
/// is less. Both are choices; each step that tighter ones would need costs one more measurement.
const TOLERANCE: f64 = 0.002;
const RELATIVE_TOLERANCE: f64 = 0.03;
const MOST_STEPS: usize = 4;
/// One step may change the estimated slope by a factor between these. A choice: some fields rearrange
/// themselves when their fraction changes, which makes a measured slope very noisy.
const SLOPE_CHANGE: [f64; 2] = [0.5, 2.0];

/// The model's solid fraction minus the scan's. A graded model is measured only within the specimen,
/// since it was not fitted beyond that.
pub(super) fn excess(
    scorer: &Scorer,
    scene: &Scene,
    probes: usize,
    is_graded: bool,
) -> Option<f64> {
    let (evaluator, layout) = (scene.sign_evaluator(Target::Solid).ok()?, &scorer.layout);
    let scan = &scorer.scan.labels;
    let part = |part: usize| {
        let numbers = part * probes / PARTS..(part + 1) * probes / PARTS;
        if is_graded {
            let voxels = numbers.map(|it| quasi_random_voxel(it, scan.size()));
            let inside = voxels.filter(|voxel| label_at(scan, *voxel) != OUTSIDE);
            scorer.labels(&evaluator, inside.map(|voxel| layout.centre(voxel)))
        } else {
            let voxels = numbers.map(|it| quasi_random_voxel(it, layout.size));
            scorer.labels(&evaluator, voxels.map(|voxel| layout.centre_in_box(voxel)))
        }
    };
    let labels = (0..PARTS).into_par_iter().map(part).collect::<Option<Vec<_>>>()?.concat();
    let solid = labels.iter().filter(|label| **label == 1).count();
    Some(solid as f64 / labels.len() as f64 - scorer.scan.raw_fraction)
}

/// The model's solid fraction, if there is time to measure it.
pub(super) fn measure(scorer: &Scorer, scene: &Scene, is_graded: bool) -> Option<f64> {
    let probes = if scorer.tracker.was_cut_short() { HURRIED_PROBES } else { PROBES };
    Some(excess(scorer, scene, probes, is_graded)? + scorer.scan.raw_fraction)
}

/// A model at one value of the parameter that sets its fraction.
struct Probe {
    value: f64,
    excess: f64,
    scene: Scene,
}

/// Brings the solid fraction to the scan's, by the secant method on the parameter that sets it.
pub(super) fn match_scan(scorer: &Scorer, best: &mut ScanCandidate, is_graded: bool) {
    let (Some(name), wanted) = (best.roles.fraction(), scorer.scan.raw_fraction) else { return };
    let probe = |scene: Scene| {
        let excess = measure(scorer, &scene, is_graded)? - wanted;
        Some(Probe { value: value_of(&scene, name), excess, scene })
    };
    let tolerance = TOLERANCE.min(RELATIVE_TOLERANCE * wanted.min(1.0 - wanted));
    let (mut tried, mut slope) = (Vec::from_iter(probe(best.scene.clone())), best.phase.sign());
    for _ in 0..MOST_STEPS {
        let Some(last) = tried.last().filter(|last| last.excess.abs() > tolerance) else { break };
        let scene = with_value(&last.scene, name, last.value - last.excess / slope);
        let Some(next) = probe(scene) else { break };
        let change = (next.excess - last.excess) / (next.value - last.value) / slope;
        slope *=
            if change.is_finite() { change.clamp(SLOPE_CHANGE[0], SLOPE_CHANGE[1]) } else { 1.0 };
        tried.push(next);
    }
    if let Some(nearest) =
        tried.into_iter().min_by(|a, b| a.excess.abs().total_cmp(&b.excess.abs()))
        && nearest.value != value_of(&best.scene, name)
    {
        best.scene = nearest.scene;
        // The old measurements are kept, in case there is no time for new ones.
        best.measured.iter_mut().for_each(|measured| measured.sampling = None);
    }
}
