//! Many objects, as records that `instance.glsl` reads, and one set of functions for each field.

use super::recipes::{Recipes, Shares};
use super::structure::padded;
use super::{Builder, Mask, Model, Request, Signature, Tree};
use crate::error::Result;
use crate::fields::{Field, Shared};
use crate::instances::{self, Bvh, Corners, Form, Instance};
use crate::mesh::Mesh;
use crate::world::World;
use glam::DVec3;
use indexmap::IndexMap;
use msgeo_graph::Sym;
use sdf_core::shape::Shape;
use sdf_core::{Coordinate, FAR, Point, Real, V3};
use std::collections::BTreeSet;
use std::sync::Arc;

/// A fill's parts and their values share one word.
pub const PART_BITS: usize = 16;
/// The number of a plane's form.
pub const PLANE_FORM: u32 = 0;

const POINT: Signature = &[("origin", 3), ("anchor", 3), ("offset", 3)];
const RAY: Signature =
    &[("origin", 3), ("anchor", 3), ("offset", 3), ("direction", 3), ("limit", 1), ("inside", 1)];

/// What the shaders need to know of a scene's instances.
#[derive(Clone, Debug)]
pub struct Instanced {
    /// The sorts of convex shape that there are.
    pub forms: BTreeSet<u32>,
    /// The parts of each different field.
    pub kinds: Vec<Vec<u32>>,
    /// How parts and media combine. The first are the kinds, with no medium.
    pub recipes: Vec<Tree<u32>>,
}

/// A scene's objects, and the fields that they share.
pub(super) struct Crowd {
    pub(super) instances: Vec<Instance>,
    /// Over their padded boxes.
    pub(super) bvh: Bvh,
    pub(super) planes: Vec<usize>,
    /// For each object.
    pub(super) kind_of: Vec<Option<usize>>,
    /// For each kind.
    pub(super) trees: Vec<Tree<u32>>,
    /// In their objects' coordinates.
    pub(super) parts: Vec<Shared>,
    /// Each as a ray crosses it, with the size of the region that it fills.
    traced: Vec<(Shared, Sym)>,
}

impl Crowd {
    pub(super) fn new(world: &World, request: Request) -> Result<Self> {
        let (kinds, kind_of) = instances::kinds(world, None)?;
        let (mut parts, mut traced, mut trees) = (Vec::new(), Vec::new(), Vec::new());
        for kind in kinds {
            trees.push(request.take_apart(kind.field, PART_BITS).map(&mut |part| {
                let bricks = request.bricks(part, kind.region, world);
                traced.push((
                    bricks.map_or(part.clone(), |it| it.around(part.clone())),
                    kind.region.size(),
                ));
                parts.push(part.clone());
                parts.len() as u32 - 1
            }));
        }
        let instances = Vec::from_iter(world.objects.iter().map(Instance::new));
        let boxes = || instances.iter().map(|instance| instance.outer_box.map(padded)).enumerate();
        let bvh = Bvh::new(boxes().filter_map(|(index, corners)| Some((index, corners?))));
        let planes = boxes().filter(|it| it.1.is_none()).map(|it| it.0).collect();
        Ok(Self { instances, bvh, planes, kind_of, trees, parts, traced })
    }

    /// The other objects that may reach into a bounded one.
    pub(super) fn neighbours(&self, index: usize) -> impl Iterator<Item = usize> {
        self.instances[index].outer_box.map(padded).into_iter().flat_map(move |corners| {
            let corner = move |bits: usize| {
                DVec3::from([0, 1, 2].map(|axis| corners[bits >> axis & 1][axis]))
            };
            let cuts = move |plane: &usize| {
                (0..8).any(|bits| self.instances[*plane].contains(corner(bits)))
            };
            let planes = self.planes.iter().copied().filter(cuts);
            planes.chain(self.bvh.meeting(corners)).filter(move |other| *other != index)
        })
    }

    /// The planes and then the BVH, once for each octant of directions.
    fn nodes(&self) -> Vec<[u32; 4]> {
        let everywhere: Corners = [-FAR, FAR].map(|end| DVec3::splat(end * 1e-2));
        let in_order = |falling: usize| {
            let planes = self.planes.iter().enumerate();
            let mut visits = Vec::from_iter(planes.map(|(at, &plane)| instances::Visit {
                corners: everywhere,
                object: Some(plane),
                skip: at + 1,
            }));
            self.bvh.visit(falling, &mut visits);
            visits.into_iter().flat_map(|visit| {
                [
                    quad(visit.corners[0], visit.skip as u32),
                    quad(visit.corners[1], word(visit.object)),
                ]
            })
        };
        (0..8).flat_map(in_order).collect()
    }
}

fn quad(vector: DVec3, last: u32) -> [u32; 4] {
    let [x, y, z] = vector.as_vec3().to_array().map(f32::to_bits);
    [x, y, z, last]
}

/// -1 for none.
fn word(index: Option<usize>) -> u32 {
    index.map_or(u32::MAX, |index| index as u32)
}

/// The number of a shape's form, and the three sizes from which [`shape_of`] makes it again.
fn form_of(shape: Shape<f64>) -> (u32, V3<f64>) {
    match shape {
        Shape::HalfSpace { normal } => (PLANE_FORM, normal),
        Shape::Sphere { .. } => (1, shape.half_size()),
        Shape::Ellipsoid { radii } => (2, radii),
        Shape::Box { half_size } => (3, half_size),
        Shape::Cylinder { radius, half_height } => (4, V3::new(radius, half_height, 0.0)),
        Shape::Capsule { radius, half_height } => (5, V3::new(radius, half_height, 0.0)),
        Shape::HexagonalPrism { radius, half_height } => (6, V3::new(radius, half_height, 0.0)),
        _ => unreachable!("an object's shape is convex"),
    }
}

fn shape_of(form: u32, size: V3<Sym>) -> Shape<Sym> {
    let (radius, half_height) = (size.x, size.y);
    match form {
        PLANE_FORM => Shape::HalfSpace { normal: size },
        1 => Shape::Sphere { radius },
        2 => Shape::Ellipsoid { radii: size },
        3 => Shape::Box { half_size: size },
        4 => Shape::Cylinder { radius, half_height },
        5 => Shape::Capsule { radius, half_height },
        _ => Shape::HexagonalPrism { radius, half_height },
    }
}

/// The different meshes, by their addresses.
type Meshes = IndexMap<*const Mesh, Arc<Mesh>>;

impl Builder {
    pub(super) fn add_crowd(
        &mut self,
        world: &World,
        crowd: &Crowd,
        recipes: Recipes,
        request: Request,
    ) -> Result<()> {
        let terms = Sym::inputs(0).zip(Sym::inputs(3), |origin, anchor| (origin, anchor));
        let start = terms.zip(Sym::inputs(6), |(origin, anchor), offset| Coordinate {
            origin,
            anchor,
            offset,
        });
        let (inputs, mut across) = (self.inputs(start, POINT, RAY), Sym::from(0.0));
        for (part, widest) in &crowd.traced {
            self.add_part(part, &inputs, request.stepping, *widest, world.scope);
            across = across.max(*widest / part.feature_size());
        }
        self.describe_parts(&crowd.parts, request.stepping, across);
        self.add_camera_place(0.0.into(), 0.0.into(), request.cutting.then_some(0));

        let meshes = Meshes::from_iter(crowd.instances.iter().filter_map(|it| match &it.form {
            Form::Mesh(mesh) => Some((Arc::as_ptr(mesh), mesh.clone())),
            _ => None,
        }));
        self.pack_meshes(world, &Vec::from_iter(meshes.values().map(|mesh| (0, mesh.clone()))))?;
        let (mut forms, mut records) = (BTreeSet::new(), Vec::new());
        for (index, shares) in recipes.of_objects.iter().enumerate() {
            let form = self.add_instance(crowd, index, &meshes);
            forms.extend(Some(form[3]).filter(|form| *form != word(None)));
            records.extend(record(world, crowd, index, form, shares));
        }
        forms.iter().for_each(|&form| self.add_form(form));

        let nodes = crowd.nodes();
        let header =
            [1 + records.len(), crowd.planes.len(), nodes.len() / 16, 0].map(|it| it as u32);
        self.plan.layout = [vec![header], records, nodes].concat().into_flattened().into();
        let kinds =
            crowd.trees.iter().map(|tree| tree.leaves().into_iter().copied().collect()).collect();
        self.plan.instanced = Some(Instanced { forms, kinds, recipes: recipes.trees });
        Ok(())
    }

    /// Adds an object to the acceleration structure, and gives the quad that describes its form.
    fn add_instance(&mut self, crowd: &Crowd, index: usize, meshes: &Meshes) -> [u32; 4] {
        let (instance, structure) =
            (&crowd.instances[index], Arc::make_mut(&mut self.plan.structure));
        let needs_box = matches!(instance.form, Form::Convex(_)) || crowd.kind_of[index].is_some();
        if let Some(corners) = instance.outer_box.filter(|_| needs_box) {
            structure.add_box(padded(corners), index as u32, Mask::Fills);
        }
        match &instance.form {
            Form::Convex(shape) => {
                let (form, size) = form_of(*shape);
                quad(size.to_array().into(), form)
            }
            Form::Mesh(mesh) => {
                let packed = self.plan.meshes.as_ref().zip(meshes.get_index_of(&Arc::as_ptr(mesh)));
                let [root, triangle] =
                    packed.map(|(all, at)| all.starts[at]).expect("it was packed");
                let model = Model::Triangles(triangle..triangle + mesh.triangle_count());
                structure.add(model, instance.forward, index as u32, Mask::Boundaries);
                [Some(root), None, Some(triangle), None].map(word)
            }
            Form::PlacedMesh(_) => unreachable!("a few objects with a mesh are compiled in"),
        }
    }

    fn add_form(&mut self, form: u32) {
        let (point, shape) = (Sym::inputs(0), shape_of(form, Sym::inputs(3)));
        let normal = shape.normal(Point::at(point)).to_array();
        let outputs = [("safe", &[shape.distance(point)][..]), ("normal", &normal)];
        self.define(format!("shape_sample_{form}"), &[("point", 3), ("size", 3)], &outputs);
        let span = shape.span(point, Sym::inputs(6)).expect("each form is convex");
        let outputs = [("enter", &[span.enter][..]), ("leave", &[span.exit])];
        self.define(
            format!("shape_span_{form}"),
            &[("point", 3), ("size", 3), ("direction", 3)],
            &outputs,
        );
    }
}

fn record(
    world: &World,
    crowd: &Crowd,
    index: usize,
    form: [u32; 4],
    shares: &Shares,
) -> [[u32; 4]; 6] {
    let (instance, object) = (&crowd.instances[index], &world.objects[index]);
    let bits = |number: f64| (number as f32).to_bits();
    let [x, y, z] = [0, 1, 2].map(|axis| {
        quad(instance.to_local.matrix3.row(axis), bits(instance.forward.translation[axis]))
    });
    let fill =
        [object.host, object.fill.as_ref().map(|fill| fill.1), crowd.kind_of[index], shares.recipe];
    let first_part = crowd.kind_of[index].map_or(0, |kind| *crowd.trees[kind].leaves()[0]);
    let is_alone = instance.outer_box.is_some() && crowd.neighbours(index).next().is_none();
    [
        x,
        y,
        z,
        form,
        fill.map(word),
        [bits(instance.scale), shares.background as u32, is_alone.into(), first_part],
    ]
}
