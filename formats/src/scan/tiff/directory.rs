//! A TIFF file's directories of tags, classic or BigTIFF.

use std::collections::{HashMap, HashSet};
use std::io::{Read, Seek};

use msgeo_diagnostic::Diagnostic;

use crate::error::Parsed;
use crate::input::{Input, cut_short, unreadable};
use crate::scalar::{Kind, Scalar};

const MAX_PAGES: usize = 1 << 20;
const MAX_TAGS: u64 = 4096;

/// The tags that matter, by their numbers in the specification or in their makers' files.
#[derive(Clone, Copy)]
pub(super) enum Tag {
    NewSubfileType = 254,
    ImageWidth = 256,
    ImageLength = 257,
    BitsPerSample = 258,
    Compression = 259,
    Photometric = 262,
    FillOrder = 266,
    ImageDescription = 270,
    StripOffsets = 273,
    SamplesPerPixel = 277,
    RowsPerStrip = 278,
    StripByteCounts = 279,
    XResolution = 282,
    YResolution = 283,
    PlanarConfiguration = 284,
    T4Options = 292,
    ResolutionUnit = 296,
    Predictor = 317,
    ColorMap = 320,
    TileWidth = 322,
    TileLength = 323,
    TileOffsets = 324,
    TileByteCounts = 325,
    ExtraSamples = 338,
    SampleFormat = 339,
    JpegTables = 347,
    ImageDepth = 32997,
    OlympusSis = 33560,
    ZeissSem = 34118,
    ZeissSemWide = 34119,
    FeiSfeg = 34680,
    FeiHelios = 34682,
    FeiXml = 34683,
    GatanUnitX = 65003,
    GatanUnitY = 65004,
    GatanUnitZ = 65005,
    GatanScaleX = 65009,
    GatanScaleY = 65010,
    GatanScaleZ = 65011,
}

/// A tag's values, which may lie elsewhere in the file.
#[derive(Clone, Copy)]
struct Entry {
    scalar: Scalar,
    count: u64,
    start: u64,
}

pub(super) struct Directory(HashMap<u16, Entry>);

impl Directory {
    pub(super) fn has(&self, tag: Tag) -> bool {
        self.0.contains_key(&(tag as u16))
    }
}

pub(super) struct File {
    pub(super) input: Input,
    pub(super) big_endian: bool,
    /// The bytes of an offset.
    word: usize,
}

impl File {
    /// Opens a file, and reads the directory of each page.
    pub(super) fn open(mut input: Input) -> Parsed<(Self, Vec<Directory>)> {
        let start = input.peek(4)?;
        let (big_endian, word) =
            (start.starts_with(b"MM"), if start.contains(&43) { 8 } else { 4 });
        let (mut file, mut pages, mut seen) =
            (Self { input, big_endian, word }, Vec::new(), HashSet::new());
        let mut next = file.unsigned(word as u64, word)?;
        // Directories that do not overlap take no more than the file.
        let mut room = file.input.length;
        while next != 0 {
            let (first, width) = if word == 8 { (8, 20) } else { (2, 12) };
            let count = file.unsigned(next, first)?;
            if !seen.insert(next)
                || count > MAX_TAGS
                || count * width > room
                || pages.len() > MAX_PAGES
            {
                return Err(Diagnostic::new(
                    "damaged_file",
                    format!("the list of pages is damaged at page {}", pages.len() + 1),
                )
                .remedy("save or copy the file again"));
            }
            let start = next + first as u64;
            let bytes = file.bytes(start, count * width)?;
            let entries = bytes.chunks_exact(width as usize).zip((start..).step_by(width as usize));
            let mut tags = HashMap::new();
            // Of two descriptions, the first is the one that other programs read.
            entries
                .flat_map(|(bytes, at)| file.entry(bytes, at))
                .for_each(|(tag, entry)| _ = tags.entry(tag).or_insert(entry));
            pages.push(Directory(tags));
            (next, room) = (file.unsigned(start + count * width, word)?, room - count * width);
        }
        Ok((file, pages))
    }

    fn decode(&self, bytes: &[u8]) -> u64 {
        Scalar { kind: Kind::Unsigned, size: bytes.len(), big_endian: self.big_endian }
            .decode(bytes) as u64
    }

    fn unsigned(&mut self, start: u64, size: usize) -> Parsed<u64> {
        self.bytes(start, size as u64).map(|bytes| self.decode(&bytes))
    }

    fn entry(&self, bytes: &[u8], at: u64) -> Option<(u16, Entry)> {
        let (kind, size, parts) = match self.decode(&bytes[2..4]) {
            1 | 2 | 6 | 7 => (Kind::Unsigned, 1, 1),
            3 | 8 => (Kind::Unsigned, 2, 1),
            4 | 9 | 13 => (Kind::Unsigned, 4, 1),
            5 | 10 => (Kind::Unsigned, 4, 2),
            11 => (Kind::Float, 4, 1),
            12 => (Kind::Float, 8, 1),
            16..=18 => (Kind::Unsigned, 8, 1),
            _ => return None,
        };
        let (count, value) = bytes[4..].split_at(self.word);
        let count = self.decode(count).checked_mul(parts)?;
        let is_inline = count.checked_mul(size as u64)? <= self.word as u64;
        let start = if is_inline { at + 4 + self.word as u64 } else { self.decode(value) };
        Some((
            self.decode(&bytes[..2]) as u16,
            Entry { scalar: Scalar { kind, size, big_endian: self.big_endian }, count, start },
        ))
    }

    /// Seeks to `start`, and fails unless `length` bytes follow.
    pub(super) fn seek(&mut self, start: u64, length: u64) -> Parsed<()> {
        if start.saturating_add(length) > self.input.length {
            return Err(cut_short(self.input.length, "its pages"));
        }
        let here = self.input.reader.stream_position().map_err(unreadable)?;
        self.input.reader.seek_relative(start as i64 - here as i64).map_err(unreadable)
    }

    pub(super) fn bytes(&mut self, start: u64, length: u64) -> Parsed<Vec<u8>> {
        self.seek(start, length)?;
        let mut bytes = vec![0; length as usize];
        self.input.reader.read_exact(&mut bytes).map_err(unreadable).map(|()| bytes)
    }

    /// Empty if the tag is absent.
    pub(super) fn raw(&mut self, page: &Directory, tag: Tag) -> Parsed<Vec<u8>> {
        page.0
            .get(&(tag as u16))
            .map_or(Ok(Vec::new()), |it| self.bytes(it.start, it.count * it.scalar.size as u64))
    }

    /// Empty if the tag is absent. A fraction is two numbers.
    pub(super) fn numbers(&mut self, page: &Directory, tag: Tag) -> Parsed<Vec<f64>> {
        let (bytes, mut numbers) = (self.raw(page, tag)?, Vec::new());
        page.0
            .get(&(tag as u16))
            .inspect(|it| it.scalar.decode_all(&bytes, &mut numbers, |number| number));
        Ok(numbers)
    }

    /// Where a maker's record starts. The tag holds either that place, or the record.
    pub(super) fn pointer(&mut self, page: &Directory, tag: Tag) -> Option<u64> {
        match page.0.get(&(tag as u16))? {
            Entry { count: 1, .. } => self.number(page, tag, 0).ok().map(|start| start as u64),
            entry => Some(entry.start),
        }
    }

    pub(super) fn number(&mut self, page: &Directory, tag: Tag, default: usize) -> Parsed<usize> {
        let first = page.0.get(&(tag as u16)).filter(|it| it.count > 0);
        first.map_or(Ok(default), |it| {
            Ok(it.scalar.decode(&self.bytes(it.start, it.scalar.size as u64)?) as usize)
        })
    }
}
