//! Sums the energy of every pair of load cases.
//!
//! A property is taken from the energy, and not from the mean flux or stress, because the energy's
//! error is of second order in that of the solution.

use std::array::from_fn;

use crate::solver::{Lanes, MAX_LANES, sum_chunks};

/// A residual is compared with at least this share of the energy that the weakest phase would
/// have under an even load.
pub(super) const LEAST_SHARE: f64 = 1e-4;
/// This many items are added in the lanes' own precision before their sum is widened.
const RUN: usize = 16;

/// The energy of a few items.
pub(super) struct Terms<V> {
    pairs: [V; MAX_LANES],
    thin: V,
}

impl<V: Lanes> Terms<V> {
    /// Adds the product of a gradient and its flux, or of a strain and its stress.
    #[inline(always)]
    pub(super) fn add(&mut self, gradient: V, flux: V, is_thick: bool) {
        // No problem has more than six loads.
        for lane in 0..V::COUNT.min(6) {
            self.pairs[lane] = self.pairs[lane] + gradient * flux.lane(lane);
        }
        self.thin = self.thin + gradient * flux * f64::from(!is_thick);
    }
}

#[derive(Clone, Copy, Default)]
pub(super) struct Energy {
    pub(super) pairs: [[f64; MAX_LANES]; MAX_LANES],
    /// The part of each lane's own energy that is in thin places.
    thin: [f64; MAX_LANES],
}

impl Energy {
    /// Sums over `count` items, on every core.
    pub(super) fn of<V: Lanes>(count: usize, add: impl Fn(usize, &mut Terms<V>) + Sync) -> Self {
        let sums: [f64; MAX_LANES * (MAX_LANES + 1)] = sum_chunks(
            count,
            #[inline(always)]
            |range, sums| {
                for first in range.clone().step_by(RUN) {
                    let mut terms = Terms { pairs: [V::default(); _], thin: V::default() };
                    for item in first..range.end.min(first + RUN) {
                        add(item, &mut terms);
                    }
                    let rows = [terms.thin].into_iter().chain(terms.pairs).take(V::COUNT + 1);
                    for (sums, row) in sums.chunks_mut(MAX_LANES).zip(rows) {
                        (0..V::COUNT).for_each(|lane| sums[lane] += row.lane(lane));
                    }
                }
            },
        );
        let rows = sums.as_chunks().0;
        Self {
            thin: rows[0],
            pairs: from_fn(|a| from_fn(|b| (rows[1 + a][b] + rows[1 + b][a]) / 2.0)),
        }
    }

    pub(super) fn diagonal(&self) -> [f64; MAX_LANES] {
        from_fn(|lane| self.pairs[lane][lane])
    }

    /// The largest share of any lane's energy that is in thin places.
    pub(super) fn thin_share(energies: &[Self]) -> f64 {
        let lanes = (0..MAX_LANES).map(|lane| {
            let [thin, all] = [
                energies.iter().map(|it| it.thin[lane]).sum::<f64>(),
                energies.iter().map(|it| it.pairs[lane][lane]).sum(),
            ];
            if all > 0.0 { thin / all } else { 0.0 }
        });
        lanes.fold(0.0, f64::max)
    }
}
