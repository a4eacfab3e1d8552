//! The thread that compiles and traces: a quick draft of each shot, and the rest once it stays.

use std::ops::ControlFlow;
use std::sync::mpsc::{Receiver, RecvTimeoutError, TryRecvError};
use std::time::{Duration, Instant};

use egui::{Color32, ColorImage};
use glam::DVec3;
use msgeo_denoise::{Denoiser, Guides, guide_samples};
use msgeo_formats::picture::{Picture, srgb_byte};
use msgeo_scene::plan::Viewpoint;
use sdf_gpu::host::{Shader, Specialised};
use tracer_vk::{Device, Film, Job, Tracer, View};

use crate::message::{Event, Frame, Look, Order, Shot, Subject};
use crate::{Error, Result, for_display};

const DRAFT_SECONDS: f64 = 1.0 / 30.0;
/// Enough to see through a few layers of glass.
const DRAFT_DEPTH: u32 = 12;
const FEWEST_PIXELS: f64 = 48.0 * 48.0;
/// How long a shot must stay before it is refined, since a long dispatch delays the next draft.
const REST: Duration = Duration::from_millis(150);
/// How often a refining picture is shown, at most.
const PASS_SECONDS: f64 = 0.4;

/// Follows orders until their sender is dropped.
pub(crate) fn serve(
    device: Device,
    denoiser: Option<Denoiser>,
    orders: Receiver<Order>,
    tell: impl Fn(Event),
) {
    let mut worker = Worker {
        device,
        denoiser,
        orders,
        tell: &tell,
        waiting: None,
        tried: None,
        loaded: None,
        draft_pixels: 4.0 * FEWEST_PIXELS,
    };
    if let Err(error) = worker.run() {
        tell(Event::Failed(error));
    }
}

struct Worker<'a> {
    device: Device,
    /// Loaded when it is first wanted.
    denoiser: Option<Denoiser>,
    orders: Receiver<Order>,
    tell: &'a dyn Fn(Event),
    /// An order that interrupted a pass.
    waiting: Option<Order>,
    /// The latest subject, whether or not it could be loaded.
    tried: Option<Subject>,
    loaded: Option<Loaded>,
    /// As many as can be traced in [`DRAFT_SECONDS`].
    draft_pixels: f64,
}

struct Loaded {
    specialised: Specialised,
    shaders: Vec<Shader>,
    tracer: Tracer,
}

/// How far a shot has come.
struct Progress {
    shot: Shot,
    look: Look,
    film: Film,
    /// The radiance as last denoised, and its samples then.
    denoised: Option<(Picture, u32)>,
    /// How many times too narrow the film is; `None` once it is the real one.
    coarseness: Option<f64>,
    seconds_a_sample: f64,
    rests_until: Instant,
}

impl Progress {
    fn samples(&self) -> u32 {
        if self.coarseness.is_some() { 0 } else { self.film.samples() }
    }
}

impl Worker<'_> {
    fn run(&mut self) -> Result<()> {
        let mut progress: Option<Progress> = None;
        while let Some(orders) = self.next_orders(progress.as_ref()) {
            if let Some(progress) = progress.as_mut().filter(|_| orders.is_empty()) {
                self.refine(progress)?;
            }
            let mut latest = None;
            for order in orders {
                match order {
                    Order::Show(shot, look) => latest = Some((shot, look)),
                    Order::Probe(viewpoint) => {
                        let hit = self.probe(&viewpoint)?;
                        (self.tell)(Event::Probed(hit));
                        progress.iter_mut().for_each(|it| it.rests_until = Instant::now() + REST);
                    }
                }
            }
            match (latest, &mut progress) {
                (Some((shot, look)), Some(progress)) if shot == progress.shot => {
                    (progress.look, progress.rests_until) = (look, Instant::now() + REST);
                    self.show(progress)?;
                }
                (Some((shot, look)), _) => progress = Some(self.draft(shot, look)?),
                (None, _) => {}
            }
        }
        Ok(())
    }

    /// Waits for orders or, with none, for the time to refine. `None` once the window has closed.
    fn next_orders(&mut self, progress: Option<&Progress>) -> Option<Vec<Order>> {
        let unfinished = progress.filter(|progress| progress.samples() < progress.shot.spp);
        let first = match (self.waiting.take(), unfinished) {
            (Some(order), _) => order,
            (None, None) => self.orders.recv().ok()?,
            (None, Some(progress)) => {
                let rest = progress.rests_until.saturating_duration_since(Instant::now());
                match self.orders.recv_timeout(rest) {
                    Ok(order) => order,
                    Err(RecvTimeoutError::Timeout) => return Some(Vec::new()),
                    Err(RecvTimeoutError::Disconnected) => return None,
                }
            }
        };
        Some(std::iter::once(first).chain(self.orders.try_iter()).collect())
    }

    /// A subject that is at fault leaves the last good one in place, if there is one.
    fn prepare(&mut self, shot: &Shot) -> Result<()> {
        if self.tried.as_ref() == Some(&shot.subject) {
            return Ok(());
        }
        self.tried = Some(shot.subject.clone());
        use tracer_vk::Error::{Compile, Limit, OutOfMemory};
        let problem =
            match self.load(&shot.subject, &shot.viewpoint) {
                Ok(()) => None,
                Err(
                    error @ (Error::Scene(_) | Error::Vulkan(Compile(_) | Limit(_) | OutOfMemory)),
                ) if self.loaded.is_some() => Some(error.to_string()),
                Err(error) => return Err(error),
            };
        (self.tell)(Event::Prepared(problem));
        Ok(())
    }

    fn load(&mut self, subject: &Subject, viewpoint: &Viewpoint) -> Result<()> {
        let Subject { scene, values, stepping, cutting, is_electron } = subject;
        let varied = (!values.is_empty()).then(|| scene.with_parameters(values)).transpose()?;
        let scene = &varied.as_ref().unwrap_or(scene).with_electron_view(*is_electron)?;
        let specialised = Specialised::new(
            scene,
            self.device.backend(),
            *stepping,
            scene.settings().transport,
            *cutting,
        )?;
        let package = specialised.package(viewpoint);
        if let Some(loaded) = self.loaded.as_mut().filter(|it| it.shaders == package.shaders) {
            loaded.tracer.update(&package)?;
            loaded.specialised = specialised;
        } else {
            (self.tell)(Event::Compiling);
            let tracer = Tracer::new(&self.device, &package)?;
            self.loaded = Some(Loaded { specialised, shaders: package.shaders.clone(), tracer });
        }
        Ok(())
    }

    /// Returns whether the job was finished. If it `yields`, any order cuts it short.
    fn trace(
        &mut self,
        from: &Viewpoint,
        film: &mut Film,
        job: &Job,
        yields: bool,
    ) -> Result<bool> {
        let Some(Loaded { specialised, tracer, .. }) = &mut self.loaded else { return Ok(false) };
        tracer.update(&specialised.package(from))?;
        tracer.trace(film, job, |_| {
            match yields.then(|| self.orders.try_recv()) {
                None | Some(Err(TryRecvError::Empty)) => return ControlFlow::Continue(()),
                Some(order) => self.waiting = order.ok(),
            }
            ControlFlow::Break(())
        })?;
        Ok(film.samples() >= job.samples.end)
    }

    fn probe(&mut self, viewpoint: &Viewpoint) -> Result<Option<DVec3>> {
        let mut film = Film::new([1, 1], View::Depth)?;
        self.trace(viewpoint, &mut film, &Job { seed: 0, max_depth: 1, samples: 0..1 }, false)?;
        let (depth, camera) = (f64::from(film.into_mean()[0]), viewpoint.camera);
        let hit = DVec3::from(camera.position) + DVec3::from(camera.axes()[2]) * depth;
        Ok((depth > 0.0 && depth.is_finite()).then_some(hit))
    }

    fn draft(&mut self, shot: Shot, look: Look) -> Result<Progress> {
        self.prepare(&shot)?;
        let start = Instant::now();
        let pixels = f64::from(shot.size[0]) * f64::from(shot.size[1]);
        let coarseness = (pixels / self.draft_pixels).sqrt().max(1.0);
        let mut film = Film::new(shrink(shot.size, coarseness), shot.view)?;
        let mut job = job(&shot, 1);
        // A medium's paths are quick, and cutting them short would leave it dark.
        if self.loaded.as_ref().is_none_or(|it| it.specialised.transport() != "medium") {
            job.max_depth = job.max_depth.min(DRAFT_DEPTH);
        }
        self.trace(&shot.viewpoint, &mut film, &job, false)?;
        let mut progress = Progress {
            shot,
            look,
            film,
            denoised: None,
            coarseness: Some(coarseness),
            seconds_a_sample: start.elapsed().as_secs_f64(),
            rests_until: Instant::now() + REST,
        };
        self.show(&mut progress)?;
        self.draft_pixels = adapt(self.draft_pixels.min(pixels), start.elapsed().as_secs_f64());
        Ok(progress)
    }

    fn refine(&mut self, progress: &mut Progress) -> Result<()> {
        let (start, shot, before) = (Instant::now(), &progress.shot, progress.samples());
        if let Some(coarseness) = progress.coarseness {
            // From a very coarse draft, the full picture is too long a wait.
            let finer = (coarseness > 4.0).then_some(coarseness / 2.5);
            let mut film = Film::new(shrink(shot.size, finer.unwrap_or(1.0)), shot.view)?;
            if !self.trace(&shot.viewpoint, &mut film, &job(shot, 1), true)? {
                return Ok(());
            }
            (progress.film, progress.coarseness) = (film, finer);
        } else {
            let more = ((PASS_SECONDS / progress.seconds_a_sample) as u32).clamp(1, before.max(1));
            let job = job(shot, before.saturating_add(more).min(shot.spp));
            self.trace(&shot.viewpoint, &mut progress.film, &job, true)?;
        }
        let added = progress.film.samples() - before;
        if added > 0 {
            progress.seconds_a_sample = start.elapsed().as_secs_f64() / f64::from(added);
            self.show(progress)?;
        }
        Ok(())
    }

    /// Denoising takes longer than a pass, so it waits for the samples to double or to end.
    fn denoise(&mut self, progress: &mut Progress) -> Result<()> {
        let (samples, before) =
            (progress.samples(), progress.denoised.as_ref().map_or(0, |it| it.1));
        let is_due = samples > before && (samples >= 2 * before || samples >= progress.shot.spp);
        let Some(Loaded { specialised, tracer, .. }) = self.loaded.as_mut().filter(|_| is_due)
        else {
            return Ok(());
        };
        let (size, job) = (progress.film.size(), job(&progress.shot, guide_samples(samples)));
        tracer.update(&specialised.package(&progress.shot.viewpoint))?;
        let layers = tracer.trace_guides(size, &job, || ControlFlow::Continue(()))?;
        let guides = layers.map(|layers| Guides::of_layers(size, layers));
        let [width, height] = size.map(|side| side as usize);
        let mut radiance = Picture { width, height, channels: 3, data: progress.film.mean() };
        let denoiser = self.denoiser.take().map_or_else(Denoiser::load, Ok);
        match denoiser
            .and_then(|it| self.denoiser.insert(it).denoise(&mut radiance, guides.as_ref()))
        {
            Ok(()) => progress.denoised = Some((radiance, samples)),
            Err(error) => (self.tell)(Event::CannotDenoise(error)),
        }
        Ok(())
    }

    fn show(&mut self, progress: &mut Progress) -> Result<()> {
        let (shot, look) = (progress.shot.clone(), progress.look);
        let tone_map = shot.subject.scene.settings().tone_map;
        let denoises = look.denoises && shot.view == View::Lit;
        if denoises {
            self.denoise(progress)?;
        }
        let picture = match progress.denoised.as_ref().filter(|_| denoises) {
            Some((radiance, _)) => {
                let pixels = radiance.data.as_chunks().0.iter();
                let data = pixels.flat_map(|pixel| tone_map.apply(*pixel, look.exposure)).collect();
                Picture { data, ..*radiance }
            }
            None => for_display(progress.film.clone(), look.exposure, tone_map),
        };
        let colour = |pixel: &[f32; 3]| {
            let [red, green, blue] = pixel.map(srgb_byte);
            Color32::from_rgb(red, green, blue)
        };
        let colours = picture.data.as_chunks().0.iter().map(colour).collect();
        let image = ColorImage::new([picture.width, picture.height], colours);
        let is_black = picture.data.iter().all(|value| *value == 0.0);
        let (samples, seconds) = (progress.samples(), progress.seconds_a_sample);
        let frame = Frame { shot, look, picture, samples, seconds, is_black };
        (self.tell)(Event::Frame(Box::new(frame), image));
        Ok(())
    }
}

/// The first `samples` samples that `render` would take.
fn job(shot: &Shot, samples: u32) -> Job {
    let settings = shot.subject.scene.settings();
    Job { seed: settings.seed, max_depth: settings.max_depth, samples: 0..samples }
}

fn shrink(size: [u32; 2], times: f64) -> [u32; 2] {
    size.map(|side| ((f64::from(side) / times).round() as u32).max(1))
}

/// The pixels for the next draft. The root damps the answer to one odd frame.
fn adapt(pixels: f64, seconds: f64) -> f64 {
    (pixels * (DRAFT_SECONDS / seconds).sqrt().clamp(0.25, 2.0)).max(FEWEST_PIXELS)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn drafts_settle_at_the_size_that_fits_their_time() {
        let settle = |seconds_a_pixel: f64| {
            (0..20).fold(10_000.0, |pixels, _| adapt(pixels, pixels * seconds_a_pixel))
        };
        for cost in [1e-8, 1e-5] {
            assert!((settle(cost) * cost / DRAFT_SECONDS - 1.0).abs() < 0.01);
        }
        assert_eq!(settle(1.0), FEWEST_PIXELS);
    }
}
