//! Objects as plain numbers under a bounding volume hierarchy (BVH), for scenes that have many.

mod bvh;
mod solid;

pub use bvh::{Bvh, Visit};
pub(crate) use solid::Solid;

use crate::mesh::Mesh;
use crate::region::Region;
use crate::world::object::{Boundary, Object};
use crate::world::overlap::Role;
use glam::{DAffine3, DVec3};
use msgeo_graph::Sym;
use sdf_core::shape::Shape;
use std::sync::Arc;

/// The lowest and the highest corner.
pub type Corners = [DVec3; 2];

/// The shape of an instance.
#[derive(Clone)]
pub enum InstanceShape {
    /// In the object's own coordinates.
    Convex(Shape<f64>),
    /// In the object's own coordinates.
    Mesh(Arc<Mesh>),
    /// In the scene's coordinates.
    PlacedMesh(Arc<Mesh>),
}

/// An object, at the parameters' present values.
#[derive(Clone)]
pub struct Instance {
    /// What bounds it.
    pub shape: InstanceShape,
    /// From its own coordinates to the scene's.
    pub forward: DAffine3,
    /// The inverse of that.
    pub to_local: DAffine3,
    /// No length in it shrinks by more than this factor.
    pub scale: f64,
    /// Its bounding box in its own coordinates.
    pub local_box: Corners,
    /// Its bounding box in the scene's coordinates; a plane has none.
    pub outer_box: Option<Corners>,
    pub(crate) role: Role,
}

impl Instance {
    /// Reads an object's numbers from the graph.
    pub fn new(object: &Object) -> Self {
        let forward = object.placement.affine(Sym::now);
        let (x, y, z) = (forward.x_axis, forward.y_axis, forward.z_axis);
        let corners = |region: Region| region.now().map(DVec3::from);
        Self {
            shape: match &object.boundary {
                Boundary::Convex(shape) => InstanceShape::Convex(shape.map(Sym::now)),
                Boundary::Mesh(mesh, _) if object.is_shared => InstanceShape::Mesh(mesh.clone()),
                Boundary::Mesh(mesh, _) => InstanceShape::PlacedMesh(mesh.clone()),
            },
            forward,
            to_local: forward.inverse(),
            // Objects are scaled along their own axes, and then turned.
            scale: x.length().min(y.length()).min(z.length()),
            local_box: corners(object.local_region()),
            outer_box: object.region().map(corners),
            role: object.role(),
        }
    }

    /// A safe distance to its shape, negative inside.
    pub fn distance(&self, point: DVec3) -> f64 {
        let local = self.to_local.transform_point3(point).to_array();
        match &self.shape {
            InstanceShape::Convex(shape) => shape.distance(local.into()) * self.scale,
            InstanceShape::Mesh(mesh) => mesh.signed_distance(local) * self.scale,
            InstanceShape::PlacedMesh(mesh) => mesh.signed_distance(point.into()),
        }
    }

    /// Whether a point of the scene is inside its shape.
    pub fn contains(&self, point: DVec3) -> bool {
        self.outer_box.is_none_or(|[low, high]| point == point.clamp(low, high))
            && self.distance(point) < 0.0
    }
}
