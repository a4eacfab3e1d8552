//! The crate's one error type.

use std::path::{Path, PathBuf};
use std::{fmt, io};

/// The result of reading or writing a file.
pub type Result<T> = std::result::Result<T, Error>;

/// The result of a parser, which knows the place and the remedy but not the file's name.
pub(crate) type Parsed<T> = std::result::Result<T, String>;

/// Why a file could not be read or written: the file, the place in it, and what to do.
#[derive(Debug)]
pub struct Error {
    path: PathBuf,
    message: String,
    bad_input: bool,
}

impl Error {
    /// An error in a file or path that the user gave. It is shown as `path: message`.
    pub fn input(path: &Path, message: impl Into<String>) -> Self {
        Self { path: path.to_owned(), message: message.into(), bad_input: true }
    }

    /// True for unreadable or malformed input and for an output path that cannot be used.
    /// False for a failure while writing, such as a full disk.
    pub fn is_bad_input(&self) -> bool {
        self.bad_input
    }

    pub(crate) fn writing(path: &Path, cause: &io::Error) -> Self {
        let message = if is_disk_full(cause) {
            "the disk is full or over quota; free some space, or write somewhere else".to_owned()
        } else {
            format!("writing failed: {cause}; try again, or write somewhere else")
        };
        Self { bad_input: false, ..Self::input(path, message) }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(formatter, "{}: {}", self.path.display(), self.message)
    }
}

impl std::error::Error for Error {}

pub(crate) fn is_disk_full(cause: &io::Error) -> bool {
    use io::ErrorKind::{QuotaExceeded, StorageFull};
    matches!(cause.kind(), StorageFull | QuotaExceeded)
}

/// For a file of some format, with what another crate found wrong in it.
pub(crate) fn damaged(format: &str, what: impl fmt::Display) -> String {
    let what = String::from_iter(what.to_string().escape_debug().take(200));
    format!("this is not a whole {format} file ({what}); save or copy it again")
}

/// Quotes a piece of a file, cut short and made safe for a terminal.
pub(crate) fn quoted(text: &str) -> String {
    const SHOWN: usize = 40;
    let printable = |letter: char| if letter.is_control() { ' ' } else { letter };
    let shown: String = text.chars().take(SHOWN).map(printable).collect();
    let ellipsis = text.chars().nth(SHOWN).map_or("", |_| "...");
    format!("`{shown}{ellipsis}`")
}
