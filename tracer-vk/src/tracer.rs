//! A scene on a device, and the loop that fills a film.

use std::ops::{ControlFlow, Range};
use std::sync::Arc;
use std::time::Instant;

use ash::vk;
use sdf_gpu::Package;
use sdf_gpu::host::{Counter, Launch, binding, lane};

use crate::acceleration::SceneAcceleration;
use crate::bindings::{UNIFORM_BYTES, write_uniforms};
use crate::buffer::{Buffer, Staging};
use crate::context::Context;
use crate::film::Band;
use crate::pacing::{DispatchLimits, DispatchOutcome, Pass};
use crate::pipeline::Pipeline;
use crate::{Backend, Device, Error, Film, Job, Result, Statistics, View};

type Counters = [u32; Counter::ALL.len()];

/// A scene's shaders and buffers on a device.
pub struct Tracer {
    context: Arc<Context>,
    package: Package,
    pipeline: Pipeline,
    uniforms: Buffer,
    counters: MirroredBuffer,
    band: MirroredBuffer,
    _meshes: Buffer,
    _environment: Buffer,
    tables: Buffer,
    layout: Buffer,
    lanes: Buffer,
    objects: Option<SceneAcceleration>,
    limits: DispatchLimits,
    compile_seconds: f64,
    longest_dispatch_seconds: f64,
}

/// A storage buffer, and the staging buffer through which the host reads and writes it.
struct MirroredBuffer {
    device: Buffer,
    host: Staging,
}

impl MirroredBuffer {
    /// The device's buffer has room for `layers` more copies, after the `size` bytes that the host
    /// sees.
    fn new(context: &Arc<Context>, size: u64, layers: u32) -> Result<Self> {
        let device = Buffer::undefined_storage(context, "the film", size * u64::from(1 + layers))?;
        Ok(Self { host: Staging::new(context, size)?, device })
    }
}

impl Tracer {
    /// Compiles and uploads a package that was built for the device's back end.
    pub fn new(device: &Device, package: &Package) -> Result<Self> {
        Self::new_detailed(device, package).map_err(Error::flattened)
    }

    /// [`Self::new`], with errors that keep their remedies apart.
    #[doc(hidden)]
    pub fn new_detailed(device: &Device, package: &Package) -> Result<Self> {
        let context = &device.context;
        // A buffer can exceed a limit, so they are made first: that error then comes before the
        // wait for the compiler.
        let meshes = Buffer::storage(context, "the meshes", &package.meshes)?;
        let environment = Buffer::storage(context, "the environment map", &package.environment)?;
        let tables = Buffer::storage(context, "the tables", &package.tables)?;
        let layout = Buffer::storage(context, "the objects", &package.layout)?;
        let uniforms = Buffer::new(context, UNIFORM_BYTES, vk::BufferUsageFlags::UNIFORM_BUFFER)?;
        write_uniforms(context, &uniforms, &package.uniforms)?;
        let counters = MirroredBuffer::new(context, size_of::<Counters>() as u64, 0)?;
        let band = MirroredBuffer::new(context, size_of::<[f32; 3]>() as u64, 0)?;
        let lanes = Buffer::undefined_storage(context, "the lanes", 0)?;
        let objects = (context.backend == Backend::RayTracing)
            .then(|| SceneAcceleration::new(context, package, None))
            .transpose()?;

        let start = Instant::now();
        let mut pipeline = Pipeline::new(context, context.backend, &package.shaders)?;
        let bindings = &mut pipeline.bindings;
        bindings.set_buffer(binding::UNIFORMS, &uniforms);
        bindings.set_buffer(binding::FILM, &band.device);
        bindings.set_buffer(binding::COUNTERS, &counters.device);
        bindings.set_buffer(binding::MESHES, &meshes);
        bindings.set_buffer(binding::ENVIRONMENT, &environment);
        bindings.set_buffer(binding::TABLES, &tables);
        bindings.set_buffer(binding::LAYOUT, &layout);
        bindings.set_buffer(binding::LANES, &lanes);
        if let Some(objects) = &objects {
            bindings.set_objects(objects.raw());
        }
        let mut tracer = Self {
            context: context.clone(),
            package: package.clone(),
            limits: DispatchLimits::new(context.adapter.info.kind),
            pipeline,
            uniforms,
            counters,
            band,
            _meshes: meshes,
            _environment: environment,
            tables,
            layout,
            lanes,
            objects,
            compile_seconds: 0.0,
            longest_dispatch_seconds: 0.0,
        };
        // Some drivers compile at the first dispatch, which the pacing would mistake for a very
        // slow scene. So an empty dispatch comes first.
        tracer.dispatch(&Launch { lanes: Launch::GROUP, ..Launch::default() })?;
        tracer.longest_dispatch_seconds = 0.0;
        tracer.compile_seconds = start.elapsed().as_secs_f64();
        Ok(tracer)
    }

    /// Switches to another package. This is cheap if only its parameters or its camera differ.
    pub fn update(&mut self, package: &Package) -> Result<()> {
        self.update_detailed(package).map_err(Error::flattened)
    }

    /// [`Self::update`], with errors that keep their remedies apart.
    #[doc(hidden)]
    pub fn update_detailed(&mut self, package: &Package) -> Result<()> {
        let old = &mut self.package;
        let can_reuse = old.shaders == package.shaders
            && is_same(&old.meshes, &package.meshes)
            && is_same(&old.environment, &package.environment)
            && is_same(&old.triangles, &package.triangles);
        if !can_reuse {
            *self = Self::new_detailed(&Device { context: self.context.clone() }, package)?;
            return Ok(());
        }
        if old.uniforms != package.uniforms {
            write_uniforms(&self.context, &self.uniforms, &package.uniforms)?;
            old.uniforms.clone_from(&package.uniforms);
        }
        if !is_same(&old.tables, &package.tables) {
            self.tables = Buffer::storage(&self.context, "the tables", &package.tables)?;
            self.pipeline.bindings.set_buffer(binding::TABLES, &self.tables);
            old.tables = package.tables.clone();
        }
        if !is_same(&old.layout, &package.layout) {
            self.layout = Buffer::storage(&self.context, "the objects", &package.layout)?;
            self.pipeline.bindings.set_buffer(binding::LAYOUT, &self.layout);
            old.layout = package.layout.clone();
        }
        if let Some(objects) =
            self.objects.as_mut().filter(|_| !is_same(&old.structure, &package.structure))
        {
            *objects = SceneAcceleration::new(&self.context, package, Some(objects))?;
            self.pipeline.bindings.set_objects(objects.raw());
            old.structure = package.structure.clone();
        }
        Ok(())
    }

    /// How long the current shaders took to compile, including the driver's time.
    pub fn compile_seconds(&self) -> f64 {
        self.compile_seconds
    }

    /// The duration of the longest dispatch with the current shaders.
    pub fn longest_dispatch_seconds(&self) -> f64 {
        self.longest_dispatch_seconds
    }

    /// Sets both of those times to zero, for a new piece of work.
    pub fn reset_times(&mut self) {
        (self.compile_seconds, self.longest_dispatch_seconds) = (0.0, 0.0);
    }

    /// Adds the job's samples to the film, and tells `progress` the share done after each dispatch.
    ///
    /// A band of rows gets its samples in passes of up to 64, and a pass reaches the film whole or
    /// not at all. So after a `Break` or an error the film is a valid picture, and tracing the same
    /// job again adds just the samples that are missing. A `Break` drops the pass under way: to
    /// stop often and lose nothing, ask for a few samples at a time.
    pub fn trace(
        &mut self,
        film: &mut Film,
        job: &Job,
        mut progress: impl FnMut(f64) -> ControlFlow<()>,
    ) -> Result<()> {
        let ([width, height], view) = (film.size(), film.view());
        let paths_in = |band: &Band| {
            u64::from(width) * (band.rows.len() * band.missing(job, view).len()) as u64
        };
        let (total, mut shown) = (film.bands.iter().map(paths_in).sum::<u64>() as f64, 0.0);
        let before = film.statistics.paths;
        let mut report = |finished: u64, under_way: f64| {
            shown = f64::max(shown, ((finished - before) as f64 + under_way) / total);
            progress(shown)
        };
        let (seed, max_depth) = (job.seed, job.max_depth);
        let launch =
            Launch { width, height, seed, max_depth, view: view as u32, ..Launch::default() };
        for index in 0..film.bands.len() {
            let samples = film.bands[index].missing(job, view);
            let flow = self.trace_band(film, index, samples, launch, &mut report);
            if flow.map_err(Error::flattened)?.is_break() {
                break;
            }
        }
        Ok(())
    }

    /// The albedo and the normal that guide a denoiser, as means over the job's samples. `None` if
    /// `progress` stops it.
    pub fn trace_guides(
        &mut self,
        size: [u32; 2],
        job: &Job,
        mut progress: impl FnMut() -> ControlFlow<()>,
    ) -> Result<Option<[Vec<f32>; 2]>> {
        let mut layers = [Vec::new(), Vec::new()];
        for (layer, view) in layers.iter_mut().zip([View::Albedo, View::MeanNormal]) {
            let mut film = Film::new(size, view)?;
            self.trace(&mut film, job, |_| progress())?;
            if (film.samples() as usize) < job.samples.len() {
                return Ok(None);
            }
            *layer = film.into_mean();
        }
        Ok(Some(layers))
    }

    /// `report` is given the number of paths in the film, and of those that are traced but not yet
    /// added.
    fn trace_band(
        &mut self,
        film: &mut Film,
        index: usize,
        samples: Range<u32>,
        launch: Launch,
        report: &mut dyn FnMut(u64, f64) -> ControlFlow<()>,
    ) -> Result<ControlFlow<()>> {
        let rows = &film.bands[index].rows;
        let launch = Launch { first_row: rows.start, rows: rows.len() as u32, ..launch };
        let pixels = launch.width * launch.rows;
        let most = self.limits.samples(pixels);
        for first_sample in samples.clone().step_by(most as usize) {
            let count = most.min(samples.end - first_sample);
            let mut pass =
                Pass::new(&self.limits, Launch { first_sample, samples: count, ..launch });
            if self.make_room(&pass, film.sums_of(index))? || first_sample == samples.start {
                self.upload_band(film.sums_of(index))?;
            }
            let paths = u64::from(pixels) * u64::from(count);
            let mut statistics = Statistics { paths, ..Statistics::default() };
            loop {
                let (counts, outcome) = self.dispatch(&pass.launch)?;
                statistics += counts;
                pass.record(&outcome);
                if pass.is_done() {
                    break;
                } else if report(film.statistics.paths, pass.share() * paths as f64).is_break() {
                    return Ok(ControlFlow::Break(()));
                }
            }
            if pass.layers() > 0 {
                self.dispatch(&Launch { lanes: pass.lanes, rounds: 0, ..pass.launch })?;
            }
            self.download_band(film.sums_of(index))?;
            film.bands[index].record(launch.seed, first_sample..first_sample + count);
            film.statistics += statistics;
            if report(film.statistics.paths, 0.0).is_break() {
                return Ok(ControlFlow::Break(()));
            }
        }
        Ok(ControlFlow::Continue(()))
    }

    /// Runs one dispatch and reads its counters. They have only 32 bits, so they are zeroed each
    /// time.
    fn dispatch(&mut self, launch: &Launch) -> Result<(Statistics, DispatchOutcome)> {
        let MirroredBuffer { device, host } = &self.counters;
        let elapsed = self.context.run_timed(|commands| {
            commands.zero(device);
            // SAFETY: `self` owns all that is bound, and has made room for the launch.
            unsafe { self.pipeline.dispatch(commands, launch, launch.lanes / Launch::GROUP) };
            commands.copy(device, host.buffer(), 0, size_of::<Counters>() as u64);
        })?;
        let mut counters = Counters::default();
        self.longest_dispatch_seconds = self.longest_dispatch_seconds.max(elapsed.working);
        host.read(&mut counters);
        let count = |counter: Counter| u64::from(counters[counter as usize]);
        let statistics = Statistics {
            paths: 0,
            rays: count(Counter::Rays),
            truncated_paths: count(Counter::TruncatedPaths),
            exhausted_rays: count(Counter::ExhaustedRays),
            longest_path: count(Counter::LongestPath),
        };
        let outcome = DispatchOutcome {
            tasks: counters[Counter::Tasks as usize],
            stopped_lanes: counters[Counter::StoppedLanes as usize],
            rounds: count(Counter::Rounds),
            steps: count(Counter::Steps) * u64::from(Counter::STEPS_A_COUNT),
            elapsed,
        };
        Ok((statistics, outcome))
    }

    /// Grows the buffers to fit a pass, and returns whether the band's buffer was replaced.
    fn make_room(&mut self, pass: &Pass, sums: &[f32]) -> Result<bool> {
        let size = u64::from(pass.lanes * lane::WORDS) * size_of::<u32>() as u64;
        if size > self.lanes.size() {
            self.lanes = Buffer::undefined_storage(&self.context, "the lanes", size)?;
            self.pipeline.bindings.set_buffer(binding::LANES, &self.lanes);
        }
        let (MirroredBuffer { device, host }, size) = (&self.band, size_of_val(sums) as u64);
        let is_small =
            size > host.buffer().size() || size * u64::from(1 + pass.layers()) > device.size();
        if is_small {
            self.band = MirroredBuffer::new(&self.context, size, pass.layers())?;
            self.pipeline.bindings.set_buffer(binding::FILM, &self.band.device);
        }
        Ok(is_small)
    }

    fn upload_band(&mut self, sums: &[f32]) -> Result<()> {
        self.band.host.write(sums);
        let (MirroredBuffer { device, host }, size) = (&self.band, size_of_val(sums) as u64);
        self.context.run(|commands| commands.copy(host.buffer(), device, 0, size))
    }

    fn download_band(&self, sums: &mut [f32]) -> Result<()> {
        let (MirroredBuffer { device, host }, size) = (&self.band, size_of_val(sums) as u64);
        self.context.run(|commands| commands.copy(device, host.buffer(), 0, size))?;
        host.read(sums);
        Ok(())
    }
}

fn is_same<T: PartialEq + ?Sized>(a: &Arc<T>, b: &Arc<T>) -> bool {
    Arc::ptr_eq(a, b) || a == b
}
