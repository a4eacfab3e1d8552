//! Pictures, in memory and in files.

mod context;
mod files;
mod options;
mod progressive;
mod rendering;
mod sequence;
mod stopped_paths;
mod timing;

pub use options::{Aov, RenderOptions};
pub use rendering::{RenderReport, Rendering};
pub(crate) use rendering::{check_output, is_for_display};
pub(crate) use timing::{Budget, Timing};

use crate::monitor::Log;
use crate::options::refuse;
use crate::{Backend, Denoiser, Device, Monitor, Result, Scene};
use context::{RenderContext, Workload};
use progressive::ProgressiveFilm;
use sdf_gpu::Package;
use std::ops::ControlFlow;
use std::path::Path;
use tracer_vk::{Film, Job, Tracer, View};

/// Path-traces a scene.
pub fn render(scene: &Scene, options: &RenderOptions, monitor: &impl Monitor) -> Result<Rendering> {
    Renderer::new().render(scene, options, monitor)
}

/// Path-traces a scene to a PNG, EXR or NPY file, or to numbered frames.
///
/// A long render keeps a checkpoint beside the file, from which the `resume` option goes on.
pub fn render_to(
    scene: &Scene,
    path: impl AsRef<Path>,
    options: &RenderOptions,
    monitor: &impl Monitor,
) -> Result<RenderReport> {
    Renderer::new().render_to(scene, path, options, monitor)
}

/// Keeps its device and its compiled shaders from one render to the next. Another camera, or other
/// values of a scene's parameters, then usually need no compiling.
#[derive(Default)]
pub struct Renderer {
    opened: Option<OpenDevice>,
    tracer: Option<Tracer>,
    /// The device name last asked about, and whether it is of hardware with both back ends.
    has_choice: Option<(Option<String>, bool)>,
}

/// A device, with the name and the back end that were asked for.
struct OpenDevice {
    device: Device,
    name: Option<String>,
    backend: Option<Backend>,
}

impl Renderer {
    /// It opens a device when it is first used.
    pub fn new() -> Self {
        Self::default()
    }

    /// As [`render`].
    pub fn render(
        &mut self,
        scene: &Scene,
        options: &RenderOptions,
        monitor: &impl Monitor,
    ) -> Result<Rendering> {
        self.in_memory(&options.scene_to_render(scene)?, options, Log::new(monitor))
    }

    /// As [`render_to`].
    pub fn render_to(
        &mut self,
        scene: &Scene,
        path: impl AsRef<Path>,
        options: &RenderOptions,
        monitor: &impl Monitor,
    ) -> Result<RenderReport> {
        files::render(
            self,
            &options.scene_to_render(scene)?,
            path.as_ref(),
            options,
            Log::new(monitor),
        )
    }

    fn in_memory(&mut self, scene: &Scene, options: &RenderOptions, log: Log) -> Result<Rendering> {
        options.check()?;
        let RenderOptions { resume, turntable, shard, zoom, .. } = *options;
        let for_files = [
            ("resume", resume),
            ("turntable", turntable),
            ("shard", shard.is_some()),
            ("zoom", zoom.is_some()),
        ];
        refuse(&for_files, "is for rendering to a file")?;
        let (job, denoiser) =
            (options.job(scene)?, options.denoise.then(Denoiser::load).transpose()?);
        let mut context = RenderContext::new(
            self,
            scene,
            options,
            Workload::single_frame(job, options.transport_for(scene), options),
            log,
        )?;
        let mut progressive =
            ProgressiveFilm::new(context.picture_id.clone(), context.job.clone(), options.view())?;
        context.trace(context.camera(), &mut progressive)?;
        let rendering = context.resolve(progressive.film, denoiser.as_ref())?;
        Ok(Rendering { report: context.finish(), ..rendering })
    }

    pub(crate) fn open(&mut self, name: Option<&str>, backend: Option<Backend>) -> Result<Device> {
        match &self.opened {
            Some(it) if (it.name.as_deref(), it.backend) == (name, backend) => {
                Ok(it.device.clone())
            }
            _ => {
                (self.opened, self.tracer) = (None, None);
                let device = Device::open_detailed(name, backend)?;
                self.opened = Some(OpenDevice {
                    device: device.clone(),
                    name: name.map(str::to_owned),
                    backend,
                });
                Ok(device)
            }
        }
    }

    fn has_choice(&mut self, name: Option<&str>) -> Result<bool> {
        match &self.has_choice {
            Some((named, has_choice)) if named.as_deref() == name => Ok(*has_choice),
            _ => {
                let has_choice = self.open(name, None)?.backend() == Backend::RayTracing;
                Ok(self.has_choice.insert((name.map(str::to_owned), has_choice)).1)
            }
        }
    }

    pub(crate) fn load(
        &mut self,
        device: &Device,
        package: &Package,
    ) -> tracer_vk::Result<&mut Tracer> {
        let tracer = match self.tracer.take() {
            Some(mut tracer) => tracer.update_detailed(package).map(|()| tracer),
            None => Tracer::new_detailed(device, package),
        };
        Ok(self.tracer.insert(tracer?))
    }
}

/// Renders a fit's candidates, on the device that was last opened or else the best.
impl msgeo_recon::Renderer for Renderer {
    fn render(
        &mut self,
        scene: &Scene,
        size: [u32; 2],
        samples: u32,
        seed: u32,
    ) -> Result<Vec<f32>, msgeo_recon::Error> {
        self.render_unless(scene, size, [samples, seed], &|| false).map(Option::unwrap_or_default)
    }

    fn render_unless(
        &mut self,
        scene: &Scene,
        size: [u32; 2],
        [samples, seed]: [u32; 2],
        is_late: &dyn Fn() -> bool,
    ) -> Result<Option<Vec<f32>>, msgeo_recon::Error> {
        if is_late() {
            return Ok(None);
        }
        let failed =
            |error: &dyn std::error::Error| msgeo_recon::Error::Renderer(error.to_string());
        let device = match &self.opened {
            Some(opened) => opened.device.clone(),
            None => self.open(None, None).map_err(|error| failed(&error))?,
        };
        let (settings, camera) =
            (scene.settings(), scene.camera(f64::from(size[0]) / f64::from(size[1])));
        let package = Package::draft(scene, &camera, device.backend())?;
        let job = Job { seed, max_depth: settings.max_depth, samples: 0..samples };
        let traced = Film::new_detailed(size, View::Lit).and_then(|mut film| {
            let go_on =
                |_| if is_late() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) };
            self.load(&device, &package)?.trace(&mut film, &job, go_on)?;
            Ok((!is_late()).then(|| film.into_mean()))
        });
        traced.map_err(|error| failed(&error))
    }
}
