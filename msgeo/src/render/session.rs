//! One scene's shaders on a device, and the pictures that are taken with them.

use super::exposure::Exposure;
use super::trial::{self, Timing};
use super::{RenderOptions, RenderReport, Renderer, Rendering, backend_name, losses};
use crate::monitor::Log;
use crate::stored::Identity;
use crate::{
    Backend, Camera, Denoiser, Device, Error, Picture, Result, Scene, Stage, Stepping, Transport,
    prepare,
};
use msgeo_denoise::{Guides, guide_samples};
use msgeo_scene::plan::Viewpoint;
use sdf_gpu::host::Specialised;
use std::time::{Duration, Instant};
use tracer_vk::{Film, Job, Statistics, Tracer, View};

/// What is to be traced, with whatever a checkpoint has settled.
pub(super) struct Work {
    pub(super) job: Job,
    pub(super) transport: Transport,
    /// `None` leaves it to be chosen.
    pub(super) backend: Option<Backend>,
    pub(super) frames: usize,
}

impl Work {
    /// One picture.
    pub(super) fn of(job: Job, transport: Transport, options: &RenderOptions) -> Self {
        Self { job, transport, backend: options.backend, frames: 1 }
    }
}

pub(super) struct Session<'a> {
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
    pub(super) identity: Identity,
    pub(super) report: RenderReport,
    pub(super) log: Log<'a>,
}

impl<'a> Session<'a> {
    /// Measures the media, but leaves the compiler's work for the first picture.
    pub(super) fn new(
        renderer: &'a mut Renderer,
        scene: &'a Scene,
        options: &'a RenderOptions,
        work: Work,
        log: Log<'a>,
    ) -> Result<Self> {
        let (settings, began) = (scene.settings(), Instant::now());
        let (stepping, size) =
            (options.stepping.unwrap_or(settings.stepping), options.size.unwrap_or(settings.size));
        let (name, Work { job, transport, mut backend, frames }) =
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
                Timing::measure(tracer, (size, &job), [trial::SECONDS, trial::SHARE * paths], &log)
            };
            // One ray through each pixel is never long.
            backend = Some(if options.aov.is_some() {
                Backend::Compute
            } else {
                trial::choose([paths, seconds], time)?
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
        let identity = Identity {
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
            identity,
            report,
            log,
        })
    }

    pub(super) fn camera(&self) -> Camera {
        let [width, height] = self.identity.size.map(f64::from);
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

    /// Fills a film, and gives the seconds that it took.
    pub(super) fn expose(&mut self, camera: Camera, exposure: &mut Exposure) -> Result<f64> {
        if self.report.spp == 0 {
            self.announce();
        }
        if exposure.film.samples() > 0 {
            self.log.status(format!("Going on from {} samples", exposure.film.samples()));
        }
        exposure.backend = self.report.backend;
        let package = self.shaders.package(&Viewpoint { camera, cut: None });
        let tracer =
            self.log.stage(Stage::Preparing, |_| self.renderer.load(&self.device, &package))?;
        let began = Instant::now();
        let spent = self.began.take().map_or(Duration::ZERO, |earlier| began - earlier);
        let left = self.options.time_limit.map(|limit| limit.saturating_sub(spent));
        if left == Some(Duration::ZERO) && exposure.film.samples() == 0 {
            self.log.status("Preparing took all of the time limit, so only one sample is traced");
        }
        exposure.run(tracer, left, &mut self.log)?;
        let seconds = began.elapsed().as_secs_f64();
        self.statistics += exposure.film.statistics();
        self.report.spp = exposure.film.samples();
        self.report.trace_seconds += seconds;
        self.report.compile_seconds = tracer.compile_seconds();
        self.report.longest_dispatch_seconds = tracer.longest_dispatch_seconds();
        Ok(seconds)
    }

    /// The latest film as a picture, with the layers that its options call for.
    pub(super) fn develop(&mut self, film: Film, denoiser: Option<&Denoiser>) -> Result<Rendering> {
        let (options, settings, view) = (self.options, self.scene.settings(), film.view());
        if view == View::Lit && film.sums().iter().all(|sum| *sum == 0.0) {
            self.log.warn(
                "the picture is all black: check that there is an object and a light, and that \
                 the camera is not inside something opaque",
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
            .trace_guides(self.identity.size, job, || self.log.progress(Stage::Tracing, 1.0))?;
        Ok(Guides::of_layers(self.identity.size, layers.ok_or_else(Error::interrupted)?))
    }

    pub(super) fn finish(mut self) -> RenderReport {
        losses::warn(self.statistics, &self.job, self.stepping, &mut self.log);
        let Statistics { rays, truncated_paths, exhausted_rays, .. } = self.statistics;
        RenderReport {
            rays,
            truncated_paths,
            exhausted_rays,
            warnings: self.log.warnings,
            ..self.report
        }
    }
}

/// In one channel for depth and steps.
fn means(film: Film) -> Picture {
    let [width, height] = film.size().map(|side| side as usize);
    if matches!(film.view(), View::Depth | View::Steps) {
        let data = film.into_mean().into_iter().step_by(3).collect();
        Picture { width, height, channels: 1, data }
    } else {
        Picture { width, height, channels: 3, data: film.into_mean() }
    }
}
