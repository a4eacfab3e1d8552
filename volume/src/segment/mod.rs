//! From grey levels to phases: the histogram, Otsu's thresholds, filters and classification.
//!
//! A mask has a byte for each voxel of the volume, which is 0 outside the specimen.

pub(crate) mod filter;
mod histogram;
mod labelled;
pub(crate) mod probes;
mod trend;

pub use filter::{gaussian, median};
pub use histogram::Histogram;
#[doc(hidden)]
pub use labelled::{LabelCounts, find_labels};
#[doc(hidden)]
pub use probes::Probes;
#[doc(hidden)]
pub use trend::Trend;

use std::ops::Range;

use msgeo_diagnostic::Diagnostic;

use crate::binary::fill_slices;
use crate::{GreyVolume, LabelVolume, OUTSIDE, Result};

/// Labels each voxel with the number of thresholds that its level is above, so that phase 0 is the
/// darkest. A voxel that is NaN, or zero in the mask, is [`OUTSIDE`].
///
/// It fails if there are more than 254 thresholds, and as [`LabelVolume::new`] does.
pub fn classify(
    scan: &dyn GreyVolume,
    mask: Option<&[u8]>,
    thresholds: &[f64],
    spacing: [f64; 3],
) -> Result<LabelVolume> {
    if thresholds.len() >= usize::from(OUTSIDE) {
        let message = format!("there can be {OUTSIDE} phases, not {}", thresholds.len() + 1);
        return Err(Diagnostic::new("too_large", message).remedy("give fewer thresholds"));
    }
    let labels = fill_slices(scan.size(), |z, labels| {
        let levels = scan.slice(z, mask);
        for (label, level) in labels.iter_mut().zip(&levels) {
            *label = if level.is_nan() { OUTSIDE } else { 0 };
        }
        for &threshold in thresholds {
            for (label, &level) in labels.iter_mut().zip(&levels) {
                *label += u8::from(f64::from(level) > threshold);
            }
        }
    });
    LabelVolume::new(scan.size(), spacing, labels)
}

/// Otsu's threshold between two phases, or the darkest level if there is only one.
pub fn otsu_threshold(scan: &dyn GreyVolume) -> f64 {
    let threshold = Histogram::of(scan, None).and_then(|it| it.thresholds(2).pop());
    threshold.unwrap_or(scan.range()[0])
}

/// Whether a level is on the bright or on the dark side of a threshold, as 1 or 0. NaN is on
/// neither.
#[doc(hidden)]
#[inline]
pub fn is_on_side(level: f64, threshold: f64, bright: bool) -> u8 {
    u8::from(if bright { level > threshold } else { level <= threshold })
}

/// The levels at one z of a box within a volume. `z` counts from the box's own first slice.
#[doc(hidden)]
pub fn cropped_slice(
    scan: &dyn GreyVolume,
    [xs, ys, zs]: &[Range<usize>; 3],
    z: usize,
) -> Vec<f32> {
    let slice = scan.levels_at(zs.start + z);
    let rows = slice.chunks(scan.size()[0]).take(ys.end).skip(ys.start);
    rows.flat_map(|row| &row[xs.clone()]).copied().collect()
}
