//! A scene lowered to what a path tracer needs: functions to call, and typed data. Not a stable
//! interface.
//!
//! Positions are measured from the camera, as an `anchor` that rarely moves plus a small `offset`.

mod build;
mod choice;
mod compiled;
mod fills;
mod functions;
mod instanced;
mod instances;
mod lights;
mod materials;
mod media;
mod medium_search;
mod parts;
mod variants;
mod view;

pub use functions::{Function, Signature};
pub(crate) use instanced::PLANE_SHAPE;
pub(crate) use instances::PART_BITS;
pub(crate) use materials::{DIELECTRIC_KIND, EMITTER_KIND, FIRST_BSDF_KIND};
pub use view::{Uniforms, Viewpoint};

use crate::interface::records::{InstanceNode, InstanceRecord, MediumNode, MediumRecord};
use crate::resources::acceleration::Structure;
use crate::resources::meshes::PackedMeshes;
use msgeo_scene::recorded::Csg;
use msgeo_scene::{Stepping, Transport};
use std::collections::BTreeSet;
use std::sync::Arc;

/// How a scene is to be traced.
#[derive(Clone, Copy, Debug)]
pub struct Request {
    /// How rays advance through fields.
    pub stepping: Stepping,
    /// Whether media may replace fine fills.
    pub transport: Transport,
    /// Whether to make room for a cutting plane.
    pub cutting: bool,
    /// Whether so few rays will be traced that only coarse bricks repay finding them.
    pub is_draft: bool,
}

/// All that a scene's shaders and buffers are made from.
#[derive(Clone)]
pub struct Plan {
    /// What the hand-written shaders call.
    pub functions: Vec<Function>,
    /// The numbers that those functions read from the uniform buffer.
    pub uniforms: Uniforms,
    /// What rays can hit.
    pub geometry: Geometry,
    /// What replaces fine fills.
    pub media: Media,
    /// What surfaces do.
    pub materials: Materials,
    /// What gives light.
    pub lights: Lights,
    /// Whether the camera's rays are parallel.
    pub is_orthographic: bool,
}

/// The objects, and the parts of their fills.
#[derive(Clone)]
pub struct Geometry {
    /// Their shapes and materials.
    pub objects: Objects,
    /// The parts of all fills.
    pub parts: Vec<Part>,
    /// The index of the shape that is the cutting plane, which is the last.
    pub cut: Option<usize>,
    /// The names of the methods that cross the fills.
    pub stepping: String,
    /// A ray gives up after this many steps.
    pub max_steps: u32,
    /// The triangles of the objects that are meshes.
    pub meshes: Option<Arc<PackedMeshes>>,
    /// What the acceleration structure is built from.
    pub structure: Arc<Structure>,
}

/// A part of a fill, which a ray crosses by a method of its own.
#[derive(Clone, Debug)]
pub struct Part {
    /// The most that one evaluation adds to a dispatch's count of steps.
    pub cost: usize,
    /// For a sparse part, the boxes that the acceleration structure holds in place of its object's.
    pub bricks: Option<Arc<[[f32; 6]]>>,
}

/// How shaders know the objects.
#[derive(Clone)]
pub enum Objects {
    /// A few, each with its own code.
    Compiled(Vec<CompiledObject>),
    /// Many, as records in a buffer.
    Instanced(Instanced),
}

/// An object that is compiled into the shader.
#[derive(Clone, Debug)]
pub struct CompiledObject {
    /// How a ray finds its surface.
    pub shape: ShapeKind,
    /// The index of the material around its fill.
    pub host: Option<usize>,
    /// Its microstructure.
    pub fill: Option<CompiledFill>,
    /// Whether its box overlaps no other's.
    pub is_alone: bool,
    /// The material that its media were measured in.
    pub background: usize,
    /// The earlier objects within which its media are not valid.
    pub foreign: Vec<usize>,
}

/// The fill of a [`CompiledObject`].
#[derive(Clone, Debug)]
pub struct CompiledFill {
    /// How its parts combine, by their indices.
    pub parts: Csg<u32>,
    /// The index of the material inside it.
    pub material: usize,
}

/// The sorts of shape that shaders treat differently.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum ShapeKind {
    /// Convex, and within a box.
    Bounded,
    /// A half-space.
    Plane,
    /// Triangles.
    Mesh,
}

/// Objects as records under a BVH, with one set of functions for each different field.
#[derive(Clone, Debug)]
pub struct Instanced {
    /// The numbers of the sorts of convex shape that occur.
    pub shapes: BTreeSet<usize>,
    /// The parts of each different field.
    pub fields: Vec<Vec<u32>>,
    /// The ways in which parts and media combine. The fields themselves, with no medium, come first.
    pub variants: Vec<Csg<u32>>,
    /// One for each object.
    pub records: Vec<InstanceRecord>,
    /// For each octant of ray directions: the planes, and then the BVH, nearest first.
    pub nodes: Box<[Vec<InstanceNode>; 8]>,
    /// How many objects are planes.
    pub plane_count: usize,
}

/// The media that replace fine fills.
#[derive(Clone, Default)]
pub struct Media {
    /// One for each medium.
    pub tables: Vec<MediumTable>,
    /// The most axes that one table has.
    pub grading_axes: usize,
    /// A bit for each part that a path could meet while it is in a medium.
    pub parts_nearby: u32,
    /// Whether paths that leave clear materials are connected to lights, through a blur.
    pub softens_lights: bool,
    /// Why fine fills have no medium.
    pub remarks: Vec<String>,
}

/// One medium.
#[derive(Clone)]
pub struct MediumTable {
    /// Its offsets are set when it is packed.
    pub record: MediumRecord,
    /// The cosines of deflection at even steps of their distribution.
    pub quantiles: Vec<f64>,
    /// With the first grading axis running fastest.
    pub nodes: Vec<MediumNode>,
}

/// The kinds of material that the objects use. Shaders leave out the code for the others.
#[derive(Clone, Copy)]
pub struct Materials {
    /// How many different models of opaque surface there are.
    pub bsdf_count: usize,
    /// Whether any is a dielectric, apart from empty space.
    pub has_dielectric: bool,
    /// Whether any dielectric is rough.
    pub has_rough_dielectric: bool,
    /// Whether any dielectric absorbs.
    pub absorbs: bool,
}

/// The lights that can be sampled.
#[derive(Clone)]
pub struct Lights {
    /// How many lamps and suns are sampled, each by a cone.
    pub cone_count: usize,
    /// Whether one of them is a sun.
    pub has_sun: bool,
    /// The environment map and its sampling table.
    pub environment: Option<Arc<[u32]>>,
    /// Whether they stand for an electron microscope's detectors.
    pub is_electron: bool,
}
