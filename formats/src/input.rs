//! Opening input files, with the checks that every reader needs first.

use std::fs::{self, File};
use std::io::{self, BufReader, ErrorKind, Read, Seek};
use std::path::{Path, PathBuf};

use msgeo_diagnostic::Diagnostic;

use crate::error::Parsed;
use crate::{Error, Result};

/// Deflate cannot shrink anything by more than this.
pub(crate) const MAX_DEFLATE_RATIO: u64 = 1032;

/// An open regular file.
pub(crate) struct Input {
    pub(crate) reader: BufReader<File>,
    pub(crate) length: u64,
    pub(crate) path: PathBuf,
}

/// Opens `path`, runs `parser` on it, and puts the file's name on any error.
pub(crate) fn parse<T>(path: &Path, parser: impl FnOnce(Input) -> Parsed<T>) -> Result<T> {
    Input::open(path).and_then(parser).map_err(|fault| Error::in_file(path, fault))
}

impl Input {
    pub(crate) fn open(path: &Path) -> Parsed<Self> {
        // Look before opening: opening a pipe waits for a writer.
        let metadata = fs::metadata(path).map_err(unreadable)?;
        if metadata.is_dir() {
            return Err(
                Diagnostic::new("not_a_file", "this is a folder").remedy("name a file in it")
            );
        }
        if !metadata.is_file() {
            return Err(Diagnostic::new("not_a_file", "this is a device or a pipe")
                .remedy("save the data to a file and name that"));
        }
        Ok(Self {
            reader: BufReader::with_capacity(1 << 16, File::open(path).map_err(unreadable)?),
            length: metadata.len(),
            path: path.into(),
        })
    }

    /// Up to `count` bytes from the start, which stay there to be read again.
    pub(crate) fn peek(&mut self, count: u64) -> Parsed<Vec<u8>> {
        let mut bytes = Vec::new();
        let mut head = self.reader.by_ref().take(count);
        head.read_to_end(&mut bytes).map_err(unreadable)?;
        self.reader.rewind().map_err(unreadable)?;
        Ok(bytes)
    }

    /// The whole file, unless it is longer than `max_bytes`.
    pub(crate) fn into_bytes(self, max_bytes: u64) -> Parsed<Vec<u8>> {
        let too_long = || {
            Diagnostic::new("too_large", format!("this is over the limit of {max_bytes} bytes"))
                .remedy("is it the right file?")
        };
        if self.length > max_bytes {
            return Err(too_long());
        }
        let mut bytes = with_room_for(self.length as usize)?;
        // The length may be out of date, if the file is still growing.
        let mut bounded = self.reader.take(max_bytes.saturating_add(1));
        bounded.read_to_end(&mut bytes).map_err(unreadable)?;
        if bytes.len() as u64 > max_bytes {
            return Err(too_long());
        }
        Ok(bytes)
    }
}

/// An empty vector for `count` items, or a message where plain allocation would abort.
pub(crate) fn with_room_for<T>(count: usize) -> Parsed<Vec<T>> {
    let mut items = Vec::new();
    match items.try_reserve_exact(count) {
        Ok(()) => Ok(items),
        Err(_) => Err(Diagnostic::new("out_of_memory", "there is not enough memory to read this")
            .remedy("use a smaller file")),
    }
}

pub(crate) fn unreadable(cause: io::Error) -> Diagnostic {
    let diagnostic = match cause.kind() {
        ErrorKind::NotFound => Diagnostic::new("file_not_found", "no such file")
            .remedy("check the name and the folder"),
        ErrorKind::PermissionDenied => {
            Diagnostic::new("permission_denied", "no permission to read this")
                .remedy("check its owner and mode")
        }
        ErrorKind::UnexpectedEof => Diagnostic::new("truncated_file", "the file is cut short")
            .remedy("save or copy it again"),
        ErrorKind::InvalidData | ErrorKind::InvalidInput => {
            Diagnostic::new("damaged_file", format!("the file is damaged ({cause})"))
                .remedy("save or copy it again")
        }
        _ => Diagnostic::new("unreadable_file", format!("cannot read this: {cause}")),
    };
    diagnostic.caused_by(cause)
}

pub(crate) fn cut_short(length: u64, promised: &str) -> Diagnostic {
    Diagnostic::new(
        "truncated_file",
        format!("the file is cut short at byte {length}, before the end of {promised}"),
    )
    .remedy("save or copy it again")
}
