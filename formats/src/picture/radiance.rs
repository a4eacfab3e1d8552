//! Radiance `.hdr` files: RGB with a shared exponent, flat or run-length encoded.

use super::{MAX_PIXELS, Picture, check_size};
use crate::error::{Parsed, quoted};
use crate::input::{Input, with_room_for};

pub(super) fn read(input: Input) -> Parsed<Picture> {
    let bytes = input.into_bytes(5 * MAX_PIXELS as u64)?;
    let mut rest = bytes.as_slice();
    let (width, height) = read_header(&mut rest)?;
    check_size(width, height)?;

    let mut data = with_room_for(width * height * 3)?;
    let mut row = vec![[0; 4]; width];
    for _ in 0..height {
        read_row(&mut rest, &mut row).ok_or_else(|| {
            let offset = bytes.len() - rest.len();
            format!(
                "byte {offset}: the pixels are damaged or cut short; save or copy the file again"
            )
        })?;
        data.extend(row.iter().flat_map(|&[red, green, blue, exponent]| {
            let scale = if exponent == 0 { 0.0 } else { 2_f64.powi(i32::from(exponent) - 136) };
            [red, green, blue].map(|mantissa| (f64::from(mantissa) * scale) as f32)
        }));
    }
    Ok(Picture { width, height, channels: 3, data })
}

fn read_header(rest: &mut &[u8]) -> Parsed<(usize, usize)> {
    let mut next_line = || {
        let end = rest.iter().position(|&byte| byte == b'\n');
        let line = end.and_then(|end| rest.split_off(..=end));
        line.map(|line| String::from_utf8_lossy(line.trim_ascii()))
            .ok_or("the header is cut short; save or copy the file again")
    };
    loop {
        match next_line()?.as_ref() {
            "" => break,
            "FORMAT=32-bit_rle_xyze" => return Err("the colours are XYZ; save them as RGB".into()),
            _ => {}
        }
    }
    let line = next_line()?;
    let size = match line.split_whitespace().take(5).collect::<Vec<_>>()[..] {
        ["-Y", height, "+X", width] => width.parse().ok().zip(height.parse().ok()),
        _ => None,
    };
    size.ok_or_else(|| {
        format!(
            "the size is {}, not `-Y rows +X columns`; save the picture again, or as EXR",
            quoted(&line)
        )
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
        _ => {
            let flat = rest.split_off(..4 * row.len())?;
            row.as_flattened_mut().copy_from_slice(flat);
            Some(())
        }
    }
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
