//! Arguments that commands share, and the parsers of their values.

use std::fmt::Display;
use std::path::{Path, PathBuf};
use std::str::FromStr;
use std::time::Duration;

use clap::{Args, ValueEnum};
use msgeo_scene::{Scene, ToneMap, limits};
use tracer_vk::{Backend, Device};

use crate::failure::{Failure, Result};
use crate::{console, output};

type Parsed<T> = std::result::Result<T, String>;

#[derive(Args)]
pub(crate) struct SceneArguments {
    /// The scene file
    #[arg(value_name = "SCENE")]
    pub(crate) path: PathBuf,
    #[command(flatten)]
    overrides: Overrides,
}

#[derive(Args)]
pub(crate) struct Overrides {
    /// Give one of the scene's [params] another value; may be repeated
    #[arg(long, value_name = "PARAM=VALUE", value_parser = assignment)]
    set: Vec<(String, f64)>,
}

impl Overrides {
    pub(crate) fn is_empty(&self) -> bool {
        self.set.is_empty()
    }

    /// Loads a scene and shows its warnings.
    pub(crate) fn load(&self, path: &Path) -> Result<Scene> {
        let scene = Scene::load_with(path, &self.set)?;
        scene.warnings().iter().for_each(console::warn);
        Ok(scene)
    }
}

impl SceneArguments {
    pub(crate) fn load(&self) -> Result<Scene> {
        self.overrides.load(&self.path)
    }

    /// As [`load`](Self::load), for a command that will write `output`.
    pub(crate) fn load_for(&self, output: &Path) -> Result<Scene> {
        output::check_is_not(output, &self.path)?;
        let scene = self.load()?;
        scene.files().iter().try_for_each(|file| output::check_is_not(output, file))?;
        Ok(scene)
    }
}

#[derive(Args)]
pub(crate) struct DisplayArguments {
    /// Brighten a PNG by this many stops
    #[arg(long, value_name = "STOPS", value_parser = number)]
    #[arg(allow_negative_numbers = true)]
    pub(crate) exposure: Option<f64>,
    /// How a PNG shows highlights: linear or filmic
    #[arg(long, value_name = "NAME", value_parser = by_name::<ToneMap>)]
    pub(crate) tone_map: Option<ToneMap>,
}

#[derive(Args)]
#[command(next_help_heading = "Device")]
pub(crate) struct DeviceArguments {
    /// How to launch the path tracer
    #[arg(long, value_enum, default_value_t = BackendChoice::Auto)]
    backend: BackendChoice,
    /// A part of the device's name, or its number in `msgeo-vk doctor` [default: the best]
    #[arg(long, value_name = "NAME")]
    device: Option<String>,
}

#[derive(Clone, Copy, ValueEnum)]
enum BackendChoice {
    /// rt on hardware that has it, and compute elsewhere
    Auto,
    /// A ray-tracing pipeline
    Rt,
    /// A compute shader, on any Vulkan 1.2 device
    Compute,
}

impl DeviceArguments {
    pub(crate) fn open(&self) -> Result<Device> {
        let backend = match self.backend {
            BackendChoice::Auto => None,
            BackendChoice::Rt => Some(Backend::RayTracing),
            BackendChoice::Compute => Some(Backend::Compute),
        };
        Ok(Device::open(self.device.as_deref(), backend)?)
    }
}

/// As `--backend` spells it.
pub(crate) fn backend_name(backend: Backend) -> &'static str {
    if backend == Backend::RayTracing { "rt" } else { "compute" }
}

pub(crate) fn by_name<T: FromStr<Err: Display>>(text: &str) -> Parsed<T> {
    text.parse().map_err(|error: T::Err| error.to_string())
}

pub(crate) fn number(text: &str) -> Parsed<f64> {
    let number = text.trim().parse().ok().filter(|number: &f64| number.is_finite());
    number.ok_or_else(|| format!("`{text}` is not a finite number; write one such as 1.5 or -2e-3"))
}

pub(crate) fn positive(text: &str) -> Parsed<f64> {
    Some(number(text)?)
        .filter(|number| (1e-12..=1e12).contains(number))
        .ok_or_else(|| "give a number above 0, from 1e-12 to 1e12".into())
}

pub(crate) fn point(text: &str) -> Parsed<[f64; 3]> {
    let coordinates = text.split(',').map(number).collect::<Parsed<Vec<_>>>()?;
    coordinates.try_into().map_err(|_| "write three coordinates, like 0,-2.5,10".into())
}

pub(crate) fn seconds(text: &str) -> Parsed<Duration> {
    positive(text).map(|seconds| Duration::from_secs_f64(seconds.max(1e-6)))
}

/// The field that was named, or else the scene's only one.
pub(crate) fn field<'a>(scene: &'a Scene, named: Option<&'a str>) -> Result<&'a str> {
    let path = scene.path().display();
    match (named, &scene.field_names()[..]) {
        (Some(name), _) | (None, &[name]) => Ok(name),
        (None, []) => Err(Failure::bad_input(format!(
            "{path}: the scene has no named field; add one under [fields]"
        ))),
        (None, names) => Err(Failure::bad_input(format!(
            "{path}: the scene has several fields; choose with --field from {names:?}"
        ))),
    }
}

/// A whole number from 1 to `MAX`.
pub(crate) fn count<const MAX: u32>(text: &str) -> Parsed<u32> {
    let count = text.trim().parse().ok().filter(|count| (1..=MAX).contains(count));
    count.ok_or_else(|| format!("give a whole number from 1 to {MAX}"))
}

pub(crate) fn size(text: &str) -> Parsed<[u32; 2]> {
    const MAX: u32 = limits::PICTURE_SIDE;
    let sides = text.split_once(['x', 'X', '×']);
    match sides.map(|(width, height)| [width, height].map(count::<MAX>)) {
        Some([Ok(width), Ok(height)]) => Ok([width, height]),
        _ => Err(format!("write the size like 800x600, with each side from 1 to {MAX}")),
    }
}

fn assignment(text: &str) -> Parsed<(String, f64)> {
    match text.split_once('=') {
        Some((name, value)) if !name.trim().is_empty() => Ok((name.trim().into(), number(value)?)),
        _ => Err("write a parameter's name and its value, like radius=0.5".into()),
    }
}

pub(crate) fn depth(text: &str) -> Parsed<u32> {
    // The number is what `check --json` reports.
    if text.trim() == "none" || text.trim().parse() == Ok(limits::NO_DEPTH_LIMIT) {
        return Ok(limits::NO_DEPTH_LIMIT);
    }
    count::<{ limits::DEPTH }>(text).map_err(|remedy| format!("{remedy}, or none"))
}

/// As `--max-depth` spells it.
pub(crate) fn depth_name(depth: u32) -> String {
    if depth == limits::NO_DEPTH_LIMIT { "none".into() } else { depth.to_string() }
}
