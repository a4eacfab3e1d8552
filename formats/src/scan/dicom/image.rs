//! The frames of one DICOM file: how their pixels are stored, and the values in them.

use msgeo_diagnostic::Diagnostic;

use super::codec::{Codec, FrameLayout, unsupported};
use super::elements::{DataSet, Pixels, Span, tag};
use crate::error::{Parsed, damaged, quoted};
use crate::scalar::{Kind, Scalar};
use crate::scan::voxel_count;

/// A compressed frame is taken to give its size within this many bytes.
const HEADER_BYTES: u64 = 1 << 12;

/// What the slices of a series must share.
#[derive(Clone, PartialEq)]
pub(super) struct PixelFormat {
    pub(super) layout: FrameLayout,
    pub(super) kind: Kind,
    pub(super) photometric: String,
}

enum Storage {
    /// Where the pixels start, and whether each pair of their bytes is swapped.
    Native(u64, bool),
    /// Each frame's fragments.
    Compressed(Codec, Vec<Vec<Span>>),
}

pub(super) struct Image {
    pub(super) set: DataSet,
    pub(super) format: PixelFormat,
    pub(super) frames: usize,
    /// Those above are not part of a value.
    bits_stored: usize,
    storage: Storage,
}

impl Image {
    /// Checks that the file is long enough for the frames that it claims. `None` if it has no pixels.
    pub(super) fn new(mut set: DataSet) -> Parsed<Option<Self>> {
        let Some(pixels) = set.pixels.take() else { return Ok(None) };
        let required =
            |tag, name| set.short(tag).ok_or_else(|| damaged("DICOM", format!("it has no {name}")));
        let layout = FrameLayout {
            width: required(tag::COLUMNS, "Columns")?,
            height: required(tag::ROWS, "Rows")?,
            bits: required(tag::BITS_ALLOCATED, "Bits Allocated")?,
            samples: set.short(tag::SAMPLES_PER_PIXEL).unwrap_or(1),
        };
        let frames =
            set.decimals(None, tag::NUMBER_OF_FRAMES).map_or(1, |[it]| (it as usize).max(1));
        voxel_count([layout.width, layout.height, frames])?;
        let kind = match (&pixels, set.short(tag::PIXEL_REPRESENTATION)) {
            (Pixels::Native { is_float: true, .. }, _) => Kind::Float,
            (_, Some(1)) => Kind::Signed,
            _ => Kind::Unsigned,
        };
        let photometric = set.text(None, tag::PHOTOMETRIC).unwrap_or_default();
        let is_known = match kind {
            Kind::Float => [32, 64].contains(&layout.bits),
            _ => [1, 8, 16, 32].contains(&layout.bits),
        };
        if !is_known || ![1, 3].contains(&layout.samples) {
            return Err(unsupported(format!(
                "with {} × {} bits to a pixel",
                layout.samples, layout.bits
            )));
        }
        let (storage, most) = match pixels {
            Pixels::Native { span: [start, length], is_of_words, .. } => (
                Storage::Native(start, is_of_words && set.big_endian && layout.bits <= 8),
                8 * length / layout.bits as u64,
            ),
            Pixels::Encapsulated(fragments) => {
                let codec = Codec::new(
                    &set.text(None, tag::TRANSFER_SYNTAX).unwrap_or_default(),
                    layout,
                    photometric == "RGB",
                )?;
                let each = frames_of(&mut set, fragments.get(1..).unwrap_or_default(), frames)?;
                let ([start, length], size) = (each[0][0], [layout.width, layout.height]);
                if codec
                    .size_of(&set.bytes([start, length.min(HEADER_BYTES)])?)
                    .is_some_and(|own| own != size)
                {
                    return Err(damaged(
                        "DICOM",
                        "its compressed pixels are of another size than its Rows and Columns",
                    ));
                }
                let least =
                    each.iter().map(|spans| spans.iter().map(|it| it[1]).sum::<u64>()).min();
                let most =
                    least.unwrap_or(0).saturating_mul(codec.greatest_ratio() * each.len() as u64);
                (Storage::Compressed(codec, each), most)
            }
        };
        // These decoders convert colours themselves.
        if layout.samples == 3
            && photometric != "RGB"
            && !matches!(storage, Storage::Compressed(Codec::Jpeg(_) | Codec::Jpeg2000, _))
        {
            return Err(unsupported(format!("in the colour model {}", quoted(&photometric))));
        } else if most < (layout.values() * frames) as u64 {
            let FrameLayout { width, height, .. } = layout;
            return Err(damaged(
                "DICOM",
                format!("its pixels are too few for {width} × {height} × {frames}"),
            ));
        }
        let bits_stored = set.short(tag::BITS_STORED).filter(|it| (1..=layout.bits).contains(it));
        let (bits_stored, format) =
            (bits_stored.unwrap_or(layout.bits), PixelFormat { layout, kind, photometric });
        Ok(Some(Self { set, format, frames, bits_stored, storage }))
    }

    /// The least and the greatest value that it can store.
    pub(super) fn range(&self) -> [f64; 2] {
        let count = 2_f64.powi(self.bits_stored as i32);
        if self.format.kind == Kind::Signed {
            [-count / 2.0, count / 2.0 - 1.0]
        } else {
            [0.0, count - 1.0]
        }
    }

    /// A frame's stored values, with a pixel's samples together.
    pub(super) fn frame(&mut self, index: usize) -> Parsed<Vec<f64>> {
        let PixelFormat { layout, kind, .. } = self.format;
        let unused = 64 - self.bits_stored;
        let value = move |bits: u64| match kind {
            Kind::Signed => ((bits << unused) as i64 >> unused) as f64,
            _ => (bits << unused >> unused) as f64,
        };
        let (start, is_swapped) = match &self.storage {
            Storage::Native(start, is_swapped) => (*start, *is_swapped),
            Storage::Compressed(codec, frames) => {
                let pieces = frames[index].iter().map(|span| self.set.bytes(*span));
                let values = codec.decode(&pieces.collect::<Parsed<Vec<_>>>()?.concat(), layout);
                let broken = || {
                    Diagnostic::new(
                        "unreadable_file",
                        format!("msgeo cannot decompress frame {}", index + 1),
                    )
                    .remedy("if another program can, save it from there uncompressed")
                };
                return Ok(values
                    .ok_or_else(broken)?
                    .into_iter()
                    .map(|it| value(it.into()))
                    .collect());
            }
        };
        let (count, mut values) = (layout.values(), Vec::new());
        let [first, end] = [index, index + 1].map(|frame| (frame * count * layout.bits) as u64);
        let word = if is_swapped { 2 } else { 1 };
        let (from, to) = (first / 8 / word * word, end.div_ceil(8).next_multiple_of(word));
        let mut words = self.set.bytes([start + from, to - from])?;
        words
            .as_chunks_mut::<2>()
            .0
            .iter_mut()
            .filter(|_| is_swapped)
            .for_each(|pair| pair.reverse());
        let bytes = &words[(first / 8 - from) as usize..(end.div_ceil(8) - from) as usize];
        let scalar =
            Scalar { kind: Kind::Unsigned, size: layout.bits / 8, big_endian: self.set.big_endian };
        match (kind, layout.bits) {
            (_, 1) => {
                let places = (first as usize % 8..).take(count);
                values.extend(places.map(|at| f64::from(bytes[at / 8] >> (at % 8) & 1)));
            }
            (Kind::Float, _) => Scalar { kind, ..scalar }.decode_all(bytes, &mut values, |it| it),
            _ => scalar.decode_all(bytes, &mut values, |bits| value(bits as u64)),
        }
        if layout.samples == 3 && self.set.short(tag::PLANAR_CONFIGURATION) == Some(1) {
            values = (0..count).map(|at| values[at % 3 * (count / 3) + at / 3]).collect();
        }
        Ok(values)
    }
}

/// Sorts fragments into frames. A frame may have several.
fn frames_of(set: &mut DataSet, fragments: &[Span], count: usize) -> Parsed<Vec<Vec<Span>>> {
    let mut frames = Vec::<Vec<Span>>::new();
    for &[start, length] in fragments {
        let is_first = fragments.len() == count
            || (count > 1 && Codec::starts_frame(&set.bytes([start, length.min(8)])?));
        match frames.last_mut().filter(|_| !is_first) {
            Some(frame) => frame.push([start, length]),
            None => frames.push(vec![[start, length]]),
        }
    }
    match frames.len() == count {
        true => Ok(frames),
        false => Err(damaged("DICOM", format!("it has {} of its {count} frames", frames.len()))),
    }
}
