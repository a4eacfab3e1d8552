//! How far a ray can go among grains, from the ranked powers and their rates along it.
//!
//! Along a unit direction every power is a straight line plus s², so their differences are straight.

use super::{Coefficients, Grains, RANKS, Ranks};
use crate::march::time_to_cover;
use crate::{FAR, Real};

/// Powers this near to each other may have been rounded into either order.
const TIED: f64 = 2e-5;
/// The cap has no s², so a site's lead over it is not straight. Within this length, its rate changes by
/// no more than this on average.
const LONGEST_BESIDE_CAP: f64 = 0.3;

/// Derivatives along a ray with a unit direction.
#[derive(Clone, Copy)]
pub struct Rates<S> {
    height: S,
    own_power: S,
    powers: [S; RANKS],
    /// How far no site but the first four is known to come among those that make the own power.
    unrivalled: S,
}

impl<S: Real> Rates<S> {
    /// Of the height, of [`Grains::own_power`], and of the ranked powers.
    pub fn new(height: S, own_power: S, powers: [S; RANKS]) -> Self {
        Self { height, own_power, powers, unrivalled: 0.0.into() }
    }
}

/// When a gap that shrinks at a steady speed is gone.
fn time_to_close<S: Real>(gap: S, speed: S) -> S {
    S::select(speed.gt(1e-6), gap / speed.max(1e-6), FAR)
}

impl Grains {
    /// How many sites make the own power.
    fn owners(&self) -> usize {
        1 + usize::from(self.cement > 0.0)
    }

    /// Whether the cap stands for the second of two owners, as it does in wide pores.
    fn cap_is_owner<S: Real>(&self, with: &Coefficients<S>, ranks: &Ranks<S>) -> S::Mask {
        !ranks.powers[1].lt(with.cap) & (self.cement > 0.0).into()
    }

    /// Rates that allow longer steps, for a caller who has every site of a block. Each is a power and
    /// its rate, less `shared` and times `scale`. A block that is too narrow has its own `cap`.
    #[doc(hidden)]
    pub fn with_all_sites<S: Real>(
        &self,
        (with, cap): (&Coefficients<S>, Option<S>),
        (ranks, rates): (&Ranks<S>, Rates<S>),
        sites: impl Iterator<Item = [S; 2]>,
        (shared, scale): ([S; 2], f64),
    ) -> Rates<S> {
        // No owner rises above a line from the last one's power, at the greatest of their rates.
        let (last, is_capped) =
            (self.owners() - 1, self.cap_is_owner(with, ranks) & cap.is_none().into());
        let (power, rate) = (ranks.powers[last], rates.powers[0].max(rates.powers[last]));
        let slope = (S::select(is_capped, 0.0, rate) - shared[1]) * scale;
        let height = (power - shared[0]) * scale;
        // The owners themselves are left out. A site that ties with one is among the ranks.
        let least_gap = S::select(is_capped, -TIED * scale, TIED * scale);
        let nearness = sites.fold(S::from(1e-9), |most, [other, other_rate]| {
            let gap = other - height;
            most.in_order(S::select(gap.gt(least_gap), (slope - other_rate) / gap.max(1e-9), 0.0))
                [1]
        });
        let room = cap.unwrap_or(with.cap) - S::select(is_capped, ranks.powers[0], power);
        let to_cap =
            time_to_cover(room.max(0.0), S::select(is_capped, rates.powers[0], rate), 2.0.into());
        let longest = S::select(is_capped, LONGEST_BESIDE_CAP, FAR);
        Rates {
            unrivalled: S::select(
                room.gt(2.0 * TIED),
                nearness.recip().min(to_cap).min(longest),
                0.0,
            ),
            ..rates
        }
    }

    /// How far the height stays on its side of a level. `value` is the height less that level, which
    /// changes by at most `drift` for each cell.
    #[doc(hidden)]
    pub fn safe_length<S: Real>(
        &self,
        with: &Coefficients<S>,
        ranks: &Ranks<S>,
        rates: &Rates<S>,
        [value, drift]: [S; 2],
    ) -> S {
        // The own power is concave but for s², and no other falls faster than twice the sight.
        let others = (-with.sphericity + 1.0) * with.sight + with.noise_slope + drift;
        let inside = time_to_cover((-value).max(0.0), rates.own_power * 0.5 + others, 1.0.into());
        S::select(
            value.lt(0.0),
            inside,
            self.run_in_pore(with, ranks, rates, [value.max(0.0), drift]),
        )
    }

    /// While the same sites make the own power, the height is convex, but for its noise and for the
    /// cement near their wall. Other sites can only raise it. So it stays above a known parabola.
    fn run_in_pore<S: Real>(
        &self,
        with: &Coefficients<S>,
        ranks: &Ranks<S>,
        rates: &Rates<S>,
        [value, drift]: [S; 2],
    ) -> S {
        let (speed, steady) = (drift - rates.height, self.run_with_same_sites(with, ranks, rates));
        let left =
            |value: S, speed: S, bend: S, s: S| (value - (speed + bend * s * 0.5) * s).max(0.0);
        let mut run = time_to_cover(value, speed, with.bend).min(steady);
        let mut spare = left(value, speed, with.bend, run);
        if self.cement > 0.0 {
            let (lead, closing) =
                (ranks.powers[1] - ranks.powers[0], rates.powers[0] - rates.powers[1]);
            let closing = S::select(
                self.cap_is_owner(with, ranks),
                closing.abs() + LONGEST_BESIDE_CAP,
                closing,
            );
            let to_fillet = time_to_close(lead - with.fillet, closing);
            let before = S::select(lead.lt(with.fillet), 0.0, to_fillet).min(run);
            let (value, speed) =
                (left(value, speed, with.bend, before), speed + with.bend * before);
            let fillet = closing.square() / (with.fillet * 2.0).max(1e-9);
            let bend = with.bend + fillet * (-with.sphericity * 0.5 + 1.0);
            let within = time_to_cover(value, speed, bend).min(steady - before);
            (run, spare) = (before + within, left(value, speed, bend, within));
        }
        // What is left there carries the ray past the change of sites.
        let slope = with.slopes[0] + drift;
        (run + spare / slope).max(value / slope)
    }

    /// Until another site passes the nearest or, with cement, one of the two nearest.
    fn run_with_same_sites<S: Real>(
        &self,
        with: &Coefficients<S>,
        ranks: &Ranks<S>,
        rates: &Rates<S>,
    ) -> S {
        let (owners, last) = (self.owners(), RANKS - 1);
        // The last rank stands for all further sites, whose distances shrink no faster than the ray moves.
        let fastest = (ranks.powers[last] + with.weight).max(0.0).sqrt() * 2.0;
        (0..owners).fold(S::from(FAR), |run, own| {
            let (power, rate) = (ranks.powers[own], rates.powers[own]);
            let unranked =
                time_to_cover((ranks.powers[last] - power).max(0.0), rate + fastest, 2.0.into());
            let nearness = (owners..last).fold(S::from(1e-9), |most, other| {
                most.max((rate - rates.powers[other]) / (ranks.powers[other] - power).max(1e-9))
            });
            run.min(unranked.max(rates.unrivalled)).min(nearness.recip())
        })
    }
}
