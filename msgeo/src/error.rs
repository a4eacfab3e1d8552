//! The one error type.

use std::fmt;
use std::path::Path;

/// The result of a call.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// Whose fault an error is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// A scene, a file or an option is wrong.
    Input,
    /// The [`Monitor`](crate::Monitor) stopped the work.
    Interrupted,
    /// Anything else, such as a missing driver or a full disk.
    Other,
}

/// Why a call failed: the file, the place and the remedy. It can be shown to a user as it is.
///
/// It names an option as in "the `voxel` option".
#[derive(Clone)]
pub struct Error {
    kind: ErrorKind,
    message: String,
}

impl Error {
    /// An error of a caller's own.
    pub fn new(kind: ErrorKind, message: impl Into<String>) -> Self {
        Self { kind, message: message.into() }
    }

    /// Whose fault it is.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    /// With one more remedy, on a line of its own.
    #[must_use]
    pub fn with_help(self, help: &str) -> Self {
        Self { message: format!("{}\n  help: {help}", self.message), ..self }
    }

    pub(crate) fn input(message: impl Into<String>) -> Self {
        Self::new(ErrorKind::Input, message)
    }

    pub(crate) fn in_file(path: &Path, message: impl fmt::Display) -> Self {
        Self::input(format!("{}: {message}", path.display()))
    }

    pub(crate) fn interrupted() -> Self {
        Self::new(ErrorKind::Interrupted, "interrupted")
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

/// The message itself, since this is what `main` and `unwrap` print.
impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

impl std::error::Error for Error {}

macro_rules! sources {
    ($($source:ty: |$error:pat_param| $is_input:expr;)*) => {$(
        impl From<$source> for Error {
            fn from(error: $source) -> Self {
                let $error = &error;
                Self::new(if $is_input { ErrorKind::Input } else { ErrorKind::Other }, error.to_string())
            }
        }
    )*};
}

sources! {
    msgeo_scene::Error: |_| true;
    msgeo_optics::Error: |_| true;
    msgeo_denoise::Error: |_| false;
    msgeo_formats::Error: |error| error.is_bad_input();
    msgeo_solid::Error: |error| error.is_bad_input();
    msgeo_recon::Error: |error| !matches!(error, msgeo_recon::Error::Renderer(_));
    tracer_vk::Error: |error| {
        matches!(error, tracer_vk::Error::UnknownDevice { .. } | tracer_vk::Error::Limit(_))
    };
}
