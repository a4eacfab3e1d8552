//! Shapes with a host material, a fill, or both.

use super::material::{Class, Material};
use crate::check::At;
use crate::description::{self, ObjectShape};
use crate::error::Result;
use crate::fields::placed::{Placed, Placement};
use crate::fields::shape;
use crate::fields::{FieldAt, Library, Shared};
use crate::mesh::Mesh;
use crate::region::Region;
use glam::{DMat3, DVec3};
use msgeo_graph::Sym;
use sdf_core::shape::Shape;
use sdf_core::{M3, Point, Real, V3};
use std::rc::Rc;
use std::sync::Arc;

pub(crate) enum Boundary {
    Convex(Shape<Sym>),
    /// With its box in the object's own coordinates. The mesh is in those too if it `is_shared`,
    /// and else in the scene's.
    Mesh(Arc<Mesh>, Region),
}

pub(crate) struct Object<'a> {
    pub(crate) name: &'static str,
    pub(crate) boundary: Boundary,
    pub(crate) placement: Placement,
    pub(crate) host: Option<usize>,
    /// The field, and the material inside it.
    pub(crate) fill: Option<(FieldAt<'a>, usize)>,
    /// Whether objects with the same mesh hold one copy of it.
    pub(crate) is_shared: bool,
}

impl<'a> Object<'a> {
    pub(crate) fn new(
        table: &At<description::Object>,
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
                let (mesh, region) = read_mesh(
                    &table,
                    if is_shared { Placement::shift(V3::zero()) } else { placement },
                )?;
                let refracts = host.is_some_and(|host| materials[host].kind == Class::Dielectric);
                if mesh.open_edges > 0 && (fill.is_some() || refracts) {
                    return Err(table.path().fault(
                        format!(
                            "this mesh is not closed: {} of its edges border a hole, so it has no \
                             inside",
                            mesh.open_edges
                        ),
                        "fill its holes in a mesh editor, or give it an opaque material and no fill",
                    ));
                }
                ("mesh", placement, Boundary::Mesh(mesh, region))
            }
        };
        Ok(Self { name, boundary, placement, host, fill, is_shared })
    }

    pub(crate) fn materials(&self) -> impl Iterator<Item = usize> {
        self.host.into_iter().chain(self.fill.as_ref().map(|fill| fill.1))
    }

    /// The box around it in its own coordinates.
    pub(crate) fn local_region(&self) -> Region {
        match self.boundary {
            Boundary::Convex(shape) => Region::centred(shape.half_size()),
            Boundary::Mesh(_, region) => region,
        }
    }

    /// The box around it in the scene; `None` for a plane.
    pub(crate) fn region(&self) -> Option<Region> {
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
    pub(crate) fn ball(&self) -> Option<(V3<Sym>, Sym)> {
        let region = self.region()?;
        let radius = match self.boundary {
            Boundary::Convex(shape) => {
                shape.bounding_radius() * self.placement.forward.stretch_bound()
            }
            Boundary::Mesh(..) => region.half_size().length(),
        };
        Some((region.centre(), radius))
    }

    pub(crate) fn placed(&self, field: Shared) -> Shared {
        Rc::new(Placed { placement: self.placement, field })
    }

    /// The fill in the object's own coordinates.
    pub(crate) fn local_fill(
        &self,
        library: &Library,
        horizon: Option<f64>,
    ) -> Result<Option<Shared>> {
        self.fill
            .as_ref()
            .map(|fill| library.build(&fill.0, self.local_region(), horizon))
            .transpose()
    }

    /// The nearest point of the object's box, in its own coordinates: where its fill is known.
    pub(crate) fn held(&self, point: Point<Sym>) -> Point<Sym> {
        let (local, region) = (self.placement.local(point).position(), self.local_region());
        Point::at(local.zip(region.low, Sym::max).zip(region.high, Sym::min))
    }
}

fn read_mesh(table: &At<description::Mesh>, placement: Placement) -> Result<(Arc<Mesh>, Region)> {
    let entry = table.path();
    let (scope, path) = (entry.scope(), entry.file());
    let file = scope.memory.recall(format!("mesh {}", path.display()), || {
        msgeo_formats::mesh::read(&path).map_err(|error| {
            entry.fault(error.to_string(), "paths start at the scene file's folder")
        })
    })?;
    let corners = file
        .triangles
        .as_flattened()
        .iter()
        .map(|&index| DVec3::from(file.vertices[index as usize].map(f64::from)));
    let (low, high) = corners
        .fold((DVec3::INFINITY, DVec3::NEG_INFINITY), |(low, high), corner| {
            (low.min(corner), high.max(corner))
        });
    let (centre, scale) = match table.size() {
        Some(_) if table.value.scale.is_some() => {
            return Err(table.scale().fault(
                "`size` and `scale` cannot both be given",
                "give exactly one of: size, scale",
            ));
        }
        Some(size) => {
            (low.midpoint(high), scope.freeze(size.positive()?) / (high - low).max_element())
        }
        None => (DVec3::ZERO, scope.freeze(table.scale().positive()?)),
    };
    let settle = |vector: V3<Sym>| vector.map(|value| scope.freeze(value)).to_array();
    let matrix =
        DMat3::from_cols_array_2d(&placement.forward.transposed().0.map(settle).to_array());
    let (shift, local) =
        (DVec3::from(settle(placement.shift)), |corner: DVec3| (corner - centre) * scale);
    let crease = scope.freeze(table.crease().within(0.0, 180.0)?).to_radians();
    let crease = table.smooth().value.then_some(crease);
    let mesh = scope.memory.recall(
        format!("placed {} {scale} {centre} {matrix} {shift} {crease:?}", path.display()),
        || {
            Mesh::new(&file, |corner| matrix * local(corner) + shift, crease).ok_or_else(|| {
                entry.fault("this mesh has no triangle with an area", "export it again")
            })
        },
    )?;
    Ok((mesh, Region::between([local(low).into(), local(high).into()])))
}
