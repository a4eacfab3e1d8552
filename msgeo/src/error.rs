//! The one error type.

use msgeo_diagnostic::{Diagnostic, Text};
use std::fmt;
use std::path::Path;

/// The result of a call.
pub type Result<T, E = Error> = std::result::Result<T, E>;

/// The broad cause of an error.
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
/// A program should test its [`code`](Self::code), since the words may change.
#[derive(Clone)]
pub struct Error {
    kind: ErrorKind,
    diagnostic: Diagnostic,
}

impl Error {
    /// An error of a caller's own. Its code is `invalid_input`, `interrupted` or `failed`.
    pub fn new(kind: ErrorKind, message: impl Into<String>) -> Self {
        let code = match kind {
            ErrorKind::Input => "invalid_input",
            ErrorKind::Interrupted => "interrupted",
            ErrorKind::Other => "failed",
        };
        Self::from_diagnostic(kind, Diagnostic::new(code, message.into()))
    }

    #[doc(hidden)]
    pub fn from_diagnostic(kind: ErrorKind, diagnostic: Diagnostic) -> Self {
        Self { kind, diagnostic }
    }

    /// Whether the input, an interruption or something else is the cause.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    /// The kind of trouble, such as `invalid_option`. Codes stay the same between releases.
    pub fn code(&self) -> &'static str {
        self.diagnostic.code()
    }

    /// The code, the message and the remedies.
    pub fn diagnostic(&self) -> Diagnostic {
        self.diagnostic.clone()
    }

    /// With one more remedy, on a line of its own.
    #[must_use]
    pub fn with_help(self, help: &str) -> Self {
        self.help(help)
    }

    /// Like `with_help`, for a remedy that may name options.
    pub(crate) fn help(self, remedy: impl Into<Text>) -> Self {
        Self { diagnostic: self.diagnostic.help(remedy), ..self }
    }

    /// An error of the kind [`ErrorKind::Input`].
    pub(crate) fn input(diagnostic: Diagnostic) -> Self {
        Self::from_diagnostic(ErrorKind::Input, diagnostic)
    }

    /// An error of the kind [`ErrorKind::Input`], with the file's name before its message.
    pub(crate) fn in_file(path: &Path, diagnostic: impl Into<Diagnostic>) -> Self {
        Self::input(diagnostic.into().at(path.display()))
    }

    pub(crate) fn interrupted() -> Self {
        Self::new(ErrorKind::Interrupted, "interrupted")
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", self.diagnostic)
    }
}

/// The message itself, since this is what `main` and `unwrap` print.
impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", self.diagnostic)
    }
}

impl std::error::Error for Error {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        self.diagnostic.source()
    }
}

impl From<Error> for Diagnostic {
    fn from(error: Error) -> Self {
        error.diagnostic
    }
}

/// Another crate's error keeps its code, and becomes the source.
macro_rules! sources {
    ($($source:ty: |$error:pat_param| $is_input:expr;)*) => {$(
        impl From<$source> for Error {
            fn from(error: $source) -> Self {
                let $error = &error;
                let kind = if $is_input { ErrorKind::Input } else { ErrorKind::Other };
                Self::from_diagnostic(kind, error.diagnostic().caused_by(error))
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
    tracer_vk::Error: |error| error.is_bad_input();
}
