//! Checks on an output's path, made before any long work.

use msgeo_diagnostic::Diagnostic;
use std::path::Path;

use crate::{Error, Result};
pub(crate) use msgeo_formats::outputs::Outputs;
use msgeo_formats::{atomic, extension};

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
