//! Tells a volume of labels, whose levels name phases or particles, from one of grey levels.
//!
//! The shares here are choices. A volume that they miss is still thresholded, as any scan is.

use std::collections::HashMap;

use rayon::prelude::*;

use crate::GreyVolume;
use crate::numeric::{quantile, quasirandom_point};

/// No scanner gives so few levels, so they are labels however fine their grains are.
const ALWAYS_LABELS: usize = 4;
/// More levels than this are labels only if each names one body.
const MOST_PHASES: usize = 32;
const SAMPLES: u32 = 20_000;
/// Of a typical label's voxels, at least this share has the same label next to it along an axis.
const COHESION: f64 = 0.4;
/// Grey levels change gradually. Between labels, at least this share of the changes skips a level.
const JUMPS: f64 = 0.25;
/// A typical label has at most this many voxels at which a scan of the volume could first meet it.
const STARTS: f64 = 8.0;

/// The levels of a labelled volume, from the lowest, each with its number of voxels.
pub type LabelCounts = Vec<(f64, u64)>;

#[derive(Clone, Copy, Default)]
struct Tally {
    voxels: u64,
    /// Pairs of neighbours in which it comes second, and those of them that are alike.
    pairs: u64,
    alike: u64,
    /// Its voxels with no like one before them along any axis. A convex body has few.
    starts: u64,
}

/// By the bits of a level.
type Tallies = HashMap<u32, Tally>;

/// The labels of a volume, if it holds three or more and they are not grey levels.
pub fn find_labels(scan: &dyn GreyVolume, mask: Option<&[u8]>) -> Option<LabelCounts> {
    let pairs = sampled_pairs(scan, mask);
    let mut seen = Vec::from_iter(pairs.iter().map(|pair| pair[0]));
    seen.sort_by(f32::total_cmp);
    seen.dedup();
    // This rules out a real scan without a pass over all of it.
    let above_lowest = Vec::from_iter(pairs.iter().filter(|pair| pair[0] > seen[0]));
    let alike = above_lowest.iter().filter(|pair| pair[0] == pair[1]).count();
    if seen.len() > ALWAYS_LABELS && (alike as f64) < COHESION / 2.0 * above_lowest.len() as f64 {
        return None;
    }
    let tallies =
        (0..scan.size()[2]).into_par_iter().fold(Tallies::new, |all, z| tally(all, scan, mask, z));
    let mut levels = Vec::from_iter(
        tallies.reduce(Tallies::new, merged).into_iter().map(|it| (f32::from_bits(it.0), it.1)),
    );
    levels.sort_by(|a, b| a.0.total_cmp(&b.0));
    let typical =
        |value: fn(&Tally) -> f64| quantile(levels.iter().skip(1).map(|it| value(&it.1)), 0.5);
    let rank = |level: f32| levels.partition_point(|it| it.0 < level);
    let changes =
        Vec::from_iter(pairs.iter().map(|[a, b]| rank(*a).abs_diff(rank(*b))).filter(|it| *it > 0));
    let jumps = changes.iter().filter(|it| **it > 1).count() as f64 / changes.len().max(1) as f64;
    let are_labels = levels.len() <= ALWAYS_LABELS
        || (typical(|it| it.alike as f64 / it.pairs.max(1) as f64) >= COHESION
            && jumps >= JUMPS
            && (levels.len() <= MOST_PHASES || typical(|it| it.starts as f64) <= STARTS));
    (levels.len() > 2 && are_labels)
        .then(|| levels.iter().map(|it| (it.0.into(), it.1.voxels)).collect())
}

/// The levels of neighbours, along each axis in turn.
fn sampled_pairs(scan: &dyn GreyVolume, mask: Option<&[u8]>) -> Vec<[f32; 2]> {
    let size @ [width, height, _] = scan.size();
    let pair = |number: u32| {
        let (point, axis) = (quasirandom_point(number), number as usize % 3);
        let voxel = [0, 1, 2].map(|axis| (point[axis] * size[axis] as f64) as usize);
        let at = (voxel[2] * height + voxel[1]) * width + voxel[0];
        let both = (voxel[axis] + 1 < size[axis])
            .then_some([at, at + [1, width, width * height][axis]])?;
        let is_known =
            |at: &usize| mask.is_none_or(|mask| mask[*at] != 0) && !scan.level(*at).is_nan();
        both.iter().all(is_known).then(|| both.map(|at| scan.level(at) + 0.0))
    };
    (1..=SAMPLES).flat_map(pair).collect()
}

fn tally(mut tallies: Tallies, scan: &dyn GreyVolume, mask: Option<&[u8]>, z: usize) -> Tallies {
    let (width, slice) = (scan.size()[0], scan.slice(z, mask));
    let below = z.checked_sub(1).map(|z| scan.slice(z, mask));
    for (y, row) in slice.chunks(width).enumerate() {
        let mut start = y * width;
        for run in row.chunk_by(|a, b| a == b) {
            let (level, span) = (run[0], start..start + run.len());
            start = span.end;
            if level.is_nan() {
                continue;
            }
            let beside = (y > 0).then(|| &slice[span.start - width..span.end - width]);
            let earlier = [beside, below.as_ref().map(|it| &it[span])];
            let alike: usize = earlier
                .iter()
                .flatten()
                .map(|it| it.iter().filter(|it| **it == level).count())
                .sum();
            let own = tallies.entry((level + 0.0).to_bits()).or_default();
            own.voxels += run.len() as u64;
            own.pairs += (run.len() * (1 + earlier.iter().flatten().count())) as u64;
            own.alike += (run.len() - 1 + alike) as u64;
            own.starts += u64::from(alike == 0);
        }
    }
    tallies
}

fn merged(mut all: Tallies, more: Tallies) -> Tallies {
    for (level, Tally { voxels, pairs, alike, starts }) in more {
        let own = all.entry(level).or_default();
        *own = Tally {
            voxels: own.voxels + voxels,
            pairs: own.pairs + pairs,
            alike: own.alike + alike,
            starts: own.starts + starts,
        };
    }
    all
}
