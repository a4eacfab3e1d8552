//! Checks on an output's path, made before any long work.

use msgeo_diagnostic::Diagnostic;
use std::path::Path;

use crate::{Error, Result};
use msgeo_formats::{atomic, extension};
use msgeo_scene::Scene;

/// Checks that `output` ends in `.{wanted}` and could be written.
pub(crate) fn check(output: &Path, wanted: &str) -> Result<()> {
    check_one_of(output, &[wanted])
}

pub(crate) fn check_one_of(output: &Path, wanted: &[&str]) -> Result<()> {
    if !wanted.contains(&&*extension(output)) {
        let error = Diagnostic::new("unsupported_format", "that format cannot be written here")
            .remedy(format!("end the output's name in .{}", wanted.join(" or .")));
        return Err(Error::in_file(output, error));
    }
    Ok(atomic::check_writable(output)?)
}

/// Checks that writing `output` would not replace `input`, by whatever path or link.
pub(crate) fn check_is_not(output: &Path, input: &Path) -> Result<()> {
    // Comparing opens both, which would wait for ever on a named pipe.
    let are_files = output.is_file() && input.is_file();
    if are_files && same_file::is_same_file(output, input).unwrap_or(false) {
        let error =
            Diagnostic::new("output_is_input", format!("this is the input {}", input.display()));
        return Err(Error::in_file(output, error.remedy("choose another output")));
    }
    Ok(())
}

/// Checks that writing `output` would replace neither a scene nor any file that it uses.
pub(crate) fn check_spares(output: &Path, scene: &Scene) -> Result<()> {
    let mut inputs = scene.files().iter().map(|file| &**file).chain([scene.path()]);
    inputs.try_for_each(|input| check_is_not(output, input))
}
