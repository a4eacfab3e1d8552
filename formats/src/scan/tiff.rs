//! TIFF files of one page or many.

use std::fs::File;
use std::io::{BufReader, ErrorKind, Seek, SeekFrom};

use tiff::decoder::ifd::Value;
use tiff::tags::{ByteOrder, Tag};
use tiff::{ColorType, TiffError};

use super::calibration::Description;
use super::{Levels, MAX_SIDE, Stack, voxel_count};
use crate::error::Parsed;
use crate::input::{Input, cut_short, unreadable, with_room_for};
use crate::scalar::{Kind, Scalar};

type Decoder = tiff::decoder::Decoder<BufReader<File>>;

const WHITE_IS_ZERO: u64 = 0;
const PALETTE: u64 = 3;
const UNCOMPRESSED: u64 = 1;
const SEPARATE_PLANES: u64 = 2;
const CENTIMETRE: u64 = 3;
/// No compression that is read here shrinks anything by more.
const MAX_COMPRESSION_RATIO: u64 = 1 << 12;

/// What the pages of a stack must share.
#[derive(Clone, Copy, PartialEq)]
struct Layout {
    width: usize,
    height: usize,
    bits: usize,
    channels: usize,
    kind: Kind,
}

pub(super) fn read(input: Input) -> Parsed<Stack> {
    let mut decoder = Decoder::new(input.reader).map_err(|error| complaint(0, error))?;
    let description = match decoder.find_tag(Tag::ImageDescription) {
        Ok(Some(Value::Ascii(text))) => Description(text),
        _ => Description(String::new()),
    };
    let pixel = [Tag::XResolution, Tag::YResolution].map(|tag| pixel_side(&mut decoder, tag));
    let is_metric = number(&mut decoder, Tag::ResolutionUnit) == Some(CENTIMETRE);
    let photometric = number(&mut decoder, Tag::PhotometricInterpretation);
    let is_plain = number(&mut decoder, Tag::Compression).is_none_or(|code| code == UNCOMPRESSED);
    let layout = Layout::of(&mut decoder, 0)?;
    let promised = description.slice_count()?.or(description.unlisted_slices());
    let pages = list_pages(&mut decoder, layout, input.length)?;

    let size = [layout.width, layout.height, promised.unwrap_or(0).max(pages.len())];
    let least_bytes = voxel_count(size)? as u64 * layout.bits as u64 / 8;
    // ImageJ stores its slices end to end. It lists only the first in a file of over 4 GB, and
    // its colour tables are only for display.
    let is_unlisted = pages.len() == 1 && size[2] > 1;
    let is_end_to_end = description.is_imagej() || description.unlisted_slices().is_some();
    let is_block = is_end_to_end
        && (is_unlisted || photometric == Some(PALETTE))
        && is_plain
        && layout.channels == 1
        && layout.bits >= 8;
    let ratio = if is_plain { 1 } else { MAX_COMPRESSION_RATIO };
    if least_bytes / ratio > input.length || (size[2] > pages.len() && !is_block) {
        return Err(cut_short(input.length, &format!("its {} slices", size[2])));
    }
    let levels = if is_block {
        read_block(&mut decoder, layout, size, photometric == Some(WHITE_IS_ZERO))?
    } else {
        read_pages(&mut decoder, layout, &pages)?
    };

    let mut notes = Vec::new();
    if photometric == Some(WHITE_IS_ZERO) {
        notes.push("zero is white in this file, so levels are inverted to match its look".into());
    }
    if layout.channels > 2 {
        notes.push("the file is in colour, so the mean of red, green and blue is taken".into());
    }
    let calibration = description.calibration(pixel, size[2] > 1, &mut notes);
    if let (None, true, Some(side)) = (&calibration, is_metric, pixel[0]) {
        notes.push(format!(
            "its print resolution is not used; if pixels are {side} cm, give the `voxel` option"
        ));
    }
    Ok(Stack { size, levels, calibration, notes })
}

impl Layout {
    fn of(decoder: &mut Decoder, page: usize) -> Parsed<Self> {
        let (width, height) = decoder.dimensions().map_err(|error| complaint(page, error))?;
        let bits = number(decoder, Tag::BitsPerSample).unwrap_or(1) as usize;
        let channels = number(decoder, Tag::SamplesPerPixel).unwrap_or(1) as usize;
        let kind = match number(decoder, Tag::SampleFormat) {
            Some(2) => Kind::Signed,
            Some(3) => Kind::Float,
            _ => Kind::Unsigned,
        };
        let is_interleaved = number(decoder, Tag::PlanarConfiguration) != Some(SEPARATE_PLANES);
        let is_readable = match (bits, channels) {
            (1 | 2 | 4, 1) => kind == Kind::Unsigned,
            (8, _) if kind == Kind::Float => false,
            (8 | 16 | 32 | 64, 1) => true,
            (8 | 16 | 32 | 64, 2..=4) => is_interleaved,
            _ => false,
        };
        if !is_readable {
            return Err(unsupported(page, &format!("{channels} planes of {bits} bits")));
        }
        Ok(Self { width: width as usize, height: height as usize, bits, channels, kind })
    }

    fn scalar(self, big_endian: bool) -> Scalar {
        Scalar { kind: self.kind, size: self.bits.div_ceil(8), big_endian }
    }
}

/// The indices of the pages that are slices, and not thumbnails.
fn list_pages(decoder: &mut Decoder, layout: Layout, length: u64) -> Parsed<Vec<usize>> {
    let mut pages = Vec::new();
    for page in 0..=MAX_SIDE {
        let is_thumbnail = number(decoder, Tag::NewSubfileType).is_some_and(|kind| kind & 1 == 1);
        if page == 0 || !is_thumbnail {
            if Layout::of(decoder, page)? != layout {
                return Err(format!(
                    "page {} differs from the first in size or bit depth; save only the slices",
                    page + 1
                ));
            }
            pages.push(page);
        }
        if data_end(decoder).is_some_and(|end| end > length) {
            return Err(cut_short(length, &format!("page {}", page + 1)));
        }
        if !decoder.more_images() {
            return Ok(pages);
        }
        decoder.next_image().map_err(|error| complaint(page + 1, error))?;
    }
    Err(format!("this is over the limit of {MAX_SIDE} pages; crop or bin it"))
}

fn data_end(decoder: &mut Decoder) -> Option<u64> {
    let mut end = |offsets, lengths| {
        let (offsets, lengths) = (numbers(decoder, offsets)?, numbers(decoder, lengths)?);
        offsets.iter().zip(lengths).map(|(offset, length)| offset.saturating_add(length)).max()
    };
    end(Tag::StripOffsets, Tag::StripByteCounts)
        .or_else(|| end(Tag::TileOffsets, Tag::TileByteCounts))
}

fn read_pages(decoder: &mut Decoder, layout: Layout, pages: &[usize]) -> Parsed<Levels> {
    let Layout { width, height, bits, channels, .. } = layout;
    let scalar = layout.scalar(cfg!(target_endian = "big"));
    let mut levels = Levels::with_room_for(scalar, width * height * pages.len())?;
    let row_length = (width * channels * bits).div_ceil(8);
    let mut bytes = with_room_for(row_length * height)?;
    bytes.resize(row_length * height, 0);
    for &page in pages {
        let on_page = |error| complaint(page, error);
        decoder.seek_to_image(page).map_err(on_page)?;
        match decoder.colortype().map_err(on_page)? {
            ColorType::Gray(_) | ColorType::RGB(_) | ColorType::RGBA(_) => {}
            ColorType::Multiband { num_samples: 2, .. } => {}
            other => return Err(unsupported(page, &format!("{other:?} pixels"))),
        }
        decoder.read_image_bytes(&mut bytes).map_err(on_page)?;
        if bits >= 8 {
            levels.push_pixels(&bytes, scalar, channels);
            continue;
        }
        for row in bytes.chunks_exact(row_length) {
            for first_bit in (0..width * bits).step_by(bits) {
                levels.push(f64::from(row[first_bit / 8] << (first_bit % 8) >> (8 - bits)));
            }
        }
    }
    Ok(levels)
}

fn read_block(
    decoder: &mut Decoder,
    layout: Layout,
    size: [usize; 3],
    is_inverted: bool,
) -> Parsed<Levels> {
    decoder.seek_to_image(0).map_err(|error| complaint(0, error))?;
    let start = number(decoder, Tag::StripOffsets).ok_or_else(|| unsupported(0, "tiles"))?;
    let scalar = layout.scalar(decoder.byte_order() == ByteOrder::BigEndian);
    decoder.inner().seek(SeekFrom::Start(start)).map_err(unreadable)?;
    let mut levels = Levels::read(decoder.inner(), scalar, size)?;
    match &mut levels {
        _ if !is_inverted => {}
        Levels::Bytes(values) => values.iter_mut().for_each(|value| *value = !*value),
        Levels::Words(values) => values.iter_mut().for_each(|value| *value = !*value),
        Levels::Floats(values) => values.iter_mut().for_each(|value| *value = 1.0 - *value),
        _ => return Err(unsupported(0, "inverted signed or wide integers")),
    }
    Ok(levels)
}

fn numbers(decoder: &mut Decoder, tag: Tag) -> Option<Vec<u64>> {
    decoder.find_tag_unsigned_vec(tag).ok()?
}

fn number(decoder: &mut Decoder, tag: Tag) -> Option<u64> {
    numbers(decoder, tag)?.first().copied()
}

fn pixel_side(decoder: &mut Decoder, resolution: Tag) -> Option<f64> {
    match decoder.find_tag(resolution).ok()?? {
        Value::Rational(pixels @ 1.., length @ 1..) => Some(f64::from(length) / f64::from(pixels)),
        _ => None,
    }
}

fn unsupported(page: usize, what: &str) -> String {
    format!(
        "page {} cannot be read ({what}); save it as grey levels, uncompressed or with LZW, \
         Deflate or PackBits",
        page + 1
    )
}

fn complaint(page: usize, error: TiffError) -> String {
    let fault = match error {
        TiffError::UnsupportedError(what) => return unsupported(page, &what.to_string()),
        TiffError::IoError(cause) if cause.kind() == ErrorKind::UnexpectedEof => "cut short".into(),
        other => format!("damaged ({other})"),
    };
    format!("the file is {fault} at page {}; save or copy it again", page + 1)
}
