//! An array as text, for a scene to hold: an NPY file, compressed with zlib, in Base64.

use std::io::Write;
use std::path::Path;

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use flate2::Compression;
use flate2::bufread::ZlibDecoder;
use flate2::write::ZlibEncoder;
use msgeo_diagnostic::Diagnostic;

use crate::error::Parsed;
use crate::input::MAX_DEFLATE_RATIO;
use crate::npy::{self, Header};
use crate::scan::{Scan, Selection};
use crate::{Error, Result};

/// What errors call such an array.
pub(crate) const NAME: &str = "<array>";

fn pack(dtype: &str, shape: &[usize], bytes: &[u8]) -> String {
    let mut encoder = ZlibEncoder::new(Vec::new(), Compression::new(2));
    let written =
        npy::write_header(&mut encoder, dtype, shape).and_then(|()| encoder.write_all(bytes));
    STANDARD.encode(written.and_then(|()| encoder.finish()).expect("it is written to memory"))
}

/// From bytes in C order, which must be as many as the shape says.
pub fn of_bytes(shape: &[usize], values: &[u8]) -> String {
    pack("|u1", shape, values)
}

/// From floats in C order, which must be as many as the shape says.
pub fn of_floats(shape: &[usize], values: &[f32]) -> String {
    pack("<f4", shape, &Vec::from_iter(values.iter().flat_map(|value| value.to_le_bytes())))
}

/// The compressed bytes, and the most that they can expand to.
fn decode(text: &str) -> Result<(Vec<u8>, u64)> {
    let letters = Vec::from_iter(text.bytes().filter(|letter| !letter.is_ascii_whitespace()));
    let bytes = STANDARD.decode(letters).map_err(|cause| {
        let fault = Diagnostic::new("damaged_file", "this is not an array in Base64");
        Error::in_file(Path::new(NAME), fault.caused_by(cause))
    })?;
    let most = bytes.len() as u64 * MAX_DEFLATE_RATIO;
    Ok((bytes, most))
}

/// Reads it as a scan.
pub fn to_scan(text: &str, selection: Selection) -> Result<Scan> {
    let (bytes, most) = decode(text)?;
    Scan::of_npy(NAME.as_ref(), (|| ZlibDecoder::new(&bytes[..]), most), selection)
}

/// Reads it as numbers.
pub fn to_array(text: &str) -> Result<npy::Array> {
    let (bytes, most) = decode(text)?;
    let read = |mut reader| -> Parsed<npy::Array> {
        let header = Header::read_from(&mut reader, most)?;
        let data = npy::read_values(&mut reader, &header, |value| value)?;
        Ok(npy::Array { shape: header.shape, data })
    };
    read(ZlibDecoder::new(&bytes[..])).map_err(|fault| Error::in_file(Path::new(NAME), fault))
}
