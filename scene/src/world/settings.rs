//! The unit of length, and how pictures are made.

use crate::error::Result;
use crate::limits;
use crate::read::Entry;
use crate::read::spec::{Kind, Spec, maybe, names, with};
use sdf_core::stepping::Stepping;
use std::str::FromStr;

/// A unit of length.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Unit(&'static str, f64);

pub(crate) const UNITS: &[(&str, Unit)] = &[
    ("mm", Unit("mm", 1e-3)),
    ("m", Unit("m", 1.0)),
    ("cm", Unit("cm", 1e-2)),
    ("um", Unit("um", 1e-6)),
    ("µm", Unit("um", 1e-6)),
    ("nm", Unit("nm", 1e-9)),
    ("in", Unit("in", 0.0254)),
];

impl Unit {
    /// Its symbol in a scene file.
    pub fn name(self) -> &'static str {
        self.0
    }

    /// Its length in metres.
    pub fn metres(self) -> f64 {
        self.1
    }
}

impl Default for Unit {
    fn default() -> Self {
        UNITS[0].1
    }
}

impl FromStr for Unit {
    type Err = &'static str;
    fn from_str(text: &str) -> std::result::Result<Self, Self::Err> {
        UNITS
            .iter()
            .find(|unit| unit.0 == text)
            .map(|unit| unit.1)
            .ok_or("use m, cm, mm, um, nm or in")
    }
}

/// How radiance becomes a colour on a screen.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum ToneMap {
    /// Unchanged; whatever is above 1 is white.
    #[default]
    Linear,
    /// An S-shaped curve that rolls highlights off: Narkowicz's fit to ACES.
    Filmic,
}

const TONE_MAPS: &[(&str, ToneMap)] = &[("linear", ToneMap::Linear), ("filmic", ToneMap::Filmic)];

impl ToneMap {
    /// Maps linear radiance, brightened by `exposure` stops, to a linear colour.
    pub fn apply(self, radiance: [f32; 3], exposure: f64) -> [f32; 3] {
        let gain = exposure.exp2() as f32;
        radiance.map(|channel| match self {
            Self::Linear => channel * gain,
            Self::Filmic => {
                let x = channel * gain * 0.6;
                x * (2.51 * x + 0.03) / (x * (2.43 * x + 0.59) + 0.14)
            }
        })
    }
}

impl std::fmt::Display for ToneMap {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        TONE_MAPS.iter().filter(|map| map.1 == *self).try_for_each(|map| f.write_str(map.0))
    }
}

impl FromStr for ToneMap {
    type Err = &'static str;
    fn from_str(text: &str) -> std::result::Result<Self, Self::Err> {
        TONE_MAPS.iter().find(|map| map.0 == text).map(|map| map.1).ok_or("use linear or filmic")
    }
}

/// How light crosses a fill.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Transport {
    /// A medium stands for a thick, clear fill wherever the picture cannot show its particles, and
    /// small lights are softened where light leaves such a fill.
    #[default]
    Auto,
    /// Every path meets every particle on its way.
    Exact,
}

const TRANSPORTS: &[(&str, Transport)] = &[("auto", Transport::Auto), ("exact", Transport::Exact)];

impl std::fmt::Display for Transport {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        TRANSPORTS.iter().filter(|it| it.1 == *self).try_for_each(|it| f.write_str(it.0))
    }
}

impl FromStr for Transport {
    type Err = &'static str;
    fn from_str(text: &str) -> std::result::Result<Self, Self::Err> {
        TRANSPORTS.iter().find(|it| it.0 == text).map(|it| it.1).ok_or("use auto or exact")
    }
}

pub(crate) static RENDER: Spec = Spec {
    name: "render",
    doc: "How the picture is made. Flags of `msgeo-vk render` override these.",
    keys: &[
        with("size", Kind::Exactly(2, &Kind::Whole), "[512, 512]", "Width and height in pixels."),
        with("spp", Kind::Whole, "64", "Samples for each pixel."),
        maybe(
            "max_depth",
            Kind::Whole,
            "The most segments in a path: 1 shows only lights, 2 direct lighting. By default \
             there is no limit.",
        ),
        with(
            "transport",
            Kind::Choice(|| names(TRANSPORTS)),
            "\"auto\"",
            "Whether a measured medium may stand for particles that the picture cannot show.",
        ),
        with("seed", Kind::Whole, "0", "Picks the noise; it never changes the geometry."),
        with("stepping", Kind::Text, "\"auto\"", "`auto`, or one of the paper's methods."),
        with("max_steps", Kind::Whole, "131072", "A ray gives up after this many steps."),
        maybe(
            "clamp",
            Kind::Number,
            "Limits what one bounced path adds. It removes bright specks, and darkens the picture \
             a little.",
        ),
        with("exposure", Kind::Number, "0", "Stops by which a PNG is brightened."),
        with("tone_map", Kind::Choice(|| names(TONE_MAPS)), "\"linear\"", "For a PNG."),
    ],
};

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
    pub(crate) fn read(entry: &Entry) -> Result<Self> {
        let table = entry.table(&RENDER)?;
        let stepping = table.get("stepping")?;
        Ok(Self {
            size: table.get("size")?.exactly(|side| side.whole(1, limits::PICTURE_SIDE))?,
            spp: table.get("spp")?.whole(1, limits::SAMPLES)?,
            max_depth: table
                .optional("max_depth", |depth| depth.whole(1, limits::DEPTH))?
                .unwrap_or(limits::NO_DEPTH_LIMIT),
            transport: table.get("transport")?.choice(TRANSPORTS)?,
            seed: table.seed()?,
            stepping: stepping
                .text()?
                .parse()
                .map_err(|help| stepping.fault("unknown stepping method", help))?,
            max_steps: table.get("max_steps")?.whole(16, 1 << 22)?,
            clamp: table.optional("clamp", Entry::positive)?.map(|most| most.now()),
            exposure: table.get("exposure")?.within(-64.0, 64.0)?.now(),
            tone_map: table.get("tone_map")?.choice(TONE_MAPS)?,
        })
    }
}
