//! A fill with a solid skin, and holes through that.

use super::SharedField;
use super::combine::{any, complement};
use super::placed::{Placed, Placement};
use glam::DVec3;
use msgeo_graph::Sym;
use sdf_core::shape::Shape;
use sdf_core::{M3, V3};
use std::rc::Rc;

/// A hole from a point of the surface, against the normal there and through a skin this thick.
pub(crate) fn drain(point: DVec3, normal: DVec3, radius: Sym, thickness: Sym) -> SharedField {
    let normal = V3::constant(normal.into());
    // The skin may curve away from the hole's axis on both sides.
    let field = Rc::new(Shape::Cylinder { radius, half_height: thickness * 0.5 + radius * 0.5 });
    let shift = V3::constant(point.into()) - normal * (thickness * 0.5);
    Rc::new(Placed {
        placement: Placement { forward: M3::levelling(normal).transposed(), shift },
        field,
    })
}

/// Adds a skin to a fill, and drills its drains. `core` is the solid below the skin. If the fill
/// lies in a host material, the skin is made of the host, so it is where the fill is not.
pub(crate) fn skinned(
    field: SharedField,
    core: SharedField,
    drains: Vec<SharedField>,
    has_host: bool,
) -> SharedField {
    let without = |solid: SharedField, holes: Vec<SharedField>| match holes.is_empty() {
        true => solid,
        false => complement(any([vec![complement(solid)], holes].concat())),
    };
    let flip = |field| if has_host { complement(field) } else { field };
    flip(without(any(vec![flip(field), complement(core)]), drains))
}
