//! What the host and the shaders agree on. The GLSL declarations are generated from this file.
//!
//! This joins the crates of one release to each other, and is not a stable interface.
#![allow(missing_docs)]

pub use crate::assemble::Specialised;
pub use crate::compile::compile;

use bytemuck::{Pod, Zeroable};
use std::sync::Arc;

/// A stage of a pipeline.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Stage {
    Compute,
    RayGeneration,
    Miss,
    ClosestHit,
    Intersection,
}

/// The whole GLSL of one stage.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Shader {
    pub stage: Stage,
    pub source: String,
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
    /// For the acceleration structure: the lowest and highest corner of each procedural object.
    pub boxes: Vec<[f32; 6]>,
    /// For the acceleration structure: the corners of each triangle.
    pub triangles: Arc<[[f32; 9]]>,
}

/// The bindings of descriptor set 0.
pub mod binding {
    /// A uniform buffer.
    pub const UNIFORMS: u32 = 0;
    /// Three `f32` sums for each pixel of the band, row by row. Shaders add to them.
    pub const FILM: u32 = 1;
    /// One `u32` for each [`Counter`](super::Counter).
    pub const COUNTERS: u32 = 2;
    pub const MESHES: u32 = 3;
    pub const ENVIRONMENT: u32 = 4;
    /// The top-level acceleration structure; for ray tracing only.
    pub const OBJECTS: u32 = 5;
    pub const TABLES: u32 = 6;
}

/// What the shaders count, by its index in the buffer.
#[derive(Clone, Copy, Debug)]
pub enum Counter {
    Rays,
    TruncatedPaths,
    ExhaustedRays,
    /// A maximum, and not a sum.
    LongestPath,
}

macro_rules! launch {
    ($($(#[$doc:meta])* $field:ident,)*) => {
        /// The push constants of one dispatch.
        ///
        /// A band of rows is cut into square blocks, numbered row by row. Invocation (x, y) of a
        /// launch that is `BLOCK²` wide, or of workgroup y, takes pixel x of block
        /// `(first_block + y * block_stride) % blocks`.
        #[derive(Clone, Copy, Debug, Default, Pod, Zeroable)]
        #[repr(C)]
        pub struct Launch { $($(#[$doc])* pub $field: u32,)* }

        impl Launch {
            /// Pixels along a block's side.
            pub const BLOCK: u32 = 8;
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
    first_block,
    /// Small enough that `first_block + y * block_stride` fits 32 bits.
    block_stride,
    first_sample,
    samples,
    seed,
    max_depth,
    /// A [`View`](crate::View).
    view,
}
