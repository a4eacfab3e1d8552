//! What users of a tracer choose, and what they hand to it.

use crate::resources::acceleration::Structure;
use crate::shader::Shader;
use std::ops::{Deref, DerefMut};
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

/// What a [`Package`] holds.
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

/// All that a device needs to trace a scene from one camera. Its contents are not a stable interface.
#[derive(Clone, Debug)]
pub struct Package(Contents);

impl From<Contents> for Package {
    fn from(contents: Contents) -> Self {
        Self(contents)
    }
}

impl Deref for Package {
    type Target = Contents;

    fn deref(&self) -> &Contents {
        &self.0
    }
}

impl DerefMut for Package {
    fn deref_mut(&mut self) -> &mut Contents {
        &mut self.0
    }
}
