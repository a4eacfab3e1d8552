//! From a film to its file: a picture, or a shard.

use std::ops::ControlFlow;
use std::path::Path;

use msgeo_denoise::{Guides, guide_samples};
use msgeo_scene::Scene;
use tracer_vk::{Film, Job, Tracer};

use super::Arguments;
use crate::console;
use crate::failure::{Failure, Result};
use crate::interrupt::Interrupt;
use crate::picture::{self, Finish};
use crate::stored::{Identity, shard};

pub(super) struct Darkroom<'a> {
    pub(super) arguments: &'a Arguments,
    pub(super) scene: &'a Scene,
    pub(super) identity: &'a Identity,
    pub(super) finish: Finish,
}

impl Darkroom<'_> {
    pub(super) fn save(
        &self,
        film: Film,
        path: &Path,
        tracer: &mut Tracer,
        interrupt: &Interrupt,
    ) -> Result<()> {
        let (Arguments { display, aov, shard, .. }, settings) =
            (self.arguments, self.scene.settings());
        let exposure = display.exposure.unwrap_or(settings.exposure);
        let tone_map = display.tone_map.unwrap_or(settings.tone_map);
        if aov.is_some() {
            let picture = if picture::is_for_display(path) {
                picture::for_display(film, exposure, tone_map)
            } else {
                picture::values(film)
            };
            return Ok(msgeo_formats::picture::write(path, &picture)?);
        } else if film.sums().iter().all(|sum| *sum == 0.0) {
            console::warn(
                "the picture is all black: check that there is an object and a light, and that \
                 the camera is not inside something opaque",
            );
        }

        let spp = if shard.is_some() { self.arguments.spp(self.scene) } else { film.samples() };
        let samples = match shard {
            Some(shard) => shard.samples(guide_samples(spp)),
            None if self.finish.needs_guides() => 0..guide_samples(spp),
            None => 0..0,
        };
        let job = Job { seed: self.identity.seed, max_depth: self.identity.max_depth, samples };
        let guides =
            (!job.samples.is_empty()).then(|| self.guides(tracer, &job, interrupt)).transpose()?;
        let longest_path = Some(film.statistics().longest_path);
        let radiance = picture::values(film);
        let Some(shard) = *shard else {
            return self.finish.write(path, radiance, guides.as_ref(), exposure, tone_map);
        };
        let (picture, tone_map) = (self.identity.clone(), tone_map.to_string());
        let header = shard::Header { picture, shard, spp, exposure, tone_map, longest_path };
        Ok(shard::write(path, &header, &radiance, guides.as_ref())?)
    }

    fn guides(&self, tracer: &mut Tracer, job: &Job, interrupt: &Interrupt) -> Result<Guides> {
        let go_on = || {
            if interrupt.is_raised() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        };
        let layers = tracer.trace_guides(self.identity.size, job, go_on)?;
        Ok(Guides::of_layers(
            self.identity.size,
            layers.ok_or_else(|| Failure::other("interrupted"))?,
        ))
    }
}
