//! A few objects, each compiled in: the functions that find their surfaces.

use super::parts::Inputs;
use super::structure::padded;
use super::{Boundary, Builder, FIRST_PART, Fills, Mask, Model, Object, Signature, Tree};
use crate::error::{Problem, Result};
use crate::fields::Shared;
use crate::fields::placed::{Placed, Placement};
use crate::instances::{Corners, Instance};
use crate::mesh::{self, Mesh};
use crate::world::{World, object};
use crate::{Stepping, medium};
use glam::{DAffine3, DVec3};
use msgeo_graph::Sym;
use sdf_core::shape::Shape;
use sdf_core::{FAR, Real, V3};
use std::rc::Rc;
use std::sync::Arc;

const POINT: Signature = &[("anchor", 3), ("offset", 3)];
const RAY: Signature =
    &[("anchor", 3), ("offset", 3), ("direction", 3), ("limit", 1), ("inside", 1)];

impl Builder {
    fn scene_inputs(&self) -> Inputs {
        self.inputs(self.eye.point(Sym::inputs(0), Sym::inputs(3)), POINT, RAY)
    }

    /// A field's bit, if it holds the camera.
    fn camera_bit(&self, field: &Shared, index: usize) -> Sym {
        let camera = self.eye.point(V3::zero(), V3::zero());
        Sym::indicator(field.sample(camera).value.lt(0.0)) * f64::from(1 << index)
    }

    pub(super) fn add_geometry(
        &mut self,
        world: &World,
        fills: &Fills,
        stepping: Stepping,
        cutting: bool,
    ) -> Result<()> {
        let filled = world.objects.iter().filter(|object| object.fill.is_some());
        let regions = filled.filter_map(|object| object.region());
        let widest = regions.fold(Sym::from(0.0), |most, region| most.max(region.size()));
        let (inputs, mut in_parts) = (self.scene_inputs(), Sym::from(0.0));
        for (index, (part, traced)) in fills.parts.iter().zip(&fills.traced).enumerate() {
            self.add_part(traced, &inputs, stepping, widest, world.scope);
            in_parts = in_parts + self.camera_bit(part, index);
        }
        let finest =
            fills.parts.iter().fold(Sym::from(FAR), |least, part| least.min(part.feature_size()));
        self.describe_parts(&fills.parts, stepping, widest / finest);

        let corners =
            |object: &object::Object| Some(padded(object.region()?.now().map(DVec3::from)));
        let (boxes, mut in_shapes) =
            (Vec::from_iter(world.objects.iter().map(corners)), self.eye.in_meshes);
        for (index, (object, tree)) in world.objects.iter().zip(&fills.trees).enumerate() {
            let boundary = match &object.boundary {
                object::Boundary::Mesh(mesh, _) => {
                    self.plan.containers.push((index, mesh.clone()));
                    self.add_box_of_mesh(index, object);
                    Boundary::Mesh
                }
                object::Boundary::Convex(shape) => {
                    in_shapes = in_shapes + self.add_shape(index, &object.placed(Rc::new(*shape)));
                    if boxes[index].is_some() { Boundary::Bounded } else { Boundary::Plane }
                }
            };
            self.plan.objects.push(Object {
                boundary,
                host: object.host,
                fill: tree.clone().zip(object.fill.as_ref().map(|fill| fill.1)),
                alone: is_alone(index, &boxes),
                background: medium::background(world, index),
                foreign: super::fills::foreign(world, index),
            });
        }
        if cutting {
            self.plan.objects.push(Object {
                boundary: Boundary::Plane,
                host: None,
                fill: None,
                alone: false,
                background: 0,
                foreign: Vec::new(),
            });
        }
        self.add_camera_place(in_shapes, in_parts, cutting.then_some(world.objects.len()));
        self.pack_meshes(world, &self.plan.containers.clone())?;
        self.add_structure(world, fills, &boxes);
        Ok(())
    }

    /// Gives its bit, if it holds the camera.
    fn add_shape(&mut self, index: usize, shape: &Shared) -> Sym {
        let ray = self.scene_inputs().ray;
        let (normal, sample) = (shape.normal(ray.start).to_array(), shape.sample(ray.start));
        self.define(format!("cross_shape_{index}"), RAY, &[("t", &[shape.cross(&ray).t])]);
        self.define(format!("shape_normal_{index}"), POINT, &[("normal", &normal)]);
        let outputs = [("value", &[sample.value][..]), ("safe", &[sample.distance])];
        self.define(format!("sample_shape_{index}"), POINT, &outputs);
        self.camera_bit(shape, index)
    }

    fn add_box_of_mesh(&mut self, index: usize, object: &object::Object) {
        let region = object.local_region();
        let field =
            Rc::new(Shape::Box { half_size: region.half_size().plus(region.size() * 1e-5) });
        let around =
            object.placed(Rc::new(Placed { placement: Placement::shift(region.centre()), field }));
        let t = around.cross(&self.scene_inputs().ray).t;
        self.define(format!("leave_box_{index}"), RAY, &[("t", &[t])]);
    }

    /// `cut` is the index for a cutting plane, if there is to be one.
    pub(super) fn add_camera_place(&mut self, shapes: Sym, parts: Sym, cut: Option<usize>) {
        self.plan.cut = cut;
        let in_cut = cut.map_or(0.0.into(), |index| {
            let placement = Placement::shift(self.eye.cut_normal * self.eye.cut_height);
            let field = Rc::new(Shape::HalfSpace { normal: -self.eye.cut_normal });
            self.add_shape(index, &(Rc::new(Placed { placement, field }) as Shared))
        });
        let origin = self.eye.origin.to_array();
        let outputs = [
            ("origin", &origin[..]),
            ("shapes", &[shapes]),
            ("cut", &[in_cut]),
            ("parts", &[parts]),
        ];
        self.define("camera_place", &[], &outputs);
    }

    /// Each mesh comes with its object's index.
    pub(super) fn pack_meshes(
        &mut self,
        world: &World,
        meshes: &[(usize, Arc<Mesh>)],
    ) -> Result<()> {
        if meshes.is_empty() {
            return Ok(());
        }
        self.plan.has_smooth_mesh = meshes.iter().any(|(_, mesh)| mesh.is_smooth());
        let names = meshes.iter().map(|(index, mesh)| (index, Arc::as_ptr(mesh), mesh.bounds()));
        let pack = || {
            let each = meshes.iter().map(|(index, mesh)| (*index as u32, &**mesh));
            Ok::<_, Problem>(mesh::pack(&Vec::from_iter(each)))
        };
        self.plan.meshes =
            Some(world.scope.memory.recall(format!("packed {:?}", Vec::from_iter(names)), pack)?);
        Ok(())
    }

    /// An AABB for each convex shape and each dense part, and the bricks of each sparse one.
    fn add_structure(&mut self, world: &World, fills: &Fills, boxes: &[Option<Corners>]) {
        let (plan, mut bricks) = (&mut self.plan, vec![0; fills.parts.len()]);
        let structure = Arc::make_mut(&mut plan.structure);
        if let Some(meshes) = &plan.meshes {
            structure.add(
                Model::Triangles(0..meshes.triangles.len()),
                DAffine3::IDENTITY,
                0,
                Mask::Boundaries,
            );
        }
        for (index, corners) in boxes.iter().enumerate().flat_map(|(at, it)| Some((at, (*it)?))) {
            if plan.objects[index].boundary == Boundary::Bounded {
                structure.add_box(corners, index as u32, Mask::Boundaries);
            }
            for &part in fills.trees[index].iter().flat_map(Tree::leaves) {
                let Some(own) = &fills.bricks[part as usize] else {
                    structure.add_box(corners, FIRST_PART + part, Mask::Fills);
                    continue;
                };
                (plan.parts[part as usize].is_sparse, bricks[part as usize]) =
                    (true, bricks.len() as u32);
                bricks.extend(own.boxes.as_flattened().iter().map(|end| end.to_bits()));
                let place = Instance::new(&world.objects[index]).forward * own.placement();
                structure.add(
                    Model::Boxes(own.boxes.clone()),
                    place,
                    FIRST_PART + part,
                    Mask::Fills,
                );
            }
        }
        plan.layout = bricks.into();
    }
}

fn is_alone(index: usize, boxes: &[Option<Corners>]) -> bool {
    let apart = |a: Corners, b: Corners| a[0].cmpgt(b[1]).any() || b[0].cmpgt(a[1]).any();
    boxes[index].is_some_and(|own| {
        let mut others = boxes.iter().enumerate().filter(|other| other.0 != index);
        others.all(|(_, around)| around.is_none_or(|around| apart(own, around)))
    })
}
