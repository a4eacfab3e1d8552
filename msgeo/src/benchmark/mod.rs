//! Checks and times a device, for a report that its owner can pass on.

mod checks;

pub use checks::Check;

use crate::monitor::Log;
use crate::options::{Options, types};
use crate::render::{Budget, Timing};
use crate::{
    Backend, Device, Error, ErrorKind, Monitor, Progress, RenderOptions, Renderer, Result, Scene,
};
use crate::{backend_name, doctor, gallery};
use msgeo_diagnostic::Diagnostic;
use sdf_gpu::Package;
use std::fmt;
use std::ops::ControlFlow;
use std::time::Instant;
use tracer_vk::Job;

/// From the gallery: a marched lattice, a sparse fill and clear particles.
const SCENES: [&str; 3] = ["graded_lattice", "macro_surface", "sparkling_water"];
const SIZE: [u32; 2] = [1280, 720];
const SECONDS_EACH: f64 = 3.0;
/// No scene is begun after this long.
const SECONDS: f64 = 60.0;

options! {
    /// What to benchmark.
    BenchmarkOptions {
        /// The device to benchmark: a part of its name, or its number.
        #[default = "the best"]
        #[option(value_name = "NAME", requires = ["benchmark"])]
        device: Option<String> = types::device(),
    }
}

/// One scene's speed on one back end.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Speed {
    /// Its name in the gallery.
    pub scene: &'static str,
    /// On which back end.
    pub backend: Backend,
    /// Shorter if its shaders were cached.
    pub compile_seconds: f64,
    /// Paths traced in a second.
    pub paths_a_second: f64,
    /// The longest that the device was kept busy at once.
    pub longest_dispatch_seconds: f64,
}

/// What a device got right, and how fast it is. It is displayed as Markdown.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Benchmark {
    /// Its name, kind and driver.
    pub device: String,
    /// Each check on each back end that the device has.
    pub checks: Vec<Check>,
    /// Each scene on each back end.
    pub speeds: Vec<Speed>,
    /// What could not be run, and why.
    pub errors: Vec<String>,
}

impl Benchmark {
    /// Whether everything ran, and every answer was right.
    pub fn has_passed(&self) -> bool {
        self.errors.is_empty() && self.checks.iter().all(|check| check.has_passed)
    }

    /// Records an error in the report and goes on, unless the user interrupted the work.
    fn keep<T>(&mut self, what: &str, backend: Backend, outcome: Result<T>) -> Result<Option<T>> {
        match outcome {
            Err(error) if error.kind() != ErrorKind::Interrupted => {
                self.errors.push(format!("{what} on {}: {error}", backend_name(backend)));
                Ok(None)
            }
            other => other.map(Some),
        }
    }
}

/// Passes on progress alone.
struct Quiet<'a, M>(&'a M);

impl<M: Monitor> Monitor for Quiet<'_, M> {
    fn progress(&self, progress: Progress) -> ControlFlow<()> {
        self.0.progress(progress)
    }
}

/// Checks a white furnace, first hits and a far zoom against known answers, and times a few scenes, on
/// each back end that a device has. It takes about a minute at most.
pub fn benchmark(options: &BenchmarkOptions, monitor: &impl Monitor) -> Result<Benchmark> {
    options.check_ranges()?;
    let (began, log, name) = (Instant::now(), Log::new(monitor), options.device.as_deref());
    let info = Device::open_detailed(name, Some(Backend::Compute))?.info().clone();
    let backends =
        [Backend::Compute].into_iter().chain(info.ray_tracing.then_some(Backend::RayTracing));
    let mut renderers = Vec::from_iter(backends.map(|backend| (backend, Renderer::new())));
    let mut report = Benchmark { device: doctor::describe(&info), ..Benchmark::default() };
    let on_device = RenderOptions { device: options.device.clone(), ..RenderOptions::new() };
    for (backend, renderer) in &mut renderers {
        log.status(format!("Checking the {} back end", backend_name(*backend)));
        for check in checks::run(renderer, &on_device, *backend, &Quiet(monitor)) {
            let check = report.keep("a check", *backend, check)?;
            report.checks.extend(check);
        }
    }
    for scene in SCENES.into_iter().take_while(|_| began.elapsed().as_secs_f64() < SECONDS) {
        log.status(format!("Timing {scene}"));
        for (backend, renderer) in &mut renderers {
            let speed = renderer
                .open(name, Some(*backend))
                .and_then(|device| time(scene, renderer, &device, &log));
            let speed = report.keep(scene, *backend, speed)?;
            report.speeds.extend(speed);
        }
    }
    Ok(report)
}

fn time(name: &'static str, renderer: &mut Renderer, device: &Device, log: &Log) -> Result<Speed> {
    let text = gallery::text(name).ok_or_else(|| {
        Error::input(Diagnostic::new("unknown_example", "it is not in the gallery"))
    })?;
    let (scene, backend) = (Scene::parse(text, name.as_ref())?, device.backend());
    let (settings, camera) =
        (scene.settings(), scene.camera(f64::from(SIZE[0]) / f64::from(SIZE[1])));
    let tracer =
        renderer.load(device, &Package::new(&scene, &camera, backend, settings.stepping)?)?;
    let job = Job { seed: 0, max_depth: settings.max_depth, samples: 0..1 };
    let Timing { compile_seconds, paths_a_second } = Timing::measure(
        tracer,
        SIZE,
        &job,
        Budget { seconds: SECONDS_EACH, paths: f64::INFINITY },
        log,
    )?;
    let longest_dispatch_seconds = tracer.longest_dispatch_seconds();
    Ok(Speed { scene: name, backend, compile_seconds, paths_a_second, longest_dispatch_seconds })
}

impl fmt::Display for Benchmark {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let (version, system, processor) =
            (env!("CARGO_PKG_VERSION"), std::env::consts::OS, std::env::consts::ARCH);
        writeln!(f, "msgeo {version} on {system}, {processor}\n\n```\n{}\n```\n", self.device)?;
        writeln!(f, "| Check | Back end | Found | Verdict |\n|---|---|---|---|")?;
        for Check { name, backend, found, has_passed } in &self.checks {
            let verdict = if *has_passed { "right" } else { "**WRONG**" };
            writeln!(f, "| {name} | {} | {found} | {verdict} |", backend_name(*backend))?;
        }
        writeln!(
            f,
            "\n| Scene | Back end | Million paths a second | Compiling | Longest dispatch |\n|---|---|---|---|---|"
        )?;
        for speed in &self.speeds {
            let Speed { scene, compile_seconds, longest_dispatch_seconds: longest, .. } = speed;
            let (backend, millions) = (backend_name(speed.backend), speed.paths_a_second / 1e6);
            writeln!(
                f,
                "| {scene} | {backend} | {millions:.2} | {compile_seconds:.1} s | {longest:.3} s |"
            )?;
        }
        self.errors.iter().try_for_each(|error| writeln!(f, "\n**Failed:** {error}"))?;
        f.write_str(if self.has_passed() {
            "\nEvery check is right."
        } else {
            "\nThis device has faults; please report them."
        })
    }
}
