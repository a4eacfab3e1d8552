//! What users of a tracer choose, and what they hand to it.

use crate::host::Contents;
use std::ops::{Deref, DerefMut};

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
