//! A scene on a device, and the loop that fills a film.

use std::ops::{ControlFlow, Range};
use std::sync::Arc;
use std::time::Instant;

use ash::vk;
use sdf_gpu::Package;
use sdf_gpu::host::{Counter, Launch, binding};

use crate::acceleration::Objects;
use crate::bindings::UNIFORM_BYTES;
use crate::buffer::{Buffer, Staging};
use crate::context::Context;
use crate::film::Band;
use crate::pacing::{Pace, Pass};
use crate::pipeline::Pipeline;
use crate::{Backend, Device, Error, Film, Result, Statistics, View};

type Counters = [u32; 4];

/// Samples to add to a film.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Job {
    /// Chooses the random numbers.
    pub seed: u32,
    /// The depth at which a path is stopped; `u32::MAX` for no limit.
    pub max_depth: u32,
    /// Their indices. A view that is not averaged takes one sample, however many are asked for.
    pub samples: Range<u32>,
}

/// A scene's shaders and buffers on a device.
pub struct Tracer {
    context: Arc<Context>,
    package: Package,
    pipeline: Pipeline,
    uniforms: Buffer,
    counters: Mirrored,
    band: Mirrored,
    _meshes: Buffer,
    _environment: Buffer,
    tables: Buffer,
    objects: Option<Objects>,
    pace: Pace,
    /// The view and depth limit that the pace was learnt for.
    paced_for: Option<(View, u32)>,
    compile_seconds: f64,
    longest_dispatch_seconds: f64,
}

/// A storage buffer, and the staging through which the host sees it.
struct Mirrored {
    device: Buffer,
    host: Staging,
}

impl Mirrored {
    fn new(context: &Arc<Context>, size: u64) -> Result<Self> {
        let device = Buffer::zeroed_storage(context, "the film", size)?;
        Ok(Self { host: Staging::new(context, device.size())?, device })
    }
}

impl Tracer {
    /// Compiles and uploads a package that was built for the device's back end.
    pub fn new(device: &Device, package: &Package) -> Result<Self> {
        let context = &device.context;
        // These can be refused, so they come before the wait for the compiler.
        let meshes = Buffer::storage(context, "the meshes", &package.meshes)?;
        let environment = Buffer::storage(context, "the environment map", &package.environment)?;
        let tables = Buffer::storage(context, "the tables", &package.tables)?;
        let uniforms = Buffer::new(context, UNIFORM_BYTES, vk::BufferUsageFlags::UNIFORM_BUFFER)?;
        write_uniforms(context, &uniforms, &package.uniforms)?;
        let counters = Mirrored::new(context, size_of::<Counters>() as u64)?;
        let band = Mirrored::new(context, size_of::<[f32; 3]>() as u64)?;
        let objects = (context.backend == Backend::RayTracing)
            .then(|| Objects::new(context, &package.triangles, &package.boxes))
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
        if let Some(objects) = &objects {
            bindings.set_objects(objects.raw());
        }
        let mut tracer = Self {
            context: context.clone(),
            package: package.clone(),
            pace: Pace::new(context.adapter.info.kind, pipeline.max_blocks),
            paced_for: None,
            pipeline,
            uniforms,
            counters,
            band,
            _meshes: meshes,
            _environment: environment,
            tables,
            objects,
            compile_seconds: 0.0,
            longest_dispatch_seconds: 0.0,
        };
        // Some drivers compile at the first dispatch, which would pass for a very slow scene.
        let no_samples = Launch { width: 1, height: 1, rows: 1, ..Launch::default() };
        tracer.dispatch(&no_samples, 1)?;
        tracer.compile_seconds = start.elapsed().as_secs_f64();
        Ok(tracer)
    }

    /// Switches to another package. This is cheap if only its parameters, camera or boxes differ.
    pub fn update(&mut self, package: &Package) -> Result<()> {
        let old = &mut self.package;
        let can_reuse = old.shaders == package.shaders
            && is_same(&old.meshes, &package.meshes)
            && is_same(&old.environment, &package.environment)
            && is_same(&old.triangles, &package.triangles);
        if !can_reuse {
            *self = Self::new(&Device { context: self.context.clone() }, package)?;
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
        if let Some(objects) = self.objects.as_mut().filter(|_| old.boxes != package.boxes) {
            objects.replace_boxes(&self.context, &package.boxes)?;
            self.pipeline.bindings.set_objects(objects.raw());
            old.boxes.clone_from(&package.boxes);
        }
        Ok(())
    }

    /// How long the present shaders took to compile, the driver's share included.
    pub fn compile_seconds(&self) -> f64 {
        self.compile_seconds
    }

    /// The longest that the device has been kept busy at once with the present shaders.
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
        if self.paced_for.replace((view, job.max_depth)) != Some((view, job.max_depth)) {
            self.pace = Pace::new(self.context.adapter.info.kind, self.pipeline.max_blocks);
        }
        let work_in =
            |band: &Band| u64::from(blocks_in(width, band)) * band.missing(job, view).len() as u64;
        let total: u64 = film.bands.iter().map(work_in).sum();
        let mut done = 0;
        let mut report = |work| {
            done += work;
            progress(done as f64 / total as f64)
        };
        let (seed, max_depth) = (job.seed, job.max_depth);
        let launch =
            Launch { width, height, seed, max_depth, view: view as u32, ..Launch::default() };
        for index in 0..film.bands.len() {
            let samples = film.bands[index].missing(job, view);
            if self.trace_band(film, index, samples, launch, &mut report)?.is_break() {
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

    fn trace_band(
        &mut self,
        film: &mut Film,
        index: usize,
        samples: Range<u32>,
        launch: Launch,
        report: &mut dyn FnMut(u64) -> ControlFlow<()>,
    ) -> Result<ControlFlow<()>> {
        if samples.is_empty() {
            return Ok(ControlFlow::Continue(()));
        }
        let band = &film.bands[index];
        let blocks = blocks_in(launch.width, band);
        let launch = Launch { first_row: band.rows.start, rows: band.rows.len() as u32, ..launch };
        self.upload_band(film.sums_of(index))?;

        for first in samples.clone().step_by(Pass::MAX_SAMPLES as usize) {
            let samples = first..samples.end.min(first.saturating_add(Pass::MAX_SAMPLES));
            let paths = u64::from(launch.width * launch.rows) * samples.len() as u64;
            let mut statistics = Statistics { paths, ..Statistics::default() };
            let mut pass = Pass::new(blocks, samples.clone());
            while !pass.is_done() {
                let work = self.advance(&mut pass, launch, &mut statistics)?;
                if pass.is_done() {
                    self.download_band(film.sums_of(index))?;
                    film.bands[index].record(launch.seed, samples.clone());
                    film.statistics += statistics;
                }
                if report(work).is_break() {
                    return Ok(ControlFlow::Break(()));
                }
            }
        }
        Ok(ControlFlow::Continue(()))
    }

    /// Runs and times the pass's next dispatch, and returns how much work that was.
    fn advance(
        &mut self,
        pass: &mut Pass,
        band: Launch,
        statistics: &mut Statistics,
    ) -> Result<u64> {
        let dispatch = pass.advance(&self.pace);
        let launch = Launch {
            first_block: dispatch.first_block,
            block_stride: dispatch.block_stride,
            first_sample: dispatch.samples.start,
            samples: dispatch.samples.len() as u32,
            ..band
        };
        let start = Instant::now();
        *statistics += self.dispatch(&launch, dispatch.blocks)?;
        let seconds = start.elapsed().as_secs_f64();
        self.pace.record(&dispatch, seconds);
        self.longest_dispatch_seconds = self.longest_dispatch_seconds.max(seconds);
        Ok(dispatch.work())
    }

    /// The counters have 32 bits, so they start from zero every time.
    fn dispatch(&self, launch: &Launch, blocks: u32) -> Result<Statistics> {
        let Mirrored { device, host } = &self.counters;
        self.context.run(|commands| {
            commands.zero(device);
            // SAFETY: `self` owns all that is bound, and its band buffer was sized for the launch.
            unsafe { self.pipeline.dispatch(commands, launch, blocks) };
            commands.copy(device, host.buffer(), 0, size_of::<Counters>() as u64);
        })?;
        let mut counters = Counters::default();
        host.read(&mut counters);
        let count = |counter: Counter| u64::from(counters[counter as usize]);
        Ok(Statistics {
            paths: 0,
            rays: count(Counter::Rays),
            truncated_paths: count(Counter::TruncatedPaths),
            exhausted_rays: count(Counter::ExhaustedRays),
            longest_path: count(Counter::LongestPath),
        })
    }

    fn upload_band(&mut self, sums: &[f32]) -> Result<()> {
        let size = size_of_val(sums) as u64;
        if size > self.band.device.size() {
            self.band = Mirrored::new(&self.context, size)?;
            self.pipeline.bindings.set_buffer(binding::FILM, &self.band.device);
        }
        self.band.host.write(sums);
        let Mirrored { device, host } = &self.band;
        self.context.run(|commands| commands.copy(host.buffer(), device, 0, size))
    }

    fn download_band(&self, sums: &mut [f32]) -> Result<()> {
        let (Mirrored { device, host }, size) = (&self.band, size_of_val(sums) as u64);
        self.context.run(|commands| commands.copy(device, host.buffer(), 0, size))?;
        host.read(sums);
        Ok(())
    }
}

pub(crate) fn write_uniforms(context: &Context, buffer: &Buffer, words: &[u32]) -> Result<()> {
    if size_of_val(words) as u64 > UNIFORM_BYTES {
        return Err(Error::Limit(format!(
            "the scene has {} numbers that can vary, but a shader takes at most {}; use fewer \
             parameters",
            words.len(),
            UNIFORM_BYTES / 4
        )));
    }
    context.run(|commands| {
        commands.zero(buffer);
        commands.update(buffer, words);
    })
}

fn blocks_in(width: u32, band: &Band) -> u32 {
    width.div_ceil(Launch::BLOCK) * (band.rows.len() as u32).div_ceil(Launch::BLOCK)
}

fn is_same<T: PartialEq>(a: &Arc<[T]>, b: &Arc<[T]>) -> bool {
    Arc::ptr_eq(a, b) || a == b
}
