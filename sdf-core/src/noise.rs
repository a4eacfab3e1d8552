//! Smooth noises with features about one unit apart, and bounds on their derivatives.

use crate::grid::{self, Block};
use crate::random::CellRng;
use crate::{Point, Real, V3};

/// Scales Perlin's gradients, which point to the corners of a cube, so that values stay within 1.
const PERLIN_GAIN: f64 = 2.0 / 3.0;
/// With this radius and jitter, only the 8 nearest cells' impulses reach a point.
const IMPULSE_RADIUS: f64 = 0.75;
const IMPULSE_JITTER: f64 = 0.5;

/// A kind of noise.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Noise {
    /// Gradient noise with a quintic fade.
    Perlin,
    /// Sparse convolution: randomly placed and signed bumps.
    Sparse,
}

impl Noise {
    /// The noise at a point. Channels 0 to 2 are independent, and share their hashing.
    pub fn at<S: Real>(self, point: Point<S>, channel: usize) -> S {
        let (base, point) = point.in_grid(V3::constant([1.0; 3]));
        self.hashed(point, channel, |corner, cell| {
            CellRng::of_cell(base + corner.map(S::to_int) + cell.map(S::to_small_int), 0)
        })
    }

    /// The noise with the caller's random numbers. `rng(corner, cell)` gives those of the cell that
    /// is offset by `cell` from a corner near the point.
    pub(crate) fn hashed<S: Real>(
        self,
        point: V3<S>,
        channel: usize,
        rng: impl Fn(V3<S>, V3<S>) -> CellRng<S>,
    ) -> S {
        let corner = match self {
            Self::Perlin => point.map(S::floor),
            Self::Sparse => Block::new(2).corner(point),
        };
        let point = point - corner;
        let visit = |x: f64, y: f64, z: f64| {
            let cell = V3::constant([x, y, z]);
            let rng = rng(corner, cell);
            match self {
                Self::Perlin => rng.signs(channel).dot(point - cell),
                Self::Sparse => {
                    let gap = point - grid::jittered(cell, rng.point(), IMPULSE_JITTER.into());
                    let height = (-gap.dot(gap) / IMPULSE_RADIUS.square() + 1.0).max(0.0);
                    height.square() * height * rng.signs(channel).x
                }
            }
        };
        let fade = point.map(|t| t * t * t * (t * (t * 6.0 - 15.0) + 10.0));
        let join = |low: S, high: S, weight: S| match self {
            Self::Perlin => low.mix(high, weight),
            Self::Sparse => low + high,
        };
        let row = |y, z| join(visit(0.0, y, z), visit(1.0, y, z), fade.x);
        let layer = |z| join(row(0.0, z), row(1.0, z), fade.y);
        join(layer(0.0), layer(1.0), fade.z) * if self == Self::Perlin { PERLIN_GAIN } else { 1.0 }
    }

    /// Bounds on the noise and on its first and second derivatives in any direction.
    ///
    /// They are the worst cases over all choices of signs and places, which a test searches for.
    pub fn bounds(self) -> [f64; 3] {
        match self {
            Self::Perlin => [1.0, 3.15, 12.0],
            Self::Sparse => [2.5, 10.5, 52.0],
        }
    }
}
