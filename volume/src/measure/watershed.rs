//! Separates touching particles at their necks, by a watershed of the distance to their surface.
//!
//! Each voxel climbs to a peak of that distance. Two basins are then joined if the pass between
//! them is nearly as high as the lower peak, since that is a ridge within one particle.

use std::f64::consts::PI;

use rayon::prelude::*;
use rustc_hash::FxHashMap;

use super::{distance_transform, report_progress};
use crate::union_find::UnionFind;
use crate::{Label, LabelVolume, OUTSIDE, Result, Watch};

/// A neck is narrower than this share of the smaller particle.
const MAX_NECK: f32 = 0.85;
/// It is also narrower by this many voxels in radius, since the staircase alone makes lesser dips.
const MIN_DIP: f32 = 0.7;
/// The parent of a voxel that is not in the phase.
const NONE: u32 = u32::MAX;

/// The particles of a phase. A diameter is that of the ball, or in a section the disc, of equal size.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Particles {
    /// How many there are, with those that the specimen's boundary cuts.
    pub count: usize,
    /// The diameters of those that it does not cut, from the smallest.
    pub diameters: Vec<f64>,
    /// The weight of each of those, which makes up for the boundary cutting more large particles
    /// than small ones, after Miles and Lantuéjoul.
    pub weights: Vec<f64>,
    /// 3, or 2 for a section.
    dimensions: i32,
}

impl Particles {
    fn moments(&self, power: i32) -> impl Iterator<Item = f64> {
        self.diameters
            .iter()
            .zip(&self.weights)
            .map(move |(size, weight)| weight * size.powi(power))
    }

    /// The mean diameter by number.
    pub fn mean(&self) -> Option<f64> {
        (!self.diameters.is_empty())
            .then(|| self.moments(1).sum::<f64>() / self.moments(0).sum::<f64>())
    }

    /// The diameter that this share of the particles' volume lies below, such as 0.5 for D50.
    pub fn quantile(&self, share: f64) -> Option<f64> {
        let mut left = share * self.moments(self.dimensions).sum::<f64>();
        let place = self.moments(self.dimensions).position(|volume| {
            left -= volume;
            left <= 0.0
        });
        place.map_or(self.diameters.last(), |place| self.diameters.get(place)).copied()
    }
}

/// What is known of one basin or one particle.
#[derive(Clone, Copy)]
struct Body {
    peak: f32,
    voxels: u64,
    /// Its first and last voxel along each axis.
    ends: [[u32; 2]; 3],
    touches_outside: bool,
}

impl Body {
    fn include(&mut self, other: &Self) {
        (self.peak, self.voxels) = (self.peak.max(other.peak), self.voxels + other.voxels);
        self.touches_outside |= other.touches_outside;
        for (own, other) in self.ends.iter_mut().zip(other.ends) {
            *own = [own[0].min(other[0]), own[1].max(other[1])];
        }
    }
}

/// Divides a phase into particles, and measures them. Stopping it is an error.
pub fn watershed_particles(volume: &LabelVolume, phase: Label, watch: Watch) -> Result<Particles> {
    let distances = distance_transform(volume, phase);
    report_progress(watch, 0.3)?;
    let (basins, count) = basins(volume, &distances);
    report_progress(watch, 0.7)?;
    let (mut bodies, passes) = survey(volume, &distances, &basins, count);
    let (mut sets, spacing) = (UnionFind::new(count), volume.spacing());
    let axes = Vec::from_iter((0..3).filter(|&axis| volume.size()[axis] > 1));
    let dip = MIN_DIP * axes.iter().map(|&axis| spacing[axis]).fold(0.0, f64::max) as f32;
    for (pair, pass) in passes {
        let [a, b] = pair.map(|basin| sets.root(basin));
        let lower = bodies[a as usize].peak.min(bodies[b as usize].peak);
        if a != b && pass >= (MAX_NECK * lower).min(lower - dip) {
            let joined = bodies[a.max(b) as usize];
            bodies[sets.join(a, b) as usize].include(&joined);
        }
    }
    let roots = Vec::from_iter((0..count as u32).filter(|&it| sets.root(it) == it));
    let (bounds, dimensions) = (volume.bounding_box(), axes.len().clamp(2, 3) as i32);
    let voxel: f64 = axes.iter().map(|&axis| spacing[axis]).product();
    let measure = |body: Body| {
        let chance = |&axis: &usize| {
            let ([first, last], [low, high]) =
                (body.ends[axis].map(|end| end as usize), bounds[axis]);
            let room = (high - low).saturating_sub(last - first + 1);
            (first > low && last < high).then(|| room as f64 / (high - low + 1) as f64)
        };
        let chance =
            axes.iter().map(chance).product::<Option<f64>>().filter(|_| !body.touches_outside)?;
        let cubed = body.voxels as f64 * voxel * f64::from(2 * dimensions) / PI;
        Some((cubed.powf(f64::from(dimensions).recip()), chance.recip()))
    };
    let mut whole = Vec::from_iter(roots.iter().filter_map(|&root| measure(bodies[root as usize])));
    whole.sort_by(|a, b| a.0.total_cmp(&b.0));
    let (diameters, weights) = whole.into_iter().unzip();
    Ok(Particles { count: roots.len(), diameters, weights, dimensions })
}

/// The basin of each voxel, and the number of basins.
fn basins(volume: &LabelVolume, distances: &[f32]) -> (Vec<u32>, usize) {
    let (size @ [width, height, _], strides) = (volume.size(), volume.strides());
    let steepness = volume.spacing().map(|side| side.recip() as f32);
    let mut parents = vec![NONE; distances.len()];
    parents.par_chunks_mut(width).enumerate().for_each(|(row, parents)| {
        for (x, parent) in parents.iter_mut().enumerate() {
            let (at, place) = (row * width + x, [x, row % height, row / height]);
            if distances[at] > 0.0 {
                let mut best = (0.0, at);
                for axis in 0..3 {
                    let below = at - strides[axis] * place[axis].min(1);
                    let above = at + strides[axis] * (size[axis] - 1 - place[axis]).min(1);
                    for other in [below, above] {
                        // On level ground a voxel follows an earlier one, so no path is a circle.
                        let rise = (distances[other] - distances[at]) * steepness[axis];
                        let is_level =
                            best.1 == at && other < at && distances[other] == distances[at];
                        best =
                            if rise > best.0 || is_level { (rise.max(0.0), other) } else { best };
                    }
                }
                *parent = best.1 as u32;
            }
        }
    });
    // A parent is replaced by the number of its basin, which this bit marks.
    const IS_NUMBERED: u32 = 1 << 31;
    let (mut count, mut path) = (0, Vec::new());
    for start in 0..parents.len() {
        let mut at = start;
        while parents[at] & IS_NUMBERED == 0 {
            if parents[at] as usize == at {
                (parents[at], count) = (count | IS_NUMBERED, count + 1);
            } else {
                path.push(at);
                at = parents[at] as usize;
            }
        }
        path.drain(..).for_each(|passed| parents[passed] = parents[at]);
    }
    parents.iter_mut().filter(|basin| **basin != NONE).for_each(|basin| *basin &= !IS_NUMBERED);
    (parents, count as usize)
}

/// Each basin's body, and the height of the pass between each two that touch, from the highest.
fn survey(
    volume: &LabelVolume,
    distances: &[f32],
    basins: &[u32],
    count: usize,
) -> (Vec<Body>, Vec<([u32; 2], f32)>) {
    let (size @ [width, height, _], strides, labels) =
        (volume.size(), volume.strides(), volume.labels());
    let nothing = Body { peak: 0.0, voxels: 0, ends: [[u32::MAX, 0]; 3], touches_outside: false };
    let (mut bodies, mut passes) = (vec![nothing; count], FxHashMap::<[u32; 2], f32>::default());
    for (row, own) in basins.chunks(width).enumerate() {
        for (x, &basin) in own.iter().enumerate().filter(|it| *it.1 != NONE) {
            let (at, place) = (row * width + x, [x, row % height, row / height]);
            let mut touches_outside = false;
            for axis in 0..3 {
                let below = at - strides[axis] * place[axis].min(1);
                if ![basin, NONE].contains(&basins[below]) {
                    let pass = passes
                        .entry([basin.min(basins[below]), basin.max(basins[below])])
                        .or_default();
                    *pass = pass.max(distances[at].min(distances[below]));
                }
                let above = at + strides[axis] * (size[axis] - 1 - place[axis]).min(1);
                touches_outside |=
                    volume.has_outside() && [labels[below], labels[above]].contains(&OUTSIDE);
            }
            let ends = [[place[0] as u32; 2], [place[1] as u32; 2], [place[2] as u32; 2]];
            bodies[basin as usize].include(&Body {
                peak: distances[at],
                voxels: 1,
                ends,
                touches_outside,
            });
        }
    }
    let mut passes = Vec::from_iter(passes);
    passes.par_sort_unstable_by(|a, b| b.1.total_cmp(&a.1).then(a.0.cmp(&b.0)));
    (bodies, passes)
}
