//! Space-filling grains, one around a jittered site in each cell. Lengths are in cells.
//!
//! The grains are the cells of a power diagram (a Laguerre tessellation). A site's *power* at a
//! point is its squared distance less its weight, and the point belongs to the site of least power.
//! Half the difference of two sites' powers is linear, and is zero on the flat wall between them.
//! Every formula here uses only the least few powers in sorted order, called the *ranks*, so it is
//! continuous from grain to grain.

mod step;

#[doc(hidden)]
pub use step::Rates;

use crate::grid::{self, Block};
use crate::noise::Noise;
use crate::random::CellRng;
use crate::{FAR, Integer, Real, V3, smooth_min};

/// The site weight, the rounding width and the fillet width, when `spread`, `roundness` and
/// `cement` are 1.
const WEIGHT: f64 = 0.4;
const ROUNDING: f64 = 0.15;
const FILLET: f64 = 0.8;
/// The greatest amplitude, and the frequency per cell, of the noise for `roughness` and of that for
/// `unevenness`.
const NOISES: [(f64, u32); 2] = [(0.1, 4), (0.35, 1)];
/// Grains with more spread or less roundness than these limits reach too far for a search of 27
/// cells, and need 64.
const NARROW_SPREAD: f64 = 0.6;
const ROUNDED: f64 = 0.25;
/// Sites count within this distance of a point, in a search of 27 cells and of 64.
const SEARCH_RADII: [f64; 2] = [1.0, 1.35];
/// Breaks the tie where no site is in reach, so that the point is a void and not a speck of solid.
const TIE: f64 = 2e-3;
/// How many of the least powers are kept.
#[doc(hidden)]
pub const RANKS: usize = 5;

/// The shape of a material's grains. Each real parameter is from 0 to 1.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Grains {
    /// How far sites stray from their cells' centres.
    pub jitter: f64,
    /// How much sizes differ.
    pub spread: f64,
    /// How much edges and corners are rounded.
    pub roundness: f64,
    /// Blends a grain from its polyhedron, at 0, to a ball about its site, at 1.
    pub sphericity: f64,
    /// How much the crevices around contacts are filled.
    pub cement: f64,
    /// The amplitude of fine noise on the faces.
    pub roughness: f64,
    /// The amplitude of coarse noise, which opens some contacts and closes others.
    pub unevenness: f64,
    /// Seeds the arrangement.
    pub seed: u32,
    /// The period along each axis, in cells, if the grains repeat.
    pub periods: Option<[u32; 3]>,
}

/// The constants that follow from [`Grains`], in a form that a program can take as parameters.
#[derive(Clone, Copy)]
#[non_exhaustive]
pub struct Coefficients<S> {
    /// The Lipschitz bounds of [`Measures::height`] and of [`Measures::kept`].
    pub slopes: [S; 2],
    /// A bound on the second derivative of the noises.
    pub bend: S,
    /// Powers are clamped to at most this.
    pub cap: S,
    weight: S,
    search_radius: S,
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
    /// Its position, from that cell's corner.
    pub offset: V3<S>,
    /// A uniform random number in [0, 1), which decides whether its grain is kept.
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

/// The least few powers at a point, and the least among the kept and the dropped grains.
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

    /// Inserts one more site, whose power must not be negative.
    fn with(self, power: S, is_kept: S::Mask) -> Self {
        let [yes, no] = [is_kept, !is_kept].map(|mask| S::select(mask, power, FAR));
        let powers = grid::ranked_magnitudes(self.powers, power);
        Self { powers, kept: self.kept.in_order(yes)[0], dropped: self.dropped.in_order(no)[0] }
    }

    /// Applies a function to each power.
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

/// The fields that define the grains, at one point.
#[derive(Clone, Copy)]
#[non_exhaustive]
pub struct Measures<S> {
    /// A function that rises from a grain's middle outwards. The grains' surface is one of its
    /// level sets.
    pub height: S,
    /// Negative in the grains that are kept.
    pub kept: S,
    /// The least power.
    pub power: S,
}

impl Grains {
    /// Computes the coefficients. `number` turns each into a scalar, such as a constant or a
    /// parameter.
    pub fn coefficients<S>(&self, number: impl Fn(f64) -> S) -> Coefficients<S> {
        Coefficients {
            slopes: self.slopes().map(&number),
            bend: number(self.noise_bound(2)),
            weight: number(WEIGHT * self.spread),
            cap: number(self.cap()),
            search_radius: number(self.search_radius()),
            noise_slope: number(self.noise_bound(1)),
            rounding: number(ROUNDING * self.roundness),
            fillet: number(FILLET * self.cement),
            sphericity: number(self.sphericity),
            amplitudes: self.amplitudes().map(&number),
        }
    }

    /// Whether a search of 27 cells is enough.
    fn is_compact(&self) -> bool {
        self.spread <= NARROW_SPREAD && self.roundness + self.sphericity >= ROUNDED
    }

    /// Every site within this of a point is searched.
    fn search_radius(&self) -> f64 {
        SEARCH_RADII[usize::from(!self.is_compact())] - grid::overhang(0.0, self.jitter)
    }

    /// The least power that a site outside the search radius can have. Powers are clamped here, or
    /// the grid would show as discontinuities.
    fn cap(&self) -> f64 {
        self.search_radius().square() - WEIGHT * self.spread
    }

    /// No grain reaches further from its site.
    pub fn reach(&self) -> f64 {
        self.search_radius() + 0.5
    }

    fn index<S: Real>(&self, base: V3<S::Int>, cell: V3<S>, frequency: u32) -> V3<S::Int> {
        let periods = V3::new(0, 1, 2).map(|axis| self.periods.map(|it| it[axis] * frequency));
        let base = base.map(|base| base * S::Int::constant(frequency as i32));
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

    /// The block that holds every site that can matter at a point.
    #[doc(hidden)]
    pub fn block(&self) -> Block {
        Block::new(if self.is_compact() { 3 } else { 4 })
    }

    /// How many of the least powers affect the height.
    fn ranks_used(&self) -> usize {
        if ROUNDING * self.roundness > 1e-6 { RANKS } else { 2 + usize::from(self.cement > 0.0) }
    }

    /// Whether 27 cells nearly always hold all the sites that affect the height, although only 64
    /// are sure to.
    #[doc(hidden)]
    pub fn seldom_needs_wide_block(&self) -> bool {
        !self.is_compact() && self.spread <= NARROW_SPREAD && self.ranks_used() < RANKS
    }

    /// A lower bound on the power of any site outside a block, at a point that is `clearance`
    /// inside it.
    #[doc(hidden)]
    pub fn cap_within<S: Real>(&self, with: &Coefficients<S>, clearance: S) -> S {
        ((clearance - grid::overhang(0.0, self.jitter)).square() - with.weight).min(with.cap)
    }

    /// Whether any power that affects the height has been clamped to `cap`.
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

    /// The least powers among the sites in a block around a point, clamped to `cap`.
    #[doc(hidden)]
    pub fn ranks<S: Real>(
        &self,
        with: &Coefficients<S>,
        (base, point): (V3<S::Int>, V3<S>),
        (block, cap): (Block, S),
        is_kept: impl Fn(&Site<S>) -> S::Mask,
    ) -> Ranks<S> {
        // Powers are shifted above zero while they are sorted, as `ranked_magnitudes` needs.
        let shifted = Ranks::capped(cap + with.weight).into();
        let ranks = block.fold(point, shifted, |cell, ranks: [S; RANKS + 2]| {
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

    /// The fields at a point, which is measured from the corner of cell `base`.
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

    /// The least power. With cement it is the smooth minimum of the two least, which fills the
    /// crevice around a contact.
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
                let (amplitude, frequency) = (with.amplitudes[noise], NOISES[noise].1);
                let rng = |corner, cell| {
                    CellRng::of_cell(
                        self.index(base, corner + cell, frequency),
                        !self.seed ^ frequency,
                    )
                };
                // Gradient noise is zero on its lattice, so that lattice is offset from the cells.
                sum + Noise::Perlin.hashed((point * S::from(frequency.into())).plus(0.37), 0, rng)
                    * amplitude
            },
        );
        Measures { height, kept: (kept - dropped) * 0.5 + TIE, power: first }
    }

    fn amplitudes(&self) -> [f64; 2] {
        [self.roughness * NOISES[0].0, self.unevenness * NOISES[1].0]
    }

    /// A bound on the sum of the noises (order 0), or on its first or second derivative.
    fn noise_bound(&self, order: usize) -> f64 {
        let each =
            self.amplitudes().into_iter().zip(NOISES).map(|(amplitude, (_, frequency))| {
                amplitude * f64::from(frequency.pow(order as u32))
            });
        each.sum::<f64>() * Noise::Perlin.bounds()[order]
    }

    /// Half of a clamped power has a Lipschitz bound of the search radius. A smooth minimum or
    /// maximum is no steeper than its terms.
    fn slopes(&self) -> [f64; 2] {
        [
            (2.0 - self.sphericity) * self.search_radius() + self.noise_bound(1),
            2.0 * self.search_radius(),
        ]
    }

    /// How far a ray with a unit direction stays in the same cell of the power diagram. Over that
    /// length, the height of grains with no cement is convex, apart from its noise. `rate` is the
    /// derivative of the least power along the ray.
    pub fn convex_run<S: Real>(
        &self,
        with: &Coefficients<S>,
        base: V3<S::Int>,
        point: V3<S>,
        direction: V3<S>,
        here: &Measures<S>,
        rate: S,
    ) -> S {
        let to_unsearched =
            (-here.power + with.cap) / (rate + 2.0 * self.search_radius()).max(1e-6);
        let [run] = self.fold(with, base, point, [to_unsearched], |cell, site, power, [run]| {
            let closing = rate - (point - (cell + site.offset)).dot(direction) * 2.0;
            // The test leaves out the nearest site itself, whose closing speed is zero.
            [S::select(closing.gt(1e-4), run.min((power - here.power) / closing.max(1e-4)), run)]
        });
        run
    }

    /// An upper bound on the height.
    pub fn summit(&self) -> f64 {
        libm::log(4.0) * ROUNDING * self.roundness
            + 0.5 * self.cap() * self.sphericity
            + self.noise_bound(0)
            + 0.1
    }
}
