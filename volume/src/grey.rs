//! Volumes of grey levels.

use msgeo_diagnostic::Diagnostic;

use crate::Result;
use crate::shape::check_size;

/// A box of grey levels, such as a CT scan, however it is stored. NaN marks a missing voxel.
pub trait GreyVolume: Sync {
    /// The number of voxels along x, y and z.
    fn size(&self) -> [usize; 3];

    /// The level of one voxel, counted with x varying fastest.
    fn level(&self, index: usize) -> f32;

    /// The levels at one z, with x varying fastest.
    fn levels_at(&self, z: usize) -> Vec<f32>;

    /// The darkest and the brightest level.
    fn range(&self) -> [f64; 2];

    /// Whether the levels are stored as integers. Then none is NaN.
    fn has_integer_levels(&self) -> bool;

    /// The levels at one z, with NaN where the mask is zero. The mask covers the whole volume.
    fn slice(&self, z: usize, mask: Option<&[u8]>) -> Vec<f32> {
        let mut levels = self.levels_at(z);
        let mask = mask.map_or(&[][..], |mask| &mask[z * levels.len()..]);
        for (level, &inside) in levels.iter_mut().zip(mask) {
            *level = if inside == 0 { f32::NAN } else { *level };
        }
        levels
    }
}

/// A [`GreyVolume`] of floats in memory.
#[derive(Clone, Debug)]
pub struct GreyArray {
    size: [usize; 3],
    levels: Vec<f32>,
}

impl GreyArray {
    /// Fails if there are no levels, or not as many as `size` says, or if one is infinite.
    pub fn new(size: [usize; 3], levels: Vec<f32>) -> Result<Self> {
        check_size(size, levels.len())?;
        if let Some(index) = levels.iter().position(|level| level.is_infinite()) {
            return Err(Diagnostic::new("non_finite_value", format!("level {index} is infinite"))
                .remedy("replace it, or set it to NaN to leave it out"));
        }
        Ok(Self { size, levels })
    }
}

impl GreyVolume for GreyArray {
    fn size(&self) -> [usize; 3] {
        self.size
    }

    fn level(&self, index: usize) -> f32 {
        self.levels[index]
    }

    fn levels_at(&self, z: usize) -> Vec<f32> {
        let area = self.size[0] * self.size[1];
        self.levels[z * area..][..area].to_vec()
    }

    fn range(&self) -> [f64; 2] {
        range_of(&self.levels)
    }

    fn has_integer_levels(&self) -> bool {
        false
    }
}

/// The least and the greatest of the levels that are not NaN.
pub(crate) fn range_of(levels: &[f32]) -> [f64; 2] {
    let widen = |[low, high]: [f32; 2], &level: &f32| {
        [if level < low { level } else { low }, if level > high { level } else { high }]
    };
    levels.iter().fold([f32::INFINITY, f32::NEG_INFINITY], widen).map(f64::from)
}
