//! The geometry of many objects: a record for each, and one set of functions for each field and
//! for each sort of shape.

use super::compiled::{define_camera_place, pack_meshes};
use super::functions::{Functions, Signature};
use super::instances::Instances;
use super::parts::{Search, define_roulette_depth};
use super::variants::{Assignment, Variants};
use super::view::{ViewParameters, split_point};
use super::{Geometry, Instanced, Objects};
use crate::interface::records::InstanceRecord;
use crate::resources::acceleration::{Mask, Model, Structure, padded};
use crate::resources::meshes::MeshStart;
use indexmap::IndexMap;
use msgeo_graph::Sym;
use msgeo_scene::recorded::{Field, InstanceShape, World};
use sdf_core::shape::Shape;
use sdf_core::{Point, Real, V3};
use std::collections::BTreeSet;
use std::sync::Arc;

/// The number of the sort of shape that is a plane.
pub(crate) const PLANE_SHAPE: usize = 0;

pub(super) fn add(
    functions: &mut Functions,
    view: &ViewParameters,
    world: &World,
    instances: &Instances,
    variants: Variants,
    search: Search,
) -> Geometry {
    let mut of_point = Signature::default();
    let start = split_point(
        of_point.vector("origin"),
        of_point.vector("anchor"),
        of_point.vector("offset"),
    );
    let (inputs, mut across, mut parts) =
        (search.inputs(start, of_point), Sym::from(0.0), Vec::new());
    for (index, (part, widest)) in instances.traced.iter().enumerate() {
        parts.push(search.add_part(functions, (index, part), &inputs, *widest));
        across = across.max(*widest / part.feature_size());
    }
    define_roulette_depth(functions, across);
    let cut = search.request.cutting.then_some(0);
    define_camera_place(functions, view, search, [0.0.into(); 2], cut);

    // Objects with the same mesh share one copy of it.
    let by_address =
        IndexMap::<_, _>::from_iter(instances.objects.iter().filter_map(|it| match &it.shape {
            InstanceShape::Mesh(mesh) => Some((Arc::as_ptr(mesh), (0, mesh.clone()))),
            _ => None,
        }));
    let meshes = pack_meshes(world, &Vec::from_iter(by_address.values().cloned()));
    let (mut structure, mut records) = (Structure::default(), Vec::new());
    for (index, (instance, assignment)) in
        instances.objects.iter().zip(&variants.of_objects).enumerate()
    {
        let mut record = record(world, instances, index, assignment);
        let needs_box =
            matches!(instance.shape, InstanceShape::Convex(_)) || record.field.is_some();
        if let Some(corners) = instance.outer_box.filter(|_| needs_box) {
            structure.add_box(padded(corners), index as u32, Mask::Fills);
        }
        match &instance.shape {
            InstanceShape::Convex(shape) => {
                let (sort, size) = encode(*shape);
                (record.shape, record.size) = (Some(sort), size.into());
            }
            InstanceShape::Mesh(mesh) => {
                let packed = meshes.as_ref().zip(by_address.get_index_of(&Arc::as_ptr(mesh)));
                let MeshStart { root, first_triangle } =
                    packed.map(|(all, at)| all.starts[at]).expect("it was packed");
                let model =
                    Model::Triangles(first_triangle..first_triangle + mesh.triangle_count());
                structure.add(model, instance.forward, index as u32, Mask::Boundaries);
                (record.root, record.first_triangle) = (root, first_triangle);
            }
            InstanceShape::PlacedMesh(_) => {
                unreachable!("a few objects with a mesh are compiled in")
            }
        }
        records.push(record);
    }
    let shapes = BTreeSet::from_iter(records.iter().flat_map(|record| record.shape));
    shapes.iter().for_each(|&sort| define_shape(functions, sort));

    let instanced = Instanced {
        shapes,
        fields: instances
            .trees
            .iter()
            .map(|tree| tree.leaves().into_iter().copied().collect())
            .collect(),
        variants: variants.trees,
        records,
        nodes: std::array::from_fn(|octant| instances.nodes(octant)).into(),
        plane_count: instances.planes.len(),
    };
    Geometry {
        objects: Objects::Instanced(instanced),
        parts,
        cut,
        stepping: search.method_names(&instances.parts),
        max_steps: search.max_steps,
        meshes,
        structure: structure.into(),
    }
}

/// All of an object's record but its shape.
fn record(
    world: &World,
    instances: &Instances,
    index: usize,
    assignment: &Assignment,
) -> InstanceRecord {
    let (instance, object, field) =
        (&instances.objects[index], &world.objects[index], instances.field_of[index]);
    InstanceRecord {
        to_local: instance.to_local.matrix3.transpose(),
        centre: instance.forward.translation,
        size: Default::default(),
        shape: None,
        host: object.host,
        filling: object.fill.as_ref().map(|fill| fill.1),
        field,
        variant: assignment.variant,
        scale: instance.scale,
        background: assignment.background,
        is_alone: instance.outer_box.is_some() && instances.neighbours(index).next().is_none(),
        first_part: field.map_or(0, |field| *instances.trees[field].leaves()[0] as usize),
        root: 0,
        first_triangle: 0,
    }
}

fn define_shape(functions: &mut Functions, sort: usize) {
    let mut inputs = Signature::default();
    let (point, shape) = (inputs.vector("point"), decode(sort, inputs.vector("size")));
    let normal = shape.normal(Point::at(point)).to_array();
    let outputs = [("safe", &[shape.distance(point)][..]), ("normal", &normal)];
    functions.define(format!("shape_sample_{sort}"), &inputs, &outputs);
    let span = shape.span(point, inputs.vector("direction")).expect("each sort is convex");
    let outputs = [("enter", &[span.enter][..]), ("leave", &[span.exit])];
    functions.define(format!("shape_span_{sort}"), &inputs, &outputs);
}

/// The number of a shape's sort, and the three dimensions from which [`decode`] makes it again.
fn encode(shape: Shape<f64>) -> (usize, V3<f64>) {
    match shape {
        Shape::HalfSpace { normal } => (PLANE_SHAPE, normal),
        Shape::Sphere { .. } => (1, shape.half_size()),
        Shape::Ellipsoid { radii } => (2, radii),
        Shape::Box { half_size } => (3, half_size),
        Shape::Cylinder { radius, half_height } => (4, V3::new(radius, half_height, 0.0)),
        Shape::Capsule { radius, half_height } => (5, V3::new(radius, half_height, 0.0)),
        Shape::HexagonalPrism { radius, half_height } => (6, V3::new(radius, half_height, 0.0)),
        _ => unreachable!("an object's shape is convex"),
    }
}

fn decode(sort: usize, size: V3<Sym>) -> Shape<Sym> {
    let (radius, half_height) = (size.x, size.y);
    match sort {
        PLANE_SHAPE => Shape::HalfSpace { normal: size },
        1 => Shape::Sphere { radius },
        2 => Shape::Ellipsoid { radii: size },
        3 => Shape::Box { half_size: size },
        4 => Shape::Cylinder { radius, half_height },
        5 => Shape::Capsule { radius, half_height },
        _ => Shape::HexagonalPrism { radius, half_height },
    }
}
