//! A scene lowered to the programs that a ray tracer calls. Not a stable interface.
//!
//! Positions are measured from the camera, as an `anchor` and an `offset`.
#![allow(missing_docs)]

mod choice;
mod fills;
mod geometry;
mod instanced;
mod media;
mod parts;
mod recipes;
mod shading;
mod structure;

pub use crate::fields::{NUDGE, Tree};
pub use crate::mesh::PackedMeshes;
pub use crate::world::material::Class;
pub use instanced::{Instanced, PART_BITS, PLANE_FORM};
pub use media::MEDIUM_WORDS;
pub use parts::Part;
pub use structure::{FIRST_PART, Mask, Model, Placed, Structure};

use crate::error::{Error, Problem};
use crate::fields::{self, Bricks, Shared};
use crate::mesh::Mesh;
use crate::region::Region;
use crate::world::light::Lighting;
use crate::world::{World, object};
use crate::{Camera, Scene, Stepping, Transport};
use choice::choose;
use fills::Fills;
use instanced::Crowd;
use msgeo_graph::program::{Filler, Program, Slots, Type};
use msgeo_graph::{self as graph, Sym};
use recipes::Recipes;
use sdf_core::{Coordinate, Point, V3};
use std::collections::HashSet;
use std::sync::Arc;

/// Every device has room for this many in a uniform buffer.
const MOST_UNIFORMS: usize = 4096;

/// A few objects become instances if that saves this many copies of their fields' code.
const WORTH_SHARING: usize = 4;

/// Names, each with 1 or 3 components.
pub type Signature = &'static [(&'static str, u32)];

/// A function for the hand-written shaders to call.
#[derive(Clone, Debug)]
pub struct Function {
    pub name: String,
    pub inputs: Signature,
    pub outputs: Vec<(&'static str, u32)>,
    pub program: Program,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Boundary {
    Bounded,
    Plane,
    Mesh,
}

#[derive(Clone, Debug)]
pub struct Object {
    pub boundary: Boundary,
    /// A material's index.
    pub host: Option<usize>,
    /// Parts' indices, and the material inside them.
    pub fill: Option<(Tree<u32>, usize)>,
    /// Whether its box meets no other's.
    pub alone: bool,
    /// The material that its media were measured in.
    pub background: usize,
    /// Earlier objects within which its media do not hold.
    pub foreign: Vec<usize>,
}

/// How a scene is to be traced.
#[derive(Clone, Copy, Debug)]
pub struct Request {
    pub stepping: Stepping,
    pub transport: Transport,
    /// Whether to make room for a cutting plane.
    pub cutting: bool,
    /// Whether so few rays will be traced that only coarse bricks repay finding them.
    pub is_draft: bool,
}

impl Request {
    /// The paper's methods take a field whole, and so does one with more parts than there is room for.
    fn take_apart(self, field: Shared, room: usize) -> Tree<Shared> {
        let tree = fields::parts(&field);
        if self.stepping == Stepping::Auto && tree.leaves().len() <= room {
            tree
        } else {
            Tree::Part(field)
        }
    }

    fn bricks(self, part: &Shared, region: Region, world: &World) -> Option<Arc<Bricks>> {
        (self.stepping == Stepping::Auto)
            .then(|| Bricks::new(part, region, world.scope, self.is_draft))?
    }
}

/// What `auto` transport makes of a scene.
#[derive(Default)]
struct Transported {
    media: Vec<media::Medium>,
    remarks: Vec<String>,
    softens_lights: bool,
    parts_near_media: u32,
    /// Whether a fill went without a medium that it would get if it were compiled in.
    has_graded_instances: bool,
}

/// What is set anew for each picture.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Viewpoint {
    pub camera: Camera,
    /// Filled objects are cut away where `normal · p` exceeds the fourth number.
    pub cut: Option<[f64; 4]>,
}

#[derive(Clone, Default)]
pub struct Plan {
    pub functions: Vec<Function>,
    pub parts: Vec<Part>,
    /// Those that are compiled in: all of them, or else none.
    pub objects: Vec<Object>,
    pub instanced: Option<Instanced>,
    /// The index of the shape that is the cutting plane, which is the last.
    pub cut: Option<usize>,
    /// The methods that cross the fills.
    pub stepping: String,
    /// How many cones of light can be sampled.
    pub lights: u32,
    pub classes: Vec<Class>,
    pub absorbs: bool,
    pub has_sun: bool,
    pub is_orthographic: bool,
    pub is_electron: bool,
    pub has_rough_dielectric: bool,
    pub has_smooth_mesh: bool,
    /// How many media stand for fills, and the most controls that grade one.
    pub media: usize,
    pub controls: usize,
    /// A bit for each part that a path could meet while it is in a medium.
    pub parts_near_media: u32,
    /// Why fine fills have no medium.
    pub remarks: Vec<String>,
    /// The media, as `media.glsl` reads them.
    pub tables: Arc<[u32]>,
    /// Whether paths that leave clear materials are joined to lights.
    pub softens_lights: bool,
    pub max_steps: u32,
    /// The instances and their BVH, or else the bricks of sparse parts.
    pub layout: Arc<[u32]>,
    pub structure: Arc<Structure>,
    pub meshes: Option<Arc<PackedMeshes>>,
    pub environment: Option<Arc<[u32]>>,
    filler: Filler,
    types: Vec<Type>,
    /// All but the last, which come from the viewpoint.
    parameters: Vec<f64>,
    containers: Vec<(usize, Arc<Mesh>)>,
}

/// The numbers of a viewpoint, in the order of [`Plan::uniforms`].
struct Eye {
    origin: V3<Sym>,
    axes: [V3<Sym>; 3],
    cut_normal: V3<Sym>,
    cut_height: Sym,
    aperture: Sym,
    focus: Sym,
    /// A bit for each mesh object that holds the camera.
    in_meshes: Sym,
}

impl Eye {
    fn new() -> Self {
        let number = || Sym::parameter(0.0);
        let vector = || V3::new(number(), number(), number());
        let (origin, axes, cut_normal) = (vector(), [vector(), vector(), vector()], vector());
        Self {
            origin,
            axes,
            cut_normal,
            cut_height: number(),
            aperture: number(),
            focus: number(),
            in_meshes: number(),
        }
    }

    fn point(&self, anchor: V3<Sym>, offset: V3<Sym>) -> Point<Sym> {
        self.origin
            .zip(anchor, |origin, anchor| (origin, anchor))
            .zip(offset, |(origin, anchor), offset| Coordinate { origin, anchor, offset })
    }
}

struct Builder {
    plan: Plan,
    slots: Slots,
    eye: Eye,
}

impl Builder {
    /// Makes the camera's parameters, which must be the graph's last.
    fn new(scene: &Scene, transported: Transported) -> Self {
        let Transported { media, remarks, softens_lights, parts_near_media, .. } = transported;
        let tables = media::Tables::new(&media);
        let (parameters, max_steps) = (graph::parameters(), scene.settings().max_steps);
        let plan = Plan {
            softens_lights,
            parts_near_media,
            remarks,
            parameters,
            max_steps,
            is_orthographic: scene.facts.framing.camera.is_orthographic(),
            ..Plan::default()
        };
        let mut builder = Self { plan, slots: Slots::default(), eye: Eye::new() };
        builder.add_media(tables);
        builder
    }

    fn of_few(
        scene: &Scene,
        world: &World,
        lighting: &Lighting,
        request: Request,
    ) -> Result<Self, Problem> {
        let (mut fills, mut found) = (Fills::new(world, request)?, Transported::default());
        if request.transport == Transport::Auto {
            (found.media, found.remarks) = fills.find_media(world);
            found.softens_lights =
                !found.media.is_empty() || fills.diffuses_small_lights(world, lighting);
            found.parts_near_media = fills.parts_near(world, &found.media);
        }
        let mut builder = Self::new(scene, found);
        builder.add_geometry(world, &fills, request.stepping, request.cutting)?;
        Ok(builder)
    }

    /// `None` if the objects are few, and better compiled in.
    fn of_many(
        scene: &Scene,
        world: &World,
        lighting: &Lighting,
        request: Request,
    ) -> Result<Option<Self>, Problem> {
        let crowd = match (world.is_crowded() || shares_fields(world))
            .then(|| Crowd::new(world, request))
        {
            Some(Ok(crowd)) => crowd,
            Some(Err(problem)) if world.is_crowded() => return Err(problem),
            // A formula may fail in the box around its objects, though it holds in each.
            _ => return Ok(None),
        };
        let (mut recipes, mut found) = (Recipes::exact(&crowd), Transported::default());
        if request.transport == Transport::Auto {
            found = recipes.find_media(world, &crowd, lighting);
        }
        if found.has_graded_instances && !world.is_crowded() {
            return Ok(None);
        }
        let mut builder = Self::new(scene, found);
        builder.add_crowd(world, &crowd, recipes, request)?;
        Ok(Some(builder))
    }

    /// Gives the function's size.
    fn define(
        &mut self,
        name: impl Into<String>,
        inputs: Signature,
        outputs: &[(&'static str, &[Sym])],
    ) -> usize {
        let program = self
            .slots
            .program(&outputs.iter().flat_map(|output| output.1).copied().collect::<Vec<_>>());
        let outputs = outputs.iter().map(|(name, values)| (*name, values.len() as u32)).collect();
        let size = program.unrolled_size();
        self.plan.functions.push(Function { name: name.into(), inputs, outputs, program });
        size
    }
}

fn shares_fields(world: &World) -> bool {
    let fills = || world.objects.iter().flat_map(|object| &object.fill);
    let different: HashSet<_> = fills().map(|(field, _)| format!("{:?}", field.value)).collect();
    fills().count() >= different.len() + WORTH_SHARING
        && world.objects.iter().all(|it| matches!(it.boundary, object::Boundary::Convex(_)))
}

impl Plan {
    pub fn new(scene: &Scene, request: Request) -> Result<Self, Error> {
        scene.source.record(|world| {
            let lighting = Lighting::new(world, &scene.facts.framing.camera)?.movable();
            // No electron crosses a solid, so no fill is a medium.
            let transport =
                if lighting.edge.is_some() { Transport::Exact } else { request.transport };
            let request = Request { transport, ..request };
            let mut builder = match Builder::of_many(scene, world, &lighting, request)? {
                Some(builder) => builder,
                None => Builder::of_few(scene, world, &lighting, request)?,
            };
            fields::check_size()?;
            builder.add_shading(world, &lighting, scene.settings().clamp);
            let Builder { plan, slots, .. } = builder;
            let types = slots.types();
            if types.len() > MOST_UNIFORMS {
                return Err(Problem::new(
                    "the scene's fields need more numbers than a shader can hold",
                    "use fewer fields, waves or fibre directions",
                ));
            }
            Ok(Self { filler: slots.filler(), types, ..plan })
        })
    }

    /// How many words [`Self::uniforms`] gives.
    pub fn uniform_count(&self) -> usize {
        self.types.len().next_multiple_of(4)
    }

    /// The uniform buffer, worked out in `f64`.
    pub fn uniforms(&self, viewpoint: &Viewpoint) -> Vec<u32> {
        let camera = &viewpoint.camera;
        let (slope, [right, up, ahead]) = ((camera.fov.to_radians() / 2.0).tan(), camera.axes());
        let holding = self
            .containers
            .iter()
            .filter(|(_, mesh)| mesh.contains(camera.position))
            .map(|(index, _)| f64::from(1 << index));
        let eye = [
            &camera.position[..],
            &right.map(|c| c * slope),
            &up.map(|c| c * slope),
            &ahead,
            &viewpoint.cut.unwrap_or([0.0, 1.0, 0.0, 1e17]),
            &[camera.aperture / slope, camera.focus.unwrap_or(camera.distance()), holding.sum()],
        ];
        let results = self.filler.run(&[&self.parameters[..], &eye.concat()].concat());
        let word = |(bits, of): (u64, &Type)| {
            if *of == Type::Real {
                (f64::from_bits(bits).clamp(-1e37, 1e37) as f32).to_bits()
            } else {
                bits as u32
            }
        };
        let mut words: Vec<u32> = results.into_iter().zip(&self.types).map(word).collect();
        words.resize(self.uniform_count(), 0);
        words
    }
}
