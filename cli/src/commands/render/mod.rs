//! `msgeo-vk render`.

mod exposure;
mod sequence;

use std::fmt::Arguments as Message;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use clap::{Args, ValueEnum};
use msgeo_scene::plan::Viewpoint;
use msgeo_scene::{Scene, Stepping, limits};
use sdf_gpu::Specialised;
use serde_json::json;
use tracer_vk::{Film, Job, Statistics, Tracer, View};

use crate::arguments::{
    self, DeviceArguments, DisplayArguments, SceneArguments, backend_name, by_name, count,
};
use crate::failure::{Failure, Result};
use crate::interrupt::Interrupt;
use crate::progress::Progress;
use crate::stored::shard::{self, Shard};
use crate::stored::{Identity, checkpoint};
use crate::{console, output, picture};
use exposure::Exposure;
use sequence::{Frame, Sequence};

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
    #[command(flatten)]
    display: DisplayArguments,
    /// Stop each picture after this long, write the picture so far, and keep a checkpoint
    #[arg(long, value_name = "SECONDS", value_parser = arguments::seconds)]
    time_limit: Option<Duration>,
    /// Go on from OUT.checkpoint, if there is one; in a sequence, skip the frames that exist
    #[arg(long)]
    resume: bool,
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

/// What all the frames came to.
#[derive(Default)]
struct Totals {
    statistics: Statistics,
    samples: u32,
    trace_seconds: f64,
}

pub(crate) fn run(arguments: &Arguments) -> Result<()> {
    msgeo_formats::picture::check_output(&arguments.output)?;
    let scene = arguments.scene.load_for(&arguments.output)?;
    arguments.warn_of_ignored_flags();
    let (job, identity) = (arguments.job(&scene)?, arguments.identity(&scene)?);
    let size @ [width, height] = identity.size;
    let mut frames = arguments
        .sequence
        .frames(&arguments.output, scene.camera(f64::from(width) / f64::from(height)));
    frames.iter().try_for_each(|frame| {
        scene.files().iter().try_for_each(|file| output::check_is_not(&frame.output, file))
    })?;
    let is_done = |frame: &Frame| {
        frame.motion.is_some()
            && frame.output.is_file()
            && !checkpoint::beside(&frame.output).exists()
    };
    let camera = frames[0].camera;
    let wanted = frames.len();
    frames.retain(|frame| !(arguments.resume && is_done(frame)));
    if frames.len() < wanted {
        let kept = wanted - frames.len();
        console::warn(format_args!(
            "keeping {kept} of {wanted} frames as they are; delete them if the scene or flags \
             changed"
        ));
    }

    let device = arguments.device.open()?;
    let shaders = Specialised::new(&scene, device.backend(), arguments.stepping(&scene), false)?;
    // A checkpoint that does not fit is refused before the wait for the compiler.
    let expose = |frame: &Frame| {
        Exposure::new(
            &frame.output,
            Identity { frame: frame.motion.clone(), ..identity.clone() },
            &job,
            arguments.view(),
            arguments.resume,
        )
    };
    let mut first = frames.first().map(expose).transpose()?;
    let (backend, name, spp) = (backend_name(device.backend()), device.name(), job.samples.len());
    arguments.tell(format_args!(
        "Rendering {width}×{height} at {spp} spp with the {backend} back end on {name}"
    ));
    let mut tracer = Tracer::new(&device, &shaders.package(&Viewpoint { camera, cut: None }))?;
    let (interrupt, mut totals) = (Interrupt::catch()?, Totals::default());
    for frame in &frames {
        let mut exposure = first.take().map_or_else(|| expose(frame), Ok)?;
        if exposure.film.samples() > 0 {
            arguments.tell(format_args!("Going on from {} samples", exposure.film.samples()));
        }
        tracer.update(&shaders.package(&Viewpoint { camera: frame.camera, cut: None }))?;
        let began = Instant::now();
        exposure.run(
            &mut tracer,
            arguments.time_limit,
            &interrupt,
            Progress::new(arguments.quiet),
        )?;
        let seconds = began.elapsed().as_secs_f64();
        (totals.samples, totals.trace_seconds) =
            (exposure.film.samples(), totals.trace_seconds + seconds);
        totals.statistics += exposure.film.statistics();
        exposure.develop(|film| arguments.save(film, &frame.output, &scene, &identity))?;
        arguments.tell(format_args!(
            "Wrote {} (compiled in {:.2} s, traced in {seconds:.2} s)",
            frame.output.display(),
            tracer.compile_seconds()
        ));
    }

    warn_of_lost_paths(totals.statistics, &job, arguments.stepping(&scene));
    if arguments.json {
        console::print(json!({
            "backend": backend,
            "stepping": shaders.stepping(),
            "device": name,
            "size": size,
            "spp": totals.samples,
            "compile_seconds": tracer.compile_seconds(),
            "trace_seconds": totals.trace_seconds,
            "rays": totals.statistics.rays,
            "truncated_paths": totals.statistics.truncated_paths,
            "exhausted_rays": totals.statistics.exhausted_rays,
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

    fn spp(&self, scene: &Scene) -> u32 {
        if self.aov.is_some() { 1 } else { self.spp.unwrap_or(scene.settings().spp) }
    }

    fn stepping(&self, scene: &Scene) -> Stepping {
        self.stepping.unwrap_or(scene.settings().stepping)
    }

    fn job(&self, scene: &Scene) -> Result<Job> {
        let (settings, spp) = (scene.settings(), self.spp(scene));
        if let Some(shard) = self.shard {
            output::check(&self.output, "exr")?;
            if shard.count > spp {
                return Err(Failure::bad_input(format!(
                    "{spp} spp cannot be split into {} shards; raise --spp, or use fewer",
                    shard.count
                )));
            }
        }
        let samples = self.shard.map_or(0..spp, |shard| shard.samples(spp));
        Ok(Job {
            seed: self.seed.unwrap_or(settings.seed),
            max_depth: self.max_depth.unwrap_or(settings.max_depth),
            samples,
        })
    }

    fn identity(&self, scene: &Scene) -> Result<Identity> {
        let (Job { seed, max_depth, .. }, size) =
            (self.job(scene)?, self.size.unwrap_or(scene.settings().size));
        Ok(Identity {
            scene: scene.fingerprint(),
            size,
            seed,
            max_depth,
            stepping: self.stepping(scene).to_string(),
            frame: None,
        })
    }

    fn save(&self, film: Film, path: &Path, scene: &Scene, identity: &Identity) -> Result<()> {
        let exposure = self.display.exposure.unwrap_or(scene.settings().exposure);
        let tone_map = self.display.tone_map.unwrap_or(scene.settings().tone_map);
        if self.aov.is_none() && film.sums().iter().all(|sum| *sum == 0.0) {
            console::warn(
                "the picture is all black: check that there is an object and a light, and that \
                 the camera is not inside something opaque",
            );
        }
        let picture = if picture::is_for_display(path) {
            picture::for_display(film, exposure, tone_map)
        } else {
            picture::values(film)
        };
        let Some(shard) = self.shard else {
            return Ok(msgeo_formats::picture::write(path, &picture)?);
        };
        let header = shard::Header {
            picture: identity.clone(),
            shard,
            spp: self.spp(scene),
            exposure,
            tone_map: tone_map.to_string(),
        };
        Ok(shard::write(path, &header, &picture)?)
    }

    fn warn_of_ignored_flags(&self) {
        let is_tone_mapped = picture::is_for_display(&self.output) && self.aov.is_none();
        if !is_tone_mapped
            && self.shard.is_none()
            && (self.display.exposure.is_some() || self.display.tone_map.is_some())
        {
            console::warn("--exposure and --tone-map change only a PNG made without --aov");
        }
    }

    fn tell(&self, message: Message<'_>) {
        if !self.quiet {
            console::say(message);
        }
    }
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
