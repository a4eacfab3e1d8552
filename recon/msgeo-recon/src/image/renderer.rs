//! The renderer, as a fit uses it.

use crate::Error;
use crate::watch::Watch;
use msgeo_scene::Scene;
use std::sync::{Mutex, OnceLock, PoisonError};

/// Something that draws scenes.
pub trait Renderer: Send {
    /// Linear RGB, top row first. The same seed must give the same random numbers.
    fn render(
        &mut self,
        scene: &Scene,
        size: [u32; 2],
        samples: u32,
        seed: u32,
    ) -> Result<Vec<f32>, Error>;

    /// The same, or `None` once `is_late` says so. By default that is only asked beforehand.
    fn render_unless(
        &mut self,
        scene: &Scene,
        size: [u32; 2],
        [samples, seed]: [u32; 2],
        is_late: &dyn Fn() -> bool,
    ) -> Result<Option<Vec<f32>>, Error> {
        (!is_late()).then(|| self.render(scene, size, samples, seed)).transpose()
    }
}

/// One renderer for all threads, which heeds the time and remembers a failure.
pub(super) struct Shared<'a> {
    pub(super) watch: &'a Watch<'a>,
    renderer: Mutex<&'a mut dyn Renderer>,
    failure: OnceLock<String>,
    seed: u32,
}

impl<'a> Shared<'a> {
    pub(super) fn new(renderer: &'a mut dyn Renderer, watch: &'a Watch<'a>, seed: u64) -> Self {
        Self { watch, renderer: Mutex::new(renderer), failure: OnceLock::new(), seed: seed as u32 }
    }

    /// `None` if the scene cannot be drawn, the renderer has failed, or time is long up.
    pub(super) fn render(
        &self,
        scene: &Scene,
        size: [usize; 2],
        samples: u32,
        noise: u32,
    ) -> Option<Vec<f32>> {
        self.watch.count(1);
        let mut renderer = self.renderer.lock().unwrap_or_else(PoisonError::into_inner);
        // Far from the seeds that people choose, so as never to share the target's noise.
        let job = [samples, self.seed.wrapping_add(0x5EED_0000).wrapping_add(noise)];
        let is_late = || self.watch.is_long_over();
        match renderer.render_unless(scene, size.map(|side| side as u32), job, &is_late) {
            Ok(radiance) => return radiance,
            Err(Error::Renderer(message)) => _ = self.failure.set(message),
            Err(_) => {}
        }
        None
    }

    pub(super) fn is_over(&self) -> bool {
        self.failure.get().is_some() || self.watch.is_over()
    }

    pub(super) fn check(&self) -> Result<(), Error> {
        self.failure.get().map_or(Ok(()), |message| Err(Error::Renderer(message.clone())))
    }
}
