//! Keys that hold one of a few words.

use crate::data::{Data, Single, text};
use crate::error::{Problem, Result};
use crate::key_path::KeyPath;
use crate::spec::Kind;
use crate::value::Value;
use sdf_core::noise::Noise;
use sdf_core::stepping::Stepping;
use sdf_core::strut::Lattice;
use sdf_core::tpms::MinimalSurface;
use std::str::FromStr;

/// A unit of length.
#[derive(Clone, Copy, Debug)]
pub struct Unit(&'static str, f64);

const UNITS: &[(&str, Unit)] = &[
    ("mm", Unit("mm", 1e-3)),
    ("m", Unit("m", 1.0)),
    ("cm", Unit("cm", 1e-2)),
    ("um", Unit("um", 1e-6)),
    ("µm", Unit("µm", 1e-6)),
    ("nm", Unit("nm", 1e-9)),
    ("in", Unit("in", 0.0254)),
];

impl Unit {
    /// Metres.
    pub const M: Self = UNITS[1].1;
    /// Centimetres.
    pub const CM: Self = UNITS[2].1;
    /// Millimetres, the default.
    pub const MM: Self = UNITS[0].1;
    /// Micrometres.
    pub const UM: Self = UNITS[3].1;
    /// Nanometres.
    pub const NM: Self = UNITS[5].1;
    /// Inches.
    pub const IN: Self = UNITS[6].1;

    /// Its symbol in a scene file, in ASCII.
    pub fn name(self) -> &'static str {
        if self == Self::UM { Self::UM.0 } else { self.0 }
    }

    /// Its length in metres.
    pub fn metres(self) -> f64 {
        self.1
    }
}

impl PartialEq for Unit {
    fn eq(&self, other: &Self) -> bool {
        self.1 == other.1
    }
}

impl Default for Unit {
    fn default() -> Self {
        Self::MM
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
    /// A participating medium replaces a thick, clear fill wherever the picture cannot resolve its
    /// particles. Small lights are softened where light leaves such a fill.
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

/// How a camera's rays spread.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Projection {
    /// From one point.
    Perspective,
    /// In parallel, so that size does not depend on distance.
    Orthographic,
}

/// Which part of space a minimal surface makes solid.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Part {
    /// A wall along the surface.
    Sheet,
    /// All that lies on one side of it.
    Network,
}

/// One side of a threshold.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Side {
    /// Above it.
    Bright,
    /// Up to it.
    Dark,
}

/// How octaves are put together.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Join {
    /// Unites the solids.
    Union,
    /// Adds the values.
    Sum,
}

/// How a lattice's cells are laid out.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Coordinates {
    /// Along x, y and z.
    Cartesian,
    /// Out from the y axis, along it and around it.
    Cylindrical,
    /// Out from the origin, and by latitude and longitude about y.
    Spherical,
}

/// A face of an object's box, in the object's own coordinates.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Face {
    /// `-x`.
    Left,
    /// `+x`.
    Right,
    /// `-y`.
    Bottom,
    /// `+y`.
    Top,
    /// `-z`.
    Back,
    /// `+z`.
    Front,
}

pub(super) fn choose<T: Clone>(
    named: &[(&str, T)],
    value: &Value,
    key_path: &KeyPath,
) -> Result<T> {
    let name = text(value, key_path)?;
    let found = named.iter().find(|entry| entry.0 == name).map(|entry| entry.1.clone());
    found.ok_or_else(|| {
        Problem::unknown(key_path.name(), name, named.iter().map(|entry| entry.0)).at(key_path)
    })
}

macro_rules! choices {
    ($($type:ty = $named:expr;)*) => {$(
        impl Single for $type {}

        impl Data for $type {
            fn kind() -> Kind {
                Kind::Choice($named.iter().map(|entry| entry.0).collect())
            }

            fn read(value: &Value, key_path: &KeyPath) -> Result<Self> {
                choose($named, value, key_path)
            }

            fn write(&self) -> Value {
                let named = $named.iter().find(|entry| entry.1 == *self);
                Value::Text(named.expect("each has a name").0.into())
            }
        }
    )*};
}

choices! {
    ToneMap = TONE_MAPS;
    Transport = TRANSPORTS;
    MinimalSurface = MinimalSurface::NAMED;
    Lattice = Lattice::NAMED;
    Noise = &[("perlin", Noise::Perlin), ("sparse", Noise::Sparse)];
    Part = &[("sheet", Part::Sheet), ("network", Part::Network)];
    Coordinates = &[("cartesian", Coordinates::Cartesian), ("cylindrical", Coordinates::Cylindrical), ("spherical", Coordinates::Spherical)];
    Face = &[("-x", Face::Left), ("+x", Face::Right), ("-y", Face::Bottom), ("+y", Face::Top), ("-z", Face::Back), ("+z", Face::Front)];
    Projection = &[("perspective", Projection::Perspective), ("orthographic", Projection::Orthographic)];
    Side = &[("bright", Side::Bright), ("dark", Side::Dark)];
    Join = &[("union", Join::Union), ("sum", Join::Sum)];
}

impl Single for Unit {}

impl Data for Unit {
    fn kind() -> Kind {
        Kind::Choice(UNITS.iter().map(|unit| unit.0).collect())
    }

    fn read(value: &Value, key_path: &KeyPath) -> Result<Self> {
        choose(UNITS, value, key_path)
    }

    fn write(&self) -> Value {
        Value::Text(self.0.into())
    }
}

impl Single for Stepping {}

impl Data for Stepping {
    fn kind() -> Kind {
        Kind::Text
    }

    fn read(value: &Value, key_path: &KeyPath) -> Result<Self> {
        let parsed = text(value, key_path)?.parse();
        parsed.map_err(|help: &str| Problem::new("unknown stepping method", help).at(key_path))
    }

    fn write(&self) -> Value {
        Value::Text(self.to_string())
    }
}
