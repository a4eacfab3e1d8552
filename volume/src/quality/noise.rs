//! How much of a segmented scan's surface is due to noise.

use crate::BinaryVolume;
use crate::numeric::quantile;
use crate::segment::probes::{Probe, Probes};

const MAX_VOXELS: usize = 1 << 22;
/// The faces that each wrong voxel adds, where noise comes in clumps.
const FACES_IN_A_CLUMP: f64 = 3.0;

/// Estimates the fraction of the faces between the phases that are due to noise.
///
/// It counts isolated voxels. With `probes` it also predicts clumps of wrong voxels, from how far
/// the commoner phase's levels scatter towards a threshold, and the roughness that noise gives a
/// boundary.
pub(super) fn surface_due_to_noise(
    solid: &BinaryVolume,
    mask: Option<&[u8]>,
    probes: Option<&Probes>,
    thresholds: &[f64],
) -> f64 {
    let (size @ [width, height, depth], voxels) = (solid.size(), solid.voxels());
    let strides = Vec::from_iter(
        [1, width, width * height].into_iter().zip(size).filter(|it| it.1 > 2).map(|it| it.0),
    );
    let inner = |side: usize| if side > 2 { 1..side - 1 } else { 0..side };
    let rows = inner(depth).flat_map(|z| inner(height).map(move |y| (z * height + y) * width));
    let (mut seen, mut faces, mut isolated) = (0, 0, 0);
    for at in rows
        .step_by((voxels.len() / MAX_VOXELS) | 1)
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
            (seen, faces, isolated) = (
                seen + 1,
                faces + unlike,
                isolated + if unlike == 2 * strides.len() { unlike } else { 0 },
            );
        }
    }
    // Each face was counted from both sides.
    let faces = (faces as f64 / 2.0).max(1.0);
    let predicted = probes.map_or(0.0, |probes| {
        (FACES_IN_A_CLUMP * misclassified_fraction(probes, thresholds) * f64::from(seen) / faces)
            .max(roughness(probes, thresholds))
    });
    (isolated as f64 / faces).max(predicted).min(1.0)
}

/// Noise moves a boundary by its own deviation over the slope there, and the area goes as the
/// square of that.
fn roughness(probes: &Probes, thresholds: &[f64]) -> f64 {
    let noise = quantile(probes.flat.iter().map(|it| it.deviation), 0.5);
    let is_astride =
        |it: &&Probe| thresholds.iter().any(|cut| (it.mean - cut).abs() < 0.3 * it.deviation);
    let scatter = quantile(probes.all.iter().filter(is_astride).map(|it| it.deviation), 0.5);
    // A ramp's variance over three voxels is two thirds of its slope squared.
    (noise * noise / (1.5 * (scatter * scatter - noise * noise))).max(0.0)
}

/// Estimates the fraction of the voxels that noise puts on the wrong side of a threshold.
fn misclassified_fraction(probes: &Probes, thresholds: &[f64]) -> f64 {
    let class = |level: f64| thresholds.partition_point(|threshold| *threshold < level);
    let common = class(quantile(probes.flat.iter().map(|it| it.mean), 0.5));
    let own = || probes.flat.iter().filter(|it| class(it.mean) == common);
    let middle = quantile(own().map(|it| it.centre), 0.5);
    let Some(gap) =
        thresholds.iter().map(|it| middle - it).min_by(|a, b| a.abs().total_cmp(&b.abs()))
    else {
        return 0.0;
    };
    // The far flank has no blurred boundaries in it. What neighbours share is structure, and not
    // noise.
    let flank = (quantile(own().map(|it| it.centre), 0.5 + 0.3413 * gap.signum()) - middle).abs();
    // Otsu's threshold sits at the dark end of an empty valley, where it flips nothing.
    let others = probes
        .all
        .iter()
        .filter(|it| class(it.mean) != common)
        .map(|it| (it.centre - middle).abs());
    let deviations = gap.abs().max(0.4 * quantile(others, 0.5))
        / flank.min(3.0 * quantile(own().map(|it| it.deviation), 0.5));
    let tail = (-0.5 * deviations * deviations).exp() / (2.5 * deviations + 2.0);
    (tail * own().count() as f64 / probes.flat.len() as f64).max(0.0)
}
