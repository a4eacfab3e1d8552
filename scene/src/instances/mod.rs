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
use crate::world::overlap::Role;
use glam::{DAffine3, DVec3};
use indexmap::IndexMap;
use msgeo_graph::Sym;
use sdf_core::Real;
use sdf_core::shape::Shape;
use std::cell::Cell;
use std::rc::Rc;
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
    pub(crate) role: Role,
}

impl Instance {
    pub(crate) fn new(object: &Object) -> Self {
        let forward = object.placement.affine(Sym::now);
        let (x, y, z) = (forward.x_axis, forward.y_axis, forward.z_axis);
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
            role: object.role(),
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
    let (mut kinds, mut indices) = (Vec::new(), vec![None; world.objects.len()]);
    let filled = (0..world.objects.len()).filter(|&index| world.objects[index].fill.is_some());
    let mut pending = grouped(filled, |index| world.objects[index].fill_name());
    pending.reverse();
    while let Some(group) = pending.pop() {
        let (first, asked) = (&world.objects[group[0]], Rc::<Cell<bool>>::default());
        if let Some((entry, _)) = first.fill.as_ref().filter(|_| kinds.len() == limits::FILLS) {
            return Err(entry.fault(
                format!("objects are filled with over {} different fields", limits::FILLS),
                "let them share fields; `rotate` and `scale` still make each one look different, \
                 but a skin or a depth counts anew for each shape and scale",
            ));
        }
        let region = group.iter().map(|&index| world.objects[index].local_region()).fold(
            first.local_region(),
            |all, own| Region {
                low: all.low.zip(own.low, Sym::min),
                high: all.high.zip(own.high, Sym::max),
                ..all
            },
        );
        let field = first.fill_within(region, &world.library, horizon, &asked);
        // A field that depends on its object's shape serves only objects of that shape.
        let by_shape = asked
            .get()
            .then(|| grouped(group.iter().copied(), |index| world.objects[index].shape_name()));
        if let Some(groups) = by_shape.filter(|groups| groups.len() > 1) {
            pending.extend(groups.into_iter().rev());
        } else if let Some(field) = field? {
            group.iter().for_each(|&index| indices[index] = Some(kinds.len()));
            kinds.push(Kind { field, region });
        }
    }
    Ok((kinds, indices))
}

fn grouped(
    objects: impl Iterator<Item = usize>,
    name: impl Fn(usize) -> String,
) -> Vec<Vec<usize>> {
    let mut groups = IndexMap::<_, Vec<_>>::new();
    objects.for_each(|index| groups.entry(name(index)).or_default().push(index));
    groups.into_values().collect()
}
