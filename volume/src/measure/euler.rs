//! The Euler characteristic of a whole volume.

use rayon::prelude::*;

use crate::block::BitBlock;
use crate::{Label, LabelVolume};

/// The number of a phase's connected components, minus its loops, plus its cavities.
///
/// Voxels are connected through their faces. The phase ends at the boundary of the specimen.
pub fn euler_characteristic(volume: &LabelVolume, phase: Label) -> i64 {
    let [width, height, depth] = volume.size();
    // A block counts the cells between its voxels. So strips overlap by one voxel, and have an
    // empty layer beyond each high face.
    let size = [BitBlock::MAX_WIDTH, height + 1, depth + 1];
    let everywhere = BitBlock::from_rows(size, vec![u64::MAX; size[1] * size[2]]);
    let of_strip = |left: usize| {
        let mut rows = vec![0; size[1] * size[2]];
        for (number, row) in volume.labels().chunks(width).enumerate() {
            let strip = &row[left..width.min(left + size[0])];
            rows[number + number / height] = BitBlock::pack(strip, |label| label == phase);
        }
        BitBlock::from_rows(size, rows).euler_characteristic(&everywhere)[0] as i64
    };
    (0..width).into_par_iter().step_by(size[0] - 1).map(of_strip).sum()
}
