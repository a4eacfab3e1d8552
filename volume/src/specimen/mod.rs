//! Finds which voxels of a scan are the specimen, and not the air or padding around it.
//!
//! A mask has a byte for each voxel, which is 1 in the specimen and 0 outside it.

mod circle;
mod cylinder;
mod holder;
mod outline;
mod silhouette;

pub use cylinder::Cylinder;
pub use holder::core_in_holder;
pub use outline::outline;
pub use silhouette::{Padding, silhouette};

use crate::GreyVolume;
use crate::binary::fill_slices;

/// The mask of the voxels that are not NaN, or `None` if no voxel is NaN.
pub fn known_voxels(scan: &dyn GreyVolume) -> Option<Vec<u8>> {
    let fill = |z, known: &mut [u8]| {
        for (is_known, level) in known.iter_mut().zip(scan.levels_at(z)) {
            *is_known = u8::from(!level.is_nan());
        }
    };
    let known = (!scan.has_integer_levels()).then(|| fill_slices(scan.size(), fill));
    known.filter(|known| known.contains(&0))
}

/// The mask of the voxels that two masks both keep.
pub fn intersection(mut mask: Vec<u8>, other: Vec<u8>) -> Vec<u8> {
    mask.iter_mut().zip(other).for_each(|(own, other)| *own &= other);
    mask
}
