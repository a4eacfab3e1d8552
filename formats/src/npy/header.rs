//! The header of an NPY file.
//!
//! Parsed here, and not as a general Python literal, so that no length in it is trusted before it
//! has been compared with the file's.

use std::io::{self, Read, Write};

use msgeo_diagnostic::Diagnostic;

use crate::error::{Parsed, quoted};
use crate::input::{Input, cut_short, unreadable};
use crate::scalar::{Kind, Scalar};

const MAGIC: &[u8] = b"\x93NUMPY";
const ALIGNMENT: usize = 64;
const MAX_HEADER_BYTES: u64 = 1 << 16;
/// NumPy's own limit.
const MAX_AXES: usize = 64;

pub(crate) struct Header {
    pub(crate) shape: Vec<usize>,
    pub(crate) scalar: Scalar,
    pub(crate) is_boolean: bool,
    pub(crate) fortran_order: bool,
}

impl Header {
    /// Reads up to the first value, and checks that the file holds all of them.
    pub(crate) fn read(input: &mut Input) -> Parsed<Self> {
        Self::read_from(&mut input.reader, input.length)
    }

    /// Like [`Self::read`], from a stream of at most `length` bytes.
    pub(crate) fn read_from(reader: &mut impl Read, length: u64) -> Parsed<Self> {
        let mut start = Vec::new();
        reader.by_ref().take(12).read_to_end(&mut start).map_err(unreadable)?;
        let (text_start, text_length) = match start.strip_prefix(MAGIC) {
            Some(&[1, _, a, b, ..]) => (10, u32::from_le_bytes([a, b, 0, 0])),
            Some(&[2 | 3, _, a, b, c, d]) => (12, u32::from_le_bytes([a, b, c, d])),
            _ if start.starts_with(b"PK") => {
                return Err(Diagnostic::new("unsupported_format", "this is an .npz archive")
                    .remedy("save one array with numpy.save"));
            }
            _ => {
                return Err(Diagnostic::new("unsupported_format", "this is not a NumPy array")
                    .remedy("save it with numpy.save"));
            }
        };
        let data_start = text_start as u64 + u64::from(text_length);
        if data_start > MAX_HEADER_BYTES {
            return Err(damaged());
        }
        let mut bytes = vec![0; data_start as usize];
        start.as_slice().chain(reader).read_exact(&mut bytes).map_err(unreadable)?;
        let header = Self::parse(&String::from_utf8_lossy(&bytes[text_start..]))?;

        let times = |total: u64, &length: &usize| total.checked_mul(length as u64);
        let claimed = header.shape.iter().try_fold(header.scalar.size as u64, times);
        if claimed.is_none_or(|claimed| claimed > length.saturating_sub(data_start)) {
            let promised = format!("its array of shape {:?}", header.shape);
            return Err(cut_short(length, &promised));
        }
        Ok(header)
    }

    fn parse(text: &str) -> Parsed<Self> {
        let text: String = text.replace('"', "'").split_whitespace().collect();
        let between = |opening: &str, closing: char| {
            let (_, rest) = text.split_once(opening)?;
            Some(rest.split_once(closing)?.0)
        };
        if text.contains("'descr':[") {
            return Err(Diagnostic::new("unsupported_format", "this array has named fields")
                .remedy("save a plain array of numbers"));
        }
        let scalar = parse_dtype(between("'descr':'", '\'').ok_or_else(damaged)?)?;
        let fortran_order = text.contains("'fortran_order':True");
        let shape: Vec<usize> = between("'shape':(", ')')
            .ok_or_else(damaged)?
            .split_terminator(',')
            // Python 2 wrote its long integers as `3L`.
            .map(|length| length.trim_end_matches('L').parse().map_err(|_| damaged()))
            .collect::<Parsed<_>>()?;
        if shape.len() > MAX_AXES || !(fortran_order || text.contains("'fortran_order':False")) {
            return Err(damaged());
        }
        Ok(Self { shape, scalar, is_boolean: text.contains("b1'"), fortran_order })
    }
}

fn parse_dtype(dtype: &str) -> Parsed<Scalar> {
    let (kind, size) = match *dtype.trim_start_matches(['<', '>', '|', '=']).as_bytes() {
        [b'b', size @ b'1'] | [b'u', size @ (b'1' | b'2' | b'4' | b'8')] => (Kind::Unsigned, size),
        [b'i', size @ (b'1' | b'2' | b'4' | b'8')] => (Kind::Signed, size),
        [b'f', size @ (b'2' | b'4' | b'8')] => (Kind::Float, size),
        _ => {
            let dtype = quoted(dtype);
            return Err(Diagnostic::new(
                "unsupported_format",
                format!("cannot read the type {dtype}"),
            )
            .remedy("convert with .astype('float64')"));
        }
    };
    Ok(Scalar { kind, size: usize::from(size - b'0'), big_endian: dtype.starts_with('>') })
}

fn damaged() -> Diagnostic {
    Diagnostic::new("damaged_file", "the array's header is damaged")
        .remedy("save it again with numpy.save")
}

pub(crate) fn write(writer: &mut impl Write, dtype: &str, shape: &[usize]) -> io::Result<()> {
    let lengths: String = shape.iter().map(|length| format!("{length}, ")).collect();
    let text = format!("{{'descr': '{dtype}', 'fortran_order': False, 'shape': ({lengths})}}");
    let text_start = MAGIC.len() + 4;
    let text_length = (text_start + text.len() + 1).next_multiple_of(ALIGNMENT) - text_start;
    writer.write_all(MAGIC)?;
    writer.write_all(&[1, 0])?;
    writer.write_all(&u16::try_from(text_length).map_err(io::Error::other)?.to_le_bytes())?;
    writeln!(writer, "{text:0$}", text_length - 1)
}
