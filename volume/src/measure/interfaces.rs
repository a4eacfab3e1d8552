//! The area between each pair of phases.

use std::array::from_fn;

use rayon::prelude::*;

use super::surface::{area_share, codes, mean_over_faces};
use crate::{Label, LabelVolume};

/// Beyond this many voxels, the normals of only some faces are looked at. All are counted.
const MAX_SEARCHED_VOXELS: usize = 1 << 21;

/// For each two phases, the area between them per unit of the specimen's volume. The table is
/// symmetric, with zeros on its diagonal.
///
/// A row adds up to about that phase's [`specific_surface`](super::specific_surface), and a section
/// is treated as it is there.
pub fn interface_areas(volume: &LabelVolume) -> Vec<Vec<f64>> {
    let (count, labels) = (volume.phase_count(), volume.labels());
    let faces: [_; 3] = from_fn(|axis| count_faces(volume, axis));
    let stereology = if volume.is_section() { 4.0 / std::f64::consts::PI } else { 1.0 };
    let scale = stereology / volume.count_inside() as f64;
    let mut areas = vec![vec![0.0; count]; count];
    for own in 0..count {
        let codes = codes(volume, own as Label);
        for (other, axis) in (0..count).flat_map(|other| (0..3).map(move |axis| (other, axis))) {
            let faces = faces[axis][own * count + other] + faces[axis][other * count + own];
            if other == own || faces == 0.0 {
                continue;
            }
            let stride = volume.strides()[axis];
            let is_beside =
                |index: usize| [labels[index], labels[index + stride]].contains(&(other as Label));
            let searched = (&codes[..], axis, MAX_SEARCHED_VOXELS);
            let share = mean_over_faces(volume, searched, is_beside, |normal| [area_share(normal)]);
            // The normals of each phase's own surface give half of the estimate.
            let half =
                scale * faces * share.map_or(1.0, |([it], _)| it) / volume.spacing()[axis] / 2.0;
            areas[own][other] += half;
            areas[other][own] += half;
        }
    }
    areas
}

/// The faces across an axis, by the phase below them and the phase above.
fn count_faces(volume: &LabelVolume, axis: usize) -> Vec<f64> {
    let (count, size @ [width, height, _]) = (volume.phase_count(), volume.size());
    let (labels, stride) = (volume.labels(), volume.strides()[axis]);
    let add_row = |mut sums: Vec<f64>, (row, own): (usize, &[Label])| {
        let above = labels.get(row * width + stride..).unwrap_or_default();
        for (x, (&a, &b)) in own.iter().zip(above).enumerate().filter(|(_, (a, b))| a != b) {
            let ([a, b], at) = ([a, b].map(usize::from), [x, row % height, row / height][axis]);
            if a.max(b) < count && at + 1 < size[axis] {
                // No face can be seen in the outer half of an end voxel, so the nearest counts more.
                sums[a * count + b] +=
                    1.0 + f64::from(at == 0) / 2.0 + f64::from(at + 2 == size[axis]) / 2.0;
            }
        }
        sums
    };
    let (empty, rows) = (|| vec![0.0; count * count], labels.par_chunks(width).enumerate());
    rows.fold(empty, add_row).reduce(empty, |a, b| a.iter().zip(b).map(|(a, b)| a + b).collect())
}
