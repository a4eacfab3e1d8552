//! Amira's and Avizo's lattices: as text, or binary and plain, deflated or run-length coded.

use std::io::{BufRead, Read, Seek};

use msgeo_diagnostic::Diagnostic;

use super::array::{Array, Axis, Shape};
use super::calibration::{Spacing, assumed};
use super::payload::{Encoding, Payload, of_text, unsupported};
use super::{Levels, Selection, Stack, pick_array};
use crate::error::{Parsed, damaged};
use crate::input::{Input, cut_short, unreadable, with_room_for};
use crate::scalar::Scalar;
use crate::text::decode_leniently;

/// Avizo keeps the history of a data set in its header.
const LONGEST_HEADER: u64 = 64 << 20;
/// Two bytes of the run-length code stand for at most 127.
const MAX_RLE_RATIO: u64 = 64;

pub(super) fn recognises(start: &[u8]) -> bool {
    let first = start.strip_prefix(b"#").unwrap_or_default().trim_ascii_start();
    first.starts_with(b"AmiraMesh") || first.starts_with(b"Avizo")
}

/// A declaration such as `Lattice { byte Labels } @1(HxByteRLE,1234)`.
#[derive(Clone)]
struct Block {
    location: String,
    scalar: String,
    components: usize,
    name: String,
    marker: String,
    /// Its name, and the length of the compressed data.
    compression: Option<(String, u64)>,
}

impl Block {
    fn parse(line: &str) -> Option<Self> {
        let (location, rest) = line.split_once('{')?;
        let (inside, rest) = rest.split_once('}')?;
        let mut words = inside.split(['[', ']', ' ', '\t']).filter(|word| !word.is_empty());
        let (scalar, name) = (words.next()?.into(), words.next_back().unwrap_or_default().into());
        let components = words.next().map_or(Some(1), |count| count.parse().ok())?;
        let mut words = rest.split_once('@')?.1.split(['(', ',', ')']).map(str::trim);
        let marker = format!("@{}", words.next()?);
        let compression = words.next().zip(words.next().and_then(|length| length.parse().ok()));
        let compression = compression.map(|(name, length)| (name.into(), length));
        Some(Self {
            location: location.trim().into(),
            scalar,
            components,
            name,
            marker,
            compression,
        })
    }
}

#[derive(Default)]
struct Header {
    is_text: bool,
    big_endian: bool,
    /// Each location's lengths.
    defined: Vec<(String, Vec<usize>)>,
    blocks: Vec<Block>,
    bounds: Vec<f64>,
    coordinates: Option<String>,
    unit: Option<String>,
}

impl Header {
    fn parse(text: &str) -> Self {
        let first = text.lines().next().unwrap_or_default();
        let mut header = Self {
            is_text: first.contains("ASCII"),
            big_endian: !first.contains("LITTLE"),
            ..Self::default()
        };
        header.blocks =
            text.lines().filter(|it| !it.starts_with('#')).flat_map(Block::parse).collect();
        each_statement(text, |within, statement| {
            let (key, value) = statement.split_once([' ', '\t']).unwrap_or((statement, ""));
            let (words, unquoted) = (value.split_whitespace(), value.trim().trim_matches('"'));
            match (within, key) {
                ([], "define") => {
                    let name = words.clone().next().unwrap_or_default().into();
                    header
                        .defined
                        .push((name, words.skip(1).map(|it| it.parse().unwrap_or(0)).collect()));
                }
                (["Parameters"], "BoundingBox") => {
                    header.bounds = words.flat_map(str::parse).collect()
                }
                (["Parameters"], "CoordType") => header.coordinates = Some(unquoted.into()),
                (["Parameters", "Units"], "Coordinates") => header.unit = Some(unquoted.into()),
                _ => {}
            }
        });
        header
    }

    fn lengths(&self, block: &Block) -> &[usize] {
        self.defined.iter().find(|it| it.0 == block.location).map_or(&[], |it| &it.1)
    }

    fn scalar(&self, block: &Block) -> Parsed<Scalar> {
        let name = match &*block.scalar {
            "byte" | "ubyte" => "uchar",
            "sbyte" => "char",
            other => other,
        };
        Scalar::named(name, self.big_endian).ok_or_else(|| unsupported("type", name))
    }

    /// The bytes that a binary block takes.
    fn bytes(&self, block: &Block) -> Parsed<u64> {
        let factors = [block.components, self.scalar(block)?.size];
        let plain = self
            .lengths(block)
            .iter()
            .chain(&factors)
            .fold(1_u64, |all, it| all.saturating_mul(*it as u64));
        Ok(block.compression.as_ref().map_or(plain, |(_, length)| *length))
    }

    /// The box passes through the centres of the outermost voxels.
    fn spacing(&self, size: [usize; 3], notes: &mut Vec<Diagnostic>) -> Spacing {
        if self.coordinates.as_deref().is_some_and(|kind| kind != "uniform") {
            notes.push(assumed(
                "its lattice is not uniform, so the mean spacing is taken, if it has bounds",
            ));
        }
        let side = |axis: usize| {
            let ends = self.bounds.get(2 * axis..2 * axis + 2)?;
            Some((ends[1] - ends[0]) / (size[axis] - 1) as f64)
        };
        Spacing::new([0, 1, 2].map(side), self.unit.as_deref())
    }
}

/// Visits each statement, with the names of the braces that it lies within.
fn each_statement(text: &str, mut visit: impl FnMut(&[&str], &str)) {
    let (mut within, mut start, mut previous) = (Vec::new(), 0, "");
    let (mut is_quoted, mut is_escaped, mut is_comment) = (false, false, false);
    for (at, letter) in text.char_indices() {
        is_comment = letter != '\n' && (is_comment || (letter == '#' && !is_quoted));
        is_quoted ^= letter == '"' && !is_escaped && !is_comment;
        is_escaped =
            letter == '\\' && !is_escaped && is_quoted && !text[at + 1..].starts_with("\",");
        if is_quoted || is_comment || !"{},\n".contains(letter) {
            continue;
        }
        let statement = text[start..at].trim();
        start = at + 1;
        // A name may stand on the line above its brace.
        previous = if statement.is_empty() { previous } else { statement };
        match letter {
            '{' => within.push(previous),
            _ => visit(&within, statement),
        }
        within.pop_if(|_| letter == '}');
    }
}

/// Reads up to and including the next line that starts a block, and gives that line's marker.
fn next_marker(reader: &mut impl BufRead, passed: &mut Vec<u8>) -> Parsed<Option<String>> {
    loop {
        let start = passed.len();
        if reader.read_until(b'\n', passed).map_err(unreadable)? == 0 {
            return Ok(None);
        } else if let [b'@', b'0'..=b'9', ..] = passed[start..].trim_ascii() {
            return Ok(Some(decode_leniently(passed.split_off(start).trim_ascii())));
        }
    }
}

pub(super) fn read(mut input: Input, selection: &mut Selection) -> Parsed<Stack> {
    let mut text = Vec::new();
    let mut marker = next_marker(&mut input.reader.by_ref().take(LONGEST_HEADER), &mut text)?;
    let header = Header::parse(&decode_leniently(&text));
    let grids = header.blocks.iter().filter(|it| matches!(header.lengths(it).len(), 2 | 3));
    let grids =
        Vec::from_iter(grids.filter(|it| it.name != "Coordinates").map(|it| (it.name.clone(), it)));
    if grids.is_empty() {
        return Err(Diagnostic::new(
            "unsupported_format",
            "this Amira file holds no lattice of voxels",
        )
        .remedy("export an image or a label field"));
    }
    let block = pick_array(grids, selection)?;
    let size = [0, 1, 2].map(|axis| header.lengths(block).get(axis).copied().unwrap_or(1));
    let is_colour = block.scalar == "byte" && matches!(block.components, 3 | 4);
    let shape = Shape::of_pixels(
        size,
        (if is_colour { Axis::Colour } else { Axis::Channel }, block.components),
    );
    let (count, scalar) = (shape.count()?, header.scalar(block)?);

    while marker.as_ref() != Some(&block.marker) {
        let earlier = header.blocks.iter().find(|it| Some(&it.marker) == marker.as_ref());
        let earlier = earlier.ok_or_else(|| cut_short(input.length, "its data"))?;
        if !header.is_text {
            input
                .reader
                .seek_relative(header.bytes(earlier)?.min(input.length) as i64)
                .map_err(unreadable)?;
        }
        marker = next_marker(&mut input.reader, &mut Vec::new())?;
    }
    let levels = if header.is_text {
        text.clear();
        next_marker(&mut input.reader, &mut text)?;
        let text = decode_leniently(&text);
        let lines = text.lines().filter(|line| !line.trim_start().starts_with('#'));
        of_text(&Vec::from_iter(lines).join("\n"), scalar, count)?
    } else {
        binary(input, block, header.bytes(block)?, (scalar, count))?
    };
    let mut notes = Vec::new();
    let spacing = header.spacing(size, &mut notes);
    Array { spacing, notes, ..Array::plain(shape, levels) }.into_stack(selection)
}

fn binary(
    mut input: Input,
    block: &Block,
    length: u64,
    (scalar, count): (Scalar, usize),
) -> Parsed<Levels> {
    let (start, wanted) =
        (input.reader.stream_position().map_err(unreadable)?, count * scalar.size);
    if start.saturating_add(length) > input.length {
        return Err(cut_short(input.length, &format!("its {count} values")));
    }
    match block.compression.as_ref().map(|(name, _)| &**name) {
        None => {
            // The header's size would otherwise be believed if it were too small.
            let levels = Levels::read(&mut input.reader, scalar, count)?;
            let next = input.reader.fill_buf().map_err(unreadable)?.first();
            let is_at_end = next.is_none_or(u8::is_ascii_whitespace);
            is_at_end
                .then_some(levels)
                .ok_or_else(|| damaged("Amira", "its data are longer than its lattice"))
        }
        Some("HxZip") => {
            Payload { scalar, count, encoding: Encoding::Deflate, skip: Some(0) }.read(input)
        }
        Some("HxByteRLE") => {
            let (mut coded, broken) = (with_room_for(length as usize)?, || {
                damaged("Amira", "its runs do not fill its lattice")
            });
            (wanted as u64 <= MAX_RLE_RATIO * length).then_some(()).ok_or_else(broken)?;
            input.reader.take(length).read_to_end(&mut coded).map_err(unreadable)?;
            let bytes = run_lengths(&coded, with_room_for(wanted)?, wanted).ok_or_else(broken)?;
            Levels::read(&bytes[..], scalar, count)
        }
        Some(other) => Err(unsupported("compression", other)),
    }
}

/// A count with its highest bit set is followed by that many bytes, and any other by one to repeat.
fn run_lengths(mut coded: &[u8], mut bytes: Vec<u8>, wanted: usize) -> Option<Vec<u8>> {
    while bytes.len() < wanted {
        match usize::from(*coded.split_off_first()?) {
            literal @ 128.. => bytes.extend(coded.split_off(..literal - 128)?),
            repeat => bytes.resize(bytes.len() + repeat, *coded.split_off_first()?),
        }
    }
    (bytes.len() == wanted && coded.len() <= 2).then_some(bytes)
}
