//! A box of voxels, each solid or pore.

use crate::{Error, Result, distance};

/// A box of voxels, each solid or pore. The voxels need not be cubes.
#[derive(Clone, Debug, PartialEq)]
pub struct Volume {
    size: [usize; 3],
    spacing: [f64; 3],
    voxels: Vec<u8>,
}

impl Volume {
    /// `size` and `spacing` are along x, y and z. In `voxels` x varies fastest, and anything
    /// but zero is solid. Fails if there are no voxels, or not as many as `size` says, or if a
    /// spacing is not a positive number.
    pub fn new(size: [usize; 3], spacing: [f64; 3], voxels: Vec<u8>) -> Result<Self> {
        let count = size.iter().try_fold(1, |count: usize, &side| count.checked_mul(side));
        if voxels.is_empty() || count != Some(voxels.len()) {
            let message = format!("{} voxels do not make a volume of size {size:?}", voxels.len());
            return Err(Error::Invalid(message));
        }
        if !spacing.iter().all(|side| side.is_finite() && *side > 0.0) {
            return Err(Error::Invalid(format!("a voxel's sides must be above 0: {spacing:?}")));
        }
        Ok(Self { size, spacing, voxels })
    }

    /// The number of voxels along x, y and z.
    pub fn size(&self) -> [usize; 3] {
        self.size
    }

    /// A voxel's sides along x, y and z.
    pub fn spacing(&self) -> [f64; 3] {
        self.spacing
    }

    /// The voxels, with x varying fastest. Anything but zero is solid.
    pub fn voxels(&self) -> &[u8] {
        &self.voxels
    }

    /// The same, without a copy.
    pub fn into_voxels(self) -> Vec<u8> {
        self.voxels
    }

    /// The exact Euclidean distance, in real units, from the centre of each voxel of one phase
    /// to the nearest centre of the other: 0 in the other phase, and infinite if there is none.
    pub fn distances(&self, is_solid: bool) -> Vec<f32> {
        // Counting in the shortest side keeps the squares of cubic voxels whole, and so exact.
        let unit = self.spacing.into_iter().fold(f64::INFINITY, f64::min);
        let start = |voxel: &u8| if (*voxel != 0) == is_solid { f32::INFINITY } else { 0.0 };
        let mut values: Vec<f32> = self.voxels.iter().map(start).collect();
        let spacing = self.spacing.map(|side| side / unit);
        distance::spread(
            &mut Vec::from_iter(values.chunks_mut(self.size[0] * self.size[1])),
            self.size[0],
            spacing,
        );
        values.iter_mut().for_each(|value| *value = value.sqrt() * unit as f32);
        values
    }
}
