//! Makes a periodic tile from the shuffled patches of a scan.

use std::array::from_fn;

use rayon::prelude::*;

use super::Tile;
use crate::numeric::quasirandom_point;

/// A patch is at least this many features wide, so that most of it is left as it was scanned.
const FEATURES_IN_A_PATCH: f32 = 9.0;
/// More patches along an axis than this would only add seams.
const MOST_PATCHES: usize = 2;

impl Tile {
    /// A periodic tile of about the same size. Every part of the scan is used once, so the tile has
    /// the scan's mix of features. Unless it `bends`, the patches are only blended.
    #[must_use]
    pub fn quilted(&self, bends: bool, seed: u32) -> Self {
        let features = self.feature_sizes();
        let counts: [usize; 3] = from_fn(|axis| {
            ((self.size[axis] as f32 / (FEATURES_IN_A_PATCH * features[axis])) as usize)
                .clamp(1, MOST_PATCHES)
        });
        let patch: [usize; 3] = from_fn(|axis| self.size[axis] / counts[axis]);
        let random = |number: usize| {
            quasirandom_point(seed.wrapping_mul(97).wrapping_add(number as u32) % (1 << 24))
        };
        let mut order = Vec::from_iter(0..counts.iter().product());
        order.sort_by(|a, b| random(*a)[0].total_cmp(&random(*b)[0]));
        let corner =
            |at: usize| [at % counts[0], at / counts[0] % counts[1], at / counts[0] / counts[1]];
        let mut blocks: Vec<_> = order
            .into_iter()
            .map(|at| self.part(from_fn(|axis| corner(at)[axis] * patch[axis]), patch))
            .collect();
        for (axis, count) in counts.into_iter().enumerate() {
            // Each cycle is turned by its own amount, so that the seams of two do not line up.
            let join = |(number, cycle): (usize, &[Self])| {
                let (joined, shares) =
                    (Self::joined(cycle, axis, features, bends), random(32 * (axis + 1) + number));
                let turn = |own: usize| {
                    if own <= axis { (shares[own] * joined.size[own] as f64) as usize } else { 0 }
                };
                joined.part(from_fn(turn), joined.size)
            };
            blocks = blocks.par_chunks(count).enumerate().map(join).collect();
        }
        blocks.remove(0)
    }
}
