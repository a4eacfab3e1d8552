//! `msgeo-vk render`.

use std::fmt::Arguments as Message;
use std::ops::ControlFlow;
use std::path::PathBuf;
use std::time::Instant;

use clap::{Args, ValueEnum};
use msgeo_scene::plan::Viewpoint;
use msgeo_scene::{Scene, Stepping, ToneMap, limits};
use sdf_gpu::Specialised;
use serde_json::json;
use tracer_vk::{Film, Job, Statistics, Tracer, View};

use crate::arguments::{self, DeviceArguments, SceneArguments, backend_name, by_name, count};
use crate::failure::Result;
use crate::progress::Progress;
use crate::{console, picture};

/// The share of paths that may be lost unremarked: less than one level of an 8-bit picture.
const NEGLIGIBLE_SHARE: f64 = 0.001;

#[derive(Args)]
#[command(after_help = "What is not given here comes from the scene file.")]
pub(crate) struct Arguments {
    #[command(flatten)]
    scene: SceneArguments,
    /// The picture: .png (sRGB), .exr or .npy (linear)
    #[arg(short, long, value_name = "OUT")]
    output: PathBuf,
    /// Width and height in pixels
    #[arg(long, value_name = "WxH", value_parser = arguments::size)]
    size: Option<[u32; 2]>,
    /// Samples a pixel
    #[arg(long, value_name = "N", value_parser = count::<{ limits::SAMPLES }>)]
    spp: Option<u32>,
    /// The depth at which a path is stopped
    #[arg(long, value_name = "N", value_parser = count::<{ limits::DEPTH }>)]
    max_depth: Option<u32>,
    /// Chooses the noise; the geometry stays the same
    #[arg(long, value_name = "N")]
    seed: Option<u32>,
    /// auto, or a baseline: fixed, bisection, adaptive, every:N, bisection-every:N, polynomial,
    /// trigonometric
    #[arg(long, value_name = "METHOD", value_parser = by_name::<Stepping>)]
    stepping: Option<Stepping>,
    /// Show what the ray through each pixel's centre finds, in place of light
    #[arg(long, value_enum)]
    aov: Option<Aov>,
    /// Brighten a PNG by this many stops
    #[arg(long, value_name = "STOPS", value_parser = arguments::number)]
    #[arg(allow_negative_numbers = true)]
    exposure: Option<f64>,
    /// How a PNG shows highlights: linear or filmic
    #[arg(long, value_name = "NAME", value_parser = by_name::<ToneMap>)]
    tone_map: Option<ToneMap>,
    /// Print the settings, times and counts as JSON
    #[arg(long)]
    json: bool,
    /// Show only warnings and errors
    #[arg(short, long)]
    quiet: bool,
    #[command(flatten)]
    device: DeviceArguments,
}

#[derive(Clone, Copy, ValueEnum)]
enum Aov {
    /// The distance to the first hit, or 0 for a miss
    Depth,
    /// The unit normal there
    Normal,
    /// The steps taken to find it
    Steps,
}

pub(crate) fn run(arguments: &Arguments) -> Result<()> {
    msgeo_formats::picture::check_output(&arguments.output)?;
    let scene = arguments.scene.load_for(&arguments.output)?;
    arguments.warn_of_ignored_flags();
    let size @ [width, height] = arguments.size.unwrap_or(scene.settings().size);
    let stepping = arguments.stepping.unwrap_or(scene.settings().stepping);
    let job = arguments.job(&scene);
    let mut film = Film::new(size, arguments.view())?;

    let device = arguments.device.open()?;
    let camera = scene.camera(f64::from(width) / f64::from(height));
    let shaders = Specialised::new(&scene, device.backend(), stepping, false)?;
    let package = shaders.package(&Viewpoint { camera, cut: None });
    let (backend, name, spp) = (backend_name(device.backend()), device.name(), job.samples.end);
    arguments.tell(format_args!(
        "Rendering {width}×{height} at {spp} spp with the {backend} back end on {name}"
    ));
    let mut tracer = Tracer::new(&device, &package)?;
    let compile_seconds = tracer.compile_seconds();
    let trace_seconds = trace(&mut tracer, &mut film, &job, Progress::new(arguments.quiet))?;

    let statistics = film.statistics();
    arguments.save(film, &scene)?;
    arguments.tell(format_args!(
        "Wrote {} (compiled in {compile_seconds:.2} s, traced in {trace_seconds:.2} s)",
        arguments.output.display()
    ));
    warn_of_lost_paths(statistics, &job, stepping);
    if arguments.json {
        console::print(json!({
            "backend": backend,
            "stepping": shaders.stepping(),
            "device": name,
            "size": size,
            "spp": spp,
            "compile_seconds": compile_seconds,
            "trace_seconds": trace_seconds,
            "rays": statistics.rays,
            "truncated_paths": statistics.truncated_paths,
            "exhausted_rays": statistics.exhausted_rays,
        }))?;
    }
    Ok(())
}

impl Arguments {
    fn view(&self) -> View {
        match self.aov {
            None => View::Lit,
            Some(Aov::Depth) => View::Depth,
            Some(Aov::Normal) => View::Normal,
            Some(Aov::Steps) => View::Steps,
        }
    }

    fn job(&self, scene: &Scene) -> Job {
        let settings = scene.settings();
        let spp = if self.aov.is_some() { 1 } else { self.spp.unwrap_or(settings.spp) };
        Job {
            seed: self.seed.unwrap_or(settings.seed),
            max_depth: self.max_depth.unwrap_or(settings.max_depth),
            samples: 0..spp,
        }
    }

    fn save(&self, film: Film, scene: &Scene) -> Result<()> {
        let picture = if picture::is_for_display(&self.output) {
            let exposure = self.exposure.unwrap_or(scene.settings().exposure);
            picture::for_display(film, exposure, self.tone_map.unwrap_or(scene.settings().tone_map))
        } else {
            picture::values(film)
        };
        if picture.data.iter().all(|value| *value == 0.0) {
            console::warn(
                "the picture is all black: check that there is an object and a light, and that the camera is not inside something opaque",
            );
        }
        Ok(msgeo_formats::picture::write(&self.output, &picture)?)
    }

    fn warn_of_ignored_flags(&self) {
        let is_tone_mapped = picture::is_for_display(&self.output) && self.aov.is_none();
        if !is_tone_mapped && (self.exposure.is_some() || self.tone_map.is_some()) {
            console::warn("--exposure and --tone-map change only a PNG made without --aov");
        }
    }

    fn tell(&self, message: Message<'_>) {
        if !self.quiet {
            console::say(message);
        }
    }
}

/// Returns the seconds that it took.
fn trace(tracer: &mut Tracer, film: &mut Film, job: &Job, mut progress: Progress) -> Result<f64> {
    let start = Instant::now();
    tracer.trace(film, job, |share| {
        progress.show(share);
        ControlFlow::Continue(())
    })?;
    Ok(start.elapsed().as_secs_f64())
}

fn warn_of_lost_paths(statistics: Statistics, job: &Job, stepping: Stepping) {
    let percent_of_paths = |count: u64| {
        let share = count as f64 / statistics.paths as f64;
        (share > NEGLIGIBLE_SHARE).then_some(100.0 * share)
    };
    if let Some(percent) = percent_of_paths(statistics.truncated_paths) {
        let remedy = if job.max_depth < limits::DEPTH {
            "raise --max-depth"
        } else {
            "give the materials some absorption, so that paths end"
        };
        console::warn(format_args!(
            "{percent:.1}% of paths stopped at the depth limit of {}, which darkens the picture; \
             {remedy}",
            job.max_depth
        ));
    }
    if let Some(percent) = percent_of_paths(statistics.exhausted_rays) {
        let remedy = if stepping == Stepping::Auto {
            "raise max_steps under [render], or make the structure coarser"
        } else {
            "try --stepping auto"
        };
        console::warn(format_args!(
            "{} rays ({percent:.1} for every 100 paths) ran out of steps, so surfaces may be \
             missing; --aov steps shows where. To avoid it, {remedy}",
            statistics.exhausted_rays
        ));
    }
}
