//! Decoding text, in one place for every reader.

use std::path::Path;

use msgeo_diagnostic::Diagnostic;

use crate::error::Parsed;
use crate::{Result, input};

/// Reads UTF-8 or UTF-16 of either byte order, with or without a byte order mark.
///
/// Lines end in `\n` whatever they ended in. Folders, devices, pipes and files of more than
/// `max_bytes` are refused unread; other encodings are refused with the line at fault.
pub fn read(path: &Path, max_bytes: u64) -> Result<String> {
    input::parse(path, |input| decode(input.into_bytes(max_bytes)?))
}

/// Like [`read`], but takes lone bytes outside ASCII for Latin-1. That has the `µ` and the letters
/// of the Windows-1252 that Excel saves. Pairs of them may be of another encoding, and are refused.
pub(crate) fn read_leniently(path: &Path, max_bytes: u64) -> Result<String> {
    input::parse(path, |input| {
        let bytes = input.into_bytes(max_bytes)?;
        let is_latin = utf16_unit_reader(&bytes).is_none()
            && str::from_utf8(&bytes).is_err()
            && bytes.windows(2).all(|pair| pair.iter().any(u8::is_ascii));
        decode(if is_latin { decode_leniently(&bytes).into() } else { bytes })
    })
}

fn decode(bytes: Vec<u8>) -> Parsed<String> {
    let text = decode_marking_faults(bytes);
    match text.find(FAULT) {
        None => Ok(text),
        Some(offset) => Err(Diagnostic::new(
            "not_text",
            format!(
                "line {}: this is not UTF-8 or UTF-16 text",
                text[..offset].matches('\n').count() + 1
            ),
        )
        .remedy("save the file as UTF-8")),
    }
}

/// Stands for bytes that are not text. No text holds NUL, so binary files are caught with them.
const FAULT: char = '\0';

/// Decodes as [`read`] does, but puts NUL for what it cannot decode. This suits formats in which
/// only names and comments can be outside ASCII.
pub(crate) fn decode_marking_faults(bytes: Vec<u8>) -> String {
    let mut text = match utf16_unit_reader(&bytes) {
        Some(unit) => from_utf16(&bytes, unit),
        None => String::from_utf8(bytes).unwrap_or_else(|error| from_broken_utf8(error.as_bytes())),
    };
    if text.starts_with('\u{feff}') {
        text.remove(0);
    }
    if text.contains('\r') {
        text = text.replace("\r\n", "\n");
        text = text.replace('\r', "\n");
    }
    text
}

/// For a few words within a binary file: UTF-8 if it can be, and else Latin-1.
pub(crate) fn decode_leniently(bytes: &[u8]) -> String {
    str::from_utf8(bytes)
        .map_or_else(|_| bytes.iter().copied().map(char::from).collect(), String::from)
}

fn utf16_unit_reader(bytes: &[u8]) -> Option<fn([u8; 2]) -> u16> {
    // With no mark, ASCII gives the byte order away: every other byte is zero.
    let (units, _) = bytes[..bytes.len().min(4096)].as_chunks::<2>();
    let zeros_at = |side: usize| units.iter().filter(|unit| unit[side] == 0).count();
    let is_high_byte = |side: usize| zeros_at(side) > (4 * zeros_at(1 - side)).max(units.len() / 8);
    match bytes {
        [0xff, 0xfe, ..] => Some(u16::from_le_bytes),
        [0xfe, 0xff, ..] => Some(u16::from_be_bytes),
        _ if is_high_byte(1) => Some(u16::from_le_bytes),
        _ if is_high_byte(0) => Some(u16::from_be_bytes),
        _ => None,
    }
}

fn from_utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> String {
    let (pairs, odd_byte) = bytes.as_chunks::<2>();
    char::decode_utf16(pairs.iter().copied().map(unit))
        .map(|letter| letter.unwrap_or(FAULT))
        .chain(odd_byte.iter().map(|_| FAULT))
        .collect()
}

fn from_broken_utf8(bytes: &[u8]) -> String {
    let mut text = String::with_capacity(bytes.len());
    for chunk in bytes.utf8_chunks() {
        text.push_str(chunk.valid());
        text.extend(chunk.invalid().first().map(|_| FAULT));
    }
    text
}
