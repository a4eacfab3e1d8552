//! Reads and samples the voxels of a scan.

use super::OUTSIDE;
use msgeo_solid::Volume;
use msgeo_volume::LabelVolume;

/// Point `index` of a low-discrepancy sequence in a box of voxels: Roberts's R3. Its increments are
/// 1/g, 1/g² and 1/g³, where g is the positive root of x⁴ = x + 1.
pub(super) fn quasi_random_voxel(index: usize, size: [usize; 3]) -> [usize; 3] {
    let steps = [0.819_172_513_396_164_4, 0.671_043_606_703_789_2, 0.549_700_477_901_970_2];
    [0, 1, 2].map(|axis| ((0.5 + index as f64 * steps[axis]).fract() * size[axis] as f64) as usize)
}

/// A voxel's label, or [`OUTSIDE`] beyond the box.
pub(super) fn label_at(labels: &Volume, voxel: [usize; 3]) -> u8 {
    let ([x, y, z], [width, height, depth]) = (voxel, labels.size());
    let is_within = x < width && y < height && z < depth;
    if is_within { labels.voxels()[(z * height + y) * width + x] } else { OUTSIDE }
}

/// Some labels as the measuring library takes them. `None` if they are all outside the specimen.
pub(super) fn phases_of(labels: &[u8], size: [usize; 3], spacing: [f64; 3]) -> Option<LabelVolume> {
    let convert = |&label: &u8| if label == OUTSIDE { msgeo_volume::OUTSIDE } else { label };
    LabelVolume::new(size, spacing, labels.iter().map(convert).collect()).ok()
}
