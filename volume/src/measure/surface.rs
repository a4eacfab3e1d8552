//! The specific surface, from a count of voxel faces that is corrected for their staircase.
//!
//! A patch of area A and normal n shows faces of area A|nᵢ| across axis i. Dividing each face by
//! Σ|nᵢ| therefore sums to A, however the patch is turned.

use std::array::from_fn;

use rayon::prelude::*;

use super::lines::LineCounts;
use crate::numeric::set_bits;
use crate::{Label, LabelVolume, OUTSIDE};

/// The standard deviation of the blur that normals are estimated from, in voxels. A narrower one
/// sees the steps, and a wider one mixes the two sides of a thin wall.
const BLUR: f64 = 1.0;
/// Beyond this many voxels, only some faces are looked at.
const MAX_SEARCHED_VOXELS: usize = 1 << 23;

/// A voxel's code is 1 in the phase, 0 in any other, and this outside the specimen.
const OUTSIDE_CODE: u8 = 2;
/// In a word of eight codes, the bits that are set in the phase.
const LOW_BITS: u64 = u64::from_le_bytes([1; 8]);

/// One voxel of the blur's kernel along one axis.
#[derive(Clone, Copy)]
struct Tap {
    offset: isize,
    weight: f64,
    /// Its weight in the blur's derivative.
    slope: f64,
}

/// The area between a phase and all the others, per unit of the specimen's volume.
///
/// For a section one voxel thick it is 4/π times the [`specific_perimeter`], which holds if the
/// material is isotropic.
pub fn specific_surface(volume: &LabelVolume, phase: Label) -> f64 {
    PhaseBoundary::of(volume, phase).specific_surface()
}

/// For a section one voxel thick, the length of a phase's outlines per unit of area.
pub fn specific_perimeter(volume: &LabelVolume, phase: Label) -> Option<f64> {
    PhaseBoundary::of(volume, phase).specific_perimeter()
}

/// The size of a phase's boundary, from which both of those follow.
pub struct PhaseBoundary {
    /// Area per volume, or in a section length per area.
    density: f64,
    is_section: bool,
}

impl PhaseBoundary {
    fn of(volume: &LabelVolume, phase: Label) -> Self {
        Self::from_lines(volume, phase, &from_fn(|axis| LineCounts::along(volume, axis, None)))
    }

    /// From lines along x, y and z that have been counted already.
    pub fn from_lines(volume: &LabelVolume, phase: Label, lines: &[LineCounts; 3]) -> Self {
        let (codes, count) = (codes(volume, phase), volume.count_inside());
        let across = |axis: usize| {
            let faces = lines[axis].faces(phase) / (count as f64 * volume.spacing()[axis]);
            faces * area_per_face(volume, &codes, axis)
        };
        Self { density: (0..3).map(across).sum(), ..Self::unmeasured(volume) }
    }

    /// One whose quantities are NaN.
    pub fn unmeasured(volume: &LabelVolume) -> Self {
        Self { density: f64::NAN, is_section: volume.is_section() }
    }

    /// See [`specific_surface`].
    pub fn specific_surface(&self) -> f64 {
        if self.is_section { self.density * 4.0 / std::f64::consts::PI } else { self.density }
    }

    /// See [`specific_perimeter`].
    pub fn specific_perimeter(&self) -> Option<f64> {
        self.is_section.then_some(self.density)
    }
}

/// The code of each voxel, for a phase.
pub(super) fn codes(volume: &LabelVolume, phase: Label) -> Vec<u8> {
    let code =
        |&label: &Label| if label == OUTSIDE { OUTSIDE_CODE } else { u8::from(label == phase) };
    volume.labels().iter().map(code).collect()
}

/// The area that a face stands for, as a share of its own: 1/Σ|nᵢ|.
pub(super) fn area_share(normal: [f64; 3]) -> f64 {
    normal.iter().map(|part| part.abs()).sum::<f64>().recip()
}

/// The mean of that over the faces across an axis.
fn area_per_face(volume: &LabelVolume, codes: &[u8], axis: usize) -> f64 {
    let faces = (codes, axis, MAX_SEARCHED_VOXELS);
    mean_over_faces(volume, faces, |_| true, |normal| [area_share(normal)])
        .map_or(1.0, |([it], _)| it)
}

/// The mean of some numbers over the faces across an axis between a phase and the others. `counts`
/// is given the index of the voxel below a face, and `value` the unit normal of each face that counts.
/// Only some faces are looked at, if there are more voxels than `most`. It also gives how many.
pub(super) fn mean_over_faces<const N: usize>(
    volume: &LabelVolume,
    (codes, axis, most): (&[u8], usize, usize),
    counts: impl Fn(usize) -> bool + Sync,
    value: impl Fn([f64; 3]) -> [f64; N] + Sync,
) -> Option<([f64; N], f64)> {
    let taps: [_; 3] = from_fn(|other| taps(other == axis));
    let rows = row_sums(&taps[0]);
    let (size @ [width, height, depth], stride) = (volume.size(), volume.strides()[axis]);
    let thinning = codes.len().div_ceil(most);
    // Hashing keeps the choice out of step with any lattice.
    let is_chosen = |index: usize| {
        ((index as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 40).is_multiple_of(thinning as u64)
    };
    let sum_slice = |z: usize| {
        let slice = volume.strides()[2];
        // The sum and the count, for faces clear of the region's edge and for the others.
        let mut sums = [([0.0; N], 0.0); 2];
        let end = ((z + 1) * slice).min(codes.len() - stride);
        let faces = (z * slice..end).step_by(8).flat_map(|first| {
            let [own, next] = [first, first + stride].map(|at| eight(&codes[at..]));
            let is_face = (own ^ next) & !((own | next) >> 1) & LOW_BITS;
            set_bits(is_face).map(move |bit| first + bit / 8)
        });
        for index in faces.filter(|&index| index < end && is_chosen(index)) {
            let place = [index % width, index / width % height, index / slice];
            if place[axis] + 1 < size[axis] && counts(index) {
                let (gradient, is_at_edge) = gradient(volume, codes, place, &taps, &rows);
                let length = gradient.iter().map(|part| part * part).sum::<f64>().sqrt();
                let normal = from_fn(|own| match length > 0.0 {
                    true => gradient[own] / length,
                    false => f64::from(own == axis),
                });
                let (sum, count) = &mut sums[usize::from(is_at_edge)];
                sum.iter_mut().zip(value(normal)).for_each(|(sum, value)| *sum += value);
                *count += 1.0;
            }
        }
        sums
    };
    // Adding in order gives the same result on any number of threads.
    let slices: Vec<_> = (0..depth).into_par_iter().map(sum_slice).collect();
    let mean = |kind: usize| {
        let count: f64 = slices.iter().map(|sums| sums[kind].1).sum();
        let sum = |part: usize| slices.iter().map(|sums| sums[kind].0[part]).sum::<f64>();
        (count > 0.0).then(|| from_fn(|part| sum(part) / count))
    };
    Some((mean(0).or_else(|| mean(1))?, slices.as_flattened().iter().map(|sums| sums.1).sum()))
}

/// Centred on a voxel or, along the axis that a face is across, on that face.
fn taps(is_across_face: bool) -> Vec<Tap> {
    let (offsets, centre) = if is_across_face { (-2..=3, 0.5) } else { (-2..=2, 0.0) };
    let weight = |distance: f64| (-0.5 * (distance / BLUR).powi(2)).exp();
    let distances = || offsets.clone().map(|offset| offset as f64 - centre);
    // Both kinds of taps must give a ramp the same slope, though they are cut off differently.
    let total: f64 = distances().map(weight).sum();
    let moment: f64 = distances().map(|distance| distance * distance * weight(distance)).sum();
    let tap = |(offset, distance)| Tap {
        offset,
        weight: weight(distance) / total,
        slope: distance * weight(distance) / moment,
    };
    offsets.clone().zip(distances()).map(tap).collect()
}

/// The first eight codes, padded with `OUTSIDE_CODE`.
fn eight(codes: &[u8]) -> u64 {
    let padded = || from_fn(|at| codes.get(at).copied().unwrap_or(OUTSIDE_CODE));
    u64::from_le_bytes(codes.first_chunk().copied().unwrap_or_else(padded))
}

/// The blur and its derivative along a row, indexed by a bit for each tap that is in the phase.
fn row_sums(taps: &[Tap]) -> Vec<[f64; 2]> {
    let add =
        |[mass, slope]: [f64; 2], tap: usize| [mass + taps[tap].weight, slope + taps[tap].slope];
    (0..1 << taps.len()).map(|bits| set_bits(bits).fold([0.0; 2], add)).collect()
}

/// The blurred phase's gradient, and whether the blur reached outside the region.
fn gradient(
    volume: &LabelVolume,
    codes: &[u8],
    place: [usize; 3],
    taps: &[Vec<Tap>; 3],
    rows: &[[f64; 2]],
) -> ([f64; 3], bool) {
    let strides = volume.strides();
    let shifted = |axis: usize, offset| {
        place[axis].saturating_add_signed(offset).min(volume.size()[axis] - 1) * strides[axis]
    };
    let (left, count) = (shifted(0, taps[0][0].offset), taps[0].len());
    let is_clear = shifted(0, taps[0][count - 1].offset) - left + 1 == count;
    let (mut gradient, mut seen) = ([0.0; 3], 0);
    for &Tap { offset: z, weight: z_weight, slope: z_slope } in &taps[2] {
        for &Tap { offset: y, weight: y_weight, slope: y_slope } in &taps[1] {
            let row = &codes[shifted(2, z) + shifted(1, y)..];
            let codes = match is_clear {
                true => eight(&row[left..]) & u64::MAX >> (64 - 8 * count),
                false => (taps[0].iter().rev())
                    .fold(0, |codes, tap| codes << 8 | u64::from(row[shifted(0, tap.offset)])),
            };
            seen |= codes;
            // The product gathers each byte's low bit in its top byte.
            let [mass, slope] =
                rows[((codes & LOW_BITS).wrapping_mul(0x0102_0408_1020_4080) >> 56) as usize];
            gradient[0] += slope * y_weight * z_weight;
            gradient[1] += mass * y_slope * z_weight;
            gradient[2] += mass * y_weight * z_slope;
        }
    }
    (from_fn(|axis| gradient[axis] / volume.spacing()[axis]), seen & !LOW_BITS != 0)
}
