//! Finds the axes across which a solid repeats, and makes its two faces there the same.

use std::array::from_fn;

use msgeo_scene::Evaluator;

use crate::sampling::{Bits, Lattice, spread_point};

const PROBES: u32 = 1 << 13;
/// Faces are compared this far within the bounds, in voxels.
const INSET: f64 = 1e-7;

/// Gives a bit for each such axis.
pub(super) fn match_faces(
    signs: &mut Bits,
    value: &Evaluator,
    sampled: &Lattice,
    nodes: &Lattice,
) -> u8 {
    let last = signs.size.map(|side| side - 1);
    let mut matched = 0;
    for axis in 0..3 {
        let [u, v] = [1, 2].map(|turn| (axis + turn) % 3);
        let node = |at: [usize; 2], along: usize| {
            from_fn(|own| if own == axis { along } else { at[usize::from(own == v)] })
        };
        let face = (0..=last[v]).flat_map(|second| (0..=last[u]).map(move |first| [first, second]));
        // A surface that passes very near to a node can leave its twins with different signs.
        let differing = Vec::from_iter(
            face.filter(|&at| signs.get(node(at, 0)) != signs.get(node(at, last[axis]))),
        );
        // The first point is the very middle, where round shapes touch their bounds.
        let probes = (1..=PROBES)
            .map(|index| nodes.at(from_fn(|own| spread_point(index)[own] * last[own] as f64)));
        let mut points = Vec::from_iter(
            probes.chain(
                differing
                    .iter()
                    .take(PROBES as usize)
                    .map(|&at| sampled.at(node(at, 0).map(|it| it as f64))),
            ),
        );
        let [low, high] = [INSET, last[axis] as f64 - INSET].map(|along| {
            points.iter_mut().for_each(|point| point[axis] = nodes.at([along; 3])[axis]);
            Vec::from_iter(value.at(&points).into_iter().map(|value| value < 0.0))
        });
        if low == high && low.contains(&true) {
            differing.into_iter().for_each(|at| signs.flip(node(at, last[axis])));
            matched |= 1 << axis;
        }
    }
    matched
}
