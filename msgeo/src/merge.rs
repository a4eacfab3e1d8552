//! Joins the shards of a render.

use crate::monitor::Log;
use crate::options::Options;
use crate::options::types::*;
use crate::render::check_output;
use crate::stored::shard;
use crate::{Denoiser, Error, Monitor, RenderReport, Rendering, Result, ToneMap, output};
use msgeo_diagnostic::Diagnostic;
use std::path::PathBuf;
use tracer_vk::View;

options! {
    /// What to do with a merged picture.
    MergeOptions {
        /// Write the picture: .png (sRGB), .exr or .npy (linear).
        #[option(short = 'o', value_name = "OUT", required = true)]
        output: Option<PathBuf> = path(),
        /// Brighten a PNG by this many stops.
        #[default = "as in the shards"]
        #[option(value_name = "STOPS")]
        exposure: Option<f64> = number(),
        /// How a PNG shows highlights: linear or filmic.
        #[default = "as in the shards"]
        #[option(value_name = "NAME")]
        tone_map: Option<ToneMap> = tone_map(),
        /// Remove the noise with Open Image Denoise.
        denoise: bool = switch(),
        /// Add the albedo and the normal, averaged over each pixel, to an EXR.
        layers: bool = switch(),
    }
}

/// Joins every shard of one picture, each given once.
pub fn merge(
    shards: &[PathBuf],
    options: &MergeOptions,
    monitor: &impl Monitor,
) -> Result<Rendering> {
    let mut log = Log::new(monitor);
    options.check_ranges()?;
    if shards.is_empty() {
        return Err(Error::input(
            Diagnostic::new("missing_shards", "there are no shards to merge")
                .remedy("give every one of a picture"),
        ));
    } else if let Some(path) = &options.output {
        check_output(path, options.layers.then_some("layers"))?;
        output::Outputs::new([path]).spare(shards)?;
    }
    let denoiser = options.denoise.then(Denoiser::load).transpose()?;
    let (shards, mut picture) = shard::merge(shards)?;
    let mut guides = None;
    if options.denoise || options.layers {
        guides = shard::merge_guides(&shards)?;
        if guides.is_none() {
            let message = "these shards carry no albedo and normal, so only their colour is used";
            log.warn(Diagnostic::new("missing_layers", message));
        }
    }
    denoiser.map(|denoiser| denoiser.denoise(&mut picture, guides.as_ref())).transpose()?;
    let header = &shards[0].1;
    let (size, spp, files) =
        (header.picture.size, header.spp, options.output.iter().cloned().collect());
    let rendering = Rendering {
        picture,
        exposure: options.exposure.unwrap_or(header.exposure),
        tone_map: options.tone_map.unwrap_or(header.tone_map.parse().unwrap_or_default()),
        report: RenderReport {
            size,
            spp,
            files,
            warnings: log.warnings,
            diagnostics: log.diagnostics,
            ..RenderReport::default()
        },
        guides: guides.filter(|_| options.layers),
        view: View::Lit,
    };
    if let Some(path) = &options.output {
        rendering.save(path)?;
        monitor.status(&format!(
            "Wrote {} from {} shards, {spp} spp in all",
            path.display(),
            shards.len()
        ));
    }
    Ok(rendering)
}
