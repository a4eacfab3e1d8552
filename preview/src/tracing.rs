//! The thread that compiles and traces. It draws a quick draft of each request, and refines it
//! progressively once the request stops changing.

use std::ops::ControlFlow;
use std::sync::mpsc::{Receiver, RecvTimeoutError, TryRecvError};
use std::time::{Duration, Instant};

use egui::{Color32, ColorImage};
use glam::DVec3;
use msgeo_denoise::{Denoiser, Guides, guide_samples};
use msgeo_formats::picture::{Picture, srgb_byte};
use sdf_gpu::host::{Shader, Specialised};
use sdf_gpu::plan::Viewpoint;
use tracer_vk::{Device, Film, Job, Tracer, View};

use crate::message::{Command, DisplaySettings, Event, Frame, RenderRequest, SceneState};
use crate::{Error, Result, for_display};

const DRAFT_SECONDS: f64 = 1.0 / 30.0;
/// Enough to see through a few layers of glass.
const DRAFT_DEPTH: u32 = 12;
const FEWEST_PIXELS: f64 = 48.0 * 48.0;
/// How long a request must stay the same before it is refined, since a long dispatch delays the
/// next draft.
const REFINE_DELAY: Duration = Duration::from_millis(150);
/// The time to aim for between updates of a picture that is being refined.
const PASS_SECONDS: f64 = 0.4;

/// Carries out commands until their sender is dropped.
pub(crate) fn serve(
    device: Device,
    denoiser: Option<Denoiser>,
    commands: Receiver<Command>,
    notify: impl Fn(Event),
) {
    let mut worker = Worker {
        device,
        denoiser,
        commands,
        notify: &notify,
        waiting: None,
        tried: None,
        loaded: None,
        draft_pixels: 4.0 * FEWEST_PIXELS,
    };
    if let Err(error) = worker.run() {
        notify(Event::Failed(error));
    }
}

struct Worker<'a> {
    device: Device,
    /// Loaded when it is first wanted.
    denoiser: Option<Denoiser>,
    commands: Receiver<Command>,
    notify: &'a dyn Fn(Event),
    /// A command that interrupted a pass.
    waiting: Option<Command>,
    /// The latest scene state, whether or not it could be loaded.
    tried: Option<SceneState>,
    loaded: Option<Loaded>,
    /// The pixels that can be traced in [`DRAFT_SECONDS`].
    draft_pixels: f64,
}

struct Loaded {
    specialised: Specialised,
    shaders: Vec<Shader>,
    tracer: Tracer,
}

/// The progress of the current request.
struct Progress {
    request: RenderRequest,
    display: DisplaySettings,
    film: Film,
    /// The radiance as last denoised, and its samples then.
    denoised: Option<(Picture, u32)>,
    /// The factor by which a draft's resolution is reduced; `None` once the film is the final one.
    downscale: Option<f64>,
    seconds_per_sample: f64,
    refine_at: Instant,
}

impl Progress {
    fn samples(&self) -> u32 {
        if self.downscale.is_some() { 0 } else { self.film.samples() }
    }
}

impl Worker<'_> {
    fn run(&mut self) -> Result<()> {
        let mut progress: Option<Progress> = None;
        while let Some(commands) = self.next_commands(progress.as_ref()) {
            if let Some(progress) = progress.as_mut().filter(|_| commands.is_empty()) {
                self.refine(progress)?;
            }
            let mut latest = None;
            for command in commands {
                match command {
                    Command::Show(request, display) => latest = Some((request, display)),
                    Command::Probe(viewpoint) => {
                        let hit = self.probe(&viewpoint)?;
                        (self.notify)(Event::Probed(hit));
                        progress
                            .iter_mut()
                            .for_each(|it| it.refine_at = Instant::now() + REFINE_DELAY);
                    }
                }
            }
            match (latest, &mut progress) {
                (Some((request, display)), Some(progress)) if request == progress.request => {
                    (progress.display, progress.refine_at) =
                        (display, Instant::now() + REFINE_DELAY);
                    self.show(progress)?;
                }
                (Some((request, display)), _) => progress = Some(self.draft(request, display)?),
                (None, _) => {}
            }
        }
        Ok(())
    }

    /// Waits for commands, and returns none if it is time to refine. `None` once the window has
    /// closed.
    fn next_commands(&mut self, progress: Option<&Progress>) -> Option<Vec<Command>> {
        let unfinished = progress.filter(|progress| progress.samples() < progress.request.spp);
        let first = match (self.waiting.take(), unfinished) {
            (Some(command), _) => command,
            (None, None) => self.commands.recv().ok()?,
            (None, Some(progress)) => {
                let rest = progress.refine_at.saturating_duration_since(Instant::now());
                match self.commands.recv_timeout(rest) {
                    Ok(command) => command,
                    Err(RecvTimeoutError::Timeout) => return Some(Vec::new()),
                    Err(RecvTimeoutError::Disconnected) => return None,
                }
            }
        };
        Some(std::iter::once(first).chain(self.commands.try_iter()).collect())
    }

    /// Loads a request's scene state. If it cannot be loaded, the last good one stays in place, if
    /// there is one.
    fn prepare(&mut self, request: &RenderRequest) -> Result<()> {
        if self.tried.as_ref() == Some(&request.state) {
            return Ok(());
        }
        self.tried = Some(request.state.clone());
        use tracer_vk::Error::{Compile, Limit, OutOfMemory};
        let problem =
            match self.load(&request.state, &request.viewpoint) {
                Ok(()) => None,
                Err(
                    error @ (Error::Scene(_) | Error::Vulkan(Compile(_) | Limit(_) | OutOfMemory)),
                ) if self.loaded.is_some() => Some(error.to_string()),
                Err(error) => return Err(error),
            };
        (self.notify)(Event::Prepared(problem));
        Ok(())
    }

    fn load(&mut self, state: &SceneState, viewpoint: &Viewpoint) -> Result<()> {
        let SceneState { scene, values, stepping, cutting, is_electron } = state;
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
            (self.notify)(Event::Compiling);
            let tracer = Tracer::new(&self.device, &package)?;
            self.loaded = Some(Loaded { specialised, shaders: package.shaders.clone(), tracer });
        }
        Ok(())
    }

    /// Returns whether the job was finished. If `yields` is set, any new command interrupts it.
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
            match yields.then(|| self.commands.try_recv()) {
                None | Some(Err(TryRecvError::Empty)) => return ControlFlow::Continue(()),
                Some(command) => self.waiting = command.ok(),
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

    fn draft(&mut self, request: RenderRequest, display: DisplaySettings) -> Result<Progress> {
        self.prepare(&request)?;
        let start = Instant::now();
        let pixels = f64::from(request.size[0]) * f64::from(request.size[1]);
        let downscale = (pixels / self.draft_pixels).sqrt().max(1.0);
        let mut film = Film::new(shrink(request.size, downscale), request.view)?;
        let mut job = job(&request, 1);
        // A medium's paths are quick, and cutting them short would leave it dark.
        if self.loaded.as_ref().is_none_or(|it| it.specialised.transport() != "medium") {
            job.max_depth = job.max_depth.min(DRAFT_DEPTH);
        }
        self.trace(&request.viewpoint, &mut film, &job, false)?;
        let mut progress = Progress {
            request,
            display,
            film,
            denoised: None,
            downscale: Some(downscale),
            seconds_per_sample: start.elapsed().as_secs_f64(),
            refine_at: Instant::now() + REFINE_DELAY,
        };
        self.show(&mut progress)?;
        self.draft_pixels = adapt(self.draft_pixels.min(pixels), start.elapsed().as_secs_f64());
        Ok(progress)
    }

    fn refine(&mut self, progress: &mut Progress) -> Result<()> {
        let (start, request, before) = (Instant::now(), &progress.request, progress.samples());
        if let Some(downscale) = progress.downscale {
            // From a very coarse draft, the full picture is too long a wait.
            let finer = (downscale > 4.0).then_some(downscale / 2.5);
            let mut film = Film::new(shrink(request.size, finer.unwrap_or(1.0)), request.view)?;
            if !self.trace(&request.viewpoint, &mut film, &job(request, 1), true)? {
                return Ok(());
            }
            (progress.film, progress.downscale) = (film, finer);
        } else {
            let more =
                ((PASS_SECONDS / progress.seconds_per_sample) as u32).clamp(1, before.max(1));
            let job = job(request, before.saturating_add(more).min(request.spp));
            self.trace(&request.viewpoint, &mut progress.film, &job, true)?;
        }
        let added = progress.film.samples() - before;
        if added > 0 {
            progress.seconds_per_sample = start.elapsed().as_secs_f64() / f64::from(added);
            self.show(progress)?;
        }
        Ok(())
    }

    /// Denoising takes longer than a pass, so it runs only when the samples have doubled or are
    /// complete.
    fn denoise(&mut self, progress: &mut Progress) -> Result<()> {
        let (samples, before) =
            (progress.samples(), progress.denoised.as_ref().map_or(0, |it| it.1));
        let is_due = samples > before && (samples >= 2 * before || samples >= progress.request.spp);
        let Some(Loaded { specialised, tracer, .. }) = self.loaded.as_mut().filter(|_| is_due)
        else {
            return Ok(());
        };
        let (size, job) = (progress.film.size(), job(&progress.request, guide_samples(samples)));
        tracer.update(&specialised.package(&progress.request.viewpoint))?;
        let layers = tracer.trace_guides(size, &job, || ControlFlow::Continue(()))?;
        let guides = layers.map(|layers| Guides::of_layers(size, layers));
        let [width, height] = size.map(|side| side as usize);
        let mut radiance = Picture { width, height, channels: 3, data: progress.film.mean() };
        let denoiser = self.denoiser.take().map_or_else(Denoiser::load, Ok);
        match denoiser
            .and_then(|it| self.denoiser.insert(it).denoise(&mut radiance, guides.as_ref()))
        {
            Ok(()) => progress.denoised = Some((radiance, samples)),
            Err(error) => (self.notify)(Event::CannotDenoise(error)),
        }
        Ok(())
    }

    fn show(&mut self, progress: &mut Progress) -> Result<()> {
        let (request, display) = (progress.request.clone(), progress.display);
        let tone_map = request.state.scene.settings().tone_map;
        let denoises = display.denoises && request.view == View::Lit;
        if denoises {
            self.denoise(progress)?;
        }
        let picture = match progress.denoised.as_ref().filter(|_| denoises) {
            Some((radiance, _)) => {
                let pixels = radiance.data.as_chunks().0.iter();
                let data =
                    pixels.flat_map(|pixel| tone_map.apply(*pixel, display.exposure)).collect();
                Picture { data, ..*radiance }
            }
            None => for_display(progress.film.clone(), display.exposure, tone_map),
        };
        let colour = |pixel: &[f32; 3]| {
            let [red, green, blue] = pixel.map(srgb_byte);
            Color32::from_rgb(red, green, blue)
        };
        let colours = picture.data.as_chunks().0.iter().map(colour).collect();
        let image = ColorImage::new([picture.width, picture.height], colours);
        let is_black = picture.data.iter().all(|value| *value == 0.0);
        let (samples, seconds) = (progress.samples(), progress.seconds_per_sample);
        let frame = Frame { request, display, picture, samples, seconds, is_black };
        (self.notify)(Event::Frame(Box::new(frame), image));
        Ok(())
    }
}

/// The first `samples` samples that `render` would take.
fn job(request: &RenderRequest, samples: u32) -> Job {
    let settings = request.state.scene.settings();
    Job { seed: settings.seed, max_depth: settings.max_depth, samples: 0..samples }
}

fn shrink(size: [u32; 2], times: f64) -> [u32; 2] {
    size.map(|side| ((f64::from(side) / times).round() as u32).max(1))
}

/// The pixels for the next draft. The square root damps the response to one odd frame.
fn adapt(pixels: f64, seconds: f64) -> f64 {
    (pixels * (DRAFT_SECONDS / seconds).sqrt().clamp(0.25, 2.0)).max(FEWEST_PIXELS)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn drafts_settle_at_the_size_that_fits_their_time() {
        let settle = |seconds_per_pixel: f64| {
            (0..20).fold(10_000.0, |pixels, _| adapt(pixels, pixels * seconds_per_pixel))
        };
        for cost in [1e-8, 1e-5] {
            assert!((settle(cost) * cost / DRAFT_SECONDS - 1.0).abs() < 0.01);
        }
        assert_eq!(settle(1.0), FEWEST_PIXELS);
    }
}
