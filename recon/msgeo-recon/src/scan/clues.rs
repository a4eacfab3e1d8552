//! Measures the first estimates from which the families start on a scan.

use super::axes::PrincipalAxes;
use super::layout::BlockLayout;
use super::prepared::{ONE_OVER_E, PreparedScan};
use crate::family::{Alignment, Clues, Plateau, ScanClues, Stretch};
use crate::rounding::hundredths;
use msgeo_scene::Unit;

/// A scan counts as anisotropic if its structure tensor's eigenvalues differ by this ratio. A choice:
/// stretching adds two parameters, which a small isotropic scan would spend on noise.
const ANISOTROPIC: f64 = 1.25;
/// A feature's relative length is taken as the inverse ratio of the eigenvalues, to this power.
/// It would be 0.5 for the gradient of a smooth field. The value is a choice, and only sets a start.
const STRETCH_POWER: f64 = 0.65;
/// A model's length scale may be from this many voxels to this many of the scan's longest sides.
/// Both are choices, meant to lie beyond anything that the scan can show.
const SMALLEST_SIZE: f64 = 0.3;
const LARGEST_SIZE: f64 = 2.0;
/// The side of the box in which families are searched, in the scan's longest sides. The blocks lie
/// within 60 × 50 = 3,000 of those; see `Scorer::distant_offset`.
const WIDE_BOX: f64 = 4000.0;
/// The plateau is read at this many chords, where the fine pores' correlation has died away, and
/// raised by a factor for what it has lost by then. All three are choices that only set a start.
const PLATEAU_CHORDS: f64 = 1.5;
const PLATEAU_GAIN: f64 = 1.2;
const HIGHEST_PLATEAU: f64 = 0.9;

pub(super) fn measure(scan: &PreparedScan, layout: &BlockLayout, unit: Unit) -> ScanClues {
    let PrincipalAxes { axes, eigenvalues: [least, middle, most] } =
        PrincipalAxes::of(&scan.labels);
    let axes = [0, 1, 2].map(|row| [0, 1, 2].map(|column| hundredths(axes[(row, column)])));
    let [long, thin] = [least, most].map(|end| (middle / end).powf(STRETCH_POWER));
    let orientation =
        [least, middle, most].map(|it| (1.0 - 2.0 * it / (least + middle + most)).max(0.0));
    // The eigenvalue that stands apart is the smallest for parallel fibres, and the largest for a mat.
    let (column, sign) = if middle - least >= most - middle { (0, 1.0) } else { (2, -1.0) };
    // Only half of a flat mat's normals lie along its axis, so their ratio would understate it.
    let degree = if sign < 0.0 && !scan.is_section() {
        (3.0 * orientation[2] - 1.0).min(0.0)
    } else {
        sign * (1.0 - (least / most).sqrt())
    };
    let voxel = layout.spacing.into_iter().fold(f64::MAX, f64::min);
    let common = Clues {
        chord: scan.chord,
        size_range: [voxel * SMALLEST_SIZE, layout.longest_side() * LARGEST_SIZE],
        fabric: Stretch { long, thin, axes },
        is_anisotropic: most > ANISOTROPIC * least,
        orientation,
        alignment: Alignment { axis: axes.map(|row| row[column]), degree },
        is_section: scan.is_section(),
        unit,
        box_side: WIDE_BOX * layout.longest_side(),
    };
    let height =
        (PLATEAU_GAIN * scan.correlation_at(PLATEAU_CHORDS * scan.chord)).min(HIGHEST_PLATEAU);
    let plateau = Plateau { height, length: scan.length_at(ONE_OVER_E * height) };
    ScanClues { common, solid_fraction: scan.fraction, plateau, is_asked_for: false }
}
