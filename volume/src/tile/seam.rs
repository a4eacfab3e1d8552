//! Joins blocks end to end, and bends their features to meet at each seam.
//!
//! Blending two unrelated faces cuts most thin struts. So the faces are first displaced towards each
//! other, by an amount that fades with the distance from the seam, and only the rest is blended.

use std::array::from_fn;

use rayon::prelude::*;

use super::Tile;
use super::register::{Plane, displacement};

/// The displacement fades over this many feature sizes, and what is left of the step over this many.
const BENDING: f32 = 1.5;
const BLENDING: f32 = 0.35;
/// The greatest displacement, as a share of the length over which it fades.
const FURTHEST: f32 = 0.35;

/// The two axes across one.
fn across(axis: usize) -> [usize; 2] {
    [[1, 2], [0, 2], [0, 1]][axis]
}

/// From 1 at 0 to 0 at 1, with level ends.
fn fade(share: f32) -> f32 {
    let share = share.min(1.0);
    1.0 - share * share * (3.0 - 2.0 * share)
}

impl Tile {
    /// The size of a feature along each axis, in voxels: the geometric mean of the two phases' mean chords.
    /// It is that of the channel that has the larger.
    pub(super) fn feature_sizes(&self) -> [f32; 3] {
        let each = self.channels.iter().map(|values| self.feature_sizes_of(values));
        each.fold([1.0; 3], |most, own| from_fn(|axis| own[axis].max(most[axis])))
    }

    fn feature_sizes_of(&self, values: &[f32]) -> [f32; 3] {
        let [width, height, _] = self.size;
        let solid = values.iter().filter(|it| **it < 0.0).count() as f64 / values.len() as f64;
        from_fn(|axis| {
            let stride = [1, width, width * height][axis];
            let pairs =
                values.chunks(stride * self.size[axis]).map(|run| run.iter().zip(&run[stride..]));
            let crossings: usize =
                pairs.map(|it| it.filter(|(a, b)| (**a < 0.0) != (**b < 0.0)).count()).sum();
            let size = 2.0 * (solid * (1.0 - solid)).sqrt() * values.len() as f64
                / crossings.max(1) as f64;
            (size as f32).min(self.size[axis] as f32)
        })
    }

    /// The index of each value in one slice across an axis.
    fn slice(&self, axis: usize, at: usize) -> impl Iterator<Item = usize> + use<> {
        let (strides, [first, second]) =
            ([1, self.size[0], self.size[0] * self.size[1]], across(axis));
        let [width, height] = [self.size[first], self.size[second]];
        (0..height).flat_map(move |v| {
            (0..width).map(move |u| at * strides[axis] + u * strides[first] + v * strides[second])
        })
    }

    /// Blocks of one size, joined in a cycle along an axis. They must be periodic along the earlier axes.
    pub(super) fn joined(blocks: &[Self], axis: usize, features: [f32; 3], bends: bool) -> Self {
        let (mut size, length) = (blocks[0].size, blocks[0].size[axis]);
        let run: usize = size[..=axis].iter().product();
        size[axis] *= blocks.len();
        let channel = |channel: usize| {
            let runs = 0..blocks[0].channels[0].len() / run;
            let runs = runs.flat_map(|at| {
                blocks.iter().map(move |it| &it.channels[channel][at * run..][..run])
            });
            Vec::from_iter(runs).concat()
        };
        let mut joined =
            Self { size, channels: (0..blocks[0].channels.len()).map(channel).collect() };
        (0..blocks.len())
            .for_each(|seam| joined.sew(axis, seam * length, length / 2, (features, bends)));
        joined
    }

    /// Makes the slice `at` continue the one before it. At most `room` slices change on each side.
    fn sew(&mut self, axis: usize, at: usize, room: usize, (features, bends): ([f32; 3], bool)) {
        let plane = Plane {
            size: across(axis).map(|it| self.size[it]),
            periodic: across(axis).map(|it| it < axis),
        };
        let count = self.size[axis];
        let number = |side: usize, depth: usize| [at + count - 1 - depth, at + depth][side] % count;
        let read = |values: &[f32], side: usize, depth: usize| {
            Vec::from_iter(self.slice(axis, number(side, depth)).map(|it| values[it]))
        };
        let widest = across(axis).map(|it| features[it]).into_iter().fold(f32::MAX, f32::min);
        let bending = (BENDING * features[axis].max(widest)).min(room as f32);
        let blending = (BLENDING * features[axis]).max(1.5).min(bending);
        let faces =
            Vec::from_iter(self.channels.iter().map(|it| [0, 1].map(|side| read(it, side, 0))));
        let lateral = across(axis).map(|it| features[it].min(3.0 * widest));
        let shifts = displacement(plane, &faces, lateral, FURTHEST * bending * f32::from(bends));
        let displaced = |values: &[f32], side: usize, share: f32| {
            let share = if side == 0 { share } else { -share };
            let moved = |(index, at)| {
                plane.sample(values, at, shifts.each_ref().map(|it: &Vec<f32>| it[index] * share)).0
            };
            Vec::from_iter(plane.points().map(|point: (usize, _)| moved(point)))
        };
        let mut changed = Vec::new();
        for (channel, (values, faces)) in self.channels.iter().zip(&faces).enumerate() {
            let met = [0, 1].map(|side| displaced(&faces[side], side, 1.0));
            let bend = |slice: usize| {
                let (side, depth) = (slice % 2, slice / 2);
                let before = read(values, side, depth);
                let mut after = displaced(&before, side, fade(depth as f32 / bending));
                let share = 0.5 * fade((depth as f32 + 0.25) / blending);
                for ((value, own), other) in after.iter_mut().zip(&met[side]).zip(&met[1 - side]) {
                    *value += share * (other - own);
                }
                keep_fraction(&mut after, &before);
                (channel, number(side, depth), after)
            };
            changed.par_extend((0..2 * bending as usize).into_par_iter().map(bend));
        }
        for (channel, number, values) in changed {
            self.slice(axis, number)
                .zip(values)
                .for_each(|(at, value)| self.channels[channel][at] = value);
        }
    }

    /// Makes it periodic along all three axes.
    #[must_use]
    pub fn sewn(self) -> Self {
        let features = self.feature_sizes();
        (0..3).fold(self, |tile, axis| Self::joined(&[tile], axis, features, true))
    }
}

/// Shifts some values until as many are negative as were before. Blending alone would thin the rarer phase.
fn keep_fraction(values: &mut [f32], before: &[f32]) {
    let count = before.iter().filter(|it| **it < 0.0).count();
    if (1..values.len()).contains(&count) {
        let mut sorted = values.to_vec();
        let (lower, above, _) = sorted.select_nth_unstable_by(count, f32::total_cmp);
        // No shift is made if none is needed.
        let level = 0.0_f32.max(lower.iter().copied().fold(f32::MIN, f32::max) + 1e-3).min(*above);
        values.iter_mut().for_each(|value| *value -= level);
    }
}
