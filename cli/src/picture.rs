//! From a film to a picture. PNG is made for looking at; EXR and NPY keep the values.

use std::path::Path;

use clap::Args;
use msgeo_denoise::{Denoiser, Guides};
use msgeo_formats::picture::{self, Picture};
pub(crate) use msgeo_preview::for_display;
use msgeo_scene::ToneMap;
use tracer_vk::{Film, View};

use crate::failure::{Failure, Result};

#[derive(Args, Default)]
pub(crate) struct FinishArguments {
    /// Remove the noise with Open Image Denoise
    #[arg(long)]
    pub(crate) denoise: bool,
    /// Add the albedo and the normal, averaged over each pixel, to an EXR
    #[arg(long)]
    layers: bool,
}

/// What is done to radiance on its way to a file.
pub(crate) struct Finish {
    denoiser: Option<Denoiser>,
    layers: bool,
}

impl Finish {
    /// Fails now if it could not be done later.
    pub(crate) fn new(
        &FinishArguments { denoise, layers }: &FinishArguments,
        output: &Path,
    ) -> Result<Self> {
        if layers && msgeo_formats::extension(output) != "exr" {
            let path = output.display();
            return Err(Failure::bad_input(format!(
                "{path}: only an EXR holds --layers; end the name in .exr"
            )));
        }
        Ok(Self { denoiser: denoise.then(Denoiser::load).transpose()?, layers })
    }

    pub(crate) fn needs_guides(&self) -> bool {
        self.layers || self.denoiser.is_some()
    }

    pub(crate) fn write(
        &self,
        path: &Path,
        mut radiance: Picture,
        guides: Option<&Guides>,
        exposure: f64,
        tone_map: ToneMap,
    ) -> Result<()> {
        if let Some(denoiser) = &self.denoiser {
            denoiser.denoise(&mut radiance, guides)?;
        }
        if is_for_display(path) {
            let pixels = radiance.data.as_chunks_mut().0;
            pixels.iter_mut().for_each(|pixel| *pixel = tone_map.apply(*pixel, exposure));
        }
        Ok(match guides.filter(|_| self.layers) {
            Some(guides) => picture::write_exr_layers(path, &radiance, &guides.layers(), None),
            None => picture::write(path, &radiance),
        }?)
    }
}

pub(crate) fn is_for_display(path: &Path) -> bool {
    msgeo_formats::extension(path) == "png"
}

/// The film's means as they are, in one channel for depth and steps.
pub(crate) fn values(film: Film) -> Picture {
    let [width, height] = film.size().map(|side| side as usize);
    if matches!(film.view(), View::Depth | View::Steps) {
        let data = film.into_mean().into_iter().step_by(3).collect();
        Picture { width, height, channels: 1, data }
    } else {
        Picture { width, height, channels: 3, data: film.into_mean() }
    }
}
