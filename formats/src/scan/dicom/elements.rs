//! Walks a DICOM file's data elements, as part 5 of the standard encodes them, and keeps those that
//! describe its pixels.

use std::collections::HashMap;
use std::io::{Cursor, Read, Seek, SeekFrom};

use flate2::read::DeflateDecoder;
use msgeo_diagnostic::Diagnostic;

use crate::error::{Parsed, damaged};
use crate::input::{Input, cut_short, unreadable, with_room_for};
use crate::scalar::{Kind, Scalar};
use crate::text::decode_leniently;

const PREAMBLE: usize = 128;
const UNDEFINED_LENGTH: u64 = 0xffff_ffff;
const MAX_DEPTH: usize = 32;
/// No attribute that is used is longer.
const LONGEST_VALUE: u64 = 256;
const MAX_INFLATED: u64 = 4 << 30;
/// The value representations whose length takes four bytes.
const LONG_FORMS: [&[u8]; 13] =
    [b"OB", b"OD", b"OF", b"OL", b"OV", b"OW", b"SQ", b"SV", b"UC", b"UN", b"UR", b"UT", b"UV"];

const BIG_ENDIAN: &str = "1.2.840.10008.1.2.2";
const DEFLATED: &str = "1.2.840.10008.1.2.1.99";

/// A group and an element, as the standard numbers them.
pub(super) mod tag {
    pub(crate) const TRANSFER_SYNTAX: u32 = 0x0002_0010;
    pub(crate) const SERIES_DESCRIPTION: u32 = 0x0008_103e;
    pub(crate) const SLICE_THICKNESS: u32 = 0x0018_0050;
    pub(crate) const SPACING_BETWEEN_SLICES: u32 = 0x0018_0088;
    pub(crate) const IMAGER_PIXEL_SPACING: u32 = 0x0018_1164;
    pub(crate) const SERIES_UID: u32 = 0x0020_000e;
    pub(crate) const SERIES_NUMBER: u32 = 0x0020_0011;
    pub(crate) const INSTANCE_NUMBER: u32 = 0x0020_0013;
    pub(crate) const POSITION: u32 = 0x0020_0032;
    pub(crate) const ORIENTATION: u32 = 0x0020_0037;
    pub(crate) const SAMPLES_PER_PIXEL: u32 = 0x0028_0002;
    pub(crate) const PHOTOMETRIC: u32 = 0x0028_0004;
    pub(crate) const PLANAR_CONFIGURATION: u32 = 0x0028_0006;
    pub(crate) const NUMBER_OF_FRAMES: u32 = 0x0028_0008;
    pub(crate) const ROWS: u32 = 0x0028_0010;
    pub(crate) const COLUMNS: u32 = 0x0028_0011;
    pub(crate) const PIXEL_SPACING: u32 = 0x0028_0030;
    pub(crate) const BITS_ALLOCATED: u32 = 0x0028_0100;
    pub(crate) const BITS_STORED: u32 = 0x0028_0101;
    pub(crate) const PIXEL_REPRESENTATION: u32 = 0x0028_0103;
    pub(crate) const RESCALE_INTERCEPT: u32 = 0x0028_1052;
    pub(crate) const RESCALE_SLOPE: u32 = 0x0028_1053;
    pub(crate) const MODALITY_LUT: u32 = 0x0028_3000;
    pub(super) const SHARED_GROUPS: u32 = 0x5200_9229;
    pub(super) const PER_FRAME_GROUPS: u32 = 0x5200_9230;
    /// The functional groups for a frame's position, orientation, spacing and rescaling.
    pub(super) const GROUPS: [u32; 4] = [0x0020_9113, 0x0020_9116, 0x0028_9110, 0x0028_9145];
    pub(super) const FLOAT_PIXELS: [u32; 2] = [0x7fe0_0008, 0x7fe0_0009];
    pub(super) const PIXELS: u32 = 0x7fe0_0010;
    pub(super) const ITEM: u32 = 0xfffe_e000;
    pub(super) const ITEM_END: u32 = 0xfffe_e00d;
    pub(super) const SEQUENCE_END: u32 = 0xfffe_e0dd;
}

/// Whether a file starts as DICOM does: with a preamble or, in older files, with group 2 or 8.
pub(in crate::scan) fn recognises(start: &[u8]) -> bool {
    let is_bare = match *start {
        [2 | 8, 0, _, 0, b'A'..=b'Z', b'A'..=b'Z', ..] => true,
        [8, 0, 0..=0x18, 0, length, 0, 0, 0, ..] => {
            matches!(start.get(8 + usize::from(length)..), Some([8, 0, ..])) && length > 0
        }
        _ => false,
    };
    is_bare || has_preamble(start)
}

fn has_preamble(start: &[u8]) -> bool {
    start.get(PREAMBLE..PREAMBLE + 4) == Some(b"DICM")
}

pub(super) type Attributes = HashMap<u32, Vec<u8>>;

/// Where some bytes start, and how many they are.
pub(super) type Span = [u64; 2];

pub(super) enum Pixels {
    Native {
        span: Span,
        is_float: bool,
        is_of_words: bool,
    },
    /// The table of the frames' offsets, and then the fragments of compressed data.
    Encapsulated(Vec<Span>),
}

trait Source: Read + Seek + Send {}
impl<T: Read + Seek + Send> Source for T {}

pub(super) struct DataSet {
    /// What holds for every frame.
    pub(super) shared: Attributes,
    pub(super) per_frame: Vec<Attributes>,
    /// `None` for a report or a directory.
    pub(super) pixels: Option<Pixels>,
    pub(super) big_endian: bool,
    source: Box<dyn Source>,
    position: u64,
    length: u64,
}

/// Whose attributes are being walked.
#[derive(Clone, Copy, PartialEq)]
enum Place {
    Top,
    /// Of one frame, or of all.
    Groups(Option<usize>),
    Group(Option<usize>),
    Elsewhere,
}

struct Element {
    tag: u32,
    /// Zeros where the encoding leaves it out.
    representation: [u8; 2],
    length: u64,
}

impl DataSet {
    pub(super) fn read(mut input: Input) -> Parsed<Self> {
        let start = if has_preamble(&input.peek(PREAMBLE as u64 + 4)?) { PREAMBLE + 4 } else { 0 };
        let (shared, per_frame, pixels) = Default::default();
        let (source, length) = (Box::new(input.reader), input.length);
        let mut set =
            Self { shared, per_frame, pixels, big_endian: false, source, position: 0, length };
        set.bytes([0, start as u64])?;
        while set.upcoming()?.starts_with(&[2, 0]) {
            let is_explicit = set.looks_explicit()?;
            let element = set.element(is_explicit)?;
            set.value(&element, Place::Top)?;
        }
        match &*set.text(None, tag::TRANSFER_SYNTAX).unwrap_or_default() {
            BIG_ENDIAN => set.big_endian = true,
            DEFLATED => set.inflate()?,
            _ => {}
        }
        // Some writers name one encoding and use the other.
        let is_explicit = set.looks_explicit()?;
        set.walk(set.length, is_explicit, Place::Top, 0)?;
        Ok(set)
    }

    fn inflate(&mut self) -> Parsed<()> {
        let mut bytes = Vec::new();
        let mut inflated = DeflateDecoder::new(&mut self.source).take(MAX_INFLATED);
        inflated.read_to_end(&mut bytes).map_err(unreadable)?;
        (self.position, self.length) = (0, bytes.len() as u64);
        self.source = Box::new(Cursor::new(bytes));
        Ok(())
    }

    fn check(&self, [start, length]: Span) -> Parsed<()> {
        match start.saturating_add(length) <= self.length {
            true => Ok(()),
            false => Err(cut_short(self.length, "its data elements")),
        }
    }

    fn go_to(&mut self, position: u64) -> Parsed<()> {
        self.check([position, 0])?;
        if std::mem::replace(&mut self.position, position) != position {
            self.source.seek(SeekFrom::Start(position)).map_err(unreadable)?;
        }
        Ok(())
    }

    pub(super) fn bytes(&mut self, span @ [start, length]: Span) -> Parsed<Vec<u8>> {
        self.check(span)?;
        self.go_to(start)?;
        let mut bytes = with_room_for(length as usize)?;
        bytes.resize(length as usize, 0);
        self.source.read_exact(&mut bytes).map_err(unreadable)?;
        self.position += length;
        Ok(bytes)
    }

    /// The next element's tag and what would be its representation, which stay to be read.
    fn upcoming(&mut self) -> Parsed<Vec<u8>> {
        let here = self.position;
        let bytes = self.bytes([here, 6.min(self.length - here)])?;
        self.go_to(here).map(|()| bytes)
    }

    fn looks_explicit(&mut self) -> Parsed<bool> {
        Ok(matches!(self.upcoming()?[..], [_, _, _, _, b'A'..=b'Z', b'A'..=b'Z']))
    }

    fn unsigned(&self, bytes: &[u8]) -> u64 {
        Scalar { kind: Kind::Unsigned, size: bytes.len(), big_endian: self.big_endian }
            .decode(bytes) as u64
    }

    fn element(&mut self, is_explicit: bool) -> Parsed<Element> {
        let head = self.bytes([self.position, 8])?;
        let tag = (self.unsigned(&head[..2]) << 16 | self.unsigned(&head[2..4])) as u32;
        if !is_explicit || tag >> 16 == tag::ITEM >> 16 {
            return Ok(Element { tag, representation: [0; 2], length: self.unsigned(&head[4..]) });
        }
        let length = match LONG_FORMS.contains(&&head[4..6]) {
            true => self.bytes([self.position, 4])?,
            false => head[6..].to_vec(),
        };
        Ok(Element { tag, representation: [head[4], head[5]], length: self.unsigned(&length) })
    }

    fn value(&mut self, element: &Element, place: Place) -> Parsed<()> {
        let span = [self.position, element.length];
        // Seeking empties the reader's buffer, so short values are read even if they are not kept.
        if element.length > LONGEST_VALUE {
            return self.go_to(span[0] + span[1]);
        }
        let bytes = self.bytes(span)?;
        let attributes = match place {
            Place::Top | Place::Group(None) => &mut self.shared,
            Place::Group(Some(frame)) => &mut self.per_frame[frame],
            _ => return Ok(()),
        };
        attributes.insert(element.tag, bytes);
        Ok(())
    }

    /// Walks the elements up to `end`, the end of their item, or the pixels.
    fn walk(&mut self, end: u64, is_explicit: bool, place: Place, depth: usize) -> Parsed<()> {
        while self.position < end {
            let element @ Element { tag, length, .. } = self.element(is_explicit)?;
            let is_float = tag::FLOAT_PIXELS.contains(&tag);
            let is_wanted = [tag::SHARED_GROUPS, tag::PER_FRAME_GROUPS].contains(&tag)
                || (tag::GROUPS.contains(&tag) && place != Place::Elsewhere);
            if tag == tag::MODALITY_LUT && place == Place::Top && length > 0 {
                self.shared.insert(tag, Vec::new());
            }
            if tag == tag::ITEM_END {
                break;
            } else if place == Place::Top && (tag == tag::PIXELS || is_float) {
                self.pixels = Some(self.pixels(&element)?);
                break;
            } else if tag == tag::PIXELS && length == UNDEFINED_LENGTH {
                self.pixels(&element)?;
            } else if length == UNDEFINED_LENGTH || is_wanted {
                // A sequence that its writer did not know is encoded implicitly within.
                let is_explicit = is_explicit && element.representation != *b"UN";
                self.sequence(&element, is_explicit, place, depth + 1)?;
            } else {
                self.value(&element, place)?;
            }
        }
        Ok(())
    }

    fn end_of(&self, element: &Element) -> u64 {
        if element.length == UNDEFINED_LENGTH { u64::MAX } else { self.position + element.length }
    }

    fn sequence(
        &mut self,
        sequence: &Element,
        is_explicit: bool,
        place: Place,
        depth: usize,
    ) -> Parsed<()> {
        let end = self.end_of(sequence);
        while self.position < end {
            let item = self.element(false)?;
            if item.tag == tag::SEQUENCE_END {
                break;
            } else if item.tag != tag::ITEM || depth > MAX_DEPTH {
                return Err(self.misplaced());
            }
            let inner = match (place, sequence.tag) {
                (Place::Top, tag::SHARED_GROUPS) => Place::Groups(None),
                (Place::Top, tag::PER_FRAME_GROUPS) => {
                    self.per_frame.push(Attributes::new());
                    Place::Groups(Some(self.per_frame.len() - 1))
                }
                (Place::Groups(frame), tag) if tag::GROUPS.contains(&tag) => Place::Group(frame),
                _ => Place::Elsewhere,
            };
            let is_explicit =
                is_explicit || (sequence.representation == *b"UN" && self.looks_explicit()?);
            self.walk(self.end_of(&item), is_explicit, inner, depth)?;
        }
        Ok(())
    }

    fn pixels(&mut self, &Element { tag, representation, length }: &Element) -> Parsed<Pixels> {
        if length != UNDEFINED_LENGTH {
            let span = [self.position, length];
            let (is_float, is_of_words) = (tag != tag::PIXELS, representation == *b"OW");
            return self.check(span).map(|()| Pixels::Native { span, is_float, is_of_words });
        }
        let mut fragments = Vec::new();
        loop {
            match self.element(false)? {
                Element { tag: tag::SEQUENCE_END, .. } => {
                    return Ok(Pixels::Encapsulated(fragments));
                }
                Element { tag: tag::ITEM, length, .. } => {
                    fragments.push([self.position, length]);
                    self.go_to(self.position + length)?;
                }
                _ => return Err(self.misplaced()),
            }
        }
    }

    fn misplaced(&self) -> Diagnostic {
        damaged("DICOM", format!("a sequence is broken before byte {}", self.position))
    }

    /// A frame's own text, or else the shared one. `None` if it is absent or empty.
    pub(super) fn text(&self, frame: Option<usize>, tag: u32) -> Option<String> {
        let own = frame.and_then(|frame| self.per_frame.get(frame)?.get(&tag));
        let text = decode_leniently(own.or(self.shared.get(&tag))?);
        Some(text.trim_matches([' ', '\0']).to_owned()).filter(|text| !text.is_empty())
    }

    /// Finite numbers that are written as text, between backslashes.
    pub(super) fn decimals<const N: usize>(
        &self,
        frame: Option<usize>,
        tag: u32,
    ) -> Option<[f64; N]> {
        let number = |word: &str| {
            word.trim().replace(',', ".").parse().ok().filter(|it: &f64| it.is_finite())
        };
        self.text(frame, tag)?.split('\\').map(number).collect::<Option<Vec<_>>>()?.try_into().ok()
    }

    pub(super) fn short(&self, tag: u32) -> Option<usize> {
        Some(self.unsigned(self.shared.get(&tag)?.get(..2)?) as usize)
    }
}
