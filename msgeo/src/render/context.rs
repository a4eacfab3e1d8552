//! One scene's shaders on a device, and the state that the frames of one render share.

use super::progressive::ProgressiveFilm;
use super::timing::{self, Budget, Timing};
use super::{RenderOptions, RenderReport, Renderer, Rendering, stopped_paths};
use crate::monitor::Log;
use crate::stored::PictureId;
use crate::{
    Backend, Camera, Denoiser, Device, Error, Picture, Result, Scene, Stage, Stepping, Transport,
    backend_name, prepare,
};
use msgeo_denoise::{Guides, guide_samples};
use msgeo_diagnostic::Diagnostic;
use sdf_gpu::host::Specialised;
use sdf_gpu::plan::Viewpoint;
use std::time::{Duration, Instant};
use tracer_vk::{Film, Job, Statistics, Tracer, View};

/// What is to be traced, with the settings that a checkpoint dictates.
pub(super) struct Workload {
    pub(super) job: Job,
    pub(super) transport: Transport,
    /// `None` leaves it to be chosen.
    pub(super) backend: Option<Backend>,
    pub(super) frames: usize,
}

impl Workload {
    pub(super) fn single_frame(job: Job, transport: Transport, options: &RenderOptions) -> Self {
        Self { job, transport, backend: options.backend, frames: 1 }
    }
}

pub(super) struct RenderContext<'a> {
    renderer: &'a mut Renderer,
    scene: &'a Scene,
    options: &'a RenderOptions,
    device: Device,
    shaders: Specialised,
    stepping: Stepping,
    statistics: Statistics,
    /// The first picture's time limit counts from here.
    began: Option<Instant>,
    pub(super) job: Job,
    pub(super) picture_id: PictureId,
    pub(super) report: RenderReport,
    pub(super) log: Log<'a>,
}

impl<'a> RenderContext<'a> {
    /// Measures the media, but leaves the compiler's work for the first picture.
    pub(super) fn new(
        renderer: &'a mut Renderer,
        scene: &'a Scene,
        options: &'a RenderOptions,
        work: Workload,
        log: Log<'a>,
    ) -> Result<Self> {
        let (settings, began) = (scene.settings(), Instant::now());
        let (stepping, size) =
            (options.stepping.unwrap_or(settings.stepping), options.size.unwrap_or(settings.size));
        let (name, Workload { job, transport, mut backend, frames }) =
            (options.device.as_deref(), work);
        let specialise = |backend| {
            prepare(log.monitor, || Specialised::new(scene, backend, stepping, transport, false))
        };
        renderer.tracer.iter_mut().for_each(Tracer::reset_times);
        if backend.is_none() && log.stage(Stage::Preparing, |_| renderer.has_choice(name))? {
            let [width, height] = size.map(f64::from);
            let paths = width * height * (job.samples.len() * frames) as f64;
            let seconds =
                options.time_limit.map_or(f64::INFINITY, |it| it.as_secs_f64() * frames as f64);
            let viewpoint = Viewpoint { camera: scene.camera(width / height), cut: None };
            let time = |backend| {
                let device = renderer.open(name, Some(backend))?;
                let tracer = renderer.load(&device, &specialise(backend)?.package(&viewpoint))?;
                let budget = Budget { seconds: timing::SECONDS, paths: timing::SHARE * paths };
                Timing::measure(tracer, size, &job, budget, &log)
            };
            // An AOV takes one ray for each pixel, which is never worth timing both back ends for.
            backend = Some(if options.aov.is_some() {
                Backend::Compute
            } else {
                timing::choose(Budget { seconds, paths }, time)?
            });
        }
        let device = log.stage(Stage::Preparing, |_| renderer.open(name, backend))?;
        let shaders = specialise(device.backend())?;
        let report = RenderReport {
            backend: backend_name(device.backend()),
            stepping: shaders.stepping().into(),
            transport: shaders.transport(),
            device: device.name().into(),
            size,
            prepare_seconds: began.elapsed().as_secs_f64(),
            ..RenderReport::default()
        };
        let picture_id = PictureId {
            scene: scene.fingerprint(),
            size,
            seed: job.seed,
            max_depth: job.max_depth,
            stepping: stepping.to_string(),
            transport: shaders.transport().into(),
            frame: None,
        };
        let statistics = Statistics::default();
        Ok(Self {
            renderer,
            scene,
            options,
            device,
            shaders,
            stepping,
            statistics,
            began: Some(began),
            job,
            picture_id,
            report,
            log,
        })
    }

    pub(super) fn camera(&self) -> Camera {
        let [width, height] = self.picture_id.size.map(f64::from);
        self.scene.camera(width / height)
    }

    fn announce(&self) {
        let RenderReport { size: [width, height], transport, backend, device, .. } = &self.report;
        self.log.status(format!(
            "Rendering {width}×{height} at {} spp, transport {transport}, with the {backend} back end on {device}",
            self.job.samples.len()
        ));
        self.shaders.remarks().iter().for_each(|remark| self.log.status(remark.as_str()));
    }

    /// Traces a film, and returns the seconds that it took.
    pub(super) fn trace(
        &mut self,
        camera: Camera,
        progressive: &mut ProgressiveFilm,
    ) -> Result<f64> {
        if self.report.spp == 0 {
            self.announce();
        }
        if progressive.film.samples() > 0 {
            self.log.status(format!("Going on from {} samples", progressive.film.samples()));
        }
        progressive.backend = self.report.backend;
        let package = self.shaders.package(&Viewpoint { camera, cut: None });
        let tracer =
            self.log.stage(Stage::Preparing, |_| self.renderer.load(&self.device, &package))?;
        let began = Instant::now();
        let spent = self.began.take().map_or(Duration::ZERO, |earlier| began - earlier);
        let left = self.options.time_limit.map(|limit| limit.saturating_sub(spent));
        if left == Some(Duration::ZERO) && progressive.film.samples() == 0 {
            self.log.status("Preparing took all of the time limit, so only one sample is traced");
        }
        progressive.run(tracer, left, &mut self.log)?;
        let seconds = began.elapsed().as_secs_f64();
        self.statistics += progressive.film.statistics();
        self.report.spp = progressive.film.samples();
        self.report.trace_seconds += seconds;
        self.report.compile_seconds = tracer.compile_seconds();
        self.report.longest_dispatch_seconds = tracer.longest_dispatch_seconds();
        Ok(seconds)
    }

    /// Averages the latest film into a picture, and adds the layers or the denoising that the
    /// options ask for.
    pub(super) fn resolve(&mut self, film: Film, denoiser: Option<&Denoiser>) -> Result<Rendering> {
        let (options, settings, view) = (self.options, self.scene.settings(), film.view());
        if view == View::Lit && film.sums().iter().all(|sum| *sum == 0.0) {
            self.log.warn(
                Diagnostic::new("black_picture", "the picture is all black").remedy_after(
                    ": ",
                    "check that there is an object and a light, and that the camera is not inside \
                 something opaque",
                ),
            );
        }
        // A shard always carries its share of the layers.
        let samples = match options.shard {
            Some(shard) => shard.samples(guide_samples(options.samples(self.scene))),
            None if options.denoise || options.layers => 0..guide_samples(film.samples()),
            None => 0..0,
        };
        let guides =
            (!samples.is_empty()).then(|| self.guides(&Job { samples, ..self.job })).transpose()?;
        let mut picture = means(film);
        denoiser.map(|denoiser| denoiser.denoise(&mut picture, guides.as_ref())).transpose()?;
        Ok(Rendering {
            picture,
            exposure: options.exposure.unwrap_or(settings.exposure),
            tone_map: options.tone_map.unwrap_or(settings.tone_map),
            report: RenderReport::default(),
            guides: guides.filter(|_| options.layers || options.shard.is_some()),
            view,
        })
    }

    fn guides(&mut self, job: &Job) -> Result<Guides> {
        let tracer = self.renderer.tracer.as_mut().expect("the film was traced with it");
        let layers = tracer
            .trace_guides(self.picture_id.size, job, || self.log.progress(Stage::Tracing, 1.0))?;
        Ok(Guides::of_layers(self.picture_id.size, layers.ok_or_else(Error::interrupted)?))
    }

    pub(super) fn finish(mut self) -> RenderReport {
        stopped_paths::warn(self.statistics, &self.job, self.stepping, &mut self.log);
        let Statistics { rays, truncated_paths, exhausted_rays, .. } = self.statistics;
        RenderReport {
            rays,
            truncated_paths,
            exhausted_rays,
            warnings: self.log.warnings,
            diagnostics: self.log.diagnostics,
            ..self.report
        }
    }
}

/// The mean of each pixel's samples. Depth and steps get one channel.
fn means(film: Film) -> Picture {
    let [width, height] = film.size().map(|side| side as usize);
    if matches!(film.view(), View::Depth | View::Steps) {
        let data = film.into_mean().into_iter().step_by(3).collect();
        Picture { width, height, channels: 1, data }
    } else {
        Picture { width, height, channels: 3, data: film.into_mean() }
    }
}
