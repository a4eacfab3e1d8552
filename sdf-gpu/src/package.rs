//! What the host and the shaders agree on. The GLSL declarations are generated from this file.

use bytemuck::{Pod, Zeroable};
use std::sync::Arc;

/// How the path tracer is launched.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Backend {
    /// `VK_KHR_ray_tracing_pipeline`.
    RayTracing,
    /// A compute shader, on any Vulkan 1.2 device.
    Compute,
}

/// What a picture shows.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum View {
    /// Radiance.
    #[default]
    Lit,
    /// The distance along the ray through the pixel's centre, or 0 for a miss.
    Depth,
    /// The unit normal there, facing the camera, or 0 for a miss.
    Normal,
    /// The steps that this ray took; in the second channel, its field evaluations.
    Steps,
    /// For a denoiser: the colour of the first thing seen through any smooth, clear container,
    /// averaged over the pixel.
    Albedo,
    /// Likewise its normal.
    MeanNormal,
}

impl View {
    /// Whether it is a mean over samples, and not one ray through each pixel's centre.
    pub fn is_averaged(self) -> bool {
        matches!(self, Self::Lit | Self::Albedo | Self::MeanNormal)
    }
}

/// A stage of a pipeline.
#[doc(hidden)]
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Stage {
    Compute,
    RayGeneration,
    Miss,
    ClosestHit,
    Intersection,
}

/// The whole GLSL of one stage.
#[doc(hidden)]
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Shader {
    pub stage: Stage,
    pub source: String,
}

/// All that a device needs to trace a scene from one camera. Its fields are not a stable interface.
#[derive(Clone, Debug)]
pub struct Package {
    /// One compute shader, or one shader for each ray-tracing stage.
    #[doc(hidden)]
    pub shaders: Vec<Shader>,
    /// Parameters and the camera; at most 16 KiB.
    #[doc(hidden)]
    pub uniforms: Vec<u32>,
    /// The meshes' tree and triangles.
    #[doc(hidden)]
    pub meshes: Arc<[u32]>,
    /// The environment map and its sampling tables.
    #[doc(hidden)]
    pub environment: Arc<[u32]>,
    /// The measured media.
    #[doc(hidden)]
    pub tables: Arc<[u32]>,
    /// For the acceleration structure: the lowest and highest corner of each procedural object.
    #[doc(hidden)]
    pub boxes: Vec<[f32; 6]>,
    /// For the acceleration structure: the corners of each triangle.
    #[doc(hidden)]
    pub triangles: Arc<[[f32; 9]]>,
}

/// The bindings of descriptor set 0.
#[doc(hidden)]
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
#[doc(hidden)]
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
        #[doc(hidden)]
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
    /// A [`View`].
    view,
}
