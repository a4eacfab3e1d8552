//! The values that follow a header, or lie in a file that it names.

use std::io::{BufRead, BufReader, Read, Seek, SeekFrom};
use std::path::{Path, PathBuf};

use flate2::read::{MultiGzDecoder, ZlibDecoder};
use msgeo_diagnostic::Diagnostic;

use super::Levels;
use crate::error::{Parsed, quoted};
use crate::input::{Input, MAX_DEFLATE_RATIO, cut_short, unreadable};
use crate::scalar::Scalar;

const LONGEST_HEADER: u64 = 1 << 20;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Encoding {
    Raw,
    /// With the header of gzip or of zlib.
    Deflate,
    Text,
}

#[derive(Clone, Copy)]
pub(super) struct Payload {
    pub(super) scalar: Scalar,
    pub(super) count: usize,
    pub(super) encoding: Encoding,
    /// The bytes before the values, once they are inflated. `None` if the values end the file.
    pub(super) skip: Option<u64>,
}

impl Payload {
    /// Reads the values from the input's current position.
    pub(super) fn read(self, Input { mut reader, length, .. }: Input) -> Parsed<Levels> {
        let Self { scalar, count, encoding, skip } = self;
        let (left, bytes) = (
            length.saturating_sub(reader.stream_position().map_err(unreadable)?),
            count as u64 * scalar.size as u64,
        );
        let promised = format!("its {count} values");
        let skip = match (skip, encoding) {
            (Some(skip), _) => skip,
            (None, Encoding::Raw) => left.saturating_sub(bytes),
            (None, Encoding::Deflate) => inflated_length(&mut reader)?.saturating_sub(bytes),
            (None, Encoding::Text) => 0,
        };
        let least = match encoding {
            Encoding::Raw => bytes.saturating_add(skip),
            Encoding::Deflate => bytes.saturating_add(skip) / MAX_DEFLATE_RATIO,
            Encoding::Text => skip.saturating_add(count as u64),
        };
        if least > left {
            return Err(cut_short(length, &promised));
        }
        match encoding {
            Encoding::Raw if left - skip >= 2 * bytes.max(512) => Err(Diagnostic::new(
                "shape_mismatch",
                format!("{promised} take {bytes} bytes, but there are {}", left - skip),
            )
            .remedy("check the header's size and type")),
            Encoding::Raw => {
                reader.seek(SeekFrom::Current(skip as i64)).map_err(unreadable)?;
                Levels::read(reader, scalar, count)
            }
            Encoding::Text => {
                reader.seek(SeekFrom::Current(skip as i64)).map_err(unreadable)?;
                of_text(&std::io::read_to_string(reader).map_err(unreadable)?, scalar, count)
            }
            Encoding::Deflate => {
                let mut inflated = inflater(&mut reader)?;
                std::io::copy(&mut inflated.by_ref().take(skip), &mut std::io::sink())
                    .map_err(unreadable)?;
                let levels = Levels::read(&mut inflated, scalar, count)?;
                // The checksum comes last.
                inflated.read(&mut [0]).map_err(unreadable).map(|_| levels)
            }
        }
    }

    /// Reads the values from a file that a header names, and gives its path. `pass` reads what comes
    /// before them.
    pub(super) fn read_beside(
        self,
        header: &Path,
        name: &str,
        pass: impl FnOnce(&mut Input) -> Parsed<()>,
    ) -> Parsed<(Levels, Vec<PathBuf>)> {
        if name.starts_with("LIST") || name.contains('%') {
            return Err(Diagnostic::new(
                "unsupported_format",
                "a list of data files is not supported",
            )
            .remedy("name their folder, or save one file"));
        }
        // A header that was moved with its data may still hold their old folder.
        let (whole, last) =
            (header.with_file_name("").join(name), name.rsplit(['/', '\\']).next().unwrap_or(name));
        let read = || {
            let mut input =
                Input::open(&if whole.exists() { whole } else { header.with_file_name(last) })?;
            pass(&mut input)?;
            let files = vec![input.path.clone()];
            Parsed::Ok((self.read(input)?, files))
        };
        read().map_err(|fault| fault.at(format!("its data file {}", quoted(name))))
    }
}

fn inflater<'a>(reader: &'a mut impl BufRead) -> Parsed<Box<dyn Read + 'a>> {
    Ok(match reader.fill_buf().map_err(unreadable)?.starts_with(&[0x1f, 0x8b]) {
        true => Box::new(MultiGzDecoder::new(reader)),
        false => Box::new(ZlibDecoder::new(reader)),
    })
}

/// The length of what follows, once it is inflated. It stays to be read.
fn inflated_length(reader: &mut (impl BufRead + Seek)) -> Parsed<u64> {
    let here = reader.stream_position().map_err(unreadable)?;
    let length = std::io::copy(&mut inflater(reader)?, &mut std::io::sink());
    reader.seek(SeekFrom::Start(here)).and(length).map_err(unreadable)
}

/// The start of a file as it is, and up to `length` bytes of it as they are if it is gzipped.
pub(super) fn plain_or_inflated(start: &[u8], length: usize) -> [(Vec<u8>, Encoding); 2] {
    let mut inflated = Vec::new();
    _ = MultiGzDecoder::new(start).take(length as u64).read_to_end(&mut inflated);
    [(start.to_vec(), Encoding::Raw), (inflated, Encoding::Deflate)]
}

pub(super) fn skip_lines(reader: &mut impl BufRead, count: u64) -> Parsed<()> {
    for _ in 0..count {
        if reader.skip_until(b'\n').map_err(unreadable)? == 0 {
            break;
        }
    }
    Ok(())
}

pub(super) fn of_text(text: &str, scalar: Scalar, count: usize) -> Parsed<Levels> {
    let words =
        || text.split(|it: char| it.is_whitespace() || it == ',').filter(|word| !word.is_empty());
    if words().count() != count {
        return Err(Diagnostic::new(
            "damaged_file",
            format!("there are {} values, and its header promises {count}", words().count()),
        )
        .remedy("save or copy it again"));
    }
    let mut levels = Levels::with_room_for(scalar, count)?;
    for (index, word) in words().enumerate() {
        levels.push(word.parse().map_err(|_| {
            Diagnostic::new(
                "damaged_file",
                format!("value {} is {}, which is no number", index + 1, quoted(word)),
            )
            .remedy("save it again")
        })?);
    }
    Ok(levels)
}

/// Lines of a key and a value. Keys are in lower case, with no blanks.
pub(super) struct Fields(Vec<(String, String)>);

impl Fields {
    /// Reads up to and including the line that `is_last`.
    pub(super) fn read(
        reader: &mut BufReader<std::fs::File>,
        separator: char,
        is_last: impl Fn(&str) -> bool,
    ) -> Parsed<Self> {
        let mut fields = Vec::new();
        for line in reader.take(LONGEST_HEADER).split(b'\n') {
            let line = crate::text::decode_leniently(&line.map_err(unreadable)?);
            let line = line.trim_start_matches('\u{feff}').trim();
            // NRRD's `key:=value` is the user's own, whatever its key.
            let is_field =
                |(_, value): &(&str, &str)| !line.starts_with('#') && !value.starts_with('=');
            if let Some((key, value)) = line.split_once(separator).filter(is_field) {
                fields.push((key.to_lowercase().split_whitespace().collect(), value.trim().into()));
            }
            if is_last(line) {
                break;
            }
        }
        Ok(Self(fields))
    }

    pub(super) fn get(&self, key: &str) -> Option<&str> {
        self.0.iter().find(|field| field.0 == key).map(|field| &*field.1)
    }

    pub(super) fn required(&self, key: &str) -> Parsed<&str> {
        self.get(key).ok_or_else(|| {
            Diagnostic::new("damaged_file", format!("its header has no `{key}`"))
                .remedy("save or copy it again")
        })
    }

    /// Empty if the key is absent.
    pub(super) fn numbers<T: std::str::FromStr>(&self, key: &str) -> Parsed<Vec<T>> {
        let bad = |word| {
            Diagnostic::new(
                "damaged_file",
                format!("its header's `{key}` cannot be {}", quoted(word)),
            )
            .remedy("correct it, or save the file again")
        };
        self.get(key)
            .unwrap_or_default()
            .split_whitespace()
            .map(|word| word.parse().map_err(|_| bad(word)))
            .collect()
    }
}

pub(super) fn unsupported(what: &str, name: &str) -> Diagnostic {
    Diagnostic::new(
        "unsupported_format",
        format!("msgeo does not support the {what} {}", quoted(name)),
    )
    .remedy("save the scan as integers or floats, plain or with gzip or ZLib")
}
