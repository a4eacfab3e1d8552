//! A bundle of infinite parallel fibres along y, one placed at random in each cell of a 2D grid.
//! Lengths are in cells.

use crate::dda::{CellHit, Dda};
use crate::grid::{self, Block};
use crate::random::CellRng;
use crate::shape::Span;
use crate::{Integer, Real, V3};

/// Parallel fibres that each stay within their cell.
#[derive(Clone, Copy)]
#[non_exhaustive]
pub struct Bundle<S: Real> {
    /// Points are measured from this cell's corner.
    pub base: V3<S::Int>,
    /// The fibres' radius, at most 1/2.
    pub radius: S,
    /// Seeds the fibres' positions.
    pub seed: u32,
    /// The length of a cell along each axis, in the units of distances and of the radius.
    sides: V3<S>,
    periods: V3<Option<u32>>,
}

impl<S: Real> Bundle<S> {
    /// Describes a bundle.
    pub fn new(base: V3<S::Int>, radius: S, seed: u32) -> Self {
        Self { base, radius, seed, sides: V3::splat(1.0.into()), periods: V3::splat(None) }
    }

    /// Makes the bundle periodic along x and z, with these periods in cells. `sides` is the size of
    /// a cell.
    pub fn repeating(self, periods: [u32; 2], sides: V3<S>) -> Self {
        Self { periods: V3::new(Some(periods[0]), None, Some(periods[1])), sides, ..self }
    }

    /// The vector from the axis of a cell's fibre to the point.
    pub fn from_axis(&self, cell: V3<S>, point: V3<S>) -> V3<S> {
        let index = self
            .base
            .zip(cell, |base, cell| (base, cell))
            .zip(self.periods, |(base, cell), period| grid::index(base, cell, period));
        let rng = CellRng::<S>::of_cell(V3::new(index.x, S::Int::constant(0), index.z), self.seed);
        let jitter = self.sides.map(|side| self.radius * -2.0 / side + 1.0);
        let gap = (point
            - (cell
                + rng
                    .point()
                    .zip(jitter, |random, jitter| random * jitter + (-jitter + 1.0) * 0.5)))
            * self.sides;
        V3::new(gap.x, 0.0.into(), gap.z)
    }

    /// The distance to the nearest fibre, up to half a cell.
    pub fn distance(&self, point: V3<S>) -> S {
        let corner = Block::new(2).corner(point);
        let [nearest] = S::fold(
            4,
            [(self.radius + self.sides.smallest() * 0.5).square()],
            |index, [nearest]| {
                let row = (index * 0.5).floor();
                let gap =
                    self.from_axis(corner + V3::new(index - row * 2.0, 0.0.into(), row), point);
                [nearest.min(gap.dot(gap))]
            },
        );
        nearest.sqrt() - self.radius
    }

    /// Where a line is inside a cell's fibre.
    pub fn span(&self, cell: V3<S>, start: V3<S>, direction: V3<S>) -> Span<S> {
        Span::of_tube(self.from_axis(cell, start), direction * self.sides, self.radius)
    }

    /// The first fibre along a ray that starts outside them all.
    pub fn enter(&self, start: V3<S>, direction: V3<S>, limit: S, max_steps: u32) -> CellHit<S> {
        let flat = |v: V3<S>, y: f64| V3::new(v.x, y.into(), v.z);
        Dda::new(Block::new(1), flat(start, 0.5), flat(direction, 0.0), limit, max_steps)
            .enter(|cell, _| self.span(cell, start, direction).entry())
    }
}
