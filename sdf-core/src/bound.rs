//! Interval arithmetic that also bounds first and second derivatives. It gives users' formulas a
//! Lipschitz bound, and so a safe distance.

use crate::noise::Noise;
use crate::{FAR, M3, Real, V3};
use core::f64::consts::{FRAC_PI_2, PI, TAU};
use core::ops::{Add, Mul, Neg};

/// Bounds on a function and its derivatives within a box. [`FAR`] and beyond mean "no bound".
///
/// Each method returns the bounds of the function with that operation applied to it.
#[derive(Clone, Copy, Debug)]
#[repr(C)]
#[non_exhaustive]
pub struct Bound<S> {
    /// The lower end of the range of values.
    pub low: S,
    /// The upper end of the range of values.
    pub high: S,
    /// Bounds on the magnitudes of the partial derivatives.
    pub partials: V3<S>,
    /// The Lipschitz bound: an upper bound on the gradient's length.
    #[doc(alias = "lipschitz")]
    pub slope: S,
    /// The curvature bound: an upper bound on the second derivative in any direction.
    #[doc(alias = "curvature")]
    pub bend: S,
}

impl<S: Real> Bound<S> {
    /// Bounds a piecewise constant function whose values lie in this range. Its jumps are ignored.
    pub fn level(low: S, high: S) -> Self {
        Self { low, high, partials: V3::zero(), slope: 0.0.into(), bend: 0.0.into() }
    }
    /// Bounds a constant.
    pub fn constant(value: S) -> Self {
        Self::level(value, value)
    }
    /// Bounds x, y and z within a box.
    pub fn coordinates(low: V3<S>, high: V3<S>) -> V3<Self> {
        low.zip(high, Self::level).zip(M3::identity().0, |range, partials| Self {
            partials,
            slope: 1.0.into(),
            ..range
        })
    }
    /// Bounds x, y and z along a ray segment. Derivatives are taken along the ray alone.
    pub fn along(start: V3<S>, direction: V3<S>, length: S) -> V3<Self> {
        start.zip(direction, |from, rate| {
            let (to, zero) = (from + rate * length, S::from(0.0));
            let partials = V3::new(rate.abs(), zero, zero);
            Self { partials, slope: rate.abs(), ..Self::level(from.min(to), from.max(to)) }
        })
    }

    /// The greatest magnitude.
    pub fn largest(self) -> S {
        (-self.low).max(self.high)
    }
    /// The least magnitude.
    pub fn smallest(self) -> S {
        self.low.max(-self.high).max(0.0)
    }
    /// The same derivative bounds, with another range.
    pub fn within(self, low: S, high: S) -> Self {
        Self { low, high, ..self }
    }
    /// The tightest bounds that hold for both functions.
    pub fn hull(self, other: Self) -> Self {
        Self {
            low: self.low.min(other.low),
            high: self.high.max(other.high),
            partials: self.partials.zip(other.partials, S::max),
            slope: self.slope.max(other.slope),
            bend: self.bend.max(other.bend),
        }
    }

    /// The gradient is no longer than the vector of the partials' bounds.
    fn tightened(self) -> Self {
        Self { slope: self.slope.min(self.partials.length()), ..self }
    }
    /// The chain rule: bounds `f(self)`, given the range of `f` and bounds on its first two
    /// derivatives.
    fn chain(self, low: S, high: S, first: S, second: S) -> Self {
        let curvature = second * self.slope.square() + first * self.bend;
        Self {
            low,
            high,
            partials: self.partials * first,
            slope: self.slope * first,
            bend: curvature,
        }
    }
    /// At a kink the second derivative is unbounded, unless the function is constant.
    fn kinked(self) -> Self {
        Self { bend: S::select(self.slope.gt(0.0), FAR, 0.0), ..self }
    }

    /// Bounds the product with a number that is the same everywhere.
    pub fn scaled(self, factor: S) -> Self {
        let (a, b) = (self.low * factor, self.high * factor);
        self.chain(a.min(b), a.max(b), factor.abs(), 0.0.into())
    }
    /// Bounds the absolute value.
    pub fn abs(self) -> Self {
        self.within(self.smallest(), self.largest()).kinked()
    }
    /// Bounds the minimum of two functions.
    pub fn min(self, other: Self) -> Self {
        let both = self.hull(other);
        both.within(both.low, self.high.min(other.high)).kinked()
    }
    /// Bounds the maximum of two functions.
    pub fn max(self, other: Self) -> Self {
        -(-self).min(-other)
    }
    /// Bounds an integer power, which must be at least 2.
    pub fn powi(self, exponent: u32) -> Self {
        let power = |base: S, n: u32| (0..n).fold(S::from(1.0), |product, _| product * base);
        let (low, high) = if exponent.is_multiple_of(2) {
            (self.smallest(), self.largest())
        } else {
            (self.low, self.high)
        };
        let n = f64::from(exponent);
        let first = power(self.largest(), exponent - 1) * n;
        let second = power(self.largest(), exponent - 2) * (n * (n - 1.0));
        self.chain(power(low, exponent), power(high, exponent), first, second)
    }
    /// Bounds `max(f, 0)` to a power that is the same everywhere.
    pub fn powf(self, exponent: S) -> Self {
        let ends = |n: S| {
            let at = |base: S| (base.max(1e-300).ln() * n).min(60.0).exp();
            let (a, b) = (at(self.low), at(self.high));
            (a.min(b), a.max(b))
        };
        let (low, high) = ends(exponent);
        let first = ends(exponent - 1.0).1 * exponent.abs();
        let second = ends(exponent - 2.0).1 * (exponent * (exponent - 1.0)).abs();
        self.chain(low, high, first, S::select(self.low.lt(0.0) & exponent.lt(2.0), FAR, second))
    }
    /// Bounds the reciprocal.
    pub fn recip(self) -> Self {
        let pole = !self.smallest().gt(0.0);
        let largest = S::select(pole, FAR, self.smallest().recip());
        let (low, high) =
            (S::select(pole, -FAR, self.high.recip()), S::select(pole, FAR, self.low.recip()));
        self.chain(low, high, largest.square(), largest.square() * largest * 2.0)
    }
    /// Bounds the exponential.
    pub fn exp(self) -> Self {
        let high = self.high.min(100.0).exp();
        self.chain(self.low.min(100.0).exp(), high, high, high)
    }
    /// Bounds the hyperbolic tangent.
    pub fn tanh(self) -> Self {
        let first = -tanh(self.smallest()).square() + 1.0;
        self.chain(tanh(self.low), tanh(self.high), first, (first * 2.0).min(0.77))
    }
    /// Bounds the logarithm.
    pub fn ln(self) -> Self {
        let first = S::select(self.low.gt(0.0), self.low.recip(), FAR * FAR);
        self.chain(self.low.max(1e-30).ln(), self.high.max(1e-30).ln(), first, first.square())
    }
    /// Bounds the sine.
    pub fn sin(self) -> Self {
        let passes = |angle: f64| !((self.high - angle) / TAU).floor().lt((self.low - angle) / TAU);
        let (a, b) = (self.low.sin(), self.high.sin());
        let low = S::select(passes(-FRAC_PI_2), -1.0, a.min(b));
        self.wave().within(low, S::select(passes(FRAC_PI_2), 1.0, a.max(b)))
    }
    /// Bounds the cosine.
    pub fn cos(self) -> Self {
        (self + Self::constant(FRAC_PI_2.into())).sin()
    }
    /// Bounds the sine or cosine, taking its range to be -1 to 1. This is cheap enough for every
    /// step of a ray.
    pub fn wave(self) -> Self {
        let one = S::from(1.0);
        self.chain(-one, one, one, one)
    }
    /// Bounds the smoothstep `3t² - 2t³`, where `t` is the function clamped to 0 to 1.
    pub fn smoothstep(self) -> Self {
        let ramp = S::indicator(self.high.gt(0.0) & self.low.lt(1.0));
        self.chain(ease(self.low), ease(self.high), ramp * 1.5, ramp * 6.0)
    }
    /// Bounds the length of the vector with these components.
    pub fn length(parts: &[Self]) -> Self {
        let norm = |of: &dyn Fn(&Self) -> S| {
            parts.iter().fold(S::from(0.0), |sum, part| sum + of(part).square()).sqrt()
        };
        let partials =
            V3::new(norm(&|p| p.partials.x), norm(&|p| p.partials.y), norm(&|p| p.partials.z));
        let (low, slope) = (norm(&|p| p.smallest()), Self::stretch(parts));
        let curvature = S::select(low.gt(0.0), slope.square() / low + norm(&|p| p.bend), FAR);
        Self { low, high: norm(&|p| p.largest()), partials, slope, bend: curvature }
    }
    /// Bounds the angle of (x, y), ignoring its jump at the branch cut. The distance from the
    /// origin is taken to be at least `nearest`.
    pub fn atan2(y: Self, x: Self, nearest: S) -> Self {
        let both = Self::length(&[x, y]);
        let inverse_radius = both.low.max(nearest).max(1e-12).recip();
        let corners = [y.low, y.high].map(|y| [x.low, x.high].map(|x| crate::angle::atan2(y, x)));
        let [[a, b], [c, d]] = corners;
        let crosses_branch_cut = x.low.lt(0.0) & y.low.lt(0.0) & !y.high.lt(0.0);
        Self {
            low: S::select(crosses_branch_cut, -PI, a.min(b).min(c.min(d))),
            high: S::select(crosses_branch_cut, PI, a.max(b).max(c.max(d))),
            partials: both.partials * inverse_radius,
            slope: both.slope * inverse_radius,
            bend: (both.slope.square() * inverse_radius + x.bend + y.bend) * inverse_radius,
        }
    }

    /// Bounds a noise at these coordinates.
    pub fn noise(noise: Noise, at: V3<Self>) -> Self {
        let [height, first, second] = noise.bounds();
        let stretch = Self::stretch(&at.to_array());
        Self {
            low: (-height).into(),
            high: height.into(),
            partials: M3(at.map(|c| c.partials))
                .transposed()
                .0
                .map(|column| column.length() * first),
            slope: stretch * first,
            bend: stretch.square() * second + at.map(|c| c.bend).length() * first,
        }
    }
    /// The Lipschitz bound of the map with these components: the most that it can lengthen a
    /// displacement.
    pub fn stretch(parts: &[Self]) -> S {
        let zero = S::from(0.0);
        let squares = parts.iter().fold(zero, |sum, part| sum + part.slope.square());
        // Gershgorin's bound on the largest eigenvalue of |J|ᵀ|J|.
        let rows =
            parts.iter().fold(V3::zero(), |rows, part| rows + part.partials * part.partials.sum());
        squares.min(rows.largest()).sqrt()
    }
}

/// Smoothstep: `3t² - 2t³`, with `t` clamped to 0 to 1.
pub fn ease<S: Real>(t: S) -> S {
    let t = t.clamp(0.0, 1.0);
    t * t * (t * -2.0 + 3.0)
}

/// The hyperbolic tangent.
pub fn tanh<S: Real>(value: S) -> S {
    -((value.clamp(-20.0, 20.0) * 2.0).exp() + 1.0).recip() * 2.0 + 1.0
}

impl<S: Real> Neg for Bound<S> {
    type Output = Self;
    fn neg(self) -> Self {
        self.within(-self.high, -self.low)
    }
}

impl<S: Real> Add for Bound<S> {
    type Output = Self;
    fn add(self, other: Self) -> Self {
        Self {
            low: self.low + other.low,
            high: self.high + other.high,
            partials: self.partials + other.partials,
            slope: self.slope + other.slope,
            bend: self.bend + other.bend,
        }
        .tightened()
    }
}

impl<S: Real> Mul for Bound<S> {
    type Output = Self;
    fn mul(self, other: Self) -> Self {
        let range = self.scaled(other.low).hull(self.scaled(other.high));
        let (a, b) = (self.largest(), other.largest());
        Self {
            partials: self.partials * b + other.partials * a,
            slope: self.slope * b + other.slope * a,
            bend: self.bend * b + other.bend * a + self.slope * other.slope * 2.0,
            ..range
        }
        .tightened()
    }
}
