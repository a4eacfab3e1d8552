//! PNG files, taken as sRGB.

use std::io::{self, Write};

use png::{BitDepth, ColorType, DecodingError, EncodingError};

use super::{Coded, Picture, check_size, srgb_byte};
use crate::error::Parsed;
use crate::input::{Input, MAX_DEFLATE_RATIO, cut_short, with_room_for};

pub(super) fn read(input: Input) -> Parsed<Coded> {
    let mut decoder = png::Decoder::new(input.reader);
    decoder.set_transformations(png::Transformations::EXPAND);
    let header = decoder.read_header_info().map_err(damaged)?;
    let (width, height) = (header.width as usize, header.height as usize);
    check_size(width, height)?;
    if (header.raw_row_length() - 1) as u64 * height as u64 / MAX_DEFLATE_RATIO > input.length {
        return Err(cut_short(input.length, "its pixels"));
    }

    let mut reader = decoder.read_info().map_err(damaged)?;
    let length = reader.output_buffer_size().unwrap_or(usize::MAX);
    let mut bytes = with_room_for(length)?;
    bytes.resize(length, 0);
    let frame = reader.next_frame(&mut bytes).map_err(damaged)?;
    let sample_size = if frame.bit_depth == BitDepth::Sixteen { 2 } else { 1 };
    Ok(Coded {
        width: frame.width as usize,
        height: frame.height as usize,
        samples: frame.color_type.samples(),
        sample_size,
        bytes,
    })
}

pub(super) fn write(writer: &mut impl Write, picture: &Picture) -> io::Result<()> {
    let side = |length: usize| u32::try_from(length).map_err(io::Error::other);
    let mut encoder = png::Encoder::new(writer, side(picture.width)?, side(picture.height)?);
    encoder.set_color(match picture.channels {
        1 => ColorType::Grayscale,
        _ => ColorType::Rgb,
    });
    encoder.set_source_srgb(png::SrgbRenderingIntent::Perceptual);
    let mut file = encoder.write_header().map_err(to_io)?;
    let mut rows = file.stream_writer_with_size(1 << 16).map_err(to_io)?;
    for row in picture.data.chunks_exact(picture.width * picture.channels) {
        rows.write_all(&row.iter().copied().map(srgb_byte).collect::<Vec<u8>>())?;
    }
    rows.finish().map_err(to_io)?;
    file.finish().map_err(to_io)
}

fn damaged(cause: DecodingError) -> String {
    format!("this PNG file is damaged or cut short ({cause}); save or copy it again")
}

/// Keeps the kind of an I/O error, so that a full disk is reported as one.
fn to_io(cause: EncodingError) -> io::Error {
    match cause {
        EncodingError::IoError(cause) => cause,
        other => io::Error::other(other),
    }
}
