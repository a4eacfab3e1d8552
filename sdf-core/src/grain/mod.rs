//! Space-filling grains, one around a jittered site in each cell. Lengths are in cells.
//!
//! A point belongs to the site of least power: its squared distance, less the site's weight. Half
//! the lead over another site is linear, and measures the way to their flat wall. Every formula here
//! is of the ranked powers alone, so it is continuous from grain to grain.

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
    weight: S,
    cap: S,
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

    /// Folds over the sites around a point, with the cell of each and its power.
    fn fold<S: Real, const N: usize>(
        &self,
        with: &Coefficients<S>,
        base: V3<S::Int>,
        point: V3<S>,
        state: [S; N],
        visit: impl Fn(V3<S>, &Site<S>, S, [S; N]) -> [S; N],
    ) -> [S; N] {
        Block::new(if self.is_compact() { 3 } else { 4 }).fold(point, state, |cell, state| {
            let site = self.site(base, cell);
            let offset = point - (cell + site.offset);
            visit(cell, &site, offset.dot(offset) - site.weight * with.weight, state)
        })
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
        let rank = |_, site: &Site<S>, power: S, [a, b, c, d, e, kept, dropped]: [S; 7]| {
            let ([a, b, c, d, e], holds) = (grid::ranked([a, b, c, d, e], power), is_kept(site));
            let [yes, no] = [holds, !holds].map(|mask| S::select(mask, power, FAR));
            [a, b, c, d, e, kept.min(yes), dropped.min(no)]
        };
        let [first, second, third, fourth, fifth, kept, dropped] =
            self.fold(with, base, point, [with.cap; 7], rank);
        let own =
            smooth_min(first, second, if self.cement > 0.0 { with.fillet } else { 0.0.into() });
        let walls = [first + second - own, third, fourth, fifth].map(|other| (own - other) * 0.5);
        let (mut nearest, width) = (walls[0].max(walls[1]), with.rounding);
        if ROUNDING * self.roundness > 1e-6 {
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
