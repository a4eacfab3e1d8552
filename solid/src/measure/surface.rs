//! The factor that turns a staircase of voxel faces into the area of the surface under it.
//!
//! A patch of area A and normal n shows faces of area A|nᵢ| across axis i. Dividing each face by
//! Σ|nᵢ| therefore sums to A, however the patch is turned.

use std::array::from_fn;

use rayon::prelude::*;

use super::{OUTSIDE, Specimen};
use crate::sampling::ones;

/// The Gaussian that normals are taken through, in voxels. A narrower one sees the steps, and
/// a wider one mixes the two sides of a thin wall.
const BLUR: f64 = 1.0;
/// Beyond this many voxels, only some faces are looked at.
const MOST_SEARCHED: usize = 1 << 23;

/// Of eight codes in a word, the bits that are set in the solid. Those above are set outside.
const LOW_BITS: u64 = u64::from_le_bytes([1; 8]);

/// A voxel's offset along one axis, its weight in the blur, and in the blur's derivative.
type Tap = (isize, f64, f64);

/// The mean of 1/Σ|nᵢ| over the faces across an axis.
pub(super) fn area_per_face(specimen: &Specimen, axis: usize) -> f64 {
    let taps: [_; 3] = from_fn(|other| taps(other == axis));
    let rows = row_sums(&taps[0]);
    let (phases, stride) = (&specimen.phases, specimen.strides()[axis]);
    let thinning = phases.len().div_ceil(MOST_SEARCHED);
    // Hashing keeps the choice out of step with any lattice.
    let is_chosen = |index: usize| {
        ((index as u64).wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 40).is_multiple_of(thinning as u64)
    };
    let sum_slice = |z: usize| {
        let slice = specimen.strides()[2];
        // The sum and the count, for faces clear of the region's edge and for the others.
        let mut sums = [[0.0; 2]; 2];
        let end = ((z + 1) * slice).min(phases.len() - stride);
        let faces = (z * slice..end).step_by(8).flat_map(|first| {
            let [own, next] = [first, first + stride].map(|at| eight(&phases[at..]));
            let is_face = (own ^ next) & !((own | next) >> 1) & LOW_BITS;
            ones(is_face).map(move |bit| first + bit / 8)
        });
        for index in faces.filter(|&index| index < end && is_chosen(index)) {
            let place = specimen.place(index);
            if place[axis] + 1 < specimen.size[axis] {
                let (gradient, is_at_edge) = gradient(specimen, place, &taps, &rows);
                let length = gradient.iter().map(|part| part * part).sum::<f64>().sqrt();
                let stairs: f64 = gradient.iter().map(|part| part.abs()).sum();
                let [sum, count] = &mut sums[usize::from(is_at_edge)];
                *sum += if length > 0.0 { length / stairs } else { 1.0 };
                *count += 1.0;
            }
        }
        sums
    };
    // Adding in order gives the same result on any number of threads.
    let slices: Vec<_> = (0..specimen.size[2]).into_par_iter().map(sum_slice).collect();
    let mean = |kind: usize| {
        let [sum, count] = from_fn(|part| slices.iter().map(|sums| sums[kind][part]).sum::<f64>());
        (count > 0.0).then(|| sum / count)
    };
    mean(0).or_else(|| mean(1)).unwrap_or(1.0)
}

/// Centred on a voxel or, along the axis that a face is across, on that face.
fn taps(is_across_face: bool) -> Vec<Tap> {
    let (offsets, centre) = if is_across_face { (-2..=3, 0.5) } else { (-2..=2, 0.0) };
    let weight = |distance: f64| (-0.5 * (distance / BLUR).powi(2)).exp();
    let distances = || offsets.clone().map(|offset| offset as f64 - centre);
    // Both kinds of taps must give a ramp the same slope, though they are cut off differently.
    let total: f64 = distances().map(weight).sum();
    let moment: f64 = distances().map(|distance| distance * distance * weight(distance)).sum();
    let tap = |(offset, distance)| {
        (offset, weight(distance) / total, distance * weight(distance) / moment)
    };
    offsets.clone().zip(distances()).map(tap).collect()
}

/// The first eight codes, and `OUTSIDE` for any that are lacking.
fn eight(codes: &[u8]) -> u64 {
    let padded = || from_fn(|at| codes.get(at).copied().unwrap_or(OUTSIDE));
    u64::from_le_bytes(codes.first_chunk().copied().unwrap_or_else(padded))
}

/// The blur and its derivative along a row, by a bit for each of its taps that is solid.
fn row_sums(taps: &[Tap]) -> Vec<[f64; 2]> {
    let add = |[mass, slope]: [f64; 2], tap: usize| [mass + taps[tap].1, slope + taps[tap].2];
    (0..1 << taps.len()).map(|bits| ones(bits).fold([0.0; 2], add)).collect()
}

/// The blurred solid's gradient, and whether the blur reached outside the region.
fn gradient(
    specimen: &Specimen,
    place: [usize; 3],
    taps: &[Vec<Tap>; 3],
    rows: &[[f64; 2]],
) -> ([f64; 3], bool) {
    let strides = specimen.strides();
    let shifted = |axis: usize, offset| {
        place[axis].saturating_add_signed(offset).min(specimen.size[axis] - 1) * strides[axis]
    };
    let (left, count) = (shifted(0, taps[0][0].0), taps[0].len());
    let is_clear = shifted(0, taps[0][count - 1].0) - left + 1 == count;
    let (mut gradient, mut seen) = ([0.0; 3], 0);
    for &(z, z_weight, z_slope) in &taps[2] {
        for &(y, y_weight, y_slope) in &taps[1] {
            let row = &specimen.phases[shifted(2, z) + shifted(1, y)..];
            let codes = match is_clear {
                true => eight(&row[left..]) & u64::MAX >> (64 - 8 * count),
                false => (taps[0].iter().rev())
                    .fold(0, |codes, tap| codes << 8 | u64::from(row[shifted(0, tap.0)])),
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
    (from_fn(|axis| gradient[axis] / specimen.spacing[axis]), seen & !LOW_BITS != 0)
}
