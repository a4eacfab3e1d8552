//! Positions that stay precise in `f32` however many cells lie between them and the origin.

use crate::{M3, Real, V3};
use core::f64::consts::TAU;
use core::ops::{Add, Mul};

/// A number kept as the sum of three terms. Each is reduced modulo the cell or period before they
/// are added, so that large terms do not swamp small ones.
#[derive(Clone, Copy, Debug)]
#[repr(C)]
pub struct Coordinate<S> {
    /// The camera's position. It is the same for a whole picture, so the CPU reduces it in `f64`.
    pub origin: S,
    /// Where the path met the object. It is the same for a whole path, so its rounding error never
    /// changes along the path.
    pub anchor: S,
    /// The small remainder that changes along the path.
    pub offset: S,
}

impl<S: Real> Coordinate<S> {
    /// A number that differs from point to point.
    pub fn varying(offset: S) -> Self {
        let zero = S::from(0.0);
        Self { origin: zero, anchor: zero, offset }
    }
    /// A number that is the same everywhere.
    pub fn uniform(origin: S) -> Self {
        let zero = S::from(0.0);
        Self { origin, anchor: zero, offset: zero }
    }
    /// The sum of the terms, which may lose precision.
    pub fn sum(self) -> S {
        self.origin + self.anchor + self.offset
    }
    /// Splits it into an integer and a small remainder, which may lie outside 0 to 1.
    pub fn split(self) -> (S::Int, S) {
        let whole = self.origin.floor().to_int() + self.anchor.floor().to_int();
        (whole, self.origin.fract().precise() + self.anchor.fract().precise() + self.offset)
    }
    /// A small angle with the same sine and cosine.
    pub fn angle(self) -> S {
        let reduced = |term: S| (term - (term / TAU + 0.5).floor() * TAU).precise();
        reduced(self.origin) + reduced(self.anchor) + self.offset
    }
}

impl<S: Real> Add for Coordinate<S> {
    type Output = Self;
    fn add(self, other: Self) -> Self {
        Self {
            origin: self.origin + other.origin,
            anchor: self.anchor + other.anchor,
            offset: self.offset + other.offset,
        }
    }
}

impl<S: Real> Mul<S> for Coordinate<S> {
    type Output = Self;
    fn mul(self, factor: S) -> Self {
        Self {
            origin: self.origin * factor,
            anchor: self.anchor * factor,
            offset: self.offset * factor,
        }
    }
}

/// A position in space.
pub type Point<S> = V3<Coordinate<S>>;

impl<S: Real> Point<S> {
    /// The point at plain coordinates.
    pub fn at(position: V3<S>) -> Self {
        position.map(Coordinate::varying)
    }
    /// The plain coordinates.
    pub fn position(self) -> V3<S> {
        self.map(Coordinate::sum)
    }
    /// Moved by a vector that is the same everywhere.
    pub fn translated(self, by: V3<S>) -> Self {
        self + by.map(Coordinate::uniform)
    }
    /// Moved by a small vector that differs from point to point.
    pub fn displaced(self, by: V3<S>) -> Self {
        self + Self::at(by)
    }
    /// The component along a vector.
    pub fn along(self, vector: V3<S>) -> Coordinate<S> {
        self.x * vector.x + self.y * vector.y + self.z * vector.z
    }
    /// Multiplied by a matrix.
    pub fn mapped(self, matrix: M3<S>) -> Self {
        matrix.0.map(|row| self.along(row))
    }
    /// Locates the point in a grid of this cell size. It returns a nearby cell, and the position in
    /// cells from that cell's corner.
    pub fn in_grid(self, cell: V3<S>) -> (V3<S::Int>, V3<S>) {
        let parts = self.zip(cell, |coordinate, size| (coordinate * size.recip()).split());
        (parts.map(|part| part.0), parts.map(|part| part.1))
    }
}
