//! Volumes in which each voxel is set or clear.

use std::ops::Range;

use rayon::prelude::*;

use crate::shape::{check_size, check_spacing};
use crate::{Result, distance};

/// A box of voxels that are each set or clear, such as a mask or the solid of a scan.
///
/// Anything but zero is set. The functions that find a specimen or judge a scan's quality need the
/// set voxels to be 1, as they are in every volume that this crate makes.
#[derive(Clone, Debug, PartialEq)]
pub struct BinaryVolume {
    size: [usize; 3],
    spacing: [f64; 3],
    voxels: Vec<u8>,
}

impl BinaryVolume {
    /// Fails if there are not as many voxels as `size` says, or if a spacing is not positive.
    pub fn new(size: [usize; 3], spacing: [f64; 3], voxels: Vec<u8>) -> Result<Self> {
        check_size(size, voxels.len())?;
        check_spacing(spacing)?;
        Ok(Self { size, spacing, voxels })
    }

    /// The number of voxels along x, y and z.
    #[inline]
    pub fn size(&self) -> [usize; 3] {
        self.size
    }

    /// A voxel's sides along x, y and z.
    #[inline]
    pub fn spacing(&self) -> [f64; 3] {
        self.spacing
    }

    /// The voxels, with x varying fastest.
    #[inline]
    pub fn voxels(&self) -> &[u8] {
        &self.voxels
    }

    /// The voxels, without a copy.
    pub fn into_voxels(self) -> Vec<u8> {
        self.voxels
    }

    /// The distance from each set voxel to the nearest clear one, or the other way round.
    pub fn distances(&self, from_set: bool) -> Vec<f32> {
        let is_target = self.voxels.iter().map(|voxel| (*voxel != 0) != from_set);
        distance::to_nearest(self.size, self.spacing, is_target)
    }

    /// The voxels in a box, as 0 and 1. A volume of one slice is repeated for every z.
    pub fn cropped(&self, [xs, ys, zs]: [Range<usize>; 3]) -> Vec<u8> {
        let [width, height, depth] = self.size;
        let rows = zs.flat_map(|z| ys.clone().map(move |y| (z % depth * height + y) * width));
        let voxels = rows.flat_map(|row| &self.voxels[row..][xs.clone()]);
        voxels.map(|&voxel| u8::from(voxel != 0)).collect()
    }

    /// The mean chord length along x of the zeros and of the ones, in voxels. It is a quick
    /// estimate from a few thousand rows, and leaves out the chords that the boundary cuts.
    pub(crate) fn estimate_mean_chords(&self) -> [f64; 2] {
        let (width, mut sums) = (self.size()[0], [[0; 2]; 2]);
        for row in self.voxels().chunks(width).step_by((self.voxels().len() / width / 4000) | 1) {
            let mut runs = row.chunk_by(|a, b| a == b);
            _ = (runs.next(), runs.next_back());
            for run in runs {
                let [length, count] = &mut sums[usize::from(run[0])];
                (*length, *count) = (*length + run.len(), *count + 1);
            }
        }
        sums.map(|[length, count]| length as f64 / count.max(1) as f64)
    }
}

/// Makes a byte for each voxel. `fill` sets those of one z, and runs on every core.
pub(crate) fn fill_slices(size: [usize; 3], fill: impl Fn(usize, &mut [u8]) + Sync) -> Vec<u8> {
    let mut bytes = vec![0; size.iter().product()];
    bytes.par_chunks_mut(size[0] * size[1]).enumerate().for_each(|(z, slice)| fill(z, slice));
    bytes
}
