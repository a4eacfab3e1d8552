//! One page of a TIFF file: its strips or tiles, and the levels in them.

use msgeo_diagnostic::Diagnostic;

use super::codec::Codec;
use super::directory::{Directory, File, Tag};
use crate::error::Parsed;
use crate::input::{cut_short, with_room_for};
use crate::scalar::{Kind, Scalar};
use crate::scan::array::Axis;
use crate::scan::{Levels, MAX_SIDE, voxel_count};

const WHITE_IS_ZERO: usize = 0;
const RGB: usize = 2;
const PALETTE: usize = 3;
const Y_CB_CR: usize = 6;
const MAX_SAMPLES: usize = 256;

/// What the pages of a stack must share.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct PixelLayout {
    pub(super) width: usize,
    pub(super) height: usize,
    pub(super) bits: usize,
    kind: Kind,
    pub(super) samples: (Axis, usize),
    pub(super) is_planar: bool,
}

pub(super) struct Page {
    pub(super) layout: PixelLayout,
    pub(super) is_inverted: bool,
    /// Red, green and blue for each index.
    pub(super) palette: Vec<[f64; 3]>,
    pub(super) codec: Codec,
    big_endian: bool,
    is_bit_reversed: bool,
    predictor: usize,
    tables: Vec<u8>,
    /// The width and height of a tile or a strip.
    chunk: [usize; 2],
    /// Where each starts, and its length.
    pub(super) spans: Vec<[u64; 2]>,
}

fn unsupported(what: impl std::fmt::Display) -> Diagnostic {
    Diagnostic::new("unsupported_format", format!("msgeo does not support {what}"))
        .remedy("save it as grey levels, plain or with LZW, Deflate or Zstandard")
}

impl PixelLayout {
    pub(super) fn scalar(self, big_endian: bool) -> Scalar {
        Scalar { kind: self.kind, size: self.bits.div_ceil(8).next_power_of_two(), big_endian }
    }

    pub(super) fn values(self) -> usize {
        self.width * self.height * self.samples.1
    }
}

impl Page {
    pub(super) fn new(file: &mut File, tags: &Directory) -> Parsed<Self> {
        let mut get = |tag, default| file.number(tags, tag, default);
        let (width, height, bits) =
            (get(Tag::ImageWidth, 0)?, get(Tag::ImageLength, 0)?, get(Tag::BitsPerSample, 1)?);
        voxel_count([width, height, 1])?;
        let (samples, photometric, predictor) =
            (get(Tag::SamplesPerPixel, 1)?, get(Tag::Photometric, 1)?, get(Tag::Predictor, 1)?);
        let codec =
            Codec::new(get(Tag::Compression, 1)?, get(Tag::T4Options, 0)?).map_err(unsupported)?;
        let kind = match (get(Tag::SampleFormat, 1)?, bits) {
            (1 | 4, 1..=32 | 64) => Kind::Unsigned,
            (2, 8 | 16 | 32 | 64) => Kind::Signed,
            (3, 16 | 32 | 64) => Kind::Float,
            (format, _) => {
                return Err(unsupported(format!("samples of {bits} bits in format {format}")));
            }
        };
        let is_colour = photometric == RGB || (photometric, codec) == (Y_CB_CR, Codec::Jpeg);
        let has_alpha = samples == 2 && get(Tag::ExtraSamples, 2)? != 0;
        if photometric > PALETTE && !is_colour {
            return Err(unsupported(format!("colour model {photometric}, such as CMYK or Lab")));
        } else if codec == Codec::Jpeg && bits != 8 {
            return Err(unsupported(format!("JPEG of {bits} bits")));
        } else if get(Tag::ImageDepth, 1)? > 1 {
            return Err(unsupported("tiles that have a depth"));
        } else if !(1..=3).contains(&predictor)
            || (predictor > 1 && !(bits >= 8 && bits.is_power_of_two()))
        {
            return Err(unsupported(format!("predictor {predictor} for {bits} bits")));
        }
        let is_planar = samples > 1 && get(Tag::PlanarConfiguration, 1)? == 2;
        let axis = if is_colour || has_alpha { Axis::Colour } else { Axis::Channel };
        let layout = PixelLayout { width, height, bits, kind, samples: (axis, samples), is_planar };
        let is_bit_reversed = get(Tag::FillOrder, 1)? == 2;
        let (chunk, lists) = match get(Tag::TileWidth, 0)? {
            0 => (
                [width, get(Tag::RowsPerStrip, height)?.min(height)],
                [Tag::StripOffsets, Tag::StripByteCounts],
            ),
            across => ([across, get(Tag::TileLength, 0)?], [Tag::TileOffsets, Tag::TileByteCounts]),
        };
        if chunk.iter().any(|side| !(1..=MAX_SIDE).contains(side))
            || !(1..=MAX_SAMPLES).contains(&samples)
        {
            return Err(Diagnostic::new("damaged_file", "its tags are damaged")
                .remedy("save or copy the file again"));
        }
        let (starts, lengths) = (file.numbers(tags, lists[0])?, file.numbers(tags, lists[1])?);
        let colours =
            if photometric == PALETTE { file.numbers(tags, Tag::ColorMap)? } else { Vec::new() };
        let mut page = Self {
            layout,
            is_inverted: photometric == WHITE_IS_ZERO,
            palette: (0..colours.len() / 3)
                .map(|at| [0, 1, 2].map(|colour| colours[colour * (colours.len() / 3) + at]))
                .collect(),
            codec,
            big_endian: file.big_endian,
            is_bit_reversed,
            predictor,
            tables: file.raw(tags, Tag::JpegTables)?,
            chunk,
            spans: Vec::new(),
        };
        let count = width.div_ceil(chunk[0])
            * height.div_ceil(chunk[1])
            * if is_planar { samples } else { 1 };
        for index in 0..count {
            let least = (page.place(index).1[1] * page.row_bytes()) as u64;
            let length = if codec == Codec::None {
                Some(least)
            } else {
                lengths.get(index).map(|it| *it as u64)
            };
            let span = starts.get(index).zip(length).map(|(start, length)| [*start as u64, length]);
            let is_whole = |[start, length]: &[u64; 2]| {
                start.saturating_add(*length) <= file.input.length
                    && least / codec.greatest_ratio() <= *length
            };
            if starts.get(index) == Some(&0.0) && lengths.get(index) == Some(&0.0) {
                return Err(unsupported("sparse TIFF files, which leave out empty tiles"));
            }
            page.spans.push(
                span.filter(is_whole).ok_or_else(|| cut_short(file.input.length, "its pixels"))?,
            );
        }
        Ok(page)
    }

    /// The samples of a pixel that lie together.
    fn together(&self) -> usize {
        if self.layout.is_planar { 1 } else { self.layout.samples.1 }
    }

    fn row_bytes(&self) -> usize {
        (self.chunk[0] * self.together() * self.layout.bits).div_ceil(8)
    }

    /// A chunk's first pixel, counted through the planes, and how many of its columns and rows are
    /// in the page.
    fn place(&self, index: usize) -> (usize, [usize; 2]) {
        let PixelLayout { width, height, .. } = self.layout;
        let [across, down] = [width.div_ceil(self.chunk[0]), height.div_ceil(self.chunk[1])];
        let (x, y) = (index % across * self.chunk[0], index / across % down * self.chunk[1]);
        (
            (index / across / down * height + y) * width + x,
            [self.chunk[0].min(width - x), self.chunk[1].min(height - y)],
        )
    }

    /// Decodes the bytes of its strips or tiles.
    pub(super) fn decode(&self, chunks: Vec<Vec<u8>>) -> Parsed<Levels> {
        // Unpacking and the predictor of floats leave the highest byte first.
        let is_packed = self.layout.bits < 8 || !self.layout.bits.is_power_of_two();
        let scalar = self.layout.scalar(self.big_endian || is_packed || self.predictor == 3);
        let (pixel, row_bytes) = (scalar.size * self.together(), self.row_bytes());
        let mut bytes = with_room_for(self.layout.values() * scalar.size)?;
        for (index, mut data) in chunks.into_iter().enumerate() {
            if self.is_bit_reversed {
                data.iter_mut().for_each(|byte| *byte = byte.reverse_bits());
            }
            let (first, [columns, rows]) = self.place(index);
            let decoded = self.codec.decode(data, &self.tables, [self.chunk[0], rows, row_bytes]);
            let mut data = decoded.ok_or_else(|| {
                Diagnostic::new("damaged_file", "its compressed pixels are damaged")
                    .remedy("save or copy the file again")
            })?;
            for (y, row) in data.chunks_exact_mut(row_bytes).take(rows).enumerate() {
                let start = (first + y * self.layout.width) * pixel;
                bytes.resize(bytes.len().max(start + columns * pixel), 0);
                let target = &mut bytes[start..][..columns * pixel];
                if is_packed {
                    self.unpack(row, target, scalar.size)
                } else {
                    self.undo_predictor(row, target, scalar.size)
                }
            }
        }
        let mut levels = Levels::with_room_for(scalar, self.layout.values())?;
        levels.push_bytes(&bytes, scalar);
        Ok(levels)
    }

    fn unpack(&self, row: &[u8], target: &mut [u8], size: usize) {
        let (bits, mut bytes, mut held, mut count) = (self.layout.bits, row.iter(), 0_u64, 0);
        for sample in target.chunks_exact_mut(size) {
            while count < bits {
                (held, count) = (held << 8 | u64::from(*bytes.next().unwrap_or(&0)), count + 8);
            }
            count -= bits;
            sample.copy_from_slice(&(held >> count & ((1 << bits) - 1)).to_be_bytes()[8 - size..]);
            if bits == 24 && !self.big_endian {
                sample[1..].reverse();
            }
        }
    }

    /// Undoes the predictor.
    fn undo_predictor(&self, row: &mut [u8], target: &mut [u8], size: usize) {
        let samples = self.together();
        if self.predictor == 3 {
            (samples..row.len()).for_each(|at| row[at] = row[at].wrapping_add(row[at - samples]));
            let plane = row.len() / size;
            return target
                .iter_mut()
                .enumerate()
                .for_each(|(at, byte)| *byte = row[at % size * plane + at / size]);
        }
        target.copy_from_slice(&row[..target.len()]);
        for start in (samples * size..target.len()).step_by(size).filter(|_| self.predictor == 2) {
            let mut carry = 0;
            for at in
                (0..size).map(|byte| start + if self.big_endian { size - 1 - byte } else { byte })
            {
                carry += u16::from(target[at]) + u16::from(target[at - samples * size]);
                (target[at], carry) = (carry as u8, carry >> 8);
            }
        }
    }

    pub(super) fn has_grey_palette(&self) -> bool {
        self.palette.iter().all(|[red, green, blue]| red == green && green == blue)
    }

    /// Whether its palette is a ramp from white down to black, as an inverting lookup table is.
    pub(super) fn has_reversed_palette(&self) -> bool {
        let falls = self.palette.is_sorted_by(|a, b| a[0] > b[0]);
        self.palette.len() > 1 && falls && self.has_grey_palette()
    }

    /// Applies the inversion or a grey palette, so that a higher level is one that looks brighter.
    pub(super) fn apply_photometric(&self, levels: &mut Levels, uses_palette: bool) {
        let white = 2_f64.powi(self.layout.bits as i32) - 1.0;
        if self.is_inverted {
            let sum = match self.layout.kind {
                Kind::Unsigned => white,
                Kind::Signed => -1.0,
                Kind::Float => 1.0,
            };
            levels.map(|level| sum - level);
        } else if uses_palette && !self.palette.is_empty() && self.has_grey_palette() {
            let is_wide = self.palette.iter().any(|colour| colour[0] > 255.0);
            let scale = if is_wide && self.layout.bits <= 8 { 1.0 / 256.0 } else { 1.0 };
            levels.map(|index| {
                self.palette.get(index as usize).map_or(index, |colour| colour[0] * scale)
            });
        }
    }
}
