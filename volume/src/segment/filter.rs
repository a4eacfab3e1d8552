//! Noise filters, one slice at a time. They ignore voxels that are NaN or outside the mask, and
//! give NaN for them.

use std::array::from_fn;

use crate::GreyVolume;

const LANES: usize = 16;

/// The slice at `z` after a median filter of 3 × 3 × 3 voxels. The voxels at the volume's faces are
/// repeated, and those that are NaN or outside the mask become NaN.
#[multiversion::multiversion(targets("x86_64+avx2"))]
pub fn median(scan: &dyn GreyVolume, mask: Option<&[u8]>, z: usize) -> Vec<f32> {
    let [width, height, depth] = scan.size();
    let padded = width.next_multiple_of(LANES) + 2;
    let slices = [z.saturating_sub(1), z, (z + 1).min(depth - 1)].map(|z| {
        let levels = scan.slice(z, mask);
        Vec::from_iter(
            levels.chunks(width).flat_map(|row| (0..padded).map(|x| row[x.clamp(1, width) - 1])),
        )
    });
    let mut medians = Vec::with_capacity(width * height);
    for (y, x) in (0..height).flat_map(|y| (0..width).step_by(LANES).map(move |x| (y, x))) {
        let at = |near: usize| {
            let row = (y + near / 3 % 3).clamp(1, height) - 1;
            *slices[near / 9][row * padded + x + near % 3..]
                .first_chunk::<LANES>()
                .expect("rows are padded")
        };
        let (centre, mut held) = (at(13), [[0.0; LANES]; 27]);
        for (near, held) in held.iter_mut().enumerate() {
            let own = at(near);
            *held = from_fn(|lane| if own[lane].is_nan() { centre[lane] } else { own[lane] });
        }
        // Forgetful selection: neither the least nor the greatest of any 15 can be the median of
        // 27. Each round drops those two and takes in one more.
        for first in 0..13 {
            let (mut least, mut greatest) = (held[2 * first], held[2 * first + 1]);
            order(&mut least, &mut greatest);
            for other in &mut held[2 * first + 2..first + 15] {
                order(&mut least, other);
                order(other, &mut greatest);
            }
        }
        medians.extend(
            (0..LANES.min(width - x))
                .map(|lane| if centre[lane].is_nan() { f32::NAN } else { held[26][lane] }),
        );
    }
    medians
}

#[inline(always)]
fn order(a: &mut [f32; LANES], b: &mut [f32; LANES]) {
    (*a, *b) = (
        from_fn(|at| if a[at] < b[at] { a[at] } else { b[at] }),
        from_fn(|at| if b[at] > a[at] { b[at] } else { a[at] }),
    );
}

/// The slice at `z` after a Gaussian blur with a standard deviation of one voxel. Voxels that are
/// NaN or outside the mask are left out of the blur, and become NaN.
pub fn gaussian(scan: &dyn GreyVolume, mask: Option<&[u8]>, z: usize) -> Vec<f32> {
    blur(scan, mask, z, &from_fn::<_, 7, _>(|tap| (-0.5 * (tap as f32 - 3.0).powi(2)).exp()))
}

/// The weighted mean of the known voxels around each, with the same taps along every axis.
pub(crate) fn blur(scan: &dyn GreyVolume, mask: Option<&[u8]>, z: usize, taps: &[f32]) -> Vec<f32> {
    let ([width, height, depth], reach) = (scan.size(), taps.len() / 2);
    let mut sums = vec![[0.0; 2]; width * height];
    for (other, weight) in (z..)
        .zip(taps)
        .flat_map(|(at, weight)| Some((at.checked_sub(reach).filter(|it| *it < depth)?, weight)))
    {
        for (sum, level) in sums.iter_mut().zip(scan.slice(other, mask)) {
            *sum = if level.is_nan() { *sum } else { [sum[0] + weight * level, sum[1] + weight] };
        }
    }
    let along = |from: &[[f32; 2]], to: &mut [[f32; 2]], stride: usize| {
        for (tap, weight) in taps.iter().enumerate() {
            let [ahead, behind] = [tap.saturating_sub(reach), reach.saturating_sub(tap)]
                .map(|steps| from.len().min(steps * stride));
            to[behind..]
                .as_flattened_mut()
                .iter_mut()
                .zip(from[ahead..].as_flattened())
                .for_each(|(to, from)| *to += weight * from);
        }
    };
    let mut down = vec![[0.0; 2]; sums.len()];
    along(&sums, &mut down, width);
    sums.fill([0.0; 2]);
    down.chunks(width).zip(sums.chunks_mut(width)).for_each(|(from, to)| along(from, to, 1));
    sums.iter()
        .zip(scan.slice(z, mask))
        .map(|(sum, own)| if own.is_nan() { own } else { sum[0] / sum[1] })
        .collect()
}
