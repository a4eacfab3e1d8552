//! Shapes with a host material, a fill, or both.

use super::material::{Class, Material};
use crate::error::Result;
use crate::fields::placed::{Placed, Placement, ROTATE, SCALE, TRANSLATE};
use crate::fields::shape::{self, CENTER, SHAPES};
use crate::fields::{Library, Shared};
use crate::graph::Sym;
use crate::mesh::Mesh;
use crate::read::spec::{Kind, Spec, maybe, need, specs, with};
use crate::read::{Entry, Region, Table};
use glam::{DMat3, DVec3};
use sdf_core::shape::Shape;
use sdf_core::{M3, Point, Real, V3};
use std::rc::Rc;
use std::sync::Arc;

static MESH: Spec = Spec {
    name: "mesh",
    doc: "For objects only: triangles from an OBJ, STL or PLY file. It must be closed to hold a \
          fill or to refract.",
    keys: &[
        need("path", Kind::Text, "From the scene file's folder."),
        with("scale", Kind::Number, "1", "Multiplies its coordinates."),
        maybe("size", Kind::Number, "Instead, centres it and scales its longest side to this."),
        CENTER,
        with("smooth", Kind::Flag, "false", "Shades it as if it were curved between its corners."),
        with("crease", Kind::Number, "45", "Edges that bend by more degrees than this stay sharp."),
    ],
};

static FILL: Spec = Spec {
    name: "fill",
    doc: "A microstructure, clipped to its object's shape.",
    keys: &[
        need("field", Kind::Field, "In the object's own coordinates."),
        need("material", Kind::Text, "What is inside the field."),
    ],
};

pub(crate) static OBJECT: Spec = Spec {
    name: "object",
    doc: "A shape with a `material`, a `fill`, or both. It is scaled and turned about its shape's \
          `center`, fill included.",
    keys: &[
        need(
            "shape",
            Kind::Typed(|| specs(&kinds())),
            "A mesh, or any shape but `torus` and `blood_cell`. A plane cannot hold a fill.",
        ),
        maybe("material", Kind::Text, "The host: what is in the shape, outside the fill."),
        maybe("fill", Kind::Table(&FILL), "The microstructure."),
        SCALE,
        ROTATE,
        TRANSLATE,
    ],
};

fn kinds() -> Vec<(&'static Spec, Option<shape::Reader>)> {
    SHAPES.iter().map(|&(spec, read)| (spec, Some(read))).chain([(&MESH, None)]).collect()
}

pub(crate) enum Boundary {
    Convex(Shape<Sym>),
    /// With its box in the object's own coordinates.
    Mesh(Arc<Mesh>, Region),
}

pub(crate) struct Object {
    pub(crate) name: &'static str,
    pub(crate) boundary: Boundary,
    pub(crate) placement: Placement,
    pub(crate) host: Option<usize>,
    /// The field's entry, and the material inside it.
    pub(crate) fill: Option<(Entry, usize)>,
}

impl Object {
    pub(crate) fn read(
        entry: &Entry,
        material: &dyn Fn(&Entry) -> Result<usize>,
        materials: &[Material],
    ) -> Result<Self> {
        let table = entry.table(&OBJECT)?;
        let host = table.optional("material", material)?;
        let fill = table.optional("fill", |fill| {
            let fill = fill.table(&FILL)?;
            Ok((fill.get("field")?, material(&fill.get("material")?)?))
        })?;
        if host.is_none() && fill.is_none() {
            return Err(entry.fault(
                "this object has neither a `material` nor a `fill`",
                "give it one, or both",
            ));
        }
        let (shape, read) = table.get("shape")?.typed(&kinds())?;
        let placement =
            Placement::shift(shape.get("center")?.vector()?).after(Placement::read(&table)?);
        let boundary = match read {
            Some(read) => Boundary::Convex(read(&shape)?),
            None => read_mesh(&shape, placement)?,
        };
        let refracts = host.is_some_and(|host| materials[host].kind == Class::Dielectric);
        match &boundary {
            Boundary::Convex(Shape::HalfSpace { .. }) if fill.is_some() => Err(shape
                .entry
                .fault("a plane has no end, so it cannot hold a fill", "use a flat box")),
            Boundary::Convex(convex)
                if convex.span(V3::zero(), V3::constant([1.0, 0.0, 0.0])).is_none() =>
            {
                Err(shape.entry.fault(
                    format!(
                        "a {} is not convex, so it cannot be an object's shape",
                        shape.spec.name
                    ),
                    "fill a box with a field of type \"shape\"",
                ))
            }
            Boundary::Mesh(mesh, _) if mesh.open_edges > 0 && (fill.is_some() || refracts) => {
                Err(shape.get("path")?.fault(
                    format!(
                        "this mesh is not closed: {} of its edges border a hole, so it has no \
                         inside",
                        mesh.open_edges
                    ),
                    "fill its holes in a mesh editor, or give it an opaque material and no fill",
                ))
            }
            _ => Ok(Self { name: shape.spec.name, boundary, placement, host, fill }),
        }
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
            Boundary::Convex(_) => Some(self.placement.region(self.local_region())),
            Boundary::Mesh(mesh, _) => Some(Region::between(mesh.bounds())),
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
            .map(|fill| library.read(&fill.0, self.local_region(), horizon))
            .transpose()
    }

    /// The nearest point of the object's box, in its own coordinates: where its fill is known.
    pub(crate) fn held(&self, point: Point<Sym>) -> Point<Sym> {
        let (local, region) = (self.placement.local(point).position(), self.local_region());
        Point::at(local.zip(region.low, Sym::max).zip(region.high, Sym::min))
    }
}

fn read_mesh(table: &Table, placement: Placement) -> Result<Boundary> {
    let entry = table.get("path")?;
    let (scope, path) = (&entry.scope, entry.path()?);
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
    let (centre, scale) = match table.given("size") {
        Some(size) => (
            low.midpoint(high),
            scope.freeze(table.one_of(&["size", "scale"]).and(size.positive())?)
                / (high - low).max_element(),
        ),
        None => (DVec3::ZERO, scope.freeze(table.get("scale")?.positive()?)),
    };
    let settle = |vector: V3<Sym>| vector.map(|value| scope.freeze(value)).to_array();
    let matrix =
        DMat3::from_cols_array_2d(&placement.forward.transposed().0.map(settle).to_array());
    let (shift, local) =
        (DVec3::from(settle(placement.shift)), |corner: DVec3| (corner - centre) * scale);
    let crease = scope.freeze(table.get("crease")?.within(0.0, 180.0)?).to_radians();
    let crease = table.get("smooth")?.flag()?.then_some(crease);
    let mesh = scope.memory.recall(
        format!("placed {} {scale} {centre} {matrix} {shift} {crease:?}", path.display()),
        || {
            Mesh::new(&file, |corner| matrix * local(corner) + shift, crease).ok_or_else(|| {
                entry.fault("this mesh has no triangle with an area", "export it again")
            })
        },
    )?;
    Ok(Boundary::Mesh(mesh, Region::between([local(low).into(), local(high).into()])))
}
