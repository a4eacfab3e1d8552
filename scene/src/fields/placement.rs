//! Affine transforms of a field's coordinates.

use crate::check::*;
use crate::description::{Number, Triple};
use crate::error::Result;
use crate::formula::Formula;
use crate::region::Region;
use glam::{DAffine3, DVec3};
use msgeo_graph::Sym;
use sdf_core::{M3, Point, Real, V3};

/// Takes a point p to `forward * p + shift`.
#[derive(Clone, Copy)]
pub struct Placement {
    /// The linear part.
    pub forward: M3<Sym>,
    /// The translation.
    pub shift: V3<Sym>,
}

impl Placement {
    /// A translation alone.
    pub fn shift(shift: V3<Sym>) -> Self {
        Self { forward: M3::identity(), shift }
    }

    pub(crate) fn linear(forward: M3<Sym>) -> Self {
        Self { forward, shift: V3::zero() }
    }

    pub(crate) fn new(
        scale: &At<Triple<Number>>,
        matrix: Option<At<[[Number; 3]; 3]>>,
        rotate: &At<[Number; 3]>,
        translate: &At<[Number; 3]>,
    ) -> Result<Self> {
        let mut forward = M3::diagonal(scale.lengths()?);
        if let Some(key) = matrix {
            let matrix = key.rows()?;
            let stretch = matrix.stretch_bound();
            if !matrix.determinant().abs().gt(stretch.square() * stretch * 1e-9).now() {
                return Err(key.fault("this matrix flattens space", "make its rows independent"));
            }
            forward = matrix.after(forward);
        }
        for (axis, degrees) in
            M3::identity().0.to_array().into_iter().zip(rotate.vector()?.to_array())
        {
            if degrees.known() != Some(0.0) {
                forward = M3::rotation(axis, degrees * 1.0_f64.to_radians()).after(forward);
            }
        }
        Ok(Self { forward, shift: translate.vector()? })
    }

    pub(crate) fn after(self, first: Self) -> Self {
        Self {
            forward: self.forward.after(first.forward),
            shift: self.forward.apply(first.shift) + self.shift,
        }
    }

    /// The image of (x, y, z), as formulas.
    pub(crate) fn formulas(self) -> [Formula; 3] {
        let rows = self.forward.0.zip(self.shift, |row, shift| (row, shift));
        rows.to_array().map(|(row, shift)| Formula::dot(&Formula::axes(), row) + shift)
    }

    /// As a plain matrix, with each number evaluated by `settle`.
    pub(crate) fn affine(self, settle: impl Fn(Sym) -> f64) -> DAffine3 {
        let vector = |vector: V3<Sym>| DVec3::from(vector.map(&settle).to_array());
        let [x, y, z] = self.forward.transposed().0.to_array().map(vector);
        DAffine3::from_cols(x, y, z, vector(self.shift))
    }

    pub(crate) fn local(self, point: Point<Sym>) -> Point<Sym> {
        point.translated(-self.shift).mapped(self.forward.inverse())
    }

    /// A direction in local coordinates, and the local length of a unit step along it.
    pub(crate) fn local_direction(self, direction: V3<Sym>) -> (V3<Sym>, Sym) {
        let inverse = self.forward.inverse();
        let lengths = inverse
            .transposed()
            .after(inverse)
            .0
            .zip(M3::identity().0, |row, unit| (row - unit).length());
        let mapped = inverse.apply(direction);
        if lengths.sum().known().is_some_and(|change| change < 1e-12) {
            return (mapped, 1.0.into());
        }
        (mapped.normalized(), mapped.length())
    }

    pub(super) fn normal(self, local: V3<Sym>) -> V3<Sym> {
        self.forward.inverse().transposed().apply(local)
    }

    /// A lower bound on the factor by which it scales any length.
    pub(crate) fn least_scale(self) -> Sym {
        self.forward.inverse().stretch_bound().recip()
    }

    /// The sides of the box around the image of a box with these sides.
    pub(crate) fn sides(self, local: V3<Sym>) -> V3<Sym> {
        self.forward.0.map(|row| row.map(Sym::abs).dot(local))
    }

    pub(crate) fn region(self, local: Region) -> Region {
        local.mapped(self.forward).shifted(self.shift)
    }

    pub(super) fn local_region(self, region: Region) -> Region {
        region.shifted(-self.shift).mapped(self.forward.inverse())
    }
}
