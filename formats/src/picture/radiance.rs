//! Radiance `.hdr` files: RGB with a shared exponent, flat or run-length encoded.

use msgeo_diagnostic::Diagnostic;

use super::Picture;
use crate::error::{Parsed, quoted};
use crate::input::{Input, with_room_for};
use crate::raster::{MAX_PIXELS, check_size};

pub(super) fn read(input: Input) -> Parsed<Picture> {
    let bytes = input.into_bytes(5 * MAX_PIXELS as u64)?;
    let mut rest = bytes.as_slice();
    let Header { axes, gains } = read_header(&mut rest)?;
    let [rows, length] = axes.map(|axis| axis.length);
    let (width, height) = if axes[0].is_vertical { (length, rows) } else { (rows, length) };
    check_size(width, height)?;

    let mut data = with_room_for(width * height * 3)?;
    let mut row = vec![[0; 4]; length];
    for _ in 0..rows {
        read_row(&mut rest, &mut row).ok_or_else(|| {
            let offset = bytes.len() - rest.len();
            Diagnostic::new(
                "damaged_file",
                format!("byte {offset}: the pixels are damaged or cut short"),
            )
            .remedy("save or copy the file again")
        })?;
        data.extend(row.iter().flat_map(|&[red, green, blue, exponent]| {
            let scale = if exponent == 0 { 0.0 } else { 2_f64.powi(i32::from(exponent) - 136) };
            [(red, gains[0]), (green, gains[1]), (blue, gains[2])]
                .map(|(mantissa, gain)| (f64::from(mantissa) * scale / gain) as f32)
        }));
    }
    if !axes[0].is_vertical || axes.iter().any(|axis| axis.is_reversed) {
        let stored = |pixel: usize| {
            let [outer, inner] = axes.map(|axis| {
                let at = if axis.is_vertical { pixel / width } else { pixel % width };
                if axis.is_reversed { axis.length - 1 - at } else { at }
            });
            data.as_chunks::<3>().0[outer * length + inner]
        };
        data = (0..width * height).flat_map(stored).collect();
    }
    Ok(Picture { width, height, channels: 3, data })
}

#[derive(Clone, Copy)]
struct Axis {
    is_vertical: bool,
    /// From the bottom, or from the right.
    is_reversed: bool,
    length: usize,
}

struct Header {
    /// That of the rows, and that along each.
    axes: [Axis; 2],
    /// What red, green and blue were multiplied by before they were stored.
    gains: [f64; 3],
}

fn read_header(rest: &mut &[u8]) -> Parsed<Header> {
    let mut gains = [1.0; 3];
    let mut next_line = || {
        let end = rest.iter().position(|&byte| byte == b'\n');
        let line = end.and_then(|end| rest.split_off(..=end));
        line.map(|line| String::from_utf8_lossy(line.trim_ascii())).ok_or_else(|| {
            Diagnostic::new("truncated_file", "the header is cut short")
                .remedy("save or copy the file again")
        })
    };
    loop {
        match next_line()?.as_ref() {
            "" => break,
            "FORMAT=32-bit_rle_xyze" => {
                return Err(Diagnostic::new("unsupported_format", "the colours are XYZ")
                    .remedy("save them as RGB"));
            }
            line => {
                let Some(("EXPOSURE" | "COLORCORR", factors)) = line.split_once('=') else {
                    continue;
                };
                let factors = Vec::from_iter(
                    factors.split_whitespace().flat_map(str::parse::<f64>).filter(|it| *it > 0.0),
                );
                gains
                    .iter_mut()
                    .zip(factors.iter().cycle())
                    .for_each(|(gain, factor)| *gain *= factor);
            }
        }
    }
    let line = next_line()?;
    let axis = |name: &str, length: &str| {
        let kind = ["+X", "-X", "-Y", "+Y"].iter().position(|known| *known == name)?;
        Some(Axis {
            is_vertical: kind > 1,
            is_reversed: kind % 2 == 1,
            length: length.parse().ok()?,
        })
    };
    let axes = match line.split_whitespace().take(5).collect::<Vec<_>>()[..] {
        [outer, rows, inner, length] => axis(outer, rows).zip(axis(inner, length)),
        _ => None,
    };
    axes.filter(|(a, b)| a.is_vertical != b.is_vertical)
        .map(|axes| Header { axes: axes.into(), gains })
        .ok_or_else(|| {
            Diagnostic::new(
                "damaged_file",
                format!("the size is {}, not like `-Y rows +X columns`", quoted(&line)),
            )
            .remedy("save the picture again, or as EXR")
        })
}

fn read_row(rest: &mut &[u8], row: &mut [[u8; 4]]) -> Option<()> {
    match **rest {
        [2, 2, high @ ..128, low, ..] if (8..0x8000).contains(&row.len()) => {
            *rest = &rest[4..];
            if usize::from(u16::from_be_bytes([high, low])) != row.len() {
                return None;
            }
            (0..4).try_for_each(|component| read_runs(rest, row, component))
        }
        _ => read_flat(rest, row),
    }
}

/// In old files, a pixel of three ones repeats the one before it.
fn read_flat(rest: &mut &[u8], row: &mut [[u8; 4]]) -> Option<()> {
    let (mut filled, mut weight) = (0, 1_usize);
    while filled < row.len() {
        match *rest.split_off(..4)?.first_chunk()? {
            [1, 1, 1, count] if filled > 0 => {
                let (last, count) = (row[filled - 1], weight.checked_mul(count.into())?);
                row[filled..].get_mut(..count)?.fill(last);
                (filled, weight) = (filled + count, weight.checked_mul(256)?);
            }
            pixel => (row[filled], filled, weight) = (pixel, filled + 1, 1),
        }
    }
    Some(())
}

fn read_runs(rest: &mut &[u8], mut row: &mut [[u8; 4]], component: usize) -> Option<()> {
    while !row.is_empty() {
        let (length, stored) = match usize::from(*rest.split_off_first()?) {
            0 => return None,
            literal @ ..=128 => (literal, literal),
            repeat => (repeat - 128, 1),
        };
        let values = rest.split_off(..stored)?.iter().cycle();
        for (pixel, &value) in row.split_off_mut(..length)?.iter_mut().zip(values) {
            pixel[component] = value;
        }
    }
    Some(())
}
