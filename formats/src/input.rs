//! Opening input files, with the checks that every reader needs first.

use std::fs::{self, File};
use std::io::{self, BufReader, ErrorKind, Read, Seek};
use std::path::{Path, PathBuf};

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

/// Opens `path`, runs `parser` on it, and puts the file's name on any complaint.
pub(crate) fn parse<T>(path: &Path, parser: impl FnOnce(Input) -> Parsed<T>) -> Result<T> {
    Input::open(path).and_then(parser).map_err(|message| Error::input(path, message))
}

impl Input {
    pub(crate) fn open(path: &Path) -> Parsed<Self> {
        // Look before opening: opening a pipe waits for a writer.
        let metadata = fs::metadata(path).map_err(unreadable)?;
        if metadata.is_dir() {
            return Err("this is a folder; name a file in it".into());
        }
        if !metadata.is_file() {
            return Err("this is a device or a pipe; save the data to a file and name that".into());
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
        let too_long =
            || format!("this is over the limit of {max_bytes} bytes; is it the right file?");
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
        Err(_) => Err("there is not enough memory to read this; use a smaller file".into()),
    }
}

pub(crate) fn unreadable(cause: io::Error) -> String {
    match cause.kind() {
        ErrorKind::NotFound => "no such file; check the name and the folder".into(),
        ErrorKind::PermissionDenied => {
            "no permission to read this; check its owner and mode".into()
        }
        ErrorKind::UnexpectedEof => "the file is cut short; save or copy it again".into(),
        ErrorKind::InvalidData | ErrorKind::InvalidInput => {
            format!("the file is damaged ({cause}); save or copy it again")
        }
        _ => format!("cannot read this: {cause}"),
    }
}

pub(crate) fn cut_short(length: u64, promised: &str) -> String {
    format!(
        "the file is cut short at byte {length}, before the end of {promised}; save or copy it \
         again"
    )
}
