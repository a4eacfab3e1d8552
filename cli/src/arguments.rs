//! Arguments that commands share.

use std::path::{Path, PathBuf};

use clap::{Args, ValueEnum};
use msgeo::{
    Backend, Crop, Filter, Mask, RawType, Result, ScanOptions, Scene, Shade, ToneMap, Unit,
};

use crate::console;
use crate::terminal::Terminal;
use crate::values::{assignment, by_name, number, shape, spacing, word};

/// A call's options, with each listed one taken from the argument of the same name.
macro_rules! options {
    ($options:ty { $($arguments:expr => $($name:ident)+),* $(,)? }) => {{
        let mut options = <$options>::new();
        $($(options.$name.clone_from(&$arguments.$name);)+)*
        options
    }};
}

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
        self.load_quietly_if(path, false)
    }

    fn load_quietly_if(&self, path: &Path, is_quiet: bool) -> Result<Scene> {
        let terminal = Terminal::new(is_quiet);
        let scene = msgeo::prepare(&terminal, || Scene::load_with(path, &self.set))?;
        drop(terminal);
        scene.warnings().iter().for_each(console::warn);
        Ok(scene)
    }
}

impl SceneArguments {
    pub(crate) fn load(&self) -> Result<Scene> {
        self.load_quietly_if(false)
    }

    pub(crate) fn load_quietly_if(&self, is_quiet: bool) -> Result<Scene> {
        self.overrides.load_quietly_if(&self.path, is_quiet)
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
    /// Remove the noise with Open Image Denoise
    #[arg(long)]
    pub(crate) denoise: bool,
    /// Add the albedo and the normal, averaged over each pixel, to an EXR
    #[arg(long)]
    pub(crate) layers: bool,
}

#[derive(Args)]
#[command(next_help_heading = "Device")]
pub(crate) struct DeviceArguments {
    /// How to launch the path tracer
    #[arg(long, value_enum, default_value_t = BackendChoice::Auto)]
    backend: BackendChoice,
    /// A part of the device's name, its number in `msgeo-vk doctor`, or GPU-UUID [default: the best]
    #[arg(long, value_name = "NAME")]
    pub(crate) device: Option<String>,
}

#[derive(Clone, Copy, ValueEnum)]
enum BackendChoice {
    /// compute, unless a long render on a GPU that has both finds rt faster
    Auto,
    /// A ray-tracing pipeline
    Rt,
    /// A compute shader, on any Vulkan 1.2 device
    Compute,
}

impl DeviceArguments {
    pub(crate) fn backend(&self) -> Option<Backend> {
        match self.backend {
            BackendChoice::Auto => None,
            BackendChoice::Rt => Some(Backend::RayTracing),
            BackendChoice::Compute => Some(Backend::Compute),
        }
    }
}

#[derive(Args)]
pub(crate) struct ScanArguments {
    /// A voxel's side, or its three sides [default: the scan's own, or else 1]
    #[arg(long, value_name = "SIZE|X,Y,Z", value_parser = spacing)]
    voxel: Option<[f64; 3]>,
    /// The unit of a scan's or a picture's lengths: m, cm, mm, um, nm or in [default: the scan's own]
    #[arg(long, value_name = "UNIT", value_parser = by_name::<Unit>)]
    unit: Option<Unit>,
    /// Keep these voxels, as ranges like 10:90,10:-10,: or, for a picture, two such ranges [default: all]
    #[arg(long, value_name = "X0:X1,Y0:Y1,Z0:Z1", value_parser = by_name::<Crop>, allow_hyphen_values = true)]
    crop: Option<Crop>,
    /// Count only the specimen: a round one, one of any outline, or what is not zero in a file
    #[arg(long, value_name = "cylinder|auto|FILE", value_parser = by_name::<Mask>)]
    mask: Option<Mask>,
    /// Draw a mask that is found from the scan in by this much [default: 1]
    #[arg(long, value_name = "VOXELS", value_parser = number)]
    inset: Option<f64>,
    /// Remove a slow drift in brightness
    #[arg(long)]
    flatten: bool,
    /// Remove noise, with the median of 3 × 3 × 3 voxels or a blur of one voxel
    #[arg(long, value_parser = word::<Filter>(Filter::WORDS))]
    filter: Option<Filter>,
    /// Apply the filter this many times [default: 1]
    #[arg(long, value_name = "N")]
    passes: Option<u32>,
    /// Part the levels into this many phases [default: 2]
    #[arg(long, value_name = "N")]
    phases: Option<u32>,
    /// Grey levels above this are bright; several part several phases [default: Otsu's]
    #[arg(long = "threshold", value_name = "LEVEL,...", value_parser = number, value_delimiter = ',', allow_hyphen_values = true)]
    thresholds: Vec<f64>,
    /// Which voxels are solid: the bright or the dark ones, or phases counted from 1 for the
    /// darkest [default: bright, which is all but the darkest phase]
    #[arg(long, value_name = "bright|dark|N,...", value_parser = solid)]
    solid: Option<Solid>,
    /// The channel of a file that has several, from 1
    #[arg(long, value_name = "N")]
    channel: Option<usize>,
    /// The moment of a file that has several, from 1
    #[arg(long, value_name = "N")]
    frame: Option<usize>,
    /// The array of an NPZ or VTI file that has several
    #[arg(long, value_name = "NAME")]
    array: Option<String>,
    /// Read the scan as raw voxels: this many along x, y and z, with x varying fastest
    #[arg(long, value_name = "X,Y,Z", value_parser = shape)]
    shape: Option<[usize; 3]>,
    /// The type of raw voxels: u8, u16, i16, f32 and so on, or u16be for big-endian [default: u8]
    #[arg(long = "type", value_name = "TYPE", value_parser = by_name::<RawType>, requires = "shape")]
    dtype: Option<RawType>,
}

#[derive(Clone)]
enum Solid {
    Shade(Shade),
    Phases(Vec<u32>),
}

fn solid(text: &str) -> Result<Solid, &'static str> {
    let phases = || text.split(',').map(|phase| phase.trim().parse().ok()).collect::<Option<_>>();
    let given = text.parse().ok().map(Solid::Shade).or_else(|| phases().map(Solid::Phases));
    given.ok_or("give bright, dark, or phases like 2,3")
}

impl ScanArguments {
    pub(crate) fn options(&self) -> ScanOptions {
        let options = options!(ScanOptions {
            self => voxel unit crop mask inset flatten filter passes phases thresholds channel frame array shape dtype
        });
        match self.solid.clone() {
            Some(Solid::Shade(shade)) => options.solid(shade),
            Some(Solid::Phases(phases)) => options.solid_phases(phases),
            None => options,
        }
    }
}
