//! Tracing on Vulkan, against the clock.

use std::ops::ControlFlow;
use std::time::Instant;

use msgeo_scene::{Scene, Stepping, Transport};
use sdf_gpu::host::Specialised;
use sdf_gpu::plan::Viewpoint;
use tracer_vk::{Device, Film, Job, Tracer, View};

use crate::Result;

/// A scene compiled for one way of stepping, with exact transport.
pub struct Studio {
    tracer: Tracer,
    /// The most segments in a path; at first the scene's.
    pub max_depth: u32,
}

impl Studio {
    /// Compiles a scene, and traces once, since some drivers finish compiling only then.
    pub fn new(device: &Device, scene: &Scene, stepping: Stepping) -> Result<Self> {
        let specialised =
            Specialised::new(scene, device.backend(), stepping, Transport::Exact, false)?;
        let package = specialised.package(&Viewpoint { camera: scene.camera(1.0), cut: None });
        let tracer = Tracer::new(device, &package)?;
        let mut studio = Self { tracer, max_depth: scene.settings().max_depth };
        studio.film(View::Depth, 8, 1)?;
        Ok(studio)
    }

    /// A square picture.
    pub fn film(&mut self, view: View, side: u32, samples: u32) -> Result<Film> {
        let mut film = Film::new([side; 2], view)?;
        let job = Job { seed: 1, max_depth: self.max_depth, samples: 0..samples };
        self.tracer.trace(&mut film, &job, |_| ControlFlow::Continue(()))?;
        Ok(film)
    }

    /// A path-traced picture, and the seconds that it took.
    pub fn timed(&mut self, side: u32, samples: u32) -> Result<(Film, f64)> {
        let start = Instant::now();
        let film = self.film(View::Lit, side, samples)?;
        Ok((film, start.elapsed().as_secs_f64()))
    }

    /// The distance to the first hit through each pixel's centre, or 0 for a miss.
    pub fn depths(&mut self, side: u32) -> Result<Vec<f64>> {
        self.channel(View::Depth, 0, side)
    }

    /// The mean number of field evaluations that a camera ray takes.
    pub fn evaluations_a_ray(&mut self, side: u32) -> Result<f64> {
        let counts = self.channel(View::Steps, 1, side)?;
        Ok(counts.iter().sum::<f64>() / counts.len() as f64)
    }

    fn channel(&mut self, view: View, channel: usize, side: u32) -> Result<Vec<f64>> {
        let values = self.film(view, side, 1)?.into_mean();
        Ok(values.into_iter().skip(channel).step_by(3).map(f64::from).collect())
    }

    /// Enough samples to last about `seconds`, and the time that they took.
    fn samples_lasting(&mut self, side: u32, seconds: f64) -> Result<(u32, f64)> {
        let mut samples = 1;
        loop {
            let taken = self.timed(side, samples)?.1;
            if taken > seconds / 2.0 {
                return Ok((samples, taken));
            }
            samples = (f64::from(samples) * (seconds / taken).min(64.0)) as u32;
        }
    }
}

/// Each studio's least time for one path, over `rounds` pictures that last about `seconds` each.
///
/// The studios take turns, so that a slow spell of the machine falls on all of them.
pub fn seconds_a_path(
    studios: &mut [Studio],
    side: u32,
    rounds: u32,
    seconds: f64,
) -> Result<Vec<f64>> {
    let first_round = studios.iter_mut().map(|studio| studio.samples_lasting(side, seconds));
    let mut best = first_round.collect::<Result<Vec<_>>>()?;
    for _ in 1..rounds {
        for (studio, (samples, least)) in studios.iter_mut().zip(&mut best) {
            *least = least.min(studio.timed(side, *samples)?.1);
        }
    }
    let pixels = f64::from(side * side);
    Ok(best.into_iter().map(|(samples, least)| least / f64::from(samples) / pixels).collect())
}
