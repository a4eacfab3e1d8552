//! What can be evaluated in a scene.

use crate::world::overlap::Selection;
use msgeo_graph::Sym;
use sdf_core::Sample;

/// What to evaluate.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Target<'a> {
    /// Each filled object's host minus its fill or, with no host, its fill; and each solid object.
    /// Here and for the fills, a later object hides what it covers.
    Solid,
    /// Each fill, clipped to its object.
    Fill,
    /// The whole shape of each object that has a fill or is solid.
    Objects,
    /// A named field, in its own coordinates and unclipped.
    Field(&'a str),
    /// The part of the solid that is of the [`Material`](crate::Material) with this label.
    SolidOf(usize),
    /// All of that material in those objects, as a host or as a fill.
    Material(usize),
}

impl Target<'_> {
    /// `None` where objects do not hide each other.
    pub(crate) fn selection(self) -> Option<Selection> {
        let (hosts, inclusions, material) = match self {
            Self::Solid => (true, false, None),
            Self::Fill => (false, true, None),
            Self::SolidOf(label) => (true, false, Some(label)),
            Self::Material(label) => (true, true, Some(label)),
            Self::Objects | Self::Field(_) => return None,
        };
        Some(Selection { hosts, inclusions, material })
    }
}

/// Which number to report. Both are negative inside.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Quantity {
    /// The formula's value.
    Value,
    /// A distance that never exceeds the true distance to the surface.
    Distance,
}

impl Quantity {
    pub(crate) fn of(self, sample: Sample<Sym>) -> Sym {
        if self == Self::Value { sample.value } else { sample.distance }
    }
}
