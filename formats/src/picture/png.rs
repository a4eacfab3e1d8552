//! Writes PNG files in 8-bit sRGB.

use std::io::{self, Write};

use png::{ColorType, EncodingError};

use super::{Picture, srgb_byte};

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

/// Keeps the kind of an I/O error, so that a full disk is reported as one.
fn to_io(cause: EncodingError) -> io::Error {
    match cause {
        EncodingError::IoError(cause) => cause,
        other => io::Error::other(other),
    }
}
