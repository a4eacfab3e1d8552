//! Shapes with a host material, a fill, or both.

use super::material::{Class, Material};
use super::overlap::Role;
use crate::check::*;
use crate::description::{self, ObjectShape};
use crate::error::{Result, unhandled};
use crate::fields::placed::{Placed, Placement};
use crate::fields::shape;
use crate::fields::{FieldAt, SharedField};
use crate::mesh::{self, Mesh};
use crate::region::Region;
use glam::DAffine3;
use msgeo_diagnostic::Diagnostic;
use msgeo_graph::Sym;
use sdf_core::shape::Shape;
use sdf_core::{M3, Point, Real, V3};
use std::rc::Rc;
use std::sync::Arc;

/// The shape that bounds an object.
#[derive(Clone)]
pub enum Boundary {
    /// In the object's own coordinates.
    Convex(Shape<Sym>),
    /// With its box in the object's own coordinates. The mesh is in those too if it `is_shared`,
    /// and else in the scene's.
    Mesh(Arc<Mesh>, Region),
}

/// A shape with a host material, a fill, or both.
pub struct Object<'a> {
    pub(super) table: At<'a, description::Object>,
    pub(crate) name: &'static str,
    /// Its shape.
    pub boundary: Boundary,
    /// From its own coordinates to the scene's.
    pub placement: Placement,
    pub(crate) scale: V3<Sym>,
    /// The index of the material around its fill.
    pub host: Option<usize>,
    /// Whether it is part of the solid though it has no fill.
    is_solid: bool,
    /// The field, and the material inside it.
    pub fill: Option<(FieldAt<'a>, usize)>,
    /// Whether objects with the same mesh hold one copy of it.
    pub is_shared: bool,
}

impl<'a> Object<'a> {
    #[deny(clippy::wildcard_enum_match_arm)]
    pub(crate) fn new(
        table: &At<'a, description::Object>,
        host: Option<usize>,
        fill: Option<(FieldAt<'a>, usize)>,
        materials: &[Material],
        is_shared: bool,
    ) -> Result<Self> {
        if host.is_none() && fill.is_none() {
            return Err(table.fault(
                "this object has neither a `material` nor a `fill`",
                "give it one, or both",
            ));
        }
        let is_solid = *table.solid().value && fill.is_none();
        if *table.solid().value && !is_solid {
            let message = "`solid` means nothing for an object that has a fill";
            table.scope().warn(Diagnostic::new("ignored_key", message));
        }
        let shape = table.shape();
        let placed = |shift: Placement| {
            Placement::new(&table.scale(), None, &table.rotate(), &table.translate())
                .map(|own| shift.after(own))
        };
        let (name, placement, boundary) = match shape.value {
            ObjectShape::Simple(simple) => {
                let placement = placed(shape::shift(&shape.with(simple))?)?;
                let solid = shape::solid(&shape.with(simple))?;
                if matches!(solid, Shape::HalfSpace { .. }) && fill.is_some() {
                    return Err(shape
                        .fault("a plane has no end, so it cannot hold a fill", "use a flat box"));
                } else if matches!(solid, Shape::HalfSpace { .. }) && is_solid {
                    return Err(table
                        .solid()
                        .fault("a plane has no end, so it cannot be solid", "use a flat box"));
                } else if solid.span(V3::zero(), V3::constant([1.0, 0.0, 0.0])).is_none() {
                    return Err(shape.fault(
                        format!(
                            "a {} is not convex, so it cannot be an object's shape",
                            simple.type_name()
                        ),
                        "fill a box with a field of type \"shape\"",
                    ));
                }
                (simple.type_name(), placement, Boundary::Convex(solid))
            }
            ObjectShape::Mesh(mesh) => {
                let table = shape.with(mesh);
                let placement = placed(Placement::shift(table.center().vector()?))?;
                let refracts = host.is_some_and(|host| materials[host].class == Class::Dielectric);
                let affine = if is_shared {
                    DAffine3::IDENTITY
                } else {
                    placement.affine(|it| table.scope().freeze(it))
                };
                let (mesh, corners) =
                    mesh::load(&table, affine, fill.is_some() || refracts || is_solid)?;
                ("mesh", placement, Boundary::Mesh(mesh, Region::between(corners)))
            }
            other => unhandled(other),
        };
        let scale = table.scale().lengths()?;
        Ok(Self {
            table: table.clone(),
            name,
            boundary,
            placement,
            scale,
            host,
            is_solid,
            fill,
            is_shared,
        })
    }

    /// The indices of its materials.
    pub fn materials(&self) -> impl Iterator<Item = usize> {
        self.host.into_iter().chain(self.fill.as_ref().map(|fill| fill.1))
    }

    /// The box around it in its own coordinates.
    pub fn local_region(&self) -> Region {
        match self.boundary {
            Boundary::Convex(shape) => Region::centred(shape.half_size()),
            Boundary::Mesh(_, region) => region,
        }
    }

    /// The box around it in the scene; `None` for a plane.
    pub fn region(&self) -> Option<Region> {
        let rounded = |radii| {
            let rows = self.placement.forward.after(M3::diagonal(radii)).0;
            Region::centred(rows.map(V3::length)).shifted(self.placement.shift)
        };
        match &self.boundary {
            Boundary::Convex(Shape::HalfSpace { .. }) => None,
            Boundary::Convex(shape @ (Shape::Sphere { .. } | Shape::Ellipsoid { .. })) => {
                Some(rounded(shape.half_size()))
            }
            Boundary::Mesh(mesh, _) if !self.is_shared => Some(Region::between(mesh.bounds())),
            _ => Some(self.placement.region(self.local_region())),
        }
    }

    /// The centre and radius of a ball around it.
    pub fn ball(&self) -> Option<(V3<Sym>, Sym)> {
        let region = self.region()?;
        let radius = match self.boundary {
            Boundary::Convex(shape) => {
                shape.bounding_radius() * self.placement.forward.stretch_bound()
            }
            Boundary::Mesh(..) => region.half_size().length(),
        };
        Some((region.centre(), radius))
    }

    /// Takes a field from the object's own coordinates to the scene's.
    pub fn placed(&self, field: SharedField) -> SharedField {
        Rc::new(Placed { placement: self.placement, field })
    }

    /// Whether it counts in the scene's solid.
    pub(crate) fn is_member(&self) -> bool {
        self.role().is_member()
    }

    pub(crate) fn role(&self) -> Role {
        Role {
            host: self.host,
            fill: self.fill.as_ref().map(|fill| fill.1),
            is_solid: self.is_solid,
        }
    }

    /// False only if its shape cannot reach into another's box. An open mesh has no inside.
    pub(crate) fn may_cover(&self, other: &Self) -> bool {
        let Some(theirs) = other.region() else { return true };
        let meets = match (&self.boundary, self.region()) {
            (Boundary::Mesh(mesh, _), _) if mesh.open_edges > 0 => return false,
            (_, Some(own)) => {
                (own.low.zip(theirs.low, Sym::max) - own.high.zip(theirs.high, Sym::min)).largest()
            }
            (Boundary::Convex(plane), None) => {
                let normal =
                    self.placement.forward.inverse().transposed().apply(V3::from(
                        M3::identity().0.to_array().map(|axis| plane.distance(axis)),
                    ));
                normal.dot(theirs.centre() - self.placement.shift)
                    - normal.map(Sym::abs).dot(theirs.half_size())
            }
            (Boundary::Mesh(..), None) => return true,
        };
        meets.lt(theirs.size() * -1e-9).now()
    }

    /// Whether it is a box that is aligned with the scene's axes.
    pub(crate) fn is_upright_box(&self) -> bool {
        let V3 { x, y, z } = self.placement.forward.0;
        matches!(self.boundary, Boundary::Convex(Shape::Box { .. }))
            && [x.y, x.z, y.x, y.z, z.x, z.y].iter().all(|entry| entry.known() == Some(0.0))
    }

    /// The nearest point of the object's box, in its own coordinates. Its fill is valid only in there.
    pub(crate) fn clamped(&self, point: Point<Sym>) -> Point<Sym> {
        let (local, region) = (self.placement.local(point).position(), self.local_region());
        Point::at(local.zip(region.low, Sym::max).zip(region.high, Sym::min))
    }
}
