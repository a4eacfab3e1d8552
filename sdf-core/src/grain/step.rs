//! Safe steps among grains, from the least powers and their derivatives along the ray.
//!
//! Along a unit direction every power is linear in `s`, plus s², so the difference of two powers is
//! linear. The *owners* of a point are the sites that make up [`Grains::own_power`]: the nearest
//! one or, with cement, the nearest two.

use super::{Coefficients, Grains, RANKS, Ranks};
use crate::march::time_to_cover;
use crate::{FAR, Real};

/// Powers this near to each other may have been rounded into either order.
const TIED: f64 = 2e-5;
/// The cap is constant, so a site's power less the cap is quadratic and not linear. Steps beside
/// the cap are limited to this length. Over it, the mean change of the difference's derivative is
/// at most the same number.
const LONGEST_BESIDE_CAP: f64 = 0.3;

/// Derivatives along a ray with a unit direction.
#[derive(Clone, Copy)]
pub struct Rates<S> {
    height: S,
    own_power: S,
    powers: [S; RANKS],
    /// A length over which no site beyond the first four ranks can become an owner; zero if none is
    /// known.
    owners_hold_for: S,
}

impl<S: Real> Rates<S> {
    /// From the derivatives of the height, of [`Grains::own_power`], and of the least powers.
    pub fn new(height: S, own_power: S, powers: [S; RANKS]) -> Self {
        Self { height, own_power, powers, owners_hold_for: 0.0.into() }
    }
}

/// When a gap that shrinks at a constant speed reaches zero.
fn time_to_close<S: Real>(gap: S, speed: S) -> S {
    S::select(speed.gt(1e-6), gap / speed.max(1e-6), FAR)
}

impl Grains {
    /// How many owners a point has.
    fn owners(&self) -> usize {
        1 + usize::from(self.cement > 0.0)
    }

    /// Whether the cap takes the place of the second owner, as it does in wide pores.
    fn cap_is_owner<S: Real>(&self, with: &Coefficients<S>, ranks: &Ranks<S>) -> S::Mask {
        !ranks.powers[1].lt(with.cap) & (self.cement > 0.0).into()
    }

    /// Improves `rates` so that it allows longer steps, for a caller that has every site of a
    /// block.
    ///
    /// Each of `sites` is a power and its derivative, less `shared` and times `scale`. If the block
    /// is narrower than [`Self::block`], `cap` is its own, lower cap.
    #[doc(hidden)]
    pub fn with_all_sites<S: Real>(
        &self,
        (with, cap): (&Coefficients<S>, Option<S>),
        (ranks, rates): (&Ranks<S>, Rates<S>),
        sites: impl Iterator<Item = [S; 2]>,
        (shared, scale): ([S; 2], f64),
    ) -> Rates<S> {
        // No owner rises above the line that starts at the last owner's power, with the greatest of
        // their derivatives.
        let (last, is_capped) =
            (self.owners() - 1, self.cap_is_owner(with, ranks) & cap.is_none().into());
        let (power, rate) = (ranks.powers[last], rates.powers[0].max(rates.powers[last]));
        let slope = (S::select(is_capped, 0.0, rate) - shared[1]) * scale;
        let height = (power - shared[0]) * scale;
        // The owners themselves are left out. A site that ties with an owner is among the ranks,
        // and is dealt with there.
        let least_gap = S::select(is_capped, -TIED * scale, TIED * scale);
        let inverse_time = sites.fold(S::from(1e-9), |most, [other, other_rate]| {
            let gap = other - height;
            most.in_order(S::select(gap.gt(least_gap), (slope - other_rate) / gap.max(1e-9), 0.0))
                [1]
        });
        let room = cap.unwrap_or(with.cap) - S::select(is_capped, ranks.powers[0], power);
        let to_cap =
            time_to_cover(room.max(0.0), S::select(is_capped, rates.powers[0], rate), 2.0.into());
        let longest = S::select(is_capped, LONGEST_BESIDE_CAP, FAR);
        Rates {
            owners_hold_for: S::select(
                room.gt(2.0 * TIED),
                inverse_time.recip().min(to_cap).min(longest),
                0.0,
            ),
            ..rates
        }
    }

    /// How far the height stays on its present side of a threshold. `value` is the height less that
    /// threshold, and `drift` is the threshold's Lipschitz bound, per cell.
    #[doc(hidden)]
    pub fn safe_length<S: Real>(
        &self,
        with: &Coefficients<S>,
        ranks: &Ranks<S>,
        rates: &Rates<S>,
        [value, drift]: [S; 2],
    ) -> S {
        // The own power is concave apart from its s², and no other power falls faster than twice
        // the search radius.
        let others = (-with.sphericity + 1.0) * with.search_radius + with.noise_slope + drift;
        let inside = time_to_cover((-value).max(0.0), rates.own_power * 0.5 + others, 1.0.into());
        S::select(
            value.lt(0.0),
            inside,
            self.length_in_pore(with, ranks, rates, [value.max(0.0), drift]),
        )
    }

    /// While the owners stay the same, the height is convex, apart from its noise and from the
    /// cement near the wall between them. Other sites can only raise it. So a known parabola bounds
    /// it from below.
    fn length_in_pore<S: Real>(
        &self,
        with: &Coefficients<S>,
        ranks: &Ranks<S>,
        rates: &Rates<S>,
        [value, drift]: [S; 2],
    ) -> S {
        let (speed, steady) =
            (drift - rates.height, self.length_with_same_owners(with, ranks, rates));
        let left = |value: S, speed: S, curvature: S, s: S| {
            (value - (speed + curvature * s * 0.5) * s).max(0.0)
        };
        let mut length = time_to_cover(value, speed, with.bend).min(steady);
        let mut spare = left(value, speed, with.bend, length);
        if self.cement > 0.0 {
            let (lead, closing) =
                (ranks.powers[1] - ranks.powers[0], rates.powers[0] - rates.powers[1]);
            let closing = S::select(
                self.cap_is_owner(with, ranks),
                closing.abs() + LONGEST_BESIDE_CAP,
                closing,
            );
            let to_fillet = time_to_close(lead - with.fillet, closing);
            let before = S::select(lead.lt(with.fillet), 0.0, to_fillet).min(length);
            let (value, speed) =
                (left(value, speed, with.bend, before), speed + with.bend * before);
            let fillet = closing.square() / (with.fillet * 2.0).max(1e-9);
            let curvature = with.bend + fillet * (-with.sphericity * 0.5 + 1.0);
            let within = time_to_cover(value, speed, curvature).min(steady - before);
            (length, spare) = (before + within, left(value, speed, curvature, within));
        }
        // The value that is left at the end of that length allows a Lipschitz step past the change
        // of owners.
        let slope = with.slopes[0] + drift;
        (length + spare / slope).max(value / slope)
    }

    /// How far the ray goes before another site overtakes an owner.
    fn length_with_same_owners<S: Real>(
        &self,
        with: &Coefficients<S>,
        ranks: &Ranks<S>,
        rates: &Rates<S>,
    ) -> S {
        let (owners, last) = (self.owners(), RANKS - 1);
        // The last rank stands for all further sites, whose distances shrink no faster than the ray moves.
        let fastest = (ranks.powers[last] + with.weight).max(0.0).sqrt() * 2.0;
        (0..owners).fold(S::from(FAR), |length, own| {
            let (power, rate) = (ranks.powers[own], rates.powers[own]);
            let unranked =
                time_to_cover((ranks.powers[last] - power).max(0.0), rate + fastest, 2.0.into());
            let inverse_time = (owners..last).fold(S::from(1e-9), |most, other| {
                most.max((rate - rates.powers[other]) / (ranks.powers[other] - power).max(1e-9))
            });
            length.min(unranked.max(rates.owners_hold_for)).min(inverse_time.recip())
        })
    }
}
