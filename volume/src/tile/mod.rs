//! A periodic block of a material as signed distances, sewn together from patches of a scan.
//!
//! A scene that gives such a block a `period` cuts and sews it again. So `seam` and `register` decide
//! stored scenes' geometry: they use only arithmetic and roots, and their results must not change.

mod blur;
mod codes;
mod quilt;
mod register;
mod seam;
#[cfg(test)]
mod tests;

pub use blur::box_blur;
pub use codes::{MAX_DISTANCE, decode};

use std::array::from_fn;
use std::ops::ControlFlow;

use rayon::prelude::*;

use crate::smooth_distance::smooth_distances;
use crate::{BinaryVolume, Label, LabelVolume, distance};

/// Added to every distance, so that necks and gaps one voxel wide outlast sampling between the voxels.
const MARGIN: f32 = 0.25;
/// The voxels from beyond each face that a periodic tile's distances take into account.
const PADDING: usize = 6;
/// The slope along an axis beyond which values are brought nearer to zero.
const STEEPEST: f32 = 1.5;

/// Signed distances on a grid, in a voxel's shortest sides.
///
/// The first channel is negative in the solid. If there are two solids, a second channel is negative
/// wherever the second of them is the nearer.
#[derive(Clone)]
pub struct Tile {
    size: [usize; 3],
    channels: Vec<Vec<f32>>,
}

impl Tile {
    /// Each channel must have a value for each voxel.
    pub fn new(size: [usize; 3], channels: Vec<Vec<f32>>) -> Self {
        assert!(channels.iter().all(|it| it.len() == size.iter().product::<usize>()));
        Self { size, channels }
    }

    /// Of pores, which are phase 0, and one solid or two. It is not yet periodic.
    pub fn of_phases(volume: &LabelVolume) -> Self {
        let (size, spacing, labels) = (volume.size(), volume.spacing(), volume.labels());
        let smooth = |voxels: Vec<u8>| {
            let fraction =
                voxels.iter().filter(|it| **it != 0).count() as f64 / voxels.len() as f64;
            let solid = BinaryVolume::new(size, spacing, voxels).expect("it is a volume's size");
            let mut values = smooth_distances(&solid, fraction, &mut |_| ControlFlow::Continue(()))
                .expect("it is never stopped");
            values
                .iter_mut()
                .for_each(|it| *it = (it.abs() + MARGIN).min(MAX_DISTANCE).copysign(*it));
            values
        };
        let mut channels = vec![smooth(labels.iter().map(|it| u8::from(*it != 0)).collect())];
        if volume.phase_count() > 2 {
            let sides = distance::in_shortest_sides(spacing).1;
            let [first, second] = [1, 2].map(|phase| {
                distance::to_nearest(size, sides, labels.iter().map(|it| *it == phase))
            });
            channels
                .push(smooth(first.iter().zip(second).map(|(a, b)| u8::from(b < *a)).collect()));
        }
        Self { size, channels }
    }

    /// A periodic tile with the same voxels in each phase, and true distances between them again.
    #[must_use]
    pub fn redistanced(&self, spacing: [f64; 3]) -> Self {
        let padded = self.part(
            self.size.map(|side| side - PADDING % side),
            self.size.map(|side| side + 2 * PADDING),
        );
        let phase = |at: usize| {
            padded.channels.iter().take_while(|values| values[at] < 0.0).count() as Label
        };
        let labels = (0..padded.channels[0].len()).map(phase).collect();
        let phases = LabelVolume::new(padded.size, spacing, labels).expect("it is a tile's size");
        Some(Self::of_phases(&phases).part([PADDING; 3], self.size))
            .filter(|it| it.channels.len() == self.channels.len())
            .unwrap_or_else(|| self.clone())
    }

    /// The number of voxels along x, y and z.
    pub fn size(&self) -> [usize; 3] {
        self.size
    }

    /// The values of each channel, with x varying fastest.
    pub fn channels(&self) -> &[Vec<f32>] {
        &self.channels
    }

    /// The same, to change them.
    pub fn channels_mut(&mut self) -> impl Iterator<Item = &mut [f32]> {
        self.channels.iter_mut().map(|it| &mut it[..])
    }

    /// A box of voxels from a corner. It wraps around the faces.
    #[must_use]
    pub fn part(&self, corner: [usize; 3], size: [usize; 3]) -> Self {
        let [width, height, depth] = self.size;
        let of_channel = |values: &Vec<f32>| {
            let mut part = Vec::with_capacity(size.iter().product());
            for row in 0..size[1] * size[2] {
                let [y, z] =
                    [(corner[1] + row % size[1]) % height, (corner[2] + row / size[1]) % depth];
                let row = &values[(z * height + y) * width..][..width];
                part.extend(row.iter().cycle().skip(corner[0] % width).take(size[0]));
            }
            part
        };
        Self { size, channels: self.channels.iter().map(of_channel).collect() }
    }

    /// Each channel's value at a place, counted in voxels from the first one's centre, by linear
    /// interpolation. The place must not be negative, and wraps around the faces.
    #[inline]
    pub fn values_at(&self, place: [f32; 3]) -> impl Iterator<Item = f32> {
        let ends: [_; 3] = from_fn(|axis| {
            let (whole, side) = (place[axis] as u32, self.size[axis] as u32);
            let below = whole % side;
            let above = if below + 1 == side { 0 } else { below + 1 };
            (below as usize, above as usize, place[axis] - whole as f32)
        });
        self.channels.iter().map(move |values| {
            let along = |axis: usize, value: &dyn Fn(usize) -> f32| {
                let (below, above, share) = ends[axis];
                let low = value(below);
                low + (value(above) - low) * share
            };
            let row = |y: usize, z: usize| (z * self.size[1] + y) * self.size[0];
            along(2, &|z| along(1, &|y| along(0, &|x| values[row(y, z) + x])))
        })
    }

    /// The phase at such a place.
    #[inline]
    pub fn phase_at(&self, place: [f32; 3]) -> Label {
        self.values_at(place).take_while(|value| *value < 0.0).count() as Label
    }

    /// Brings values nearer to zero where they change much faster than a distance can, which would
    /// shorten every ray's steps. `shape` is a voxel's sides, in its shortest. No sign changes.
    pub fn limit_slopes(&mut self, shape: [f64; 3]) {
        let ([width, height, _], steps) = (self.size, shape.map(|side| STEEPEST * side as f32));
        for values in &mut self.channels {
            values.par_chunks_mut(width).for_each(|row| limit_between_rows(row, 1, steps[0]));
            let slices = values.par_chunks_mut(width * height);
            slices.for_each(|slice| limit_between_rows(slice, width, steps[1]));
            limit_between_rows(values, width * height, steps[2]);
        }
    }
}

/// Sweeps up and down a cycle of rows, each of this length. Across the surface, each of two
/// neighbours may be a whole step from zero.
fn limit_between_rows(values: &mut [f32], length: usize, step: f32) {
    let count = values.len() / length;
    // A limit can carry this far past the end of the cycle.
    let rounds = count + (MAX_DISTANCE / step) as usize + 1;
    let upwards = (0..rounds).map(|at| [at % count, (at + 1) % count]);
    for [from, to] in upwards.clone().chain(upwards.map(|pair| pair.map(|at| count - 1 - at))) {
        for at in 0..length {
            let (near, own) = (values[from * length + at], &mut values[to * length + at]);
            *own = own.clamp(near.min(0.0) - step, near.max(0.0) + step);
        }
    }
}
