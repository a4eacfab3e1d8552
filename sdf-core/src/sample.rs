//! A field's value and Lipschitz bound at a point, and the ways to combine two fields.

use crate::{FAR, Real};

/// A field at one point.
#[derive(Clone, Copy, Debug)]
#[repr(C)]
#[non_exhaustive]
pub struct Sample<S> {
    /// The formula's value, negative inside.
    pub value: S,
    /// A Lipschitz bound on the value, which holds within `radius` of the point.
    pub slope: S,
    /// How far from the point `slope` holds.
    pub radius: S,
    /// The safe distance. It has the sign of the value, and its magnitude never exceeds the true
    /// distance to the surface.
    pub distance: S,
}

impl<S: Real> Sample<S> {
    /// From a value and a Lipschitz bound that holds within a radius.
    pub fn local(value: S, slope: S, radius: S) -> Self {
        let reach = radius.max(1e-18);
        let distance = (value / slope.max(1e-18)).clamp(-reach, reach);
        Self { value, slope, radius, distance }
    }
    /// From a value and a Lipschitz bound that holds everywhere.
    pub fn global(value: S, slope: S) -> Self {
        Self { value, slope, radius: FAR.into(), distance: value / slope.max(1e-18) }
    }
    /// From a value that is itself a safe distance.
    pub fn exact(distance: S) -> Self {
        Self::global(distance, 1.0.into())
    }
    /// With a safe distance that was found some other way.
    pub fn with_distance(self, distance: S) -> Self {
        Self { distance, ..self }
    }
    /// Inside and outside swapped.
    pub fn complement(self) -> Self {
        Self { value: -self.value, distance: -self.distance, ..self }
    }
    /// The union of two solids.
    pub fn union(self, other: Self) -> Self {
        Self {
            value: self.value.min(other.value),
            slope: self.slope.max(other.slope),
            radius: self.radius.min(other.radius),
            distance: self.distance.min(other.distance),
        }
    }
    /// The intersection of two solids.
    pub fn intersection(self, other: Self) -> Self {
        self.complement().union(other.complement()).complement()
    }
    /// A union with a fillet where the values are within `width` of each other.
    pub fn smooth_union(self, other: Self, width: S) -> Self {
        let hard = self.union(other);
        Self::local(smooth_min(self.value, other.value, width), hard.slope, hard.radius)
    }
    /// The sum of the values.
    pub fn plus(self, other: Self) -> Self {
        Self::local(
            self.value + other.value,
            self.slope + other.slope,
            self.radius.min(other.radius),
        )
    }
    /// The value times a positive number.
    pub fn times(self, factor: S) -> Self {
        Self { value: self.value * factor, slope: self.slope * factor, ..self }
    }
    /// The magnitude of the value.
    pub fn magnitude(self) -> Self {
        Self { value: self.value.abs(), distance: self.distance.abs(), ..self }
    }
    /// Interpolates from `self` to `other` as `weight` goes from 0 to 1. The result's Lipschitz
    /// bound holds within at most `radius`.
    pub fn blend(self, other: Self, weight: Self, radius: S) -> Self {
        let both = self.union(other);
        let radius = radius.min(both.radius).min(weight.radius);
        let gap = (self.value - other.value).abs() + (self.slope + other.slope) * radius;
        let value = self.value.mix(other.value, weight.value.clamp(0.0, 1.0));
        Self::local(value, both.slope + weight.slope * gap, radius)
    }
    /// The field composed with a warp whose Lipschitz bound is `stretch` within `radius`.
    pub fn through(self, stretch: S, radius: S) -> Self {
        let stretch = stretch.max(1e-18);
        let reach = radius.max(1e-18);
        Self {
            value: self.value,
            slope: self.slope * stretch,
            radius: (self.radius / stretch).min(radius),
            distance: (self.distance / stretch).clamp(-reach, reach),
        }
    }
}

/// The quadratic smooth minimum: 1-Lipschitz, and at most `width / 4` below the minimum.
pub fn smooth_min<S: Real>(a: S, b: S, width: S) -> S {
    let overlap = (width - (a - b).abs()).max(0.0);
    a.min(b) - overlap.square() / (width * 4.0).max(1e-30)
}
