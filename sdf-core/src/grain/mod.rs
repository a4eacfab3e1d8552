//! Space-filling grains, one around a jittered site in each cell. Lengths are in cells.
//!
//! A point belongs to the site of least power: its squared distance, less the site's weight. Half
//! the lead over another site is linear, and measures the way to their flat wall. Every formula here
//! is of the ranked powers alone, so it is continuous from grain to grain.

mod stride;

#[doc(hidden)]
pub use stride::Rates;

use crate::grid::{self, Block};
use crate::noise::Noise;
use crate::random::CellRng;
use crate::{FAR, Integer, Real, V3, smooth_min};

/// What each trait comes to at 1.
const WEIGHT: f64 = 0.4;
const ROUNDING: f64 = 0.15;
const FILLET: f64 = 0.8;
/// For roughness and unevenness, with the noise's features in a cell.
const NOISES: [(f64, u32); 2] = [(0.1, 4), (0.35, 1)];
/// Grains that are more spread or less round than this reach too far for a search of 27 cells.
const NARROW_SPREAD: f64 = 0.6;
const ROUNDED: f64 = 0.25;
/// How far from a point sites count, in such a search and in one of 64.
const SIGHTS: [f64; 2] = [1.0, 1.35];
/// Where no site is in reach, this leaves a void and not a crumb.
const TIE: f64 = 2e-3;
/// So many of the least powers are kept.
#[doc(hidden)]
pub const RANKS: usize = 5;

/// The shape of a material's grains. Each trait is from 0 to 1.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Grains {
    /// How far sites stray from their cells' centres.
    pub jitter: f64,
    /// How much sizes differ.
    pub spread: f64,
    /// Of edges and corners.
    pub roundness: f64,
    /// How far a grain follows a ball about its site, and not its walls.
    pub sphericity: f64,
    /// Fills the crevices around contacts.
    pub cement: f64,
    /// Of the faces.
    pub roughness: f64,
    /// Opens some walls and closes others.
    pub unevenness: f64,
    /// Picks the arrangement.
    pub seed: u32,
    /// After how many cells they repeat along each axis, if they do.
    pub periods: Option<[u32; 3]>,
}

/// What the traits come to, as numbers that a program can take as its parameters.
#[derive(Clone, Copy)]
#[non_exhaustive]
pub struct Coefficients<S> {
    /// Lipschitz constants of `height` and of `kept`.
    pub slopes: [S; 2],
    /// A bound on the second derivative of the noises.
    pub bend: S,
    /// Ranks stop at this power.
    pub cap: S,
    weight: S,
    sight: S,
    noise_slope: S,
    rounding: S,
    fillet: S,
    sphericity: S,
    amplitudes: [S; 2],
}

/// The point that one grain grows from.
#[derive(Clone, Copy)]
#[non_exhaustive]
pub struct Site<S: Real> {
    /// Its cell, within the first period.
    pub index: V3<S::Int>,
    /// From that cell's corner.
    pub offset: V3<S>,
    /// A number in [0, 1) of its own.
    pub draw: S,
    /// From -1 to 1.
    weight: S,
}

impl<S: Real> Site<S> {
    /// Its power at an offset from it.
    #[doc(hidden)]
    pub fn power(&self, with: &Coefficients<S>, offset: V3<S>) -> S {
        offset.dot(offset) - self.weight * with.weight
    }
}

/// The least powers at a point.
#[derive(Clone, Copy)]
#[non_exhaustive]
#[doc(hidden)]
pub struct Ranks<S> {
    /// In rising order.
    pub powers: [S; RANKS],
    /// The least among the sites that are kept.
    pub kept: S,
    /// The least among the others.
    pub dropped: S,
}

impl<S: Real> Ranks<S> {
    /// From the least powers, and the least among the sites that are kept and among the others.
    pub fn new(powers: [S; RANKS], [kept, dropped]: [S; 2]) -> Self {
        Self { powers, kept, dropped }
    }

    fn capped(cap: S) -> Self {
        [cap; RANKS + 2].into()
    }

    /// With one more site, whose power is not negative.
    fn with(self, power: S, is_kept: S::Mask) -> Self {
        let [yes, no] = [is_kept, !is_kept].map(|mask| S::select(mask, power, FAR));
        let powers = grid::ranked_magnitudes(self.powers, power);
        Self { powers, kept: self.kept.in_order(yes)[0], dropped: self.dropped.in_order(no)[0] }
    }

    /// With each number changed.
    pub fn map(self, change: impl FnMut(S) -> S) -> Self {
        <[S; RANKS + 2]>::from(self).map(change).into()
    }
}

impl<S> From<[S; RANKS + 2]> for Ranks<S> {
    fn from([kept, dropped, powers @ ..]: [S; RANKS + 2]) -> Self {
        Self { powers, kept, dropped }
    }
}

impl<S> From<Ranks<S>> for [S; RANKS + 2] {
    fn from(Ranks { powers: [a, b, c, d, e], kept, dropped }: Ranks<S>) -> Self {
        [kept, dropped, a, b, c, d, e]
    }
}

/// What the sites around a point come to.
#[derive(Clone, Copy)]
#[non_exhaustive]
pub struct Measures<S> {
    /// Rises from a grain's middle outwards, so that a level of it is the grains' surface.
    pub height: S,
    /// Negative in the grains that are kept.
    pub kept: S,
    /// The least power.
    pub power: S,
}

impl Grains {
    /// `number` makes each of them.
    pub fn coefficients<S>(&self, number: impl Fn(f64) -> S) -> Coefficients<S> {
        Coefficients {
            slopes: self.slopes().map(&number),
            bend: number(self.noise_bound(2)),
            weight: number(WEIGHT * self.spread),
            cap: number(self.cap()),
            sight: number(self.sight()),
            noise_slope: number(self.noise_bound(1)),
            rounding: number(ROUNDING * self.roundness),
            fillet: number(FILLET * self.cement),
            sphericity: number(self.sphericity),
            amplitudes: self.amplitudes().map(&number),
        }
    }

    fn is_compact(&self) -> bool {
        self.spread <= NARROW_SPREAD && self.roundness + self.sphericity >= ROUNDED
    }

    /// Every site within this of a point is searched.
    fn sight(&self) -> f64 {
        SIGHTS[usize::from(!self.is_compact())] - grid::overhang(0.0, self.jitter)
    }

    /// The least power of a site beyond that. Ranks stop there, or the grid would show in them.
    fn cap(&self) -> f64 {
        self.sight().square() - WEIGHT * self.spread
    }

    /// No grain reaches further from its site.
    pub fn reach(&self) -> f64 {
        self.sight() + 0.5
    }

    fn index<S: Real>(&self, base: V3<S::Int>, cell: V3<S>, parts: u32) -> V3<S::Int> {
        let periods = V3::new(0, 1, 2).map(|axis| self.periods.map(|it| it[axis] * parts));
        let base = base.map(|base| base * S::Int::constant(parts as i32));
        base.zip(cell, |base, cell| (base, cell))
            .zip(periods, |(base, cell), period| grid::index(base, cell, period))
    }

    /// The site of a cell, which is counted from `base`.
    pub fn site<S: Real>(&self, base: V3<S::Int>, cell: V3<S>) -> Site<S> {
        let index = self.index(base, cell, 1);
        let rng = CellRng::<S>::of_cell(index, self.seed);
        Site {
            index,
            offset: grid::jittered(V3::zero(), rng.point(), self.jitter.into()),
            draw: rng.draw(2),
            weight: rng.draw(1) * 2.0 - 1.0,
        }
    }

    /// Holds every site that can count at a point.
    #[doc(hidden)]
    pub fn block(&self) -> Block {
        Block::new(if self.is_compact() { 3 } else { 4 })
    }

    /// How many of the least powers shape the height.
    fn ranks_used(&self) -> usize {
        if ROUNDING * self.roundness > 1e-6 { RANKS } else { 2 + usize::from(self.cement > 0.0) }
    }

    /// Whether 27 cells nearly always hold all the sites that shape the height, though they may not.
    #[doc(hidden)]
    pub fn seldom_needs_wide_block(&self) -> bool {
        !self.is_compact() && self.spread <= NARROW_SPREAD && self.ranks_used() < RANKS
    }

    /// No site outside a block has less power at a point that is this far inside it.
    #[doc(hidden)]
    pub fn cap_within<S: Real>(&self, with: &Coefficients<S>, clearance: S) -> S {
        ((clearance - grid::overhang(0.0, self.jitter)).square() - with.weight).min(with.cap)
    }

    /// Whether some rank that shapes the height is at a cap.
    #[doc(hidden)]
    pub fn is_capped<S: Real>(&self, ranks: &Ranks<S>, cap: S) -> S::Mask {
        !ranks.powers[self.ranks_used() - 1].lt(cap)
    }

    /// Folds over the sites around a point, with the cell of each and its power.
    fn fold<S: Real, const N: usize>(
        &self,
        with: &Coefficients<S>,
        base: V3<S::Int>,
        point: V3<S>,
        state: [S; N],
        visit: impl Fn(V3<S>, &Site<S>, S, [S; N]) -> [S; N],
    ) -> [S; N] {
        self.block().fold(point, state, |cell, state| {
            let site = self.site(base, cell);
            visit(cell, &site, site.power(with, point - (cell + site.offset)), state)
        })
    }

    /// Of the sites in a block around a point, none above `cap`.
    #[doc(hidden)]
    pub fn ranks<S: Real>(
        &self,
        with: &Coefficients<S>,
        (base, point): (V3<S::Int>, V3<S>),
        (block, cap): (Block, S),
        is_kept: impl Fn(&Site<S>) -> S::Mask,
    ) -> Ranks<S> {
        // Powers are lifted above zero while they are ranked.
        let lifted = Ranks::capped(cap + with.weight).into();
        let ranks = block.fold(point, lifted, |cell, ranks: [S; RANKS + 2]| {
            let site = self.site(base, cell);
            let offset = point - (cell + site.offset);
            let power = offset.dot(offset) + (with.weight - site.weight * with.weight);
            Ranks::from(ranks).with(power, is_kept(&site)).into()
        });
        Ranks::from(ranks.map(|power| power - with.weight))
    }

    /// The cell of the grain that a point belongs to.
    pub fn owner<S: Real>(&self, with: &Coefficients<S>, base: V3<S::Int>, point: V3<S>) -> V3<S> {
        let [_, x, y, z] =
            self.fold(with, base, point, [FAR.into(); 4], |cell, _, distance, found| {
                let own = [distance, cell.x, cell.y, cell.z];
                core::array::from_fn(|at| S::select(distance.lt(found[0]), own[at], found[at]))
            });
        V3::new(x, y, z)
    }

    /// At a point that is measured from the corner of cell `base`.
    pub fn measures<S: Real>(
        &self,
        with: &Coefficients<S>,
        base: V3<S::Int>,
        point: V3<S>,
        is_kept: impl Fn(&Site<S>) -> S::Mask,
    ) -> Measures<S> {
        let ranks = self.ranks(with, (base, point), (self.block(), with.cap), is_kept);
        self.measures_of(with, &ranks, base, point)
    }

    /// The least power, less what cement adds around a contact.
    #[doc(hidden)]
    pub fn own_power<S: Real>(&self, with: &Coefficients<S>, ranks: &Ranks<S>) -> S {
        let [first, second, ..] = ranks.powers;
        if self.cement > 0.0 { smooth_min(first, second, with.fillet) } else { first }
    }

    /// [`Self::measures`], from the ranks there.
    #[doc(hidden)]
    pub fn measures_of<S: Real>(
        &self,
        with: &Coefficients<S>,
        ranks: &Ranks<S>,
        base: V3<S::Int>,
        point: V3<S>,
    ) -> Measures<S> {
        let Ranks { powers: [first, second, third, fourth, fifth], kept, dropped } = *ranks;
        let own = self.own_power(with, ranks);
        let walls = [first + second - own, third, fourth, fifth].map(|other| (own - other) * 0.5);
        let mut nearest = if self.ranks_used() > 2 { walls[0].max(walls[1]) } else { walls[0] };
        let width = with.rounding;
        if self.ranks_used() == RANKS {
            let weights = walls.map(|wall| ((wall - nearest) / width).exp());
            nearest = nearest + (weights[0] + weights[1] + weights[2] + weights[3]).ln() * width;
        }
        let height = (0..NOISES.len()).filter(|&noise| self.amplitudes()[noise] > 0.0).fold(
            nearest.mix(own * 0.5, with.sphericity),
            |sum, noise| {
                let (amplitude, parts) = (with.amplitudes[noise], NOISES[noise].1);
                let rng = |corner, cell| {
                    CellRng::of_cell(self.index(base, corner + cell, parts), !self.seed ^ parts)
                };
                // Gradient noise is zero on its lattice, which is therefore set off from the cells.
                sum + Noise::Perlin.hashed((point * S::from(parts.into())).plus(0.37), 0, rng)
                    * amplitude
            },
        );
        Measures { height, kept: (kept - dropped) * 0.5 + TIE, power: first }
    }

    fn amplitudes(&self) -> [f64; 2] {
        [self.roughness * NOISES[0].0, self.unevenness * NOISES[1].0]
    }

    /// A bound on the noises, or on their first or second derivative.
    fn noise_bound(&self, order: usize) -> f64 {
        let each = self
            .amplitudes()
            .into_iter()
            .zip(NOISES)
            .map(|(amplitude, (_, parts))| amplitude * f64::from(parts.pow(order as u32)));
        each.sum::<f64>() * Noise::Perlin.bounds()[order]
    }

    /// Half a ranked power has a slope of at most the sight, and a smooth extreme has no more than its terms.
    fn slopes(&self) -> [f64; 2] {
        [(2.0 - self.sphericity) * self.sight() + self.noise_bound(1), 2.0 * self.sight()]
    }

    /// How far a ray with a unit direction stays with one site. So far, the height of grains
    /// with no cement is convex but for its noise. `rate` is that of the least power along the ray.
    pub fn convex_run<S: Real>(
        &self,
        with: &Coefficients<S>,
        base: V3<S::Int>,
        point: V3<S>,
        direction: V3<S>,
        here: &Measures<S>,
        rate: S,
    ) -> S {
        let unseen = (-here.power + with.cap) / (rate + 2.0 * self.sight()).max(1e-6);
        let [run] = self.fold(with, base, point, [unseen], |cell, site, power, [run]| {
            let closing = rate - (point - (cell + site.offset)).dot(direction) * 2.0;
            // That leaves out the site itself.
            [S::select(closing.gt(1e-4), run.min((power - here.power) / closing.max(1e-4)), run)]
        });
        run
    }

    /// The height is below this everywhere.
    pub fn summit(&self) -> f64 {
        libm::log(4.0) * ROUNDING * self.roundness
            + 0.5 * self.cap() * self.sphericity
            + self.noise_bound(0)
            + 0.1
    }
}
