//! What the host and the shaders agree on. The GLSL declarations are generated from this file.
//!
//! This joins the crates of one release to each other, and is not a stable interface.
#![allow(missing_docs)]

pub use crate::assemble::Specialised;
pub use crate::compile::compile;
pub use crate::interface::declarations;
pub use msgeo_scene::plan::{Mask, Model, Placed, Structure};

use bytemuck::{Pod, Zeroable};
use std::sync::Arc;

/// A stage of a pipeline.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Stage {
    Compute,
    RayGeneration,
    Miss,
    TriangleHit,
    BrickHit,
    Intersection,
}

/// The whole GLSL of one stage.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Shader {
    pub stage: Stage,
    pub source: String,
}

/// How shaders are built for one device.
#[derive(Clone, Copy, Debug, Default)]
pub struct Tuning {
    /// Spare registers, at the cost of memory traffic.
    pub is_frugal: bool,
    /// Read tables as texels, and not from storage buffers.
    pub reads_texels: bool,
    /// Avoid the operations that are slow on a CPU.
    pub is_software: bool,
    /// Keep roundings apart without `precise`, which is slow once translated for Metal.
    pub avoids_precise: bool,
    /// Leave a loop only at its top, since SwiftShader loses what a lane loaded before a `break`.
    pub tests_loops_first: bool,
    /// For tests: fill with garbage whatever state a resumed lane does not load.
    pub poisons_state: bool,
}

impl Tuning {
    pub(crate) fn defines(self) -> String {
        let flags = [
            ("IS_FRUGAL", self.is_frugal),
            ("READS_TEXELS", self.reads_texels),
            ("IS_SOFTWARE", self.is_software),
            ("AVOIDS_PRECISE", self.avoids_precise),
            ("TESTS_LOOPS_FIRST", self.tests_loops_first),
            ("POISONS_STATE", self.poisons_state),
        ];
        flags.map(|(name, is_set)| format!("#define {name} {}\n", u8::from(is_set))).concat()
    }
}

/// What a [`Package`](crate::Package) holds.
#[derive(Clone, Debug)]
pub struct Contents {
    /// One compute shader, or one shader for each ray-tracing stage.
    pub shaders: Vec<Shader>,
    /// Parameters and the camera; at most 16 KiB.
    pub uniforms: Vec<u32>,
    /// The meshes' BVH and triangles.
    pub meshes: Arc<[u32]>,
    /// The environment map and its sampling tables.
    pub environment: Arc<[u32]>,
    /// The measured media, and then the tables that fields read.
    pub tables: Arc<[u32]>,
    /// The instances and their BVH, or else the bricks of sparse parts.
    pub layout: Arc<[u32]>,
    /// What the acceleration structure is built from.
    pub structure: Arc<Structure>,
    /// For the acceleration structure: the corners of each triangle.
    pub triangles: Arc<[[f32; 9]]>,
}

/// The bindings of descriptor set 0.
pub mod binding {
    /// A uniform buffer.
    pub const UNIFORMS: u32 = 0;
    /// Three `f32` sums for each pixel of the band, row by row. Shaders add to them. Layers of
    /// the same size may follow, one for each sample.
    pub const FILM: u32 = 1;
    /// One `u32` for each [`Counter`](super::Counter).
    pub const COUNTERS: u32 = 2;
    pub const MESHES: u32 = 3;
    pub const ENVIRONMENT: u32 = 4;
    /// The top-level acceleration structure; for ray tracing only.
    pub const OBJECTS: u32 = 5;
    pub const TABLES: u32 = 6;
    /// [`WORDS`](super::lane::WORDS) for each lane.
    pub const LANES: u32 = 7;
    pub const LAYOUT: u32 = 8;
    /// Those that can also be read as texels of four words, at [`TEXELS`] more than their own binding.
    pub const WITH_TEXELS: [u32; 4] = [MESHES, ENVIRONMENT, TABLES, LAYOUT];
    pub const TEXELS: u32 = 8;
}

/// Where a lane keeps what, among its words. Each place is a multiple of four.
pub mod lane {
    /// The ray that an intersection shader is asked about.
    pub const QUERY: u32 = 4;
    /// What its searches cost.
    pub const EFFORT: u32 = 0;
    /// The path that waits for a shadow ray.
    pub const WAITING: u32 = 28;
    /// All else that it carries to the next dispatch, which may include that path.
    pub const STATE: u32 = 64;
    pub const WORDS: u32 = 160;
}

/// What the shaders count, by its index in the buffer.
#[derive(Clone, Copy, Debug)]
pub enum Counter {
    Rays,
    TruncatedPaths,
    ExhaustedRays,
    /// The lanes that spent their budget, and their rounds and steps.
    StoppedLanes,
    Rounds,
    Steps,
    /// A maximum. Those before it are summed as a lane ends.
    LongestPath,
    /// How often the queue was asked for a task.
    Tasks,
}

impl Counter {
    pub const ALL: [Self; 8] = {
        use Counter::*;
        [Rays, TruncatedPaths, ExhaustedRays, StoppedLanes, Rounds, Steps, LongestPath, Tasks]
    };
    /// Steps are counted in these, so that their sum fits.
    pub const STEPS_A_COUNT: u32 = 32;
}

macro_rules! launch {
    ($($(#[$doc:meta])* $field:ident,)*) => {
        /// The push constants of one dispatch.
        #[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
        #[repr(C)]
        pub struct Launch { $($(#[$doc])* pub $field: u32,)* }

        impl Launch {
            /// The lanes in a workgroup, or in a row of a launch.
            pub const GROUP: u32 = 64;
            /// The pixels that are neighbours in the queue and on the film.
            pub const PATCH: u32 = 64;
            pub const FIELDS: &[&str] = &[$(stringify!($field)),*];
        }
    };
}

launch! {
    /// Of the whole picture.
    width,
    height,
    /// The band of rows that the film holds.
    first_row,
    rows,
    /// From one patch in the queue to the next. Times their count, it must fit 32 bits.
    patch_stride,
    first_sample,
    samples,
    /// The samples in a task. If they are not all, each is written to a layer.
    run,
    /// Those before it have been taken.
    first_task,
    lanes,
    /// Those that ran in the last dispatch.
    resumed_lanes,
    /// Each lane's budget. With no rounds, the dispatch adds the layers to the sums.
    rounds,
    steps,
    /// Always; but no compiler knows that.
    zero,
    seed,
    max_depth,
    /// A [`View`](crate::View).
    view,
}
