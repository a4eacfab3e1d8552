//! `msgeo-vk render`.

mod develop;
mod exposure;
mod losses;
mod sequence;

use std::fmt::Arguments as Message;
use std::path::PathBuf;
use std::time::{Duration, Instant};

use clap::{Args, ValueEnum};
use msgeo_scene::plan::Viewpoint;
use msgeo_scene::{Scene, Stepping, Transport, limits};
use sdf_gpu::Specialised;
use serde_json::json;
use tracer_vk::{Job, Statistics, Tracer, View};

use crate::arguments::{
    self, DeviceArguments, DisplayArguments, SceneArguments, backend_name, by_name, count,
};
use crate::failure::{Failure, Result};
use crate::interrupt::Interrupt;
use crate::picture::{Finish, FinishArguments};
use crate::progress::Progress;
use crate::stored::shard::Shard;
use crate::stored::{Identity, checkpoint};
use crate::{console, output, picture};
use develop::Darkroom;
use exposure::Exposure;
use sequence::{Frame, Sequence};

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
    /// The depth at which a path is stopped, or none
    #[arg(long, value_name = "N", value_parser = arguments::depth)]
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
    /// Show what the ray through each pixel's centre finds, in place of light
    #[arg(long, value_enum, conflicts_with_all = ["denoise", "layers"])]
    aov: Option<Aov>,
    #[command(flatten)]
    display: DisplayArguments,
    #[command(flatten)]
    finish: FinishArguments,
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
    // A shard always carries the layers, and is denoised only once it has been merged.
    let finish =
        if arguments.shard.is_some() { &FinishArguments::default() } else { &arguments.finish };
    let (finish, mut job) = (Finish::new(finish, &arguments.output)?, arguments.job(&scene)?);
    let size @ [width, height] = arguments.size.unwrap_or(scene.settings().size);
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

    let mut transport = arguments.transport(&scene);
    let mut checkpoints =
        frames.iter().filter(|_| arguments.resume).map(|frame| checkpoint::beside(&frame.output));
    if let Some(depth) = checkpoints.find_map(|path| checkpoint::depth_if_from_version_1(&path)) {
        transport = arguments.transport.unwrap_or(Transport::Exact);
        if job.max_depth == limits::NO_DEPTH_LIMIT {
            job.max_depth = arguments.max_depth.unwrap_or(depth);
        }
    }

    let (device, stepping, began) =
        (arguments.device.open()?, arguments.stepping(&scene), Instant::now());
    let shaders = Specialised::new(&scene, device.backend(), stepping, transport, false)?;
    let prepare_seconds = began.elapsed().as_secs_f64();
    let identity = Identity {
        scene: scene.fingerprint(),
        size,
        seed: job.seed,
        max_depth: job.max_depth,
        stepping: stepping.to_string(),
        transport: shaders.transport().into(),
        frame: None,
    };
    let darkroom = Darkroom { arguments, scene: &scene, identity: &identity, finish };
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
        "Rendering {width}×{height} at {spp} spp, transport {}, with the {backend} back end on {name}",
        identity.transport
    ));
    shaders.remarks().iter().for_each(|remark| arguments.tell(format_args!("{remark}")));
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
        exposure.develop(|film| darkroom.save(film, &frame.output, &mut tracer, &interrupt))?;
        arguments.tell(format_args!(
            "Wrote {} (compiled in {:.2} s, traced in {seconds:.2} s)",
            frame.output.display(),
            tracer.compile_seconds()
        ));
    }

    losses::warn(totals.statistics, &job, stepping);
    if arguments.json {
        console::print(json!({
            "backend": backend,
            "stepping": shaders.stepping(),
            "transport": identity.transport,
            "device": name,
            "size": size,
            "spp": totals.samples,
            "prepare_seconds": prepare_seconds,
            "compile_seconds": tracer.compile_seconds(),
            "trace_seconds": totals.trace_seconds,
            "longest_dispatch_seconds": tracer.longest_dispatch_seconds(),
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

    fn transport(&self, scene: &Scene) -> Transport {
        if self.aov.is_some() {
            Transport::Exact
        } else {
            self.transport.unwrap_or(scene.settings().transport)
        }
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

    fn warn_of_ignored_flags(&self) {
        let is_tone_mapped = picture::is_for_display(&self.output) && self.aov.is_none();
        if !is_tone_mapped
            && self.shard.is_none()
            && (self.display.exposure.is_some() || self.display.tone_map.is_some())
        {
            console::warn("--exposure and --tone-map change only a PNG made without --aov");
        }
        if self.shard.is_some() && self.finish.denoise {
            console::warn("a shard is not denoised; give --denoise to `merge`");
        }
    }

    fn tell(&self, message: Message<'_>) {
        if !self.quiet {
            console::say(message);
        }
    }
}
