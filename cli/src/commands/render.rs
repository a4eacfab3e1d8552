//! `msgeo-vk render`.

use std::path::PathBuf;
use std::time::{Duration, Instant};

use clap::{ArgGroup, Args};
use msgeo::{Aov, RenderOptions, Result, Shard, Stepping, Transport, limits};

use crate::arguments::{DeviceArguments, DisplayArguments, SceneArguments};
use crate::console;
use crate::terminal::Terminal;
use crate::values::{self, by_name, count, word};

#[derive(Args)]
#[command(after_help = "What is not given here comes from the scene file.")]
pub(crate) struct Arguments {
    #[command(flatten)]
    scene: SceneArguments,
    /// The picture: .png (sRGB), .exr or .npy (linear)
    #[arg(short, long, value_name = "OUT")]
    output: PathBuf,
    /// Width and height in pixels
    #[arg(long, value_name = "WxH", value_parser = values::size)]
    size: Option<[u32; 2]>,
    /// Samples a pixel
    #[arg(long, value_name = "N", value_parser = count::<{ limits::SAMPLES }>)]
    spp: Option<u32>,
    /// The depth at which a path is stopped, or none
    #[arg(long, value_name = "N", value_parser = values::depth)]
    max_depth: Option<u32>,
    /// auto lets a measured medium stand for particles that the picture cannot show; exact traces
    /// every one
    #[arg(long, value_name = "auto|exact", value_parser = by_name::<Transport>)]
    transport: Option<Transport>,
    /// Chooses the noise; the geometry stays the same
    #[arg(long, value_name = "N")]
    seed: Option<u32>,
    /// auto, or a baseline: fixed, bisection, adaptive, every:N, bisection-every:N, polynomial,
    /// trigonometric
    #[arg(long, value_name = "METHOD", value_parser = by_name::<Stepping>)]
    stepping: Option<Stepping>,
    /// Show what the ray through each pixel's centre finds, in place of light: the distance
    /// to the first hit, the unit normal there, or the steps taken to find it
    #[arg(long, value_parser = word::<Aov>(Aov::WORDS), conflicts_with_all = ["denoise", "layers"])]
    aov: Option<Aov>,
    /// Show the scene as a scanning electron microscope does
    #[arg(long)]
    electron: bool,
    #[command(flatten)]
    display: DisplayArguments,
    /// Stop each picture after this long, write the picture so far, and keep a checkpoint.
    /// Preparing counts towards this, but is always finished, as is one sample
    #[arg(long, value_name = "SECONDS", value_parser = values::seconds)]
    time_limit: Option<Duration>,
    /// Go on from OUT.checkpoint, if there is one; in a sequence, skip the frames that exist
    #[arg(long)]
    pub(crate) resume: bool,
    /// Trace only share I of N of the samples, counted from 0, to an EXR for `merge`
    #[arg(long, value_name = "I/N", value_parser = by_name::<Shard>, conflicts_with_all = ["aov", "time_limit"])]
    shard: Option<Shard>,
    /// Print the settings, times and counts as JSON
    #[arg(long)]
    json: bool,
    /// Show only warnings and errors
    #[arg(short, long)]
    quiet: bool,
    #[command(flatten)]
    sequence: Sequence,
    #[command(flatten)]
    pub(crate) device: DeviceArguments,
}

#[derive(Args)]
#[command(next_help_heading = "Sequences", group(ArgGroup::new("motion").multiple(true).conflicts_with("shard")))]
struct Sequence {
    /// Circle what the camera looks at, and write OUT_0000, OUT_0001 and so on
    #[arg(long, group = "motion")]
    turntable: bool,
    /// End this many times closer to it, and number the frames likewise
    #[arg(long, value_name = "FACTOR", group = "motion", value_parser = values::positive)]
    zoom: Option<f64>,
    /// How many frames [default: 36]
    #[arg(long, value_name = "N", requires = "motion", value_parser = count::<10_000>)]
    frames: Option<u32>,
}

pub(crate) fn run(arguments: &Arguments) -> Result<()> {
    let mut options = options!(RenderOptions {
        arguments => size spp max_depth transport seed stepping aov electron time_limit resume shard,
        arguments.display => exposure tone_map denoise layers,
        arguments.sequence => turntable zoom frames,
        arguments.device => device,
    });
    options.backend = arguments.device.backend();
    let began = Instant::now();
    let scene = arguments.scene.load_quietly_if(arguments.quiet)?;
    let loading = began.elapsed();
    // Loading may have packed particles. Later frames must not pay for that too.
    if !options.turntable && options.zoom.is_none() {
        options.time_limit = options.time_limit.map(|limit| limit.saturating_sub(loading));
    }
    let mut report =
        msgeo::render_to(&scene, &arguments.output, &options, &Terminal::new(arguments.quiet))?;
    report.prepare_seconds += loading.as_secs_f64();
    if arguments.json { console::print(report.to_json()) } else { Ok(()) }
}
