//! Finds the defects of a scan that make its segmentation doubtful.

mod air;
mod noise;
mod sparse_pores;

pub use air::Air;

use std::ops::RangeInclusive;

use crate::measure::volume_fraction;
use crate::segment::{Histogram, Probes, Trend, classify};
use crate::specimen::Padding;
use crate::{BinaryVolume, GreyVolume, Label};

/// The fraction of the surface that noise may make.
const MAX_NOISE_SURFACE: f64 = 0.05;
/// The same for one slice, which also grazes real grains and pores and so has isolated pixels.
const MAX_NOISE_OUTLINE: f64 = 0.15;
/// As fractions of the contrast between the phases.
const MAX_DRIFT: f64 = 0.2;
const MAX_STEP: f64 = 0.35;
/// A drift is certain, or likely, if its fit leaves less than these fractions of the levels'
/// scatter.
const CERTAIN_DRIFT_RESIDUAL: f64 = 0.4;
const LIKELY_DRIFT_RESIDUAL: f64 = 0.8;
/// A scan with this few different levels holds labels, however fine their grains are.
const LABEL_COUNTS: RangeInclusive<usize> = 3..=4;
/// A threshold through a single peak leaves more than this fraction in every phase.
const SPLIT_PEAK_FRACTION: f64 = 0.3;

/// A reason to doubt a segmentation.
#[derive(Debug, PartialEq)]
pub enum Defect {
    /// A reconstruction's corners all have this level.
    Padding(f32),
    /// The brightness drifts by this fraction of the contrast.
    Drift(f64),
    /// The brightness steps by this fraction of the contrast, as between stitched parts.
    Step(f64),
    /// The histogram has one peak, which the threshold cuts in two.
    OnePeak,
    /// Air is counted as pores.
    Air(Air),
    /// There seem to be more phases, with these volume fractions.
    MorePhases(Vec<f64>),
    /// Noise makes this fraction of the surface.
    Noise(f64),
}

/// A scan, and how it was divided into solid and pores.
pub struct Segmentation<'a> {
    pub scan: &'a dyn GreyVolume,
    pub mask: Option<&'a [u8]>,
    pub histogram: &'a Histogram,
    pub thresholds: &'a [f64],
    /// The volume fraction of each phase.
    pub fractions: &'a [f64],
    pub solid: &'a BinaryVolume,
}

/// Which defects to look for, of those that a user may have dealt with already.
pub struct Checks {
    pub padding: bool,
    pub drift: bool,
    pub more_phases: bool,
    /// The most phases to suggest.
    pub max_phases: usize,
}

impl Segmentation<'_> {
    /// The most likely defect of the levels, if there is one, and then any noise.
    pub fn defects(&self, checks: &Checks) -> Vec<Defect> {
        let Self { scan, mask, histogram, .. } = *self;
        let (probes, contrast) = (Probes::new(scan, mask), histogram.contrast());
        let levels = histogram.bins().filter(|bin| bin[1] > 0.0).count();
        let (trend, is_grey) = (Trend::new(&probes, contrast), levels > *LABEL_COUNTS.end());
        let drift = |max_residual: f64| {
            let drifts = trend.drift > MAX_DRIFT * contrast && trend.unexplained < max_residual;
            (checks.drift && is_grey && drifts).then_some(Defect::Drift(trend.drift / contrast))
        };
        let step = || Some(probes.brightness_step()).filter(|it| is_grey && *it > MAX_STEP);
        let count_phases = || match probes.count_phases() {
            2 if sparse_pores::lie_below_both_phases(histogram) => 3,
            peaks => peaks,
        };
        let phases = match LABEL_COUNTS.contains(&levels) {
            true => levels,
            false => count_phases().min(levels).min(checks.max_phases),
        };
        let finer = (phases > 2 && checks.more_phases).then(|| self.in_more_phases(phases));
        let is_one_peak =
            phases == 1 && is_grey && self.fractions.iter().all(|it| *it > SPLIT_PEAK_FRACTION);

        // Each of these defects can look like those after it, and the first four like noise.
        let padding = checks.padding.then(|| Padding::of(scan)).flatten();
        let bad_threshold = (padding.map(|it| Defect::Padding(it.level)))
            .or_else(|| drift(CERTAIN_DRIFT_RESIDUAL))
            .or_else(|| step().map(Defect::Step))
            .or(is_one_peak.then_some(Defect::OnePeak));
        let noise_probes = bad_threshold.is_none().then_some(&probes);
        let of_levels = (bad_threshold.or_else(|| air::find(self.solid, mask).map(Defect::Air)))
            .or_else(|| finer.as_ref().map(|it| Defect::MorePhases(it.fractions.clone())))
            .or_else(|| drift(LIKELY_DRIFT_RESIDUAL).filter(|_| phases <= 2));

        // A threshold that runs through a third phase leaves specks, however clean the scan is.
        let (solid, thresholds) =
            finer.as_ref().map_or((self.solid, self.thresholds), |it| (&it.solid, &it.thresholds));
        let noise = noise::surface_due_to_noise(solid, mask, noise_probes, thresholds);
        let max_noise =
            if scan.size().contains(&1) { MAX_NOISE_OUTLINE } else { MAX_NOISE_SURFACE };
        of_levels.into_iter().chain((noise > max_noise).then_some(Defect::Noise(noise))).collect()
    }

    /// The same for a volume of labels, whose levels have no noise and no drift.
    pub fn defects_of_labels(&self, checks: &Checks) -> Vec<Defect> {
        let padding = checks.padding.then(|| Padding::of(self.scan)).flatten();
        let padding = padding.map(|it| Defect::Padding(it.level));
        Vec::from_iter(padding.or_else(|| air::find(self.solid, self.mask).map(Defect::Air)))
    }

    fn in_more_phases(&self, count: usize) -> FinerSegmentation {
        let thresholds = self.histogram.thresholds(count);
        let volume = classify(self.scan, self.mask, &thresholds, [1.0; 3])
            .expect("the scan has been segmented once already");
        let phases = 0..=thresholds.len() as Label;
        let fractions = phases.map(|phase| volume_fraction(&volume, phase)).collect();
        FinerSegmentation { thresholds, fractions, solid: volume.into_binary(|phase| phase > 0) }
    }
}

/// A scan in more phases than were asked for, of which all but the darkest are solid.
struct FinerSegmentation {
    thresholds: Vec<f64>,
    fractions: Vec<f64>,
    solid: BinaryVolume,
}
