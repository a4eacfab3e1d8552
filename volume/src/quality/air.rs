//! Whether a segmented scan is of a specimen with air around it.
//!
//! In a projection along some axis, such a solid leaves a margin that is wider than its pores could
//! make by chance.

use glam::DVec2;

use crate::hull::{convex_hull, distance_outside};
use crate::measure::{connected_components, volume_fraction};
use crate::numeric::quantile;
use crate::{BinaryVolume, LabelVolume};

const MIN_SHARE: f64 = 0.04;
/// A line of sight is empty below this share of the mean solid.
const EMPTY: f64 = 0.1;
/// A margin must be this many pores deep, in two quarters of the view.
const DEEP: f64 = 1.75;
/// With no more empty lines of sight than this share within it, the solid's outline is certain.
const OPAQUE: f64 = 0.01;
const MAX_TRIED: usize = 20_000;

/// Empty space that is not a pore, with its fraction of the voxels.
#[derive(Debug, PartialEq)]
pub enum Air {
    /// A margin around the solid.
    Around(f64),
    /// One gap that runs right through, as a bore does, or the space within a holder.
    Through(f64),
}

/// Finds such space, if there is more of it than pores would leave by chance.
pub(super) fn find(solid: &BinaryVolume, mask: Option<&[u8]>) -> Option<Air> {
    let size @ [width, height, _] = solid.size();
    let project = |bytes: &[u8]| {
        let mut views = [[1, 2], [0, 2], [0, 1]].map(|[u, v]| vec![0_u32; size[u] * size[v]]);
        let mut row = vec![0; width];
        for (number, own) in bytes.chunks(width).enumerate() {
            // A speck of noise has no neighbour.
            row.copy_from_slice(own);
            row.iter_mut().zip(&own[1..]).for_each(|(voxel, next)| *voxel &= next);
            views[0][number] = row.iter().map(|&it| u32::from(it)).sum();
            for (view, at) in [(1, number / height), (2, number % height)] {
                views[view][at * width..]
                    .iter_mut()
                    .zip(&row)
                    .for_each(|(sum, &it)| *sum += u32::from(it));
            }
        }
        views
    };
    let (solids, counted, chords) =
        (project(solid.voxels()), mask.map(project), solid.estimate_mean_chords());
    let counted = counted
        .unwrap_or_else(|| [0, 1, 2].map(|axis| vec![size[axis] as u32; solids[axis].len()]));
    let width = |axis: usize| size[usize::from(axis == 0)];
    let around = (0..3).flat_map(|axis| {
        margin(&solids[axis], &counted[axis], width(axis), chords[0].min(chords[1]))
    });
    let through = (0..3).flat_map(|axis| gap(&solids[axis], &counted[axis], width(axis)));
    around.reduce(f64::max).map(Air::Around).or_else(|| through.reduce(f64::max).map(Air::Through))
}

/// The share in the largest patch of empty lines of sight, if all the rest look alike. A lattice
/// has many such patches, and a thin or open specimen looks uneven.
fn gap(solid: &[u32], all: &[u32], width: usize) -> Option<f64> {
    let deepest = *all.iter().max()?;
    let shares = Vec::from_iter(solid.iter().zip(all).map(|(&solid, &all)| {
        if 2 * all > deepest { f64::from(solid) / f64::from(all) } else { f64::NAN }
    }));
    let known = || shares.iter().copied().filter(|it| !it.is_nan());
    let usual = quantile(known(), 0.6);
    let is_empty = Vec::from_iter(shares.iter().map(|share| u8::from(*share < EMPTY * usual)));
    let full = || known().filter(|share| *share >= EMPTY * usual);
    let is_even =
        quantile(full(), 0.25) > 0.7 * quantile(full(), 0.75) && quantile(full(), 0.4) < 0.97;
    let view = LabelVolume::new([width, solid.len() / width, 1], [1.0; 3], is_empty)
        .ok()
        .filter(|_| is_even && deepest >= 16)?;
    let largest = connected_components(&view, 1).largest_share;
    let share = largest * volume_fraction(&view, 1) * solid.len() as f64 / known().count() as f64;
    (largest > 0.6 && share >= MIN_SHARE).then_some(share)
}

/// The fraction of the voxels in a wide margin outside the solid's convex hull. For each line of
/// sight, `solid` counts the solid voxels and `all` those within the mask.
fn margin(solid: &[u32], all: &[u32], width: usize, pore: f64) -> Option<f64> {
    let (rows, [solids, total]) = (
        solid.len() / width,
        [solid, all].map(|counts| counts.iter().map(|&it| f64::from(it)).sum::<f64>()),
    );
    (width.min(rows) >= 8).then_some(())?;
    let is_seen = |at: usize| {
        solid
            .get(at)
            .is_some_and(|&count| f64::from(count) > EMPTY * solids / total * f64::from(all[at]))
    };
    let near = |at: usize| {
        [1, width - 1, width, width + 1]
            .into_iter()
            .flat_map(move |step| [at + step, at.wrapping_sub(step)])
    };
    let is_full = Vec::from_iter(
        (0..solid.len()).map(|at| is_seen(at) && near(at).filter(|&it| is_seen(it)).count() >= 2),
    );
    let (mut ends, [mut within, mut empty, mut gaps]) = (Vec::new(), [0; 3]);
    for (y, row) in is_full.chunks(width).enumerate() {
        let Some((first, last)) = row.iter().position(|it| *it).zip(row.iter().rposition(|it| *it))
        else {
            continue;
        };
        ends.extend([first, last].map(|x| DVec2::new(x as f64, y as f64)));
    }
    let lines =
        (0..rows).map(|y| (y * width, 1, width)).chain((0..width).map(|x| (x, width, rows)));
    for line in lines.map(|(first, stride, count)| {
        Vec::from_iter(
            (0..count)
                .map(|at| first + at * stride)
                .filter(|&at| all[at] > 0)
                .map(|at| is_full[at]),
        )
    }) {
        let Some((first, last)) =
            line.iter().position(|it| *it).zip(line.iter().rposition(|it| *it))
        else {
            continue;
        };
        within += last + 1 - first;
        line[first..=last]
            .chunk_by(|a, b| a == b)
            .filter(|run| !run[0])
            .for_each(|run| (empty, gaps) = (empty + run.len(), gaps + 1));
    }
    let chance = if (empty as f64) < OPAQUE * within as f64 {
        0.0
    } else {
        pore.max(empty as f64 / gaps.max(1) as f64)
    };
    let (hull, mut depths, [mut outside, mut tried]) =
        (Some(convex_hull(ends)).filter(|it| it.len() > 2)?, [0.0_f64; 4], [0.0; 2]);
    for at in (0..solid.len()).step_by((solid.len() / MAX_TRIED) | 1).filter(|&at| all[at] > 0) {
        let (x, y) = (at % width, at / width);
        let (depth, quarter) = (
            if is_full[at] { 0.0 } else { distance_outside(&hull, DVec2::new(x as f64, y as f64)) },
            2 * x / width + 2 * (2 * y / rows),
        );
        depths[quarter] = depths[quarter].max(depth);
        [outside, tried] = [
            outside + if depth > 0.5 { f64::from(all[at]) } else { 0.0 },
            tried + f64::from(all[at]),
        ];
    }
    let is_deep = depths.iter().filter(|depth| **depth > (DEEP * chance).max(0.5)).count() >= 2;
    Some(outside / tried).filter(|share| is_deep && *share >= MIN_SHARE)
}
