//! The crate's one error type.

use msgeo_diagnostic::Diagnostic;
use msgeo_scene::Scene;

/// The result of making, measuring or writing a solid.
pub type Result<T> = std::result::Result<T, Error>;

/// Why a solid could not be made, measured or written. It can be shown to a user as it is.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// A request that makes no sense or is past a limit, and the remedy.
    #[error("{0}")]
    Invalid(String),
    /// A fault in the scene.
    #[error(transparent)]
    Scene(#[from] msgeo_scene::Error),
    /// A file that could not be read or written.
    #[error(transparent)]
    File(#[from] msgeo_formats::Error),
}

impl Error {
    /// False only for a failure that is no fault of the input, such as a full disk.
    pub fn is_bad_input(&self) -> bool {
        !matches!(self, Self::File(error) if !error.is_bad_input())
    }

    /// The code, the message and the remedies.
    pub fn diagnostic(&self) -> Diagnostic {
        match self {
            Self::Invalid(message) => Diagnostic::new("invalid_volume", message.as_str()),
            Self::Scene(error) => error.diagnostic(),
            Self::File(error) => error.diagnostic(),
        }
    }
}

/// An error that names the scene's file.
pub(crate) fn in_scene(scene: &Scene, diagnostic: Diagnostic) -> Error {
    msgeo_formats::Error::in_file(scene.path(), diagnostic).into()
}

/// The caller's progress callback stopped some `work`, such as "sampling".
pub(crate) fn stopped(scene: &Scene, work: &str) -> Error {
    in_scene(scene, Diagnostic::new("interrupted", format!("{work} was stopped")))
}

/// The released variant for a volume that cannot be made or measured, which holds only words.
pub(crate) fn invalid(diagnostic: Diagnostic) -> Error {
    Error::Invalid(diagnostic.to_string())
}
