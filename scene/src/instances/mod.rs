//! Objects as plain numbers under a BVH, with one built field for all that share it.

mod bvh;
mod solid;

pub(crate) use bvh::{Bvh, Visit};
pub(crate) use solid::Solid;

use crate::error::Result;
use crate::fields::Shared;
use crate::limits;
use crate::mesh::Mesh;
use crate::region::Region;
use crate::world::World;
use crate::world::object::{Boundary, Object};
use glam::{DAffine3, DMat3, DVec3};
use indexmap::IndexMap;
use msgeo_graph::Sym;
use sdf_core::shape::Shape;
use sdf_core::{Real, V3};
use std::sync::Arc;

/// The lowest and the highest corner.
pub(crate) type Corners = [DVec3; 2];

#[derive(Clone)]
pub(crate) enum Form {
    Convex(Shape<f64>),
    /// In the object's own coordinates.
    Mesh(Arc<Mesh>),
    /// In the scene's.
    PlacedMesh(Arc<Mesh>),
}

/// An object, with the parameters as they are.
#[derive(Clone)]
pub(crate) struct Instance {
    pub(crate) form: Form,
    pub(crate) forward: DAffine3,
    pub(crate) to_local: DAffine3,
    /// No length in it shrinks by more than this factor.
    pub(crate) scale: f64,
    /// Around it in its own coordinates, and in the scene's, where a plane has none.
    pub(crate) local_box: Corners,
    pub(crate) outer_box: Option<Corners>,
    pub(crate) has_host: bool,
}

impl Instance {
    pub(crate) fn new(object: &Object) -> Self {
        let now = |vector: V3<Sym>| DVec3::from(vector.map(Sym::now).to_array());
        let [x, y, z] = object.placement.forward.transposed().0.to_array().map(now);
        let forward =
            DAffine3::from_mat3_translation(DMat3::from_cols(x, y, z), now(object.placement.shift));
        let corners = |region: Region| region.now().map(DVec3::from);
        Self {
            form: match &object.boundary {
                Boundary::Convex(shape) => Form::Convex(shape.map(Sym::now)),
                Boundary::Mesh(mesh, _) if object.is_shared => Form::Mesh(mesh.clone()),
                Boundary::Mesh(mesh, _) => Form::PlacedMesh(mesh.clone()),
            },
            forward,
            to_local: forward.inverse(),
            // Objects are scaled along their own axes, and then turned.
            scale: x.length().min(y.length()).min(z.length()),
            local_box: corners(object.local_region()),
            outer_box: object.region().map(corners),
            has_host: object.host.is_some(),
        }
    }

    /// A safe distance to its shape, negative inside.
    pub(crate) fn distance(&self, point: DVec3) -> f64 {
        let local = self.to_local.transform_point3(point).to_array();
        match &self.form {
            Form::Convex(shape) => shape.distance(local.into()) * self.scale,
            Form::Mesh(mesh) => mesh.signed_distance(local) * self.scale,
            Form::PlacedMesh(mesh) => mesh.signed_distance(point.into()),
        }
    }

    pub(crate) fn contains(&self, point: DVec3) -> bool {
        self.outer_box.is_none_or(|[low, high]| point == point.clamp(low, high))
            && self.distance(point) < 0.0
    }
}

/// One field, built for all the objects that it fills.
pub(crate) struct Kind {
    pub(crate) field: Shared,
    /// Holds each of them, in its own coordinates.
    pub(crate) region: Region,
}

/// The scene's different fills, and the index of each object's.
pub(crate) fn kinds(
    world: &World,
    horizon: Option<f64>,
) -> Result<(Vec<Kind>, Vec<Option<usize>>)> {
    let (mut found, mut indices) = (IndexMap::new(), Vec::new());
    for object in &world.objects {
        indices.push(object.fill.as_ref().map(|(field, _)| {
            let (own, entry) = (object.local_region(), found.entry(format!("{:?}", field.value)));
            let index = entry.index();
            let (_, all) = entry.or_insert((field, own));
            (all.low, all.high) =
                (all.low.zip(own.low, Sym::min), all.high.zip(own.high, Sym::max));
            index
        }));
    }
    if let Some((_, (extra, _))) = found.get_index(limits::FILLS) {
        return Err(extra.fault(
            format!("objects are filled with over {} different fields", limits::FILLS),
            "let them share fields; `rotate` and `scale` still make each one look different",
        ));
    }
    let build =
        |(field, region)| Ok(Kind { field: world.library.build(field, region, horizon)?, region });
    Ok((found.into_values().map(build).collect::<Result<_>>()?, indices))
}
