//! What can go wrong, each with its remedy.

use std::fmt;
use std::path::PathBuf;

use msgeo_diagnostic::{Diagnostic, text};

/// Why denoising failed. The message can be shown to a user as it is.
#[derive(Debug)]
#[non_exhaustive]
pub enum Error {
    /// None of the usual places has a library that works.
    Missing {
        /// One line for each place that was tried, with what was wrong there.
        places: String,
    },
    /// `MSGEO_OIDN` does not lead to a library that works.
    WrongOverride {
        /// The variable's value.
        path: PathBuf,
        /// What was wrong with it.
        reason: String,
    },
    /// The picture or a guide has the wrong size or channels.
    Shape(String),
    /// The memory is full.
    OutOfMemory,
    /// Any other failure of the library.
    Library(String),
}

impl Error {
    /// The error as data: a code, a message and remedies.
    pub fn diagnostic(&self) -> Diagnostic {
        match self {
            Self::Missing { places } => Diagnostic::new(
                "denoiser_missing",
                "denoising needs Intel Open Image Denoise 2, and no working copy was found",
            )
            .remedy_after(". ", "run scripts/setup")
            .remedy_after(
                "; or ",
                text!(
                    "install Open Image Denoise 2 and, if it is not where the system looks, set \
                     MSGEO_OIDN to the library file or its folder. Looked in:{places}"
                ),
            ),
            Self::WrongOverride { path, reason } => Diagnostic::new(
                "denoiser_path",
                text!(
                    "cannot load Open Image Denoise 2 from MSGEO_OIDN={} ({reason})",
                    path.display()
                ),
            )
            .remedy("set MSGEO_OIDN to the library file or its folder")
            .remedy_after(", or ", "unset it and run scripts/setup"),
            Self::Shape(problem) => {
                Diagnostic::new("denoiser_input", text!("cannot denoise: {problem}"))
            }
            Self::OutOfMemory => Diagnostic::new("out_of_memory", "out of memory while denoising")
                .remedy("close other programs, or use a smaller picture"),
            Self::Library(cause) => {
                Diagnostic::new("denoiser_failed", text!("Open Image Denoise failed: {cause}"))
            }
        }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.diagnostic().fmt(formatter)
    }
}

impl std::error::Error for Error {}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_text_is_the_message_followed_by_the_remedies() {
        let error = Error::WrongOverride { path: "lib".into(), reason: "it is empty".into() };
        assert_eq!(
            error.to_string(),
            "cannot load Open Image Denoise 2 from MSGEO_OIDN=lib (it is empty); set MSGEO_OIDN \
             to the library file or its folder, or unset it and run scripts/setup"
        );
        let diagnostic = error.diagnostic();
        assert_eq!((diagnostic.code(), diagnostic.remedies().count()), ("denoiser_path", 2));
    }
}
