//! What a render gives back. PNG is made for looking at; EXR and NPY keep the values.

use crate::{Error, Picture, Result, ToneMap, display};
use msgeo_denoise::Guides;
use msgeo_diagnostic::json::add_diagnostics;
use msgeo_diagnostic::{Diagnostic, option, text};
use msgeo_formats::{extension, picture};
use serde_json::{Value, json};
use std::path::{Path, PathBuf};
use tracer_vk::View;

/// A picture, and how it was made.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Rendering {
    /// Linear radiance, or the values of an [`Aov`](super::Aov).
    pub picture: Picture,
    /// Stops by which it is brightened for display.
    pub exposure: f64,
    /// How it shows highlights on a display.
    pub tone_map: ToneMap,
    /// The settings, times and counts.
    pub report: RenderReport,
    pub(crate) guides: Option<Guides>,
    pub(crate) view: View,
}

impl Rendering {
    /// Writes a PNG (sRGB), or an EXR or NPY (linear), whole or not at all.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        match path.as_ref() {
            path if is_for_display(path) => self.clone().into_file(path),
            path => self.write_values(path),
        }
    }

    /// What [`Self::save`] puts in a PNG file.
    pub fn to_png(&self) -> Result<Vec<u8>> {
        Ok(picture::to_png(&display::shade(
            self.picture.clone(),
            self.view,
            self.exposure,
            self.tone_map,
        ))?)
    }

    /// The albedo and the normal, if the `layers` option asked for them.
    pub fn layers(&self) -> Option<[&Picture; 2]> {
        self.guides.as_ref().map(|guides| [&guides.albedo, &guides.normal])
    }

    /// [`Self::save`], with no second copy in memory.
    pub(crate) fn into_file(self, path: &Path) -> Result<()> {
        if !is_for_display(path) {
            return self.write_values(path);
        }
        Ok(picture::write(
            path,
            &display::shade(self.picture, self.view, self.exposure, self.tone_map),
        )?)
    }

    fn write_values(&self, path: &Path) -> Result<()> {
        Ok(match &self.guides {
            Some(guides) if extension(path) == "exr" => {
                picture::write_exr_layers(path, &self.picture, &guides.layers(), None)
            }
            _ => picture::write(path, &self.picture),
        }?)
    }
}

pub(crate) fn is_for_display(path: &Path) -> bool {
    extension(path) == "png"
}

/// Fails now if a picture could not be written later. `needs_exr` names an option that was given
/// and works only with an EXR.
pub(crate) fn check_output(path: &Path, needs_exr: Option<&'static str>) -> Result<()> {
    picture::check_output(path)?;
    if let Some(name) = needs_exr.filter(|_| extension(path) != "exr") {
        let error = Diagnostic::new("unsupported_format", text!("{} needs an EXR", option(name)));
        return Err(Error::in_file(path, error.remedy("end the name in .exr")));
    }
    Ok(())
}

/// A render's settings as they were resolved, its times and its counts, over all its frames.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct RenderReport {
    /// `rt` or `compute`.
    pub backend: &'static str,
    /// The methods by which rays found the surfaces of the fills.
    pub stepping: String,
    /// `exact`, `medium`, or `soft-lights` for exact geometry with softened lights.
    pub transport: &'static str,
    /// The driver's name for the device.
    pub device: String,
    /// Width and height in pixels.
    pub size: [u32; 2],
    /// The samples in each pixel, which a time limit may leave short.
    pub spp: u32,
    /// Spent on opening the device, choosing a back end, measuring media and writing shaders.
    pub prepare_seconds: f64,
    /// Spent on compiling them.
    pub compile_seconds: f64,
    /// Spent on tracing.
    pub trace_seconds: f64,
    /// The longest that the device was kept busy at once.
    pub longest_dispatch_seconds: f64,
    /// Rays traced.
    pub rays: u64,
    /// Paths stopped by the depth limit.
    pub truncated_paths: u64,
    /// Rays stopped by a step limit.
    pub exhausted_rays: u64,
    /// The files that were written.
    pub files: Vec<PathBuf>,
    /// Reasons to doubt the picture.
    pub warnings: Vec<String>,
    /// The same warnings, with their codes and remedies.
    pub diagnostics: Vec<Diagnostic>,
}

impl RenderReport {
    /// As one JSON object.
    pub fn to_json(&self) -> Value {
        let mut report = json!({
            "backend": self.backend,
            "stepping": self.stepping,
            "transport": self.transport,
            "device": self.device,
            "size": self.size,
            "spp": self.spp,
            "prepare_seconds": self.prepare_seconds,
            "compile_seconds": self.compile_seconds,
            "trace_seconds": self.trace_seconds,
            "longest_dispatch_seconds": self.longest_dispatch_seconds,
            "rays": self.rays,
            "truncated_paths": self.truncated_paths,
            "exhausted_rays": self.exhausted_rays,
        });
        add_diagnostics(&mut report, &self.diagnostics);
        report
    }
}
