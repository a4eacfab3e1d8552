//! PNG files, taken as sRGB.

use std::io::{self, Write};

use png::{BitDepth, ColorType, DecodingError, EncodingError};

use super::{Picture, check_size, srgb, srgb_byte};
use crate::error::Parsed;
use crate::input::{Input, cut_short, with_room_for};

/// Deflate cannot shrink anything by more than this.
const MAX_DEFLATE_RATIO: u64 = 1032;

/// The samples as stored, with palettes looked up and at least 8 bits to each.
pub(crate) fn read_samples(input: Input) -> Parsed<(png::OutputInfo, Vec<u8>)> {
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
    Ok((frame, bytes))
}

pub(super) fn read(input: Input) -> Parsed<Picture> {
    let (frame, bytes) = read_samples(input)?;
    let (width, height) = (frame.width as usize, frame.height as usize);
    let sample_size = if frame.bit_depth == BitDepth::Sixteen { 2 } else { 1 };
    let white = (1_u32 << (8 * sample_size)) - 1;
    let linear: Vec<f32> =
        (0..=white).map(|code| srgb::to_linear(f64::from(code) / f64::from(white))).collect();
    let samples = frame.color_type.samples();
    let channels = if samples < 3 { 1 } else { 3 };
    let mut data = with_room_for(width * height * channels)?;
    for pixel in bytes.chunks_exact(samples * sample_size) {
        for sample in pixel.chunks_exact(sample_size).take(channels) {
            let code = sample.iter().fold(0, |code, &byte| code << 8 | usize::from(byte));
            data.push(linear[code]);
        }
    }
    Ok(Picture { width, height, channels, data })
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
