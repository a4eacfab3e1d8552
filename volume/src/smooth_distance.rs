//! A signed distance to a voxel solid, with the staircase smoothed away.
//!
//! Every voxel's centre stays on its own side of the surface, so nothing vanishes and sampling the
//! result gives the voxels back. Within that limit, the surface is moved to keep their volume.

use std::array::from_fn;

use rayon::prelude::*;

use crate::numeric::quasirandom_point;
use crate::{BinaryVolume, Watch, distance};

/// Distances are clamped at this many voxels, which bounds what a table of them must hold.
pub const MAX_DISTANCE: f32 = 128.0;
/// Each round blurs the distances, and then puts every centre back on its side.
const ROUNDS: usize = 4;
/// A binomial blur, sharpened so that it keeps a parabola and so shrinks no curved body.
const KERNEL: [f32; 5] = [122.0 / 256.0, 72.0 / 256.0, 4.0 / 256.0, -8.0 / 256.0, -1.0 / 256.0];
/// No centre is nearer to the surface than this many voxels.
const MARGIN: f32 = 0.04;
/// The same in a feature that is one voxel thick, which the blur would wipe out.
const THIN_MARGIN: f32 = 0.3;
/// The volume is matched at this many points, by moving the surface at most `MAX_SHIFT` voxels.
const PROBES: u32 = 1 << 17;
const MAX_SHIFT: f32 = 0.8;

/// The distance at each voxel's centre, negative in the solid, in a voxel's shortest sides.
/// `fraction` is the volume fraction to keep. It is `None` if the callback stops the work.
pub fn smooth_distances(solid: &BinaryVolume, fraction: f64, watch: Watch) -> Option<Vec<f32>> {
    let (size, voxels) = (solid.size(), solid.voxels());
    let spacing = distance::in_shortest_sides(solid.spacing()).1;
    let to_nearest = |is_solid: bool| {
        distance::to_nearest(size, spacing, voxels.iter().map(|it| (*it != 0) == is_solid))
    };
    let mut values = to_nearest(true);
    watch(0.2).continue_value()?;
    let mut spare = to_nearest(false);
    values.par_iter_mut().zip(&spare).for_each(|(outside, inside)| {
        *outside = (*outside - inside + if *inside > 0.0 { 0.5 } else { -0.5 })
            .clamp(-MAX_DISTANCE, MAX_DISTANCE);
    });
    let sides = sides(solid);
    for round in 0..ROUNDS {
        watch(0.4 + 0.6 * round as f64 / ROUNDS as f64).continue_value()?;
        for axis in (0..3).filter(|&axis| size[axis] > 1) {
            blur(size, axis, &values, &mut spare);
            std::mem::swap(&mut values, &mut spare);
        }
        let shift =
            if round + 1 == ROUNDS { shift_for(size, &values, &sides, fraction) } else { 0.0 };
        values
            .par_iter_mut()
            .zip(&sides)
            .for_each(|(value, side)| *value = held(*value + shift, *side));
    }
    Some(values)
}

/// For each voxel, -1 in the solid and 1 outside it, or twice that in a thin feature.
fn sides(solid: &BinaryVolume) -> Vec<i8> {
    let (size @ [width, height, _], voxels) = (solid.size(), solid.voxels());
    let mut sides = vec![0; voxels.len()];
    sides.par_chunks_mut(width).enumerate().for_each(|(row, sides)| {
        for (x, side) in sides.iter_mut().enumerate() {
            let (place, at) = ([x, row % height, row / height], row * width + x);
            let differs = |other: usize| (voxels[other] != 0) != (voxels[at] != 0);
            let is_thin =
                [1, width, width * height].into_iter().enumerate().any(|(axis, stride)| {
                    (1..size[axis] - 1).contains(&place[axis])
                        && differs(at - stride)
                        && differs(at + stride)
                });
            *side = (if voxels[at] != 0 { -1 } else { 1 }) * (1 + i8::from(is_thin));
        }
    });
    sides
}

#[inline]
fn held(value: f32, side: i8) -> f32 {
    let (sign, margin) =
        (f32::from(side.signum()), if side.abs() > 1 { THIN_MARGIN } else { MARGIN });
    sign * (sign * value).clamp(margin, MAX_DISTANCE)
}

/// Beyond each face, the volume is mirrored.
fn blur(size: [usize; 3], axis: usize, from: &[f32], to: &mut [f32]) {
    let [width, height, _] = size;
    let mirrored = |at: usize, offset: isize| {
        let period = 2 * size[axis] as isize;
        let folded = (at as isize + offset).rem_euclid(period);
        folded.min(period - 1 - folded) as usize
    };
    let reach = KERNEL.len() as isize - 1;
    to.par_chunks_mut(width).enumerate().for_each_init(Vec::new, |padded, (row, to)| {
        let own = &from[row * width..][..width];
        if axis == 0 {
            padded.clear();
            padded.extend((-reach..0).map(|offset| own[mirrored(0, offset)]));
            padded.extend(own);
            padded.extend((0..reach).map(|offset| own[mirrored(width, offset)]));
        }
        to.fill(0.0);
        for offset in -reach..=reach {
            let other = match axis {
                0 => &padded[(reach + offset) as usize..],
                1 => &from[(row - row % height + mirrored(row % height, offset)) * width..],
                _ => &from[(row % height + mirrored(row / height, offset) * height) * width..],
            };
            let weight = KERNEL[offset.unsigned_abs()];
            to.iter_mut().zip(other).for_each(|(sum, value)| *sum += weight * value);
        }
    });
}

/// What must be added to the values for their trilinear interpolation to hold a volume fraction.
fn shift_for(size: [usize; 3], values: &[f32], sides: &[i8], fraction: f64) -> f32 {
    let probe = |index: u32| -> [_; 8] {
        let point = quasirandom_point(index);
        let place: [f64; 3] = from_fn(|axis| (point[axis] * size[axis] as f64 - 0.5).max(0.0));
        from_fn(|corner| {
            let (mut at, mut weight) = (0, 1.0);
            for axis in (0..3).rev() {
                let is_high = corner >> axis & 1;
                at = at * size[axis] + (place[axis] as usize + is_high).min(size[axis] - 1);
                weight *=
                    if is_high == 1 { place[axis].fract() } else { 1.0 - place[axis].fract() };
            }
            (values[at], sides[at], weight as f32)
        })
    };
    let probes: Vec<_> = (0..PROBES).into_par_iter().map(probe).collect();
    // Comparing with the voxels at the same probes takes most of the noise out of the count.
    let in_voxels =
        probes.as_flattened().iter().filter(|it| it.1 < 0).map(|it| f64::from(it.2)).sum::<f64>();
    let voxel_fraction = sides.iter().filter(|side| **side < 0).count() as f64 / sides.len() as f64;
    let wanted = in_voxels + (fraction - voxel_fraction) * f64::from(PROBES);
    let [mut low, mut high] = [-MAX_SHIFT, MAX_SHIFT];
    for _ in 0..12 {
        let shift = low.midpoint(high);
        let is_inside = |corners: &&[(f32, i8, f32); 8]| {
            corners
                .iter()
                .map(|&(value, side, weight)| weight * held(value + shift, side))
                .sum::<f32>()
                < 0.0
        };
        // Where the count does not change, no shift is best.
        let excess = probes.par_iter().filter(is_inside).count() as f64 - wanted;
        if excess > 0.5 || (excess > -0.5 && shift < 0.0) { low = shift } else { high = shift }
    }
    low.midpoint(high)
}

/// A copy with about `factor` times fewer voxels along each axis. Each is solid if most of those
/// that it replaces are.
pub fn binned(solid: &BinaryVolume, factor: usize) -> BinaryVolume {
    let fine = solid.size();
    let size = fine.map(|side| side.div_ceil(factor));
    let span =
        |axis: usize, at: usize| at * fine[axis] / size[axis]..(at + 1) * fine[axis] / size[axis];
    let voxels = crate::binary::fill_slices(size, |z, slice| {
        for (at, voxel) in slice.iter_mut().enumerate() {
            let (xs, ys, zs) = (span(0, at % size[0]), span(1, at / size[0]), span(2, z));
            let count = xs.len() * ys.len() * zs.len();
            let rows = zs.flat_map(|z| ys.clone().map(move |y| (z * fine[1] + y) * fine[0]));
            let mut own = rows.flat_map(|row| &solid.voxels()[row..][xs.clone()]).peekable();
            // A tie goes to the first, which favours neither side.
            let first = usize::from(own.peek().is_some_and(|it| **it != 0));
            *voxel = u8::from(2 * own.filter(|it| **it != 0).count() + first > count);
        }
    });
    let spacing = from_fn(|axis| solid.spacing()[axis] * fine[axis] as f64 / size[axis] as f64);
    BinaryVolume::new(size, spacing, voxels).expect("it has voxels")
}
