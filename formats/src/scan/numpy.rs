//! An NPY array, alone or in an NPZ archive.

use std::io::Read;

use msgeo_diagnostic::Diagnostic;
use zip::ZipArchive;
use zip::result::ZipError;

use super::array::{Array, Shape};
use super::{Levels, Selection, Stack, foreign, pick_array};
use crate::error::{Parsed, quoted};
use crate::input::{Input, MAX_DEFLATE_RATIO, unreadable};
use crate::npy::Header;

/// Reads an array from a stream of at most `length` bytes.
pub(super) fn read(mut reader: impl Read, length: u64, selection: &mut Selection) -> Parsed<Stack> {
    let (header, mut notes) = (Header::read_from(&mut reader, length)?, Vec::new());
    let mut shape = Shape::guessed(&header.shape, &mut notes)?;
    if header.fortran_order {
        shape.0.reverse();
    }
    let levels = Levels::read(&mut reader, header.scalar, shape.count()?)?;
    // An archive's checksum is compared at the end.
    _ = reader.read(&mut [0]).map_err(unreadable)?;
    Array { notes, ..Array::plain(shape, levels) }.into_stack(selection)
}

pub(super) fn read_archive(input: Input, selection: &mut Selection) -> Parsed<Stack> {
    let damaged = |cause: ZipError| match cause {
        ZipError::UnsupportedArchive(_) | ZipError::CompressionMethodNotSupported(_) => {
            Diagnostic::new(
                "unsupported_format",
                format!("msgeo does not support this archive ({cause})"),
            )
            .remedy("unpack it")
        }
        _ => Diagnostic::new("damaged_file", format!("this is not a whole NPZ archive ({cause})"))
            .remedy("save or copy it again")
            .caused_by(cause),
    };
    let (mut archive, mut arrays) = (ZipArchive::new(input.reader).map_err(damaged)?, Vec::new());
    let names = Vec::from_iter((0..archive.len()).flat_map(|it| {
        Some(String::from_utf8_lossy(archive.by_index_raw(it).ok()?.name_raw()).into_owned())
    }));
    if names.iter().any(|name| foreign::is_of_zarr(name)) {
        let is_group = names.iter().any(|name| name.contains('/') && foreign::is_of_zarr(name));
        return Err(foreign::zipped_zarr(&input.path, !is_group));
    }
    let mut fault = None;
    let most = input.length.saturating_mul(MAX_DEFLATE_RATIO);
    for index in 0..archive.len() {
        let mut entry = archive.by_index(index).map_err(damaged)?;
        let Some(name) =
            String::from_utf8_lossy(entry.name_raw()).strip_suffix(".npy").map(String::from)
        else {
            continue;
        };
        let length = entry.size().min(most);
        let is_scan =
            |header: Header| header.shape.len() > 1 && header.shape.iter().product::<usize>() > 1;
        match Header::read_from(&mut entry, length).map(is_scan) {
            Ok(true) => arrays.push((name, (index, length))),
            Ok(false) => {}
            Err(cause) => fault = fault.or(Some(cause.at(quoted(&name)))),
        }
    }
    if arrays.is_empty() {
        return Err(fault.unwrap_or_else(|| {
            Diagnostic::new("no_data", "this archive has no NumPy array with two or three axes")
                .remedy("if it holds slices, unpack it")
        }));
    }
    let (index, length) = pick_array(arrays, selection)?;
    read(archive.by_index(index).map_err(damaged)?, length, selection)
}
