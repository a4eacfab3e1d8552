//! The block of cells around a point, from which a particle can reach it. Lengths are in cells.

use crate::{Integer, Real, V3};

/// A cube of cells, `width` on a side, centred on a point as nearly as the grid allows.
///
/// Width 2 is the paper's dual grid of 8 cells, and width 3 its 27-neighbourhood.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Block {
    width: u32,
}

impl Block {
    /// A block of this width, at least 1.
    pub fn new(width: u32) -> Self {
        Self { width: width.max(1) }
    }

    /// The narrowest block that holds every cell within `reach` of the point.
    pub fn reaching(reach: f64) -> Self {
        Self::new(libm::ceil(2.0 * reach + 1.0 - 1e-9) as u32)
    }

    /// Cells along a side.
    pub fn width(self) -> u32 {
        self.width
    }

    /// Every cell outside the block is at least this far from the point.
    pub fn margin(self) -> f64 {
        f64::from(self.width - 1) / 2.0
    }

    /// The block's lowest cell.
    pub fn corner<S: Real>(self, point: V3<S>) -> V3<S> {
        point.plus(-self.margin()).map(S::floor)
    }

    /// The distance from the point to the block's boundary; continuous as the block moves.
    pub fn clearance<S: Real>(self, point: V3<S>) -> S {
        let within = point.plus(-self.margin()).map(S::fract);
        within.map(|c| c.min(-c + 1.0)).smallest() + self.margin()
    }

    /// Folds over the block's cells.
    pub fn fold<S: Real, const N: usize>(
        self,
        point: V3<S>,
        state: [S; N],
        mut visit: impl FnMut(V3<S>, [S; N]) -> [S; N],
    ) -> [S; N] {
        let corner = self.corner(point);
        S::fold(self.width, state, |z, state| {
            S::fold(self.width, state, |y, state| {
                S::fold(self.width, state, |x, state| visit(corner + V3::new(x, y, z), state))
            })
        })
    }

    /// The `N` smallest of `cap` and each cell's distance, in rising order.
    pub fn nearest<S: Real, const N: usize>(
        self,
        point: V3<S>,
        cap: S,
        distance: impl Fn(V3<S>) -> S,
    ) -> [S; N] {
        self.fold(point, [cap; N], |cell, kept| ranked(kept, distance(cell)))
    }
}

/// The `N` smallest of a rising list and one more number.
pub fn ranked<S: Real, const N: usize>(kept: [S; N], mut carried: S) -> [S; N] {
    kept.map(|rank| {
        let smaller = rank.min(carried);
        carried = rank.max(carried);
        smaller
    })
}

/// A cell's index along one axis of a grid that repeats after so many cells, if it does.
pub fn index<S: Real>(base: S::Int, cell: S, period: Option<u32>) -> S::Int {
    let Some(period) = period else { return base + cell.to_int() };
    // Dividing integers is slow, so only the base, which many cells share, is.
    let (near, period) =
        (S::from_int(base.modulo(S::Int::constant(period as i32))) + cell, f64::from(period));
    (near - ((near + 0.5) / period).floor() * period).to_int()
}

/// Where a cell's particle is centred, given a point of the unit cube.
pub fn jittered<S: Real>(cell: V3<S>, random: V3<S>, jitter: S) -> V3<S> {
    cell + (random * jitter).plus((-jitter + 1.0) * 0.5)
}

/// How far a particle of this bounding radius can reach beyond its own cell.
pub fn overhang<S: Real>(radius: S, jitter: S) -> S {
    radius + (jitter - 1.0) * 0.5
}
