//! Finds the axes across which a solid repeats, and makes its two faces there the same.

use std::array::from_fn;

use msgeo_scene::Evaluator;
use msgeo_volume::numeric::quasirandom_point;

use crate::sampling::{Bits, Lattice};

const PROBES: u32 = 1 << 13;
/// Faces are compared this far within the bounds, in voxels.
const INSET: f64 = 1e-7;

fn opposite(signs: &Bits, node: [usize; 3], axis: usize) -> [usize; 3] {
    from_fn(|own| if own == axis { signs.size[axis] - 1 } else { node[own] })
}

/// The nodes in the low face across an axis whose periodic images have the other sign.
fn differing_nodes(signs: &Bits, axis: usize) -> Vec<[usize; 3]> {
    let [width, height, depth] = from_fn(|own| if own == axis { 1 } else { signs.size[own] });
    let face = (0..width * height * depth)
        .map(|at| [at % width, at / width % height, at / (width * height)]);
    face.filter(|&node| signs.get(node) != signs.get(opposite(signs, node, axis))).collect()
}

/// A bit for each axis whose two faces have the same signs.
pub(super) fn equal_faces(signs: &Bits) -> u8 {
    (0..3).filter(|&axis| differing_nodes(signs, axis).is_empty()).map(|axis| 1 << axis).sum()
}

/// Gives a bit for each axis across which the solid repeats.
pub(super) fn match_faces(
    signs: &mut Bits,
    value: &Evaluator,
    sampled: &Lattice,
    nodes: &Lattice,
) -> u8 {
    let last = signs.size.map(|side| side - 1);
    let mut matched = 0;
    for axis in 0..3 {
        // A surface that passes very near to a node can leave its images with different signs.
        let differing = differing_nodes(signs, axis);
        // The first point is the very middle, where round shapes touch their bounds.
        let probes = (1..=PROBES)
            .map(|index| nodes.at(from_fn(|own| quasirandom_point(index)[own] * last[own] as f64)));
        let mut points = Vec::from_iter(probes.chain(
            differing.iter().take(PROBES as usize).map(|&at| sampled.at(at.map(|it| it as f64))),
        ));
        let [low, high] = [INSET, last[axis] as f64 - INSET].map(|along| {
            points.iter_mut().for_each(|point| point[axis] = nodes.at([along; 3])[axis]);
            Vec::from_iter(value.at(&points).into_iter().map(|value| value < 0.0))
        });
        if low == high && low.contains(&true) {
            differing.into_iter().for_each(|at| signs.flip(opposite(signs, at, axis)));
            matched |= 1 << axis;
        }
    }
    matched
}
