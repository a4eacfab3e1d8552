//! A scan that is ready to fit: checked, masked and despeckled, with first estimates of its scales.

use super::OUTSIDE;
use super::voxels::{label_at, phases_of, quasi_random_voxel};
use crate::error::Failure;
use msgeo_diagnostic::{Diagnostic, option, text};
use msgeo_solid::Volume;
use msgeo_volume::{Label, LabelVolume};
use rayon::prelude::*;
use std::borrow::Cow;

/// The voxels sampled for each estimate. The standard error of a probability is then at most 0.0016.
const PROBES: usize = 100_000;
/// A scan is despeckled if lone voxels and spikes make up this share of its interface. A choice:
/// specks add surface that no family should copy, and cleaning rounds off real corners.
const SPECKLED: f64 = 0.025;
/// The cleaned scan is used only if the minority phase's mean chord is then this many voxels long.
/// A choice: shorter features are about as small as the specks, and would be removed with them.
const RESOLVED_CHORD: f64 = 4.0;
/// A scan in which one phase fills less than this has nothing to fit.
const LEAST_FRACTION: f64 = 1e-4;
/// The lags of the correlation, in voxels: about √2 apart.
const LAGS: [u32; 14] = [1, 2, 3, 4, 6, 8, 11, 16, 23, 32, 45, 64, 90, 128];
/// 1/e, to two places: the level that defines a correlation length.
pub(super) const ONE_OVER_E: f64 = 0.37;

pub(super) struct PreparedScan {
    /// 0 in pores, 1 in the solid, or [`OUTSIDE`].
    pub(super) labels: Volume,
    is_cleaned: bool,
    /// The solid fraction after despeckling.
    pub(super) fraction: f64,
    /// The solid fraction before it, as users measure it.
    pub(super) raw_fraction: f64,
    /// The mean chord length of the minority phase.
    pub(super) chord: f64,
    /// Distances, each with the normalised two-point correlation there.
    correlation: Vec<[f64; 2]>,
}

/// Counts of the voxels that share a face with one voxel.
struct Neighbours {
    /// Those of the other phase.
    unlike: usize,
    /// Those of its own.
    like: usize,
}

impl Neighbours {
    fn of(labels: &Volume, voxel: [usize; 3]) -> Self {
        let (own, mut counts) = (label_at(labels, voxel), [0; 2]);
        for (axis, step) in (0..3).flat_map(|axis| [(axis, -1), (axis, 1)]) {
            let mut near = voxel;
            near[axis] = near[axis].wrapping_add_signed(step);
            let label = label_at(labels, near);
            counts[usize::from(label == own)] += usize::from(label.max(own) < OUTSIDE);
        }
        Self { unlike: counts[0], like: counts[1] }
    }

    fn of_probes(labels: &Volume) -> impl Iterator<Item = Self> {
        (0..PROBES).map(|probe| Self::of(labels, quasi_random_voxel(probe, labels.size())))
    }
}

/// A majority filter over each voxel and its six neighbours. It leaves a smooth interface where it is.
fn majority_filtered(labels: &Volume) -> Volume {
    let (size @ [width, height, _], mut voxels) = (labels.size(), labels.voxels().to_vec());
    voxels.par_chunks_mut(width).enumerate().for_each(|(row, voxels)| {
        for (x, voxel) in voxels.iter_mut().enumerate() {
            let Neighbours { unlike, like } =
                Neighbours::of(labels, [x, row % height, row / height]);
            *voxel ^= u8::from(unlike > like + 1);
        }
    });
    Volume::new(size, labels.spacing(), voxels).expect("it is the same size")
}

/// The scan without its specks, if it has many and its features are larger than they are.
fn despeckled(labels: &Volume) -> Option<Volume> {
    let (mut speck_faces, mut faces) = (0, 0);
    for Neighbours { unlike, like } in Neighbours::of_probes(labels) {
        speck_faces += if 4 * like < unlike { unlike } else { 0 };
        faces += unlike;
    }
    // Each face of the interface is counted from both sides.
    if speck_faces as f64 <= SPECKLED * faces as f64 / 2.0 {
        return None;
    }
    let cleaned = majority_filtered(&majority_filtered(labels));
    let fraction = solid_fraction(&cleaned);
    let [unlike, all] = Neighbours::of_probes(&cleaned)
        .fold([0; 2], |[unlike, all], it| [unlike + it.unlike, all + it.unlike + it.like]);
    let is_resolved =
        2.0 * fraction.min(1.0 - fraction) * all as f64 > RESOLVED_CHORD * unlike as f64;
    is_resolved.then_some(cleaned)
}

fn solid_fraction(labels: &Volume) -> f64 {
    let count = |label: u8| labels.voxels().par_iter().filter(|it| **it == label).count() as f64;
    count(1) / (count(0) + count(1))
}

/// Checks a scan's size and phases. A section is given the thickness of its pixels' width.
pub(super) fn checked(scan: &LabelVolume) -> Result<Cow<'_, LabelVolume>, Failure> {
    let (size @ [width, height, depth], [across, up, _]) = (scan.size(), scan.spacing());
    let least = LEAST_FRACTION * scan.count_inside() as f64;
    let fault = if width.min(height) < 16 || (2..4).contains(&depth) {
        Diagnostic::new("too_little_data", "the scan is too small for statistics")
            .remedy("give at least 16 × 16 pixels, in one slice or four")
    } else if scan.phase_count() > 3 {
        Diagnostic::new("invalid_option", "a scan of more than three phases cannot be fitted")
            .remedy("join some of them")
    } else if scan.phase_count() == 3 && (0..3).any(|phase| (scan.count(phase) as f64) < least) {
        Diagnostic::new("uniform_data", "one of the scan's three phases is almost absent").remedy(
            text!("check the thresholds, or name the solid phases with {}", option("solid")),
        )
    } else if depth == 1 {
        let section = LabelVolume::new(size, [across, up, across], scan.labels().into());
        return section.map(Cow::Owned).map_err(Failure::Data);
    } else {
        return Ok(Cow::Borrowed(scan));
    };
    Err(Failure::Data(fault))
}

impl PreparedScan {
    /// `is_solid` says which phases the search is to take as the solid.
    pub(super) fn new(
        scan: &LabelVolume,
        is_solid: impl Fn(Label) -> bool,
    ) -> Result<Self, Failure> {
        let label = |&phase: &Label| {
            if phase == msgeo_volume::OUTSIDE { OUTSIDE } else { u8::from(is_solid(phase)) }
        };
        let labels =
            Volume::new(scan.size(), scan.spacing(), scan.labels().iter().map(label).collect());
        let labels = labels.expect("it is the scan's size");
        let (size @ [width, height, _], spacing) = (labels.size(), labels.spacing());
        let raw_fraction = solid_fraction(&labels);
        let cleaned = despeckled(&labels);
        let (is_cleaned, labels) = (cleaned.is_some(), cleaned.unwrap_or(labels));
        let fraction = solid_fraction(&labels);
        if !(LEAST_FRACTION..=1.0 - LEAST_FRACTION).contains(&fraction) {
            let message = "the scan is almost all one phase, so there is nothing to fit";
            return Err(Failure::Data(
                Diagnostic::new("uniform_data", message).remedy("check the threshold"),
            ));
        }
        let axes = || (0..3).filter(|&axis| size[axis] > 1);
        let crossings =
            axes().map(|axis| chance_of_differing(&labels, axis, 1).unwrap_or(0.0) / spacing[axis]);
        let crossings = crossings.sum::<f64>() / axes().count() as f64;
        let voxel = spacing.into_iter().fold(f64::MAX, f64::min);
        // Each chord ends in two crossings of the interface.
        let chord =
            (2.0 * fraction.min(1.0 - fraction) / crossings).min(voxel * width.max(height) as f64);
        let correlation_at = |length: f64| {
            let each = Vec::from_iter(axes().flat_map(|axis| {
                chance_of_differing(&labels, axis, (length / spacing[axis]).ceil() as usize)
            }));
            let mean = each.iter().sum::<f64>() / each.len() as f64;
            (!each.is_empty()).then(|| [length, 1.0 - mean / (2.0 * fraction * (1.0 - fraction))])
        };
        let lengths = LAGS.into_iter().map(|lag| f64::from(lag) * voxel);
        let correlation =
            [[0.0, 1.0]].into_iter().chain(lengths.map_while(correlation_at)).collect();
        Ok(Self { labels, is_cleaned, fraction, raw_fraction, chord, correlation })
    }

    /// Its phases without their specks, if it had any.
    pub(super) fn cleaned(&self) -> Option<LabelVolume> {
        self.is_cleaned
            .then(|| phases_of(self.labels.voxels(), self.labels.size(), self.labels.spacing()))?
    }

    pub(super) fn is_section(&self) -> bool {
        self.labels.size()[2] == 1
    }

    pub(super) fn correlation_at(&self, length: f64) -> f64 {
        let pair = self.correlation.windows(2).find(|pair| pair[1][0] >= length);
        pair.map_or(0.0, |it| {
            it[0][1] + (it[1][1] - it[0][1]) * (length - it[0][0]) / (it[1][0] - it[0][0])
        })
    }

    /// The distance at which the correlation first falls to a level.
    pub(super) fn length_at(&self, level: f64) -> f64 {
        let pair = self.correlation.windows(2).find(|pair| pair[1][1] <= level);
        let longest = self.correlation[self.correlation.len() - 1][0];
        pair.map_or(longest, |it| {
            it[0][0] + (it[1][0] - it[0][0]) * (it[0][1] - level) / (it[0][1] - it[1][1])
        })
    }
}

/// The probability that two voxels `lag` apart along an axis are of different phases. `None` if the
/// scan is too short to estimate it.
fn chance_of_differing(labels: &Volume, axis: usize, lag: usize) -> Option<f64> {
    let pair = |probe: usize| {
        let mut voxel = quasi_random_voxel(probe, labels.size());
        let first = label_at(labels, voxel);
        voxel[axis] += lag;
        Some(label_at(labels, voxel))
            .filter(|second| first.max(*second) < OUTSIDE)
            .map(|it| it != first)
    };
    let [unlike, all] = (0..PROBES)
        .flat_map(pair)
        .fold([0; 2], |[unlike, all], it| [unlike + u32::from(it), all + 1]);
    (2 * lag <= labels.size()[axis] && all > 0).then(|| f64::from(unlike) / f64::from(all))
}
