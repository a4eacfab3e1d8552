//! The length of the lines along which three phases meet.
//!
//! On voxels, such a line is a staircase of edges, which is half as long again as a smooth one of
//! random direction. So the edges are joined into curves, and those are smoothed.

use glam::DVec3;
use rayon::prelude::*;
use rustc_hash::FxHashMap;

use crate::{LabelVolume, OUTSIDE};

/// Each moves every corner halfway to the mean of its neighbours. More would shrink small loops.
const SMOOTHING_PASSES: usize = 6;

/// The length of the lines where three or more phases meet, per unit of the specimen's volume.
///
/// For a section one voxel thick it is twice the number of triple points per unit of area, which
/// holds if the material is isotropic.
pub fn triple_line_density(volume: &LabelVolume) -> f64 {
    if volume.phase_count() < 3 {
        return 0.0;
    }
    let spacing = DVec3::from(volume.spacing());
    let (mut numbers, mut corners) = (FxHashMap::default(), Vec::new());
    let mut number = |corner: [u32; 3]| {
        *numbers.entry(corner).or_insert_with(|| {
            corners.push(DVec3::from(corner.map(f64::from)) * spacing);
            corners.len() - 1
        })
    };
    let edges = Vec::from_iter(triple_edges(volume).into_iter().map(|ends| ends.map(&mut number)));
    for _ in 0..SMOOTHING_PASSES {
        let mut sums = vec![(DVec3::ZERO, 0.0); corners.len()];
        for [own, other] in edges.iter().flat_map(|&[a, b]| [[a, b], [b, a]]) {
            sums[own] = (sums[own].0 + corners[other], sums[own].1 + 1.0);
        }
        // The end of a line stays where it is.
        for (corner, (sum, count)) in corners.iter_mut().zip(sums).filter(|it| it.1.1 > 1.0) {
            *corner = corner.midpoint(sum / count);
        }
    }
    let length = edges.iter().fold(0.0, |sum, &[a, b]| sum + corners[a].distance(corners[b]));
    let stereology = if volume.is_section() { 2.0 } else { 1.0 };
    stereology * length / (volume.count_inside() as f64 * spacing.element_product())
}

/// The ends of each edge that has three or more phases among its four voxels.
fn triple_edges(volume: &LabelVolume) -> Vec<[[u32; 3]; 2]> {
    let (size @ [width, height, depth], strides, labels) =
        (volume.size(), volume.strides(), volume.labels());
    let of_slice = |z: usize| {
        let mut edges = Vec::new();
        for (axis, y) in (0..3).flat_map(|axis| (0..height).map(move |y| (axis, y))) {
            let across = [(axis + 1) % 3, (axis + 2) % 3];
            let [first, second] = across.map(|it| strides[it]);
            if across.iter().any(|&it| [0, y, z][it] + 1 == size[it]) {
                continue;
            }
            for x in 0..width - usize::from(axis != 0) {
                let at = (z * height + y) * width + x;
                let [a, b, c, d] = [
                    labels[at],
                    labels[at + first],
                    labels[at + second],
                    labels[at + first + second],
                ];
                let kinds = 1
                    + u8::from(b != a)
                    + u8::from(c != a && c != b)
                    + u8::from(d != a && d != b && d != c);
                if kinds >= 3 && ![a, b, c, d].contains(&OUTSIDE) {
                    let end = [x, y, z].map(|at| at as u32 + 1);
                    edges.push([std::array::from_fn(|own| end[own] - u32::from(own == axis)), end]);
                }
            }
        }
        edges
    };
    (0..depth).into_par_iter().flat_map_iter(of_slice).collect()
}
