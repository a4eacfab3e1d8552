//! How pictures are made.

use crate::check::*;
use crate::description::{Render, Stepping, ToneMap, Transport};
use crate::error::Result;
use crate::limits;

/// The scene's `[render]` table.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Settings {
    /// Width and height in pixels.
    pub size: [u32; 2],
    /// Samples for each pixel.
    pub spp: u32,
    /// The most segments in a path, or [`limits::NO_DEPTH_LIMIT`].
    pub max_depth: u32,
    /// How light crosses a fill.
    pub transport: Transport,
    /// Picks the noise.
    pub seed: u32,
    /// How rays advance through fields.
    pub stepping: Stepping,
    /// A ray gives up after this many steps.
    pub max_steps: u32,
    /// The most that one bounced path adds.
    pub clamp: Option<f64>,
    /// Stops by which a PNG is brightened.
    pub exposure: f64,
    /// For a PNG.
    pub tone_map: ToneMap,
}

impl Settings {
    pub(crate) fn new(table: &At<Render>) -> Result<Self> {
        Ok(Self {
            size: table.size().each(|side| side.whole(1, limits::PICTURE_SIDE))?,
            spp: table.spp().whole(1, limits::SAMPLES)?,
            max_depth: table
                .max_depth()
                .map(|depth| depth.whole(1, limits::DEPTH))
                .transpose()?
                .unwrap_or(limits::NO_DEPTH_LIMIT),
            transport: *table.transport().value,
            seed: table.seed().any()?,
            stepping: *table.stepping().value,
            max_steps: table.max_steps().whole(16, 1 << 22)?,
            clamp: table.clamp().as_ref().map(At::positive).transpose()?.map(|most| most.now()),
            exposure: table.exposure().within(-64.0, 64.0)?.now(),
            tone_map: *table.tone_map().value,
        })
    }
}
