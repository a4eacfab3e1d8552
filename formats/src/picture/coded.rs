//! Pictures of whole numbers that are made for a display: PNG, JPEG and BMP.

use std::io::Cursor;

use image::codecs::bmp::BmpDecoder;
use image::codecs::jpeg::JpegDecoder;
use image::{DynamicImage, ImageDecoder, ImageError, ImageResult};

use super::{MAX_PIXELS, Picture, check_size, png, srgb};
use crate::error::{Parsed, damaged};
use crate::input::{Input, cut_short, with_room_for};

/// Neither JPEG nor BMP holds more pixels in a byte.
const MOST_PIXELS_A_BYTE: usize = 1 << 11;

/// The samples as stored, with palettes looked up.
pub(crate) struct Coded {
    pub(crate) width: usize,
    pub(crate) height: usize,
    /// Grey or RGB, and perhaps alpha.
    pub(crate) samples: usize,
    /// One byte, or two with the higher first.
    pub(crate) sample_size: usize,
    pub(crate) bytes: Vec<u8>,
}

impl Coded {
    pub(crate) fn recognises(start: &[u8]) -> bool {
        matches!(start, [0x89, b'P', b'N', b'G', ..] | [0xff, 0xd8, 0xff, ..] | [b'B', b'M', ..])
    }

    pub(crate) fn read(mut input: Input) -> Parsed<Self> {
        if input.peek(1)? == [0x89] {
            return png::read(input);
        }
        match &input.into_bytes(5 * MAX_PIXELS as u64)?[..] {
            bytes @ [b'B', ..] => {
                Self::decode(BmpDecoder::new(Cursor::new(bytes)), "BMP", bytes.len())
            }
            bytes => Self::of_jpeg(bytes),
        }
    }

    pub(crate) fn of_jpeg(bytes: &[u8]) -> Parsed<Self> {
        // The decoder fills what is missing with grey. A whole file's last scan is followed by its end.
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
            ImageError::Unsupported(what) => format!(
                "msgeo does not support this kind of {format} file ({what}); save it as PNG"
            ),
            other => damaged(format, other),
        };
        let mut decoder = decoder.map_err(fault)?;
        let (width, height) = decoder.dimensions();
        check_size(width as usize, height as usize)?;
        if width as usize * height as usize / MOST_PIXELS_A_BYTE > length {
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

    /// Taken as sRGB.
    pub(super) fn into_linear(self) -> Parsed<Picture> {
        let Self { width, height, samples, sample_size, bytes } = self;
        let (linear, channels) = (srgb::table(sample_size), if samples < 3 { 1 } else { 3 });
        let mut data = with_room_for(width * height * channels)?;
        for pixel in bytes.chunks_exact(samples * sample_size) {
            for sample in pixel.chunks_exact(sample_size).take(channels) {
                data.push(
                    linear[sample.iter().fold(0, |code, &byte| code << 8 | usize::from(byte))],
                );
            }
        }
        Ok(Picture { width, height, channels, data })
    }
}
