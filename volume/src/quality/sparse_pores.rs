//! Finds pores that are too few to draw Otsu's threshold, and too small to give a peak, as those
//! of a concrete are beside its paste and its aggregate.

use crate::segment::Histogram;

/// The least fraction of the voxels that counts as a phase.
const LEAST_FRACTION: f64 = 0.002;
/// Noise does not reach this many standard deviations.
const BEYOND_NOISE: f64 = 5.0;
/// The distance from a normal distribution's median to its quartiles, in standard deviations.
const QUARTILE: f64 = 0.6745;

/// Whether some voxels lie further below the darker of two phases than the brighter lies above it,
/// so that a threshold for a third phase would part them from it.
pub(super) fn lie_below_both_phases(histogram: &Histogram) -> bool {
    let count_to = |level: f64| -> f64 {
        histogram.bins().take_while(|bin| bin[0] <= level).map(|bin| bin[1]).sum()
    };
    let darker = count_to(histogram.thresholds(2)[0]);
    let [quartile, median] = [0.25, 0.5].map(|share| {
        let mut passed = 0.0;
        let reaches = |bin: &[f64; 2]| {
            passed += bin[1];
            passed >= share * darker
        };
        histogram.bins().find(reaches).map_or(f64::NAN, |bin| bin[0])
    });
    let far = histogram.contrast().max(BEYOND_NOISE * (median - quartile) / QUARTILE);
    count_to(median - far) > LEAST_FRACTION * count_to(f64::INFINITY)
        && histogram.thresholds(3)[0] < quartile
}
