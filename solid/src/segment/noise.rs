//! How much of a segmented scan's surface is due to noise.

use super::{Probes, quantile};
use crate::Volume;

const MOST_VOXELS: usize = 1 << 22;
/// The faces that each wrong voxel adds, where noise comes in clumps.
const FACES_IN_A_CLUMP: f64 = 3.0;

/// About what share of the faces between the phases would go with the noise. It counts lone voxels,
/// and predicts clumps from how far the commoner phase's levels scatter towards a threshold.
pub fn false_surface(
    solid: &Volume,
    mask: Option<&[u8]>,
    probes: &Probes,
    thresholds: &[f64],
) -> f64 {
    let (size @ [width, height, depth], voxels) = (solid.size(), solid.voxels());
    let strides = Vec::from_iter(
        [1, width, width * height].into_iter().zip(size).filter(|it| it.1 > 2).map(|it| it.0),
    );
    let inner = |side: usize| if side > 2 { 1..side - 1 } else { 0..side };
    let rows = inner(depth).flat_map(|z| inner(height).map(move |y| (z * height + y) * width));
    let (mut seen, mut faces, mut lone) = (0, 0, 0);
    for at in rows
        .step_by((voxels.len() / MOST_VOXELS) | 1)
        .flat_map(|row| inner(width).map(move |x| row + x))
    {
        if mask.is_none_or(|mask| {
            strides.iter().all(|stride| mask[at - stride] != 0 && mask[at + stride] != 0)
        }) {
            let unlike: usize = strides
                .iter()
                .map(|stride| {
                    usize::from(
                        (voxels[at] ^ voxels[at - stride]) + (voxels[at] ^ voxels[at + stride]),
                    )
                })
                .sum();
            (seen, faces, lone) = (
                seen + 1,
                faces + unlike,
                lone + if unlike == 2 * strides.len() { unlike } else { 0 },
            );
        }
    }
    // Each face was counted from both sides.
    let faces = (faces as f64 / 2.0).max(1.0);
    (lone as f64 / faces)
        .max(FACES_IN_A_CLUMP * wrong_share(probes, thresholds) * f64::from(seen) / faces)
        .min(1.0)
}

fn wrong_share(probes: &Probes, thresholds: &[f64]) -> f64 {
    let class = |level: f64| thresholds.partition_point(|threshold| *threshold < level);
    let common = class(quantile(probes.flat.iter().map(|it| it.mean), 0.5));
    let own = || probes.flat.iter().filter(|it| class(it.mean) == common);
    let middle = quantile(own().map(|it| it.centre), 0.5);
    let Some(gap) =
        thresholds.iter().map(|it| middle - it).min_by(|a, b| a.abs().total_cmp(&b.abs()))
    else {
        return 0.0;
    };
    // The far flank has no blurred boundaries in it. What neighbours share is structure, and not noise.
    let flank = (quantile(own().map(|it| it.centre), 0.5 + 0.3413 * gap.signum()) - middle).abs();
    let deviations = gap.abs() / flank.min(3.0 * quantile(own().map(|it| it.deviation), 0.5));
    let tail = (-0.5 * deviations * deviations).exp() / (2.5 * deviations + 2.0);
    (tail * own().count() as f64 / probes.flat.len() as f64).max(0.0)
}
