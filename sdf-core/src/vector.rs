//! Vectors and matrices over any [`Real`].

use crate::Real;
use core::ops::{Add, Div, Mul, Neg, Sub};

/// Three of anything. Arithmetic acts on each component.
#[derive(Clone, Copy, Debug, PartialEq)]
#[repr(C)]
pub struct V3<S> {
    /// The first component.
    pub x: S,
    /// The second component; up, in a scene.
    pub y: S,
    /// The third component.
    pub z: S,
}

impl<S: Copy> V3<S> {
    /// From components.
    pub const fn new(x: S, y: S, z: S) -> Self {
        Self { x, y, z }
    }
    /// The same value three times.
    pub const fn splat(value: S) -> Self {
        Self::new(value, value, value)
    }
    /// The components in order.
    pub const fn to_array(self) -> [S; 3] {
        [self.x, self.y, self.z]
    }
    /// Applies a function to each component.
    pub fn map<T: Copy>(self, mut f: impl FnMut(S) -> T) -> V3<T> {
        V3::new(f(self.x), f(self.y), f(self.z))
    }
    /// Combines matching components.
    pub fn zip<T: Copy, U: Copy>(self, other: V3<T>, mut f: impl FnMut(S, T) -> U) -> V3<U> {
        V3::new(f(self.x, other.x), f(self.y, other.y), f(self.z, other.z))
    }
    /// The components as (y, z, x).
    pub const fn cycled(self) -> Self {
        Self::new(self.y, self.z, self.x)
    }
}

impl<S: Real> V3<S> {
    /// A fixed vector.
    pub fn constant(components: [f64; 3]) -> Self {
        components.map(S::from).into()
    }
    /// The origin.
    pub fn zero() -> Self {
        Self::constant([0.0; 3])
    }
    /// The sum of the components.
    pub fn sum(self) -> S {
        self.x + self.y + self.z
    }
    /// The product of the components.
    pub fn product(self) -> S {
        self.x * self.y * self.z
    }
    /// The smallest component.
    pub fn smallest(self) -> S {
        self.x.min(self.y).min(self.z)
    }
    /// The largest component.
    pub fn largest(self) -> S {
        self.x.max(self.y).max(self.z)
    }
    /// The dot product.
    pub fn dot(self, other: Self) -> S {
        (self * other).sum()
    }
    /// The cross product.
    pub fn cross(self, other: Self) -> Self {
        (self * other.cycled() - self.cycled() * other).cycled()
    }
    /// The Euclidean length.
    pub fn length(self) -> S {
        self.dot(self).sqrt()
    }
    /// Scaled to length 1; the zero vector stays as it is.
    pub fn normalized(self) -> Self {
        self * self.length().max(1e-30).recip()
    }
    /// Adds a number to each component.
    pub fn plus(self, amount: impl Into<S>) -> Self {
        self + Self::splat(amount.into())
    }
    /// `yes` where the mask holds, otherwise `no`.
    pub fn select(mask: S::Mask, yes: Self, no: Self) -> Self {
        yes.zip(no, |yes, no| S::select(mask, yes, no))
    }
}

impl<S: Copy> From<[S; 3]> for V3<S> {
    fn from([x, y, z]: [S; 3]) -> Self {
        Self::new(x, y, z)
    }
}

impl From<glam::DVec3> for V3<f64> {
    fn from(vector: glam::DVec3) -> Self {
        vector.to_array().into()
    }
}

impl From<V3<f64>> for glam::DVec3 {
    fn from(vector: V3<f64>) -> Self {
        vector.to_array().into()
    }
}

macro_rules! componentwise {
    ($($operator:ident $method:ident),*) => {$(
        impl<S: Copy + $operator<Output = S>> $operator for V3<S> {
            type Output = Self;
            fn $method(self, other: Self) -> Self {
                self.zip(other, $operator::$method)
            }
        }
    )*};
}
componentwise!(Add add, Sub sub, Mul mul, Div div);

impl<S: Real> Mul<S> for V3<S> {
    type Output = Self;
    fn mul(self, factor: S) -> Self {
        self * Self::splat(factor)
    }
}

impl<S: Real> Neg for V3<S> {
    type Output = Self;
    fn neg(self) -> Self {
        self.map(S::neg)
    }
}

/// A 3 × 3 matrix, as its rows.
#[derive(Clone, Copy, Debug, PartialEq)]
#[repr(C)]
pub struct M3<S>(pub V3<V3<S>>);

impl<S: Real> M3<S> {
    /// Scales each axis.
    pub fn diagonal(scale: V3<S>) -> Self {
        let axes = V3::new([1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]);
        Self(axes.zip(scale, |axis, scale| V3::constant(axis) * scale))
    }
    /// Changes nothing.
    pub fn identity() -> Self {
        Self::diagonal(V3::constant([1.0; 3]))
    }
    /// Turns anticlockwise about a unit axis, by an angle in radians.
    pub fn rotation(axis: V3<S>, angle: S) -> Self {
        let (sin, cos) = (angle.sin(), angle.cos());
        let turn = |v: V3<S>| v * cos + axis.cross(v) * sin + axis * (axis.dot(v) * (-cos + 1.0));
        Self(Self::identity().0.map(turn)).transposed()
    }
    /// The rotation that takes a unit vector to +y.
    pub fn levelling(up: V3<S>) -> Self {
        let sign = S::from(1.0).signed_as(up.y);
        let k = -(sign + up.y).recip();
        let shear = up.x * up.z * k;
        let first = V3::new(sign * up.x.square() * k + 1.0, -sign * up.x, sign * shear);
        let third = V3::new(shear, -up.z, sign + up.z.square() * k);
        Self(V3::new(first, up, third))
    }
    /// Rows and columns swapped.
    pub fn transposed(self) -> Self {
        let rows = self.0;
        Self(V3::new(rows.map(|r| r.x), rows.map(|r| r.y), rows.map(|r| r.z)))
    }
    /// The product with a column vector.
    pub fn apply(self, vector: V3<S>) -> V3<S> {
        self.0.map(|row| row.dot(vector))
    }
    /// The matrix that applies `first` and then this.
    pub fn after(self, first: Self) -> Self {
        Self(self.0.map(|row| first.transposed().apply(row)))
    }
    /// The determinant.
    pub fn determinant(self) -> S {
        self.0.x.dot(self.0.y.cross(self.0.z))
    }
    /// The inverse.
    pub fn inverse(self) -> Self {
        let cofactors = self.0.cycled().zip(self.0.cycled().cycled(), V3::cross);
        let scale = self.determinant().recip();
        Self(cofactors.map(|row| row * scale)).transposed()
    }
    /// An upper bound on the spectral norm: no vector is lengthened by more than this. It is exact
    /// for a rotation times an axis-aligned scale.
    pub fn stretch_bound(self) -> S {
        let widest_row = |m: Self| m.0.map(|row| row.map(S::abs).sum()).largest();
        let (left, right) = (self.after(self.transposed()), self.transposed().after(self));
        widest_row(left).min(widest_row(right)).sqrt()
    }
}
