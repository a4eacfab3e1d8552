//! NumPy's `.npy` arrays.

mod header;

use std::io::{Read, Write};
use std::path::Path;

use msgeo_diagnostic::Diagnostic;

use crate::error::Parsed;
use crate::input::{self, unreadable, with_room_for};
use crate::{Error, Result, atomic};
pub(crate) use header::{Header, write as write_header};

/// How many values are converted at a time, so that no array is ever held twice.
const BATCH: usize = 1 << 14;

/// An array of any number of axes.
#[derive(Clone, Debug, PartialEq)]
pub struct Array {
    /// The length of each axis.
    pub shape: Vec<usize>,
    /// The values in C order: the last axis varies fastest.
    pub data: Vec<f64>,
}

/// Reads booleans, integers or floats, of either byte order, in C or Fortran order.
pub fn read(path: &Path) -> Result<Array> {
    input::parse(path, |mut input| {
        let header = Header::read(&mut input)?;
        let data = read_values(&mut input.reader, &header, |value| value)?;
        Ok(Array { shape: header.shape, data })
    })
}

/// Writes `data`, in C order, as a float32 array of the given shape.
pub fn write_f32(path: &Path, shape: &[usize], data: &[f32]) -> Result<()> {
    write(path, "<f4", shape, data, f32::to_le_bytes)
}

/// Writes `data`, in C order, as a float64 array of the given shape.
pub fn write_f64(path: &Path, shape: &[usize], data: &[f64]) -> Result<()> {
    write(path, "<f8", shape, data, f64::to_le_bytes)
}

/// Reads the values that follow `header`, in C order.
pub(crate) fn read_values<T: Copy>(
    reader: &mut impl Read,
    header: &Header,
    cast: impl Fn(f64) -> T,
) -> Parsed<Vec<T>> {
    let count = header.shape.iter().product();
    let mut values = with_room_for(count)?;
    let mut buffer = vec![0; BATCH * header.scalar.size];
    while values.len() < count {
        let bytes = &mut buffer[..BATCH.min(count - values.len()) * header.scalar.size];
        reader.read_exact(bytes).map_err(unreadable)?;
        header.scalar.decode_all(bytes, &mut values, &cast);
    }
    if header.fortran_order {
        return to_c_order(&values, &header.shape);
    }
    Ok(values)
}

fn to_c_order<T: Copy>(fortran: &[T], shape: &[usize]) -> Parsed<Vec<T>> {
    let mut values = with_room_for(fortran.len())?;
    values.extend((0..fortran.len()).map(|mut c_index| {
        let mut fortran_index = 0;
        for length in shape.iter().rev() {
            fortran_index = fortran_index * length + c_index % length;
            c_index /= length;
        }
        fortran[fortran_index]
    }));
    Ok(values)
}

fn write<T: Copy, const SIZE: usize>(
    path: &Path,
    dtype: &str,
    shape: &[usize],
    data: &[T],
    to_bytes: impl Fn(T) -> [u8; SIZE],
) -> Result<()> {
    let count = shape.iter().try_fold(1, |count: usize, &length| count.checked_mul(length));
    if count != Some(data.len()) {
        let message = format!("{} values do not make an array of shape {shape:?}", data.len());
        return Err(Error::in_file(path, Diagnostic::new("shape_mismatch", message)));
    }
    atomic::write(path, |writer| {
        header::write(writer, dtype, shape)?;
        data.chunks(BATCH).try_for_each(|batch| {
            let bytes: Vec<_> = batch.iter().map(|&value| to_bytes(value)).collect();
            writer.write_all(bytes.as_flattened())
        })
    })
}
