//! Decodes PNG, JPEG and BMP files to their integer samples, for both pictures and scans.

use std::io::Cursor;

use image::codecs::bmp::BmpDecoder;
use image::codecs::jpeg::JpegDecoder;
use image::{DynamicImage, ImageDecoder, ImageError, ImageResult};
use msgeo_diagnostic::Diagnostic;
use png::{BitDepth, DecodingError};

use crate::error::{Parsed, damaged_by};
use crate::input::{Input, MAX_DEFLATE_RATIO, cut_short, with_room_for};

pub(crate) const MAX_PIXELS: usize = 16384 * 16384;
/// The last of the markers of the JPEG frames that can be decoded.
const PROGRESSIVE: u8 = 0xc2;
const MAX_SIDE: usize = 1 << 16;
/// Neither JPEG nor BMP holds more pixels in a byte.
const MAX_PIXELS_PER_BYTE: usize = 1 << 11;

/// The samples as stored, with palettes looked up.
pub(crate) struct Raster {
    pub(crate) width: usize,
    pub(crate) height: usize,
    /// Grey or RGB, and perhaps alpha.
    pub(crate) samples: usize,
    /// One byte, or two with the higher first.
    pub(crate) sample_size: usize,
    pub(crate) bytes: Vec<u8>,
}

impl Raster {
    pub(crate) fn recognises(start: &[u8]) -> bool {
        // Two letters start other files too, so the length of a BMP's second header must also suit.
        let is_bmp = start.starts_with(b"BM")
            && matches!(start.get(14..18), None | Some([12..=124, 0, 0, 0]));
        is_bmp || matches!(start, [0x89, b'P', b'N', b'G', ..] | [0xff, 0xd8, 0xff, ..])
    }

    pub(crate) fn read(mut input: Input) -> Parsed<Self> {
        if input.peek(1)? == [0x89] {
            return read_png(input);
        }
        match &input.into_bytes(5 * MAX_PIXELS as u64)?[..] {
            bytes @ [b'B', ..] => {
                Self::decode(BmpDecoder::new(Cursor::new(bytes)), "BMP", bytes.len())
            }
            bytes => Self::of_jpeg(bytes),
        }
    }

    pub(crate) fn of_jpeg(bytes: &[u8]) -> Parsed<Self> {
        if let Some((marker, [bits, ..])) = jpeg_frame_header(bytes)
            && (marker > PROGRESSIVE || *bits == 12)
        {
            let message = "msgeo does not support JPEG that is lossless, arithmetic or of 12 bits";
            return Err(
                Diagnostic::new("unsupported_format", message).remedy("save it as PNG or TIFF")
            );
        }
        // The decoder fills what is missing with grey. A whole file's last scan is followed by its
        // end.
        let last = |marker: u8| bytes.windows(2).rposition(|pair| pair == [0xff, marker]);
        let is_video_appended = bytes.windows(4).any(|word| word == b"ftyp");
        if last(0xd9) <= last(0xda) && !is_video_appended {
            return Err(cut_short(bytes.len() as u64, "its pixels"));
        }
        Self::decode(JpegDecoder::new(Cursor::new(bytes)), "JPEG", bytes.len())
    }

    fn decode(
        decoder: ImageResult<impl ImageDecoder>,
        format: &str,
        length: usize,
    ) -> Parsed<Self> {
        let fault = |cause| match cause {
            ImageError::Unsupported(what) => Diagnostic::new(
                "unsupported_format",
                format!("msgeo does not support this kind of {format} file ({what})"),
            )
            .remedy("save it as PNG")
            .caused_by(what),
            other => damaged_by(format, other),
        };
        let mut decoder = decoder.map_err(fault)?;
        let (width, height) = decoder.dimensions();
        check_size(width as usize, height as usize)?;
        if width as usize * height as usize / MAX_PIXELS_PER_BYTE > length {
            return Err(cut_short(length as u64, "its pixels"));
        }
        let orientation = decoder.orientation().map_err(fault)?;
        let mut picture = DynamicImage::from_decoder(decoder).map_err(fault)?;
        picture.apply_orientation(orientation);
        let (width, height, samples) = (
            picture.width() as usize,
            picture.height() as usize,
            picture.color().channel_count().into(),
        );
        Ok(Self { width, height, samples, sample_size: 1, bytes: picture.into_bytes() })
    }
}

/// The marker of a JPEG's frame header, and what follows its length: the bits, height and width.
pub(crate) fn jpeg_frame_header(bytes: &[u8]) -> Option<(u8, &[u8])> {
    let mut rest = bytes.get(2..)?;
    loop {
        rest = match rest {
            [0xff, 0xff, ..] => &rest[1..],
            [
                0xff,
                marker @ (0xc0..=0xc3 | 0xc5..=0xc7 | 0xc9..=0xcb | 0xcd..=0xcf | 0xf7),
                _,
                _,
                header @ ..,
            ] => {
                return Some((*marker, header));
            }
            [0xff, _, high, low, ..] => {
                rest.get(2 + usize::from(u16::from_be_bytes([*high, *low]))..)?
            }
            _ => return None,
        };
    }
}

fn read_png(input: Input) -> Parsed<Raster> {
    let mut decoder = png::Decoder::new(input.reader);
    decoder.set_transformations(png::Transformations::EXPAND);
    let header = decoder.read_header_info().map_err(damaged_png)?;
    let (width, height) = (header.width as usize, header.height as usize);
    check_size(width, height)?;
    if (header.raw_row_length() - 1) as u64 * height as u64 / MAX_DEFLATE_RATIO > input.length {
        return Err(cut_short(input.length, "its pixels"));
    }

    let mut reader = decoder.read_info().map_err(damaged_png)?;
    let length = reader.output_buffer_size().unwrap_or(usize::MAX);
    let mut bytes = with_room_for(length)?;
    bytes.resize(length, 0);
    let frame = reader.next_frame(&mut bytes).map_err(damaged_png)?;
    let sample_size = if frame.bit_depth == BitDepth::Sixteen { 2 } else { 1 };
    Ok(Raster {
        width: frame.width as usize,
        height: frame.height as usize,
        samples: frame.color_type.samples(),
        sample_size,
        bytes,
    })
}

fn damaged_png(cause: DecodingError) -> Diagnostic {
    Diagnostic::new("damaged_file", format!("this PNG file is damaged or cut short ({cause})"))
        .remedy("save or copy it again")
        .caused_by(cause)
}

pub(crate) fn check_size(width: usize, height: usize) -> Parsed<()> {
    if width == 0 || height == 0 {
        return Err(Diagnostic::new(
            "no_data",
            format!("a picture of {width} × {height} has no pixels"),
        ));
    }
    if width.max(height) > MAX_SIDE || width.saturating_mul(height) > MAX_PIXELS {
        return Err(Diagnostic::new(
            "too_large",
            format!("a picture of {width} × {height} is too large"),
        )
        .remedy("scale it down to 16384 × 16384 or less"));
    }
    Ok(())
}
