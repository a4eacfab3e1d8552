//! VTK's XML image data, with its values as text or in binary, inline or appended.

use std::collections::HashMap;
use std::io::Read;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use flate2::read::ZlibDecoder;
use msgeo_diagnostic::Diagnostic;
use quick_xml::events::Event;

use super::array::{Array, Axis, Shape};
use super::calibration::Spacing;
use super::payload::{of_text, unsupported};
use super::{Levels, MAX_VOXELS, Selection, Stack, pick_array};
use crate::error::Parsed;
use crate::input::{Input, MAX_DEFLATE_RATIO, unreadable, with_room_for};
use crate::scalar::{Kind, Scalar};
use crate::units::LengthUnit;
use crate::voxel_fields::UNIT_COMMENT;
use crate::xml::attributes;

type Attributes = HashMap<String, String>;

/// A `DataArray`, and where its element's contents start.
struct Entry {
    keys: Attributes,
    is_of_cells: bool,
    start: usize,
}

fn damaged(what: impl std::fmt::Display) -> Diagnostic {
    crate::error::damaged("VTI", what)
}

fn damaged_by(cause: impl std::error::Error + Send + Sync + 'static) -> Diagnostic {
    crate::error::damaged_by("VTI", cause)
}

pub(super) fn read(input: Input, selection: &mut Selection) -> Parsed<Stack> {
    let bytes = input.into_bytes(16 * MAX_VOXELS)?;
    let (mut reader, mut keys) = (quick_xml::Reader::from_reader(&bytes[..]), Attributes::new());
    let (mut entries, mut of_cells, mut pieces) = (Vec::new(), None, 0);
    let mut unit = None;
    while !keys.contains_key("encoding") {
        match reader.read_event().map_err(damaged_by)? {
            Event::Start(element) | Event::Empty(element) => {
                match (element.name().as_ref(), of_cells) {
                    (b"VTKFile" | b"ImageData" | b"AppendedData", _) => {
                        keys.extend(attributes(&element))
                    }
                    (name @ (b"PointData" | b"CellData" | b"FieldData"), _) => {
                        of_cells = (name != b"FieldData").then_some(name == b"CellData")
                    }
                    (b"Piece", _) => pieces += 1,
                    (b"DataArray", Some(is_of_cells)) => {
                        let (keys, start) =
                            (attributes(&element), reader.buffer_position() as usize);
                        entries.push((
                            keys.get("Name").cloned().unwrap_or_default(),
                            Entry { keys, is_of_cells, start },
                        ));
                    }
                    _ => {}
                }
            }
            // The format has no place for a unit, so our own files name it in a comment.
            Event::Comment(comment) => {
                let comment = String::from_utf8_lossy(&comment);
                let named = comment.trim().strip_prefix(UNIT_COMMENT).and_then(LengthUnit::named);
                unit = unit.or(named.map(|it| it.symbol().to_owned()));
            }
            Event::Eof => break,
            _ => {}
        }
    }
    let text = |keys: &Attributes, name: &str| keys.get(name).cloned().unwrap_or_default();
    if keys.get("type").is_some_and(|kind| kind != "ImageData") || pieces > 1 {
        return Err(Diagnostic::new(
            "unsupported_format",
            "of VTK's files, msgeo supports image data in one piece",
        )
        .remedy("resample this to an image"));
    }
    let numbers =
        |name| Vec::from_iter(text(&keys, name).split_whitespace().flat_map(str::parse::<f64>));
    let (extent, spacing) = (numbers("WholeExtent"), numbers("Spacing"));
    if extent.len() != 6 {
        return Err(damaged("it has no extent"));
    } else if entries.is_empty() {
        return Err(Diagnostic::new("no_data", "this VTI file has no array")
            .remedy("save it with its point or cell data"));
    }
    let entry = pick_array(entries, selection)?;
    let size = [0, 2, 4].map(|at| {
        (extent[at + 1] - extent[at] + if entry.is_of_cells { 0.0 } else { 1.0 }).max(1.0) as usize
    });
    let shape = Shape::of_pixels(
        size,
        (Axis::Channel, text(&entry.keys, "NumberOfComponents").parse().unwrap_or(1)),
    );
    let (count, big_endian, name) =
        (shape.count()?, text(&keys, "byte_order") == "BigEndian", text(&entry.keys, "type"));
    let scalar = Scalar::named(&name, big_endian).ok_or_else(|| unsupported("type", &name))?;

    let (format, rest) = (
        text(&entry.keys, "format"),
        bytes.get(reader.buffer_position() as usize..).unwrap_or_default(),
    );
    let data = match &*format {
        "appended" => {
            let start = rest
                .iter()
                .position(|&byte| byte == b'_')
                .zip(text(&entry.keys, "offset").trim().parse::<usize>().ok());
            start
                .and_then(|(mark, offset)| rest[mark + 1..].get(offset..))
                .ok_or_else(|| damaged("its data are missing"))?
        }
        _ => &bytes[entry.start..],
    };
    let as_text = || data.split(|&byte| byte == b'<').next().unwrap_or_default();
    let levels = if format == "ascii" {
        of_text(&String::from_utf8_lossy(as_text()), scalar, count)?
    } else {
        let is_raw = format == "appended" && text(&keys, "encoding") == "raw";
        let decoded = if is_raw { Vec::new() } else { of_base64(as_text())? };
        let word = Scalar {
            kind: Kind::Unsigned,
            size: if text(&keys, "header_type") == "UInt64" { 8 } else { 4 },
            big_endian,
        };
        of_blocks(
            if is_raw { data } else { &decoded },
            &text(&keys, "compressor"),
            [word, scalar],
            count,
        )?
    };
    let matrix = numbers("Direction");
    let column = |axis: usize| [0, 3, 6].map(|row| matrix.get(row + axis).copied().unwrap_or(0.0));
    let spacing =
        Spacing { units: [unit, None, None], ..Spacing::of(&spacing) }.along([0, 1, 2].map(column));
    Array { spacing, ..Array::plain(shape, levels) }.into_stack(selection)
}

/// A header and its data may be padded apart.
fn of_base64(text: &[u8]) -> Parsed<Vec<u8>> {
    let (text, mut bytes) =
        (Vec::from_iter(text.iter().copied().filter(|it| !it.is_ascii_whitespace())), Vec::new());
    for part in text.as_chunks::<4>().0.split_inclusive(|letters| letters[3] == b'=') {
        STANDARD.decode_vec(part.as_flattened(), &mut bytes).map_err(damaged_by)?;
    }
    Ok(bytes)
}

/// `word` is the type of the lengths that come first.
fn of_blocks(
    mut data: &[u8],
    compressor: &str,
    [word, scalar]: [Scalar; 2],
    count: usize,
) -> Parsed<Levels> {
    let (short, wanted) = (|| damaged("its data are cut short"), count * scalar.size);
    let take = |data: &mut &[u8]| {
        data.split_off(..word.size).map(|bytes| word.decode(bytes) as usize).ok_or_else(short)
    };
    let first = take(&mut data)?;
    match compressor {
        "" if first == wanted && data.len() >= wanted => Levels::read(data, scalar, count),
        "vtkZLibDataCompressor" if data.len() as u64 >= wanted as u64 / MAX_DEFLATE_RATIO => {
            let lengths = (0..first.saturating_add(2))
                .map(|_| take(&mut data))
                .collect::<Parsed<Vec<_>>>()?;
            let mut bytes = with_room_for(wanted)?;
            for &length in &lengths[2..] {
                let block = ZlibDecoder::new(data.split_off(..length).ok_or_else(short)?);
                block
                    .take((wanted + 1 - bytes.len()) as u64)
                    .read_to_end(&mut bytes)
                    .map_err(unreadable)?;
            }
            (bytes.len() == wanted).then_some(()).ok_or_else(short)?;
            Levels::read(&bytes[..], scalar, count)
        }
        "" | "vtkZLibDataCompressor" => Err(short()),
        other => Err(unsupported("compressor", other)),
    }
}
