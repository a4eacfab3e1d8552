//! Tells a volume of labels, whose levels name phases or particles, from one of grey levels.
//!
//! The shares here are choices. A volume that they miss is still thresholded, as any scan is.

use std::collections::HashMap;

use glam::IVec3;
use rayon::prelude::*;

use crate::GreyVolume;
use crate::numeric::{quantile, quasirandom_point};

/// No scanner gives so few levels, so they are labels however fine their grains are.
const ALWAYS_LABELS: usize = 4;
/// More levels than this are labels only if each names one body.
const MOST_PHASES: usize = 32;
const SAMPLES: u32 = 20_000;
/// Of the voxels of the larger labels, at least this share has the same label next to it along an
/// axis.
const COHESION: f64 = 0.4;
/// Grey levels change gradually. Between labels, at least this share of the changes skips a level.
const JUMPS: f64 = 0.25;
/// A typical label has at most this many voxels at which a scan of the volume could first meet it.
const STARTS: f64 = 8.0;
/// Or it fills this share of its bounding box. A typical one of over 32 levels that are each
/// spread through the volume fills under 1/16.
const FILL: f64 = 0.08;
/// Bodies lie apart if this share of the changes is to or from the background.
const APART: f64 = 0.98;

/// The levels of a labelled volume, from the lowest, each with its number of voxels.
pub type LabelCounts = Vec<(f64, u64)>;

#[derive(Clone, Copy)]
struct Tally {
    voxels: u64,
    /// Pairs of neighbours in which it comes second, and those of them that are alike.
    pairs: u64,
    alike: u64,
    /// Its voxels with no like one before them along any axis. A convex body has few.
    starts: u64,
    /// The lowest and the highest corner of its voxels.
    corners: [IVec3; 2],
}

impl Tally {
    const EMPTY: Self =
        Self { voxels: 0, pairs: 0, alike: 0, starts: 0, corners: [IVec3::MAX, IVec3::MIN] };

    fn add(&mut self, more: Self) {
        self.voxels += more.voxels;
        self.pairs += more.pairs;
        self.alike += more.alike;
        self.starts += more.starts;
        self.corners = [self.corners[0].min(more.corners[0]), self.corners[1].max(more.corners[1])];
    }

    fn cohesion(&self) -> f64 {
        self.alike as f64 / self.pairs.max(1) as f64
    }

    fn fill(&self) -> f64 {
        self.voxels as f64 / (self.corners[1] - self.corners[0] + 1).as_dvec3().element_product()
    }
}

/// Two neighbours.
struct Pair {
    levels: [f32; 2],
    /// The axis along which they lie, and the first one's coordinate on it.
    plane: [usize; 2],
}

impl Pair {
    fn differs(&self) -> bool {
        self.levels[0] != self.levels[1]
    }
}

/// By the bits of a level.
type Tallies = HashMap<u32, Tally>;

/// The labels of a volume, if it holds three or more and they are not grey levels.
pub fn find_labels(scan: &dyn GreyVolume, mask: Option<&[u8]>) -> Option<LabelCounts> {
    let pairs = sampled_pairs(scan, mask);
    let mut seen = Vec::from_iter(pairs.iter().map(|pair| pair.levels[0]));
    seen.sort_by(f32::total_cmp);
    seen.dedup();
    let changes = Vec::from_iter(pairs.iter().filter(|it| it.differs()).map(|it| it.levels));
    let share = |count: usize| count as f64 / changes.len().max(1) as f64;
    let lie_apart = share(changes.iter().filter(|it| it.contains(&seen[0])).count()) >= APART;
    // This rules out a real scan without a pass over all of it.
    let above_lowest = Vec::from_iter(pairs.iter().filter(|pair| pair.levels[0] > seen[0]));
    let alike = above_lowest.iter().filter(|pair| !pair.differs()).count();
    let is_grainy = (alike as f64) < COHESION / 2.0 * above_lowest.len() as f64;
    if seen.len() > ALWAYS_LABELS && is_grainy && !lie_apart {
        return None;
    }
    let tallies =
        (0..scan.size()[2]).into_par_iter().fold(Tallies::new, |all, z| tally(all, scan, mask, z));
    let mut levels = Vec::from_iter(
        tallies.reduce(Tallies::new, merged).into_iter().map(|it| (f32::from_bits(it.0), it.1)),
    );
    levels.sort_by(|a, b| a.0.total_cmp(&b.0));
    let among_levels = |share: f64, value: fn(&Tally) -> f64| {
        quantile(levels.iter().skip(1).map(|it| value(&it.1)), share)
    };
    let rank = |level: f32| levels.partition_point(|it| it.0 < level);
    let jumps = share(changes.iter().filter(|[a, b]| rank(*a).abs_diff(rank(*b)) > 1).count());
    let name_bodies = || {
        let is_sparse = levels[levels.len() - 1].0 - levels[0].0 > 2.0 * levels.len() as f32;
        levels.iter().all(|it| it.0.fract() == 0.0)
            && !(is_sparse && is_enlarged(&pairs))
            && (among_levels(0.5, |it| it.starts as f64) <= STARTS
                || among_levels(0.5, Tally::fill) >= FILL)
    };
    let are_labels = levels.len() <= ALWAYS_LABELS
        || (lie_apart && levels[0].0 == seen[0])
        || (among_levels(0.75, Tally::cohesion) >= COHESION
            && jumps >= JUMPS
            && (levels.len() <= MOST_PHASES || name_bodies()));
    (levels.len() > 2 && are_labels)
        .then(|| levels.iter().map(|it| (it.0.into(), it.1.voxels)).collect())
}

/// Whether the level changes nearly everywhere on some planes, and seldom elsewhere. A scan whose
/// voxels were repeated does, and each of its rare levels then looks like one small body.
fn is_enlarged(pairs: &[Pair]) -> bool {
    let mut planes = HashMap::<_, [usize; 2]>::new();
    for pair in pairs {
        let [all, changes] = planes.entry(pair.plane).or_default();
        (*all, *changes) = (*all + 1, *changes + usize::from(pair.differs()));
    }
    let on_seams = planes.values().filter(|[all, changes]| 3 * changes > 2 * all).map(|it| it[1]);
    2 * on_seams.sum::<usize>() > planes.values().map(|it| it[1]).sum()
}

/// Neighbours, along each axis in turn.
fn sampled_pairs(scan: &dyn GreyVolume, mask: Option<&[u8]>) -> Vec<Pair> {
    let size @ [width, height, _] = scan.size();
    let pair = |number: u32| {
        let (point, axis) = (quasirandom_point(number), number as usize % 3);
        let voxel = [0, 1, 2].map(|axis| (point[axis] * size[axis] as f64) as usize);
        let at = (voxel[2] * height + voxel[1]) * width + voxel[0];
        let both = (voxel[axis] + 1 < size[axis])
            .then_some([at, at + [1, width, width * height][axis]])?;
        let is_known =
            |at: &usize| mask.is_none_or(|mask| mask[*at] != 0) && !scan.level(*at).is_nan();
        let plane = [axis, voxel[axis]];
        both.iter()
            .all(is_known)
            .then(|| Pair { levels: both.map(|at| scan.level(at) + 0.0), plane })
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
            tallies.entry((level + 0.0).to_bits()).or_insert(Tally::EMPTY).add(Tally {
                voxels: run.len() as u64,
                pairs: (run.len() * (1 + earlier.iter().flatten().count())) as u64,
                alike: (run.len() - 1 + alike) as u64,
                starts: u64::from(alike == 0),
                corners: [start - run.len(), start - 1]
                    .map(|at| IVec3::new((at - y * width) as i32, y as i32, z as i32)),
            });
        }
    }
    tallies
}

fn merged(mut all: Tallies, more: Tallies) -> Tallies {
    for (level, tally) in more {
        all.entry(level).or_insert(Tally::EMPTY).add(tally);
    }
    all
}
