//! The neighbourhood of cells whose particles can reach a point. Lengths are in cells.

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

    /// The offset of a cell from the block's corner, given its linear index, with x running
    /// fastest.
    pub fn cell<S: Real>(self, number: usize) -> V3<S> {
        let width = self.width as usize;
        let place = [number % width, number / width % width, number / (width * width)];
        V3::constant(place.map(|index| index as f64))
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

    /// The `N` smallest of the cells' distances, each clamped to `cap`, in rising order.
    pub fn nearest<S: Real, const N: usize>(
        self,
        point: V3<S>,
        cap: S,
        distance: impl Fn(V3<S>) -> S,
    ) -> [S; N] {
        self.fold(point, [cap; N], |cell, kept| ranked(kept, distance(cell)))
    }
}

/// Inserts a number into a sorted list, and drops the largest.
pub fn ranked<S: Real, const N: usize>(kept: [S; N], mut carried: S) -> [S; N] {
    kept.map(|rank| {
        let smaller = rank.min(carried);
        carried = rank.max(carried);
        smaller
    })
}

/// A quicker [`ranked`] for numbers that are never negative.
#[doc(hidden)]
pub fn ranked_magnitudes<S: Real, const N: usize>(kept: [S; N], mut carried: S) -> [S; N] {
    kept.map(|rank| {
        let smaller;
        [smaller, carried] = rank.in_order(carried);
        smaller
    })
}

/// The `N` cells of a block with the least values. Each is one integer key, with the value in fixed
/// point above the cell's offset, so sorting the cells costs no more than sorting their values.
#[derive(Clone, Copy)]
#[doc(hidden)]
pub struct Shortlist<S: Real, const N: usize>([Option<S::Int>; N]);

impl<S: Real, const N: usize> Default for Shortlist<S, N> {
    fn default() -> Self {
        Self([None; N])
    }
}

impl<S: Real, const N: usize> Shortlist<S, N> {
    /// The fixed-point scale: values are given multiplied by this. Two that then differ by less
    /// than 1 may come in either order.
    pub const SCALE: f64 = 131_072.0;
    /// No value, before it is scaled, may have a greater magnitude.
    pub const LARGEST: f64 = 31.0;

    /// Inserts a cell, given its linear index in a block that is at most 4 wide.
    #[must_use]
    pub fn with(self, block: Block, number: usize, scaled_value: S) -> Self {
        let [x, y, z] = block.cell::<f64>(number).to_array().map(|index| index as i32);
        let place = S::Int::constant(x | y << 2 | z << 4);
        let mut carried = Some(scaled_value.to_small_int().shift_left(6) + place);
        Self(self.0.map(|held| match (held, carried) {
            (Some(held), Some(new)) => {
                carried = Some(held.greater(new));
                Some(held.lesser(new))
            }
            _ => held.or(carried.take()),
        }))
    }

    /// Each cell's offset in the block and its value, the least first. It panics if fewer than `N`
    /// were inserted.
    pub fn cells(self) -> [(V3<S>, S); N] {
        self.0.map(|key| {
            let key = key.expect("the list is full");
            let place =
                V3::new(30, 28, 26).map(|by| S::from_int(key.shift_left(by).shift_right(30)));
            (place, S::from_int(key) / (64.0 * Self::SCALE))
        })
    }
}

/// A cell's index along one axis, wrapped if the grid has a period.
pub fn index<S: Real>(base: S::Int, cell: S, period: Option<u32>) -> S::Int {
    match period {
        None => base + cell.to_small_int(),
        Some(period) if period < 1 << 22 => wrapped(base, cell, period).to_small_int(),
        Some(period) => wrapped(base, cell, period).to_int(),
    }
}

/// A cell's index, wrapped into the first period.
#[doc(hidden)]
pub fn wrapped<S: Real>(base: S::Int, cell: S, period: u32) -> S {
    // Integer division is slow, so it is done only for the base, which many cells share.
    let (near, period) =
        (S::from_int(base.modulo(S::Int::constant(period as i32))) + cell, f64::from(period));
    near - ((near + 0.5) / period).floor() * period
}

/// Where a cell's particle is centred, given a point of the unit cube.
pub fn jittered<S: Real>(cell: V3<S>, random: V3<S>, jitter: S) -> V3<S> {
    cell + (random * jitter).plus((-jitter + 1.0) * 0.5)
}

/// How far a particle of this bounding radius can reach beyond its own cell.
pub fn overhang<S: Real>(radius: S, jitter: S) -> S {
    radius + (jitter - 1.0) * 0.5
}
