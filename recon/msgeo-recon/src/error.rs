//! Why a fit could not be made.

use msgeo_diagnostic::Diagnostic;

/// Why a fit could not be made.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The model is faulty.
    #[error(transparent)]
    Scene(#[from] msgeo_scene::Error),
    /// The model has nothing to vary, or cannot explain such data.
    #[error("{0}")]
    Model(String),
    /// The samples, picture or scan cannot be used.
    #[error("{0}")]
    Data(String),
    /// The renderer failed.
    #[error("{0}")]
    Renderer(String),
}

impl Error {
    /// The error as data. A variant that holds only a string has one code for all of its messages;
    /// the `msgeo` crate's `fit` gives more exact ones.
    pub fn diagnostic(&self) -> Diagnostic {
        match self {
            Self::Scene(error) => error.diagnostic(),
            Self::Model(message) => Diagnostic::new("unusable_model", &**message),
            Self::Data(message) => Diagnostic::new("unusable_data", &**message),
            Self::Renderer(message) => Diagnostic::new("renderer_failed", &**message),
        }
    }
}

/// An [`Error`] whose variants hold a [`Diagnostic`] where that holds a string.
#[derive(Debug, thiserror::Error)]
pub enum Failure {
    /// See [`Error::Scene`].
    #[error(transparent)]
    Scene(#[from] msgeo_scene::Error),
    /// See [`Error::Model`].
    #[error(transparent)]
    Model(Diagnostic),
    /// See [`Error::Data`].
    #[error(transparent)]
    Data(Diagnostic),
    /// See [`Error::Renderer`].
    #[error(transparent)]
    Renderer(Diagnostic),
}

impl From<Failure> for Error {
    fn from(failure: Failure) -> Self {
        match failure {
            Failure::Scene(error) => Self::Scene(error),
            Failure::Model(diagnostic) => Self::Model(diagnostic.to_string()),
            Failure::Data(diagnostic) => Self::Data(diagnostic.to_string()),
            Failure::Renderer(diagnostic) => Self::Renderer(diagnostic.to_string()),
        }
    }
}
