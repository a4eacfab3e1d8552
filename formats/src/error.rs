//! The crate's one error type.

use std::path::Path;
use std::{fmt, io};

use msgeo_diagnostic::Diagnostic;

/// The result of reading or writing a file.
pub type Result<T> = std::result::Result<T, Error>;

/// The result of a parser, which knows the place and the remedy but not the file's name.
pub(crate) type Parsed<T> = std::result::Result<T, Diagnostic>;

/// Why a file could not be read or written: the file, the place in it, and what to do.
#[derive(Debug)]
pub struct Error {
    diagnostic: Diagnostic,
    bad_input: bool,
}

impl Error {
    /// An error in a file or path that the user gave. It is shown as `path: message`, and has the
    /// code `invalid_input`.
    pub fn input(path: &Path, message: impl Into<String>) -> Self {
        Self::in_file(path, Diagnostic::new("invalid_input", message.into()))
    }

    /// Like [`Self::input`], with a code and remedies.
    #[doc(hidden)]
    pub fn in_file(path: &Path, diagnostic: Diagnostic) -> Self {
        Self { diagnostic: diagnostic.at(path.display()), bad_input: true }
    }

    /// True for unreadable or malformed input and for an output path that cannot be used.
    /// False for a failure while writing, such as a full disk.
    pub fn is_bad_input(&self) -> bool {
        self.bad_input
    }

    /// The code, the message and the remedies. The message starts with the file's name.
    pub fn diagnostic(&self) -> Diagnostic {
        self.diagnostic.clone()
    }

    pub(crate) fn writing(path: &Path, cause: io::Error) -> Self {
        let diagnostic = if is_disk_full(&cause) {
            Diagnostic::new("disk_full", "the disk is full or over quota")
                .remedy("free some space, or write somewhere else")
        } else {
            Diagnostic::new("write_failed", format!("writing failed: {cause}"))
                .remedy("try again, or write somewhere else")
        };
        Self { bad_input: false, ..Self::in_file(path, diagnostic.caused_by(cause)) }
    }
}

impl From<Error> for Diagnostic {
    fn from(error: Error) -> Self {
        error.diagnostic
    }
}

impl fmt::Display for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.diagnostic.fmt(formatter)
    }
}

impl std::error::Error for Error {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        self.diagnostic.source()
    }
}

pub(crate) fn is_disk_full(cause: &io::Error) -> bool {
    use io::ErrorKind::{FileTooLarge, QuotaExceeded, StorageFull};
    matches!(cause.kind(), StorageFull | QuotaExceeded | FileTooLarge)
}

/// A file of some format is damaged, and `what` says how.
pub(crate) fn damaged(format: &str, what: impl fmt::Display) -> Diagnostic {
    let what = String::from_iter(what.to_string().escape_debug().take(200));
    Diagnostic::new("damaged_file", format!("this is not a whole {format} file ({what})"))
        .remedy("save or copy it again")
}

/// Like [`damaged`], and keeps the error of the crate that found the damage as the source.
pub(crate) fn damaged_by(
    format: &str,
    cause: impl std::error::Error + Send + Sync + 'static,
) -> Diagnostic {
    damaged(format, &cause).caused_by(cause)
}

/// Quotes a piece of a file, cut short and made safe for a terminal.
pub(crate) fn quoted(text: &str) -> String {
    const SHOWN: usize = 40;
    let printable = |letter: char| if letter.is_control() { ' ' } else { letter };
    let shown: String = text.chars().take(SHOWN).map(printable).collect();
    let ellipsis = text.chars().nth(SHOWN).map_or("", |_| "...");
    format!("`{shown}{ellipsis}`")
}
