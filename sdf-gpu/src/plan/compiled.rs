//! The geometry of a few objects, each compiled in: the functions that find their surfaces.

use super::fills::{Fills, foreign};
use super::functions::{Functions, Signature};
use super::parts::{RayInputs, Search, define_roulette_depth};
use super::view::ViewParameters;
use super::{CompiledFill, CompiledObject, Geometry, Objects, ShapeKind};
use crate::resources::acceleration::{FIRST_PART, Mask, Model, Structure, padded};
use crate::resources::meshes::{self, PackedMeshes};
use glam::{DAffine3, DVec3};
use msgeo_graph::Sym;
use msgeo_optics::homogenise;
use msgeo_scene::recorded::{
    Boundary, Corners, Csg, Instance, Mesh, Object, Placed, Placement, SharedField, World,
};
use sdf_core::shape::Shape;
use sdf_core::{FAR, Real, V3};
use std::convert::Infallible;
use std::rc::Rc;
use std::sync::Arc;

pub(super) fn add(
    functions: &mut Functions,
    view: &ViewParameters,
    world: &World,
    fills: &Fills,
    search: Search,
) -> Geometry {
    let filled = world.objects.iter().filter(|object| object.fill.is_some());
    let regions = filled.filter_map(|object| object.region());
    let widest = regions.fold(Sym::from(0.0), |most, region| most.max(region.size()));
    let (inputs, mut in_parts, mut parts) =
        (scene_inputs(view, search), Sym::from(0.0), Vec::new());
    for (index, traced) in fills.traced.iter().enumerate() {
        let part = parts.push_mut(search.add_part(functions, (index, traced), &inputs, widest));
        part.bricks = fills.bricks[index].as_ref().map(|bricks| bricks.boxes.clone());
        in_parts = in_parts + camera_bit(view, &fills.parts[index], index);
    }
    let finest =
        fills.parts.iter().fold(Sym::from(FAR), |least, part| least.min(part.feature_size()));
    define_roulette_depth(functions, widest / finest);

    let corners = |object: &Object| Some(padded(object.region()?.now().map(DVec3::from)));
    let boxes = Vec::from_iter(world.objects.iter().map(corners));
    let (mut objects, mut in_shapes) = (Vec::new(), view.numbers.in_meshes);
    for (index, (object, tree)) in world.objects.iter().zip(&fills.trees).enumerate() {
        let shape = match &object.boundary {
            Boundary::Mesh(..) => {
                define_box_of_mesh(functions, &inputs, index, object);
                ShapeKind::Mesh
            }
            Boundary::Convex(shape) => {
                let shape = object.placed(Rc::new(*shape));
                define_shape(functions, &inputs, index, &shape);
                in_shapes = in_shapes + camera_bit(view, &shape, index);
                if boxes[index].is_some() { ShapeKind::Bounded } else { ShapeKind::Plane }
            }
        };
        let fill = tree.clone().zip(object.fill.as_ref());
        objects.push(CompiledObject {
            shape,
            host: object.host,
            fill: fill.map(|(parts, &(_, material))| CompiledFill { parts, material }),
            is_alone: is_alone(index, &boxes),
            background: homogenise::background(world, index),
            foreign: foreign(world, index),
        });
    }
    let cut = search.request.cutting.then_some(objects.len());
    objects.extend(cut.map(|_| CompiledObject {
        shape: ShapeKind::Plane,
        host: None,
        fill: None,
        is_alone: false,
        background: 0,
        foreign: Vec::new(),
    }));
    define_camera_place(functions, view, search, [in_shapes, in_parts], cut);
    let meshes = pack_meshes(world, &meshes(world));
    Geometry {
        structure: structure(world, fills, &boxes, meshes.as_deref()).into(),
        objects: Objects::Compiled(objects),
        parts,
        cut,
        stepping: search.method_names(&fills.parts),
        max_steps: search.max_steps,
        meshes,
    }
}

/// The objects that are meshes, each with its index.
pub(super) fn meshes(world: &World) -> Vec<(usize, Arc<Mesh>)> {
    let mesh = |(index, object): (usize, &Object)| match &object.boundary {
        Boundary::Mesh(mesh, _) => Some((index, mesh.clone())),
        Boundary::Convex(_) => None,
    };
    world.objects.iter().enumerate().filter_map(mesh).collect()
}

fn scene_inputs(view: &ViewParameters, search: Search) -> RayInputs {
    let mut of_point = Signature::default();
    let start = view.point(of_point.vector("anchor"), of_point.vector("offset"));
    search.inputs(start, of_point)
}

/// The bit with this index if a field holds the camera, and otherwise 0.
fn camera_bit(view: &ViewParameters, field: &SharedField, index: usize) -> Sym {
    let camera = view.point(V3::zero(), V3::zero());
    Sym::indicator(field.sample(camera).value.lt(0.0)) * f64::from(1 << index)
}

fn define_shape(functions: &mut Functions, inputs: &RayInputs, index: usize, shape: &SharedField) {
    let RayInputs { of_point, of_ray, ray } = inputs;
    let (normal, sample) = (shape.normal(ray.start).to_array(), shape.sample(ray.start));
    functions.define(format!("cross_shape_{index}"), of_ray, &[("t", &[shape.cross(ray).t])]);
    functions.define(format!("shape_normal_{index}"), of_point, &[("normal", &normal)]);
    let outputs = [("value", &[sample.value][..]), ("safe", &[sample.distance])];
    functions.define(format!("sample_shape_{index}"), of_point, &outputs);
}

fn define_box_of_mesh(
    functions: &mut Functions,
    inputs: &RayInputs,
    index: usize,
    object: &Object,
) {
    let region = object.local_region();
    let field = Rc::new(Shape::Box { half_size: region.half_size().plus(region.size() * 1e-5) });
    let around =
        object.placed(Rc::new(Placed { placement: Placement::shift(region.centre()), field }));
    functions.define(
        format!("leave_box_{index}"),
        &inputs.of_ray,
        &[("t", &[around.cross(&inputs.ray).t])],
    );
}

/// Defines where the camera is, given the bits of the shapes and the parts that hold it. `cut` is
/// the index for a cutting plane, if there is to be one.
pub(super) fn define_camera_place(
    functions: &mut Functions,
    view: &ViewParameters,
    search: Search,
    [shapes, parts]: [Sym; 2],
    cut: Option<usize>,
) {
    let in_cut = cut.map_or(0.0.into(), |index| {
        let placement = Placement::shift(view.numbers.cut_normal * view.numbers.cut_height);
        let field = Rc::new(Shape::HalfSpace { normal: -view.numbers.cut_normal });
        let plane: SharedField = Rc::new(Placed { placement, field });
        define_shape(functions, &scene_inputs(view, search), index, &plane);
        camera_bit(view, &plane, index)
    });
    let origin = view.numbers.origin.to_array();
    let outputs =
        [("origin", &origin[..]), ("shapes", &[shapes]), ("cut", &[in_cut]), ("parts", &[parts])];
    functions.define_uniform("camera_place", &outputs);
}

/// Each mesh comes with its object's index. `None` if there are no meshes.
pub(super) fn pack_meshes(
    world: &World,
    meshes: &[(usize, Arc<Mesh>)],
) -> Option<Arc<PackedMeshes>> {
    meshes.first()?;
    let names = meshes.iter().map(|(index, mesh)| (index, Arc::as_ptr(mesh), mesh.bounds()));
    let key = format!("packed {:?}", Vec::from_iter(names));
    world.scope.cache.get_or_compute(key, || Ok::<_, Infallible>(meshes::pack(meshes))).ok()
}

/// An AABB for each convex shape and each dense part, and the bricks of each sparse one.
fn structure(
    world: &World,
    fills: &Fills,
    boxes: &[Option<Corners>],
    meshes: Option<&PackedMeshes>,
) -> Structure {
    let mut structure = Structure::default();
    if let Some(meshes) = meshes {
        structure.add(
            Model::Triangles(0..meshes.triangles.len()),
            DAffine3::IDENTITY,
            0,
            Mask::Boundaries,
        );
    }
    for (index, corners) in boxes.iter().enumerate().flat_map(|(at, it)| Some((at, (*it)?))) {
        let object = &world.objects[index];
        if matches!(object.boundary, Boundary::Convex(_)) {
            structure.add_box(corners, index as u32, Mask::Boundaries);
        }
        for &part in fills.trees[index].iter().flat_map(Csg::leaves) {
            match &fills.bricks[part as usize] {
                None => structure.add_box(corners, FIRST_PART + part, Mask::Fills),
                Some(bricks) => {
                    let transform = Instance::new(object).forward * bricks.placement();
                    structure.add(
                        Model::Boxes(bricks.boxes.clone()),
                        transform,
                        FIRST_PART + part,
                        Mask::Fills,
                    );
                }
            }
        }
    }
    structure
}

fn is_alone(index: usize, boxes: &[Option<Corners>]) -> bool {
    let apart = |a: Corners, b: Corners| a[0].cmpgt(b[1]).any() || b[0].cmpgt(a[1]).any();
    boxes[index].is_some_and(|own| {
        let mut others = boxes.iter().enumerate().filter(|other| other.0 != index);
        others.all(|(_, around)| around.is_none_or(|around| apart(own, around)))
    })
}
