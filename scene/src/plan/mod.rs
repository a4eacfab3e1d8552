//! A scene lowered to the programs that a ray tracer calls. Not a stable interface.
//!
//! Positions are measured from the camera, as an `anchor` and an `offset`.
#![allow(missing_docs)]

mod fills;
mod geometry;
mod media;
mod shading;

pub use crate::fields::{NUDGE, Tree};
pub use crate::world::material::Class;
pub use media::MEDIUM_WORDS;

use crate::error::{Error, Problem};
use crate::mesh::Mesh;
use crate::world::light::Lighting;
use crate::{Camera, Scene, Stepping, Transport};
use fills::Fills;
use msgeo_graph::program::{Filler, Program, Slots, Type};
use msgeo_graph::{self as graph, Sym};
use sdf_core::{Coordinate, Point, Real, V3};
use std::sync::Arc;

/// Every device has room for this many in a uniform buffer.
const MOST_UNIFORMS: usize = 4096;

/// Names, each with 1 or 3 components.
pub type Signature = &'static [(&'static str, u32)];

/// The meshes' BVHs as the shaders read them, and their triangles.
pub type PackedMeshes = (Arc<[u32]>, Arc<[[f32; 9]]>);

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
    pub objects: Vec<Object>,
    /// The index of the last object, if that is the cutting plane.
    pub cut: Option<usize>,
    /// The methods that cross the fills.
    pub stepping: String,
    /// How many cones of light can be sampled.
    pub lights: u32,
    pub classes: Vec<Class>,
    pub absorbs: bool,
    pub has_sun: bool,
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
    /// For each bounded object in order, its lowest and highest corner.
    pub boxes: Vec<[f32; 6]>,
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
    fn define(
        &mut self,
        name: impl Into<String>,
        inputs: Signature,
        outputs: &[(&'static str, &[Sym])],
    ) {
        let program = self
            .slots
            .program(&outputs.iter().flat_map(|output| output.1).copied().collect::<Vec<_>>());
        let outputs = outputs.iter().map(|(name, values)| (*name, values.len() as u32)).collect();
        self.plan.functions.push(Function { name: name.into(), inputs, outputs, program });
    }
}

impl Plan {
    /// `cutting` makes room for a cutting plane.
    pub fn new(
        scene: &Scene,
        stepping: Stepping,
        transport: Transport,
        cutting: bool,
    ) -> Result<Self, Error> {
        scene.source.record(|world| {
            let mut fills = Fills::new(world, stepping == Stepping::Auto)?;
            let lighting = Lighting::new(world, &scene.facts.framing.camera)?;
            let (mut tables, mut softens_lights) = (media::Tables::default(), false);
            let (mut parts_near_media, mut remarks) = (0, Vec::new());
            if transport == Transport::Auto {
                let media;
                (media, remarks) = fills.find_media(world);
                softens_lights = !media.is_empty() || fills.diffuses_small_lights(world, &lighting);
                parts_near_media = fills.parts_near(world, &media);
                tables = media::Tables::new(&media);
            }
            let plan = Self {
                softens_lights,
                parts_near_media,
                remarks,
                parameters: graph::parameters(),
                max_steps: scene.settings().max_steps,
                ..Self::default()
            };
            let mut builder = Builder { plan, slots: Slots::default(), eye: Eye::new() };
            builder.add_geometry(world, &fills, stepping, cutting)?;
            builder.add_media(tables);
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

/// The value of the choice whose number an input holds.
fn choose<const N: usize>(
    index: Sym,
    choices: impl IntoIterator<Item = (usize, [Sym; N])>,
) -> [Sym; N] {
    let later = |(_, chosen): (usize, [Sym; N]), (number, next): (usize, [Sym; N])| {
        (
            number,
            std::array::from_fn(|k| Sym::select(index.lt(number as f64 - 0.5), chosen[k], next[k])),
        )
    };
    choices.into_iter().reduce(later).map_or([0.0.into(); N], |choice| choice.1)
}
