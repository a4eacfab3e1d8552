//! Voronoi foam around one jittered site in each cell. Lengths are in cells.

use crate::grid::{self, Block};
use crate::random::CellRng;
use crate::{Real, V3};

/// A 1-Lipschitz measure of the way to the nearest wall or, if `open`, to the nearest edge.
///
/// It is half the difference between the distances to the nearest site and to the second
/// or third nearest. `point` is measured from the corner of cell `base`.
pub fn gap<S: Real>(base: V3<S::Int>, point: V3<S>, jitter: S, seed: u32, open: bool) -> S {
    periodic_gap(base, point, jitter, seed, open, None)
}

/// [`gap`] in a foam that repeats after so many cells, if it does.
pub fn periodic_gap<S: Real>(
    base: V3<S::Int>,
    point: V3<S>,
    jitter: S,
    seed: u32,
    open: bool,
    period: Option<u32>,
) -> S {
    let block = Block::new(3);
    let unseen = block.clearance(point) - grid::overhang(0.0.into(), jitter);
    let [first, second, third] = block.nearest(point, unseen.square(), |cell| {
        let rng = CellRng::<S>::of_cell(
            base.zip(cell, |base, cell| grid::index(base, cell, period)),
            seed,
        );
        let to_site = grid::jittered(cell, rng.point(), jitter) - point;
        to_site.dot(to_site)
    });
    (if open { third } else { second }.sqrt() - first.sqrt()) * 0.5
}
