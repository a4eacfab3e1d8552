//! The check that no output replaces an input.

use std::path::{Path, PathBuf};

use msgeo_diagnostic::Diagnostic;

use crate::{Error, Result};

/// The files that a call is going to write.
#[derive(Default)]
pub struct Outputs {
    /// Only those that exist can be inputs.
    existing: Vec<PathBuf>,
}

impl Outputs {
    pub fn new(paths: impl IntoIterator<Item = impl AsRef<Path>>) -> Self {
        let paths = paths.into_iter().map(|path| path.as_ref().to_owned());
        Self { existing: paths.filter(|path| path.is_file()).collect() }
    }

    /// Checks that none of them is one of these inputs, by whatever path or link.
    pub fn spare(&self, inputs: impl IntoIterator<Item = impl AsRef<Path>>) -> Result<()> {
        // Comparing opens both, which would wait for ever on a named pipe.
        for input in inputs.into_iter().filter(|input| input.as_ref().is_file()) {
            let is_same =
                |output: &&PathBuf| same_file::is_same_file(output, &input).unwrap_or(false);
            if let Some(output) = self.existing.iter().find(is_same) {
                let message = format!("this is the input {}", input.as_ref().display());
                let fault =
                    Diagnostic::new("output_is_input", message).remedy("choose another output");
                return Err(Error::in_file(output, fault));
            }
        }
        Ok(())
    }
}
