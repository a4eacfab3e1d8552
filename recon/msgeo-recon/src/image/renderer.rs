//! The renderer, as a fit uses it.

use crate::error::{Error, Failure};
use crate::tracker::Tracker;
use msgeo_diagnostic::Diagnostic;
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

/// One renderer for all threads, which stops at the time limit and remembers its first failure.
pub(super) struct SharedRenderer<'a> {
    pub(super) tracker: &'a Tracker<'a>,
    renderer: Mutex<&'a mut dyn Renderer>,
    failure: OnceLock<Diagnostic>,
    seed: u32,
}

impl<'a> SharedRenderer<'a> {
    pub(super) fn new(renderer: &'a mut dyn Renderer, tracker: &'a Tracker<'a>, seed: u64) -> Self {
        Self {
            tracker,
            renderer: Mutex::new(renderer),
            failure: OnceLock::new(),
            seed: seed as u32,
        }
    }

    /// `None` if the scene cannot be drawn, the renderer has failed, or the fit must stop. `noise` picks the random numbers.
    pub(super) fn render(
        &self,
        scene: &Scene,
        size: [usize; 2],
        samples: u32,
        noise: u32,
    ) -> Option<Vec<f32>> {
        self.tracker.count_evaluations(1);
        let mut renderer = self.renderer.lock().unwrap_or_else(PoisonError::into_inner);
        // Far from the seeds that people choose, so that it never shares the target's noise.
        let job = [samples, self.seed.wrapping_add(0x5EED_0000).wrapping_add(noise)];
        let is_late = || self.tracker.must_stop();
        match renderer.render_unless(scene, size.map(|side| side as u32), job, &is_late) {
            Ok(radiance) => return radiance,
            Err(error @ Error::Renderer(_)) => _ = self.failure.set(error.diagnostic()),
            Err(_) => {}
        }
        None
    }

    pub(super) fn should_stop(&self) -> bool {
        self.failure.get().is_some() || self.tracker.should_stop()
    }

    /// The renderer's first failure, if there was one.
    pub(super) fn check(&self) -> Result<(), Failure> {
        self.failure.get().map_or(Ok(()), |failure| Err(Failure::Renderer(failure.clone())))
    }
}
