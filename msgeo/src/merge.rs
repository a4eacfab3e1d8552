//! Joins the shards of a render.

use crate::monitor::Log;
use crate::options::check_finite;
use crate::render::check_output;
use crate::stored::shard;
use crate::{Denoiser, Error, Monitor, RenderReport, Rendering, Result, ToneMap, output};
use std::path::PathBuf;
use tracer_vk::View;

options! {
    /// What to do with a merged picture.
    MergeOptions {
        /// Brightens a PNG by this many stops; by default as the shards were asked to.
        exposure: f64,
        /// How a PNG shows highlights; likewise.
        tone_map: ToneMap,
    } (
        /// Writes the picture: PNG, EXR or NPY.
        output: PathBuf,
    ) [
        /// Removes the noise with Open Image Denoise.
        denoise: bool,
        /// Adds the albedo and the normal, which an EXR can hold.
        layers: bool,
    ]
}

/// Joins every shard of one picture, each given once.
pub fn merge(
    shards: &[PathBuf],
    options: &MergeOptions,
    monitor: &impl Monitor,
) -> Result<Rendering> {
    let mut log = Log::new(monitor);
    check_finite("exposure", options.exposure)?;
    if shards.is_empty() {
        return Err(Error::input("there are no shards to merge; give every one of a picture"));
    } else if let Some(path) = &options.output {
        check_output(path, options.layers)?;
        shards.iter().try_for_each(|shard| output::check_is_not(path, shard))?;
    }
    let denoiser = options.denoise.then(Denoiser::load).transpose()?;
    let (shards, mut picture) = shard::merge(shards)?;
    let mut guides = None;
    if options.denoise || options.layers {
        guides = shard::merge_guides(&shards)?;
        if guides.is_none() {
            log.warn("these shards carry no albedo and normal, so only their colour is used");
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
