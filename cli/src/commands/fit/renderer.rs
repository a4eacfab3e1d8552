//! Draws a fit's candidates, with one tracer whose buffer changes between them.

use std::ops::ControlFlow;

use msgeo_scene::Scene;
use sdf_gpu::Package;
use tracer_vk::{Device, Film, Job, Tracer, View};

pub(super) struct Renderer {
    device: Device,
    tracer: Option<Tracer>,
}

impl Renderer {
    pub(super) fn new(device: Device) -> Self {
        Self { device, tracer: None }
    }

    fn trace(
        &mut self,
        package: &Package,
        size: [u32; 2],
        job: &Job,
    ) -> tracer_vk::Result<Vec<f32>> {
        let tracer = match &mut self.tracer {
            Some(tracer) => tracer,
            empty => empty.insert(Tracer::new(&self.device, package)?),
        };
        tracer.update(package)?;
        let mut film = Film::new(size, View::Lit)?;
        tracer.trace(&mut film, job, |_| ControlFlow::Continue(()))?;
        Ok(film.into_mean())
    }
}

impl recon::Renderer for Renderer {
    fn render(
        &mut self,
        scene: &Scene,
        size: [u32; 2],
        samples: u32,
        seed: u32,
    ) -> Result<Vec<f32>, recon::Error> {
        let (settings, camera) =
            (scene.settings(), scene.camera(f64::from(size[0]) / f64::from(size[1])));
        let package = Package::new(scene, &camera, self.device.backend(), settings.stepping)?;
        let job = Job { seed, max_depth: settings.max_depth, samples: 0..samples };
        self.trace(&package, size, &job).map_err(|error| recon::Error::Renderer(error.to_string()))
    }
}
