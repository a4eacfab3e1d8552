//! The compressions of a DICOM file's frames.

use hayro_jpeg2000::{DecodeSettings, DecoderContext, Image};
use msgeo_diagnostic::Diagnostic;

use crate::error::quoted;
use crate::scan::packbits::unpack_bits;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Codec {
    Rle,
    /// The flag says that its colours are stored as RGB, which its own markers may not say.
    Jpeg(bool),
    JpegLs,
    Jpeg2000,
}

/// What a frame must decode to.
#[derive(Clone, Copy, PartialEq)]
pub(super) struct FrameLayout {
    pub(super) width: usize,
    pub(super) height: usize,
    pub(super) samples: usize,
    pub(super) bits: usize,
}

impl FrameLayout {
    pub(super) fn values(self) -> usize {
        self.width * self.height * self.samples
    }
}

pub(super) fn unsupported(what: impl std::fmt::Display) -> Diagnostic {
    Diagnostic::new("unsupported_format", format!("msgeo does not support DICOM {what}"))
        .remedy("save it as uncompressed grey levels, as GDCM or pydicom can")
}

impl Codec {
    pub(super) fn new(
        transfer_syntax: &str,
        layout: FrameLayout,
        is_rgb: bool,
    ) -> Result<Self, Diagnostic> {
        let is_short = (8..=16).contains(&layout.bits);
        match transfer_syntax.strip_prefix("1.2.840.10008.1.2.").unwrap_or_default() {
            "5" if layout.bits >= 8 => Ok(Self::Rle),
            "4.50" | "4.51" if layout.bits == 8 => Ok(Self::Jpeg(is_rgb)),
            "4.57" | "4.70" if is_short => Ok(Self::Jpeg(is_rgb)),
            "4.80" | "4.81" if is_short && layout.samples == 1 => Ok(Self::JpegLs),
            "4.90" | "4.91" if is_short => Ok(Self::Jpeg2000),
            _ => Err(unsupported(format!(
                "in the transfer syntax {} with {} × {} bits to a pixel",
                quoted(transfer_syntax),
                layout.samples,
                layout.bits
            ))),
        }
    }

    /// An upper bound on the values that a byte holds. JPEG 2000 has none, and gets JPEG-LS's.
    pub(super) fn greatest_ratio(self) -> u64 {
        match self {
            Self::Rle => 64,
            Self::Jpeg(_) => 1 << 12,
            Self::JpegLs | Self::Jpeg2000 => 1 << 18,
        }
    }

    /// Whether a fragment is the first of a frame.
    pub(super) fn starts_frame(fragment: &[u8]) -> bool {
        matches!(
            fragment,
            [0xff, 0xd8, 0xff, ..] | [0xff, 0x4f, 0xff, 0x51, ..] | [0, 0, 0, 12, b'j', b'P', ..]
        )
    }

    /// The width and height that the start of a frame gives, if it does.
    pub(super) fn size_of(self, start: &[u8]) -> Option<[usize; 2]> {
        match self {
            Self::Rle => None,
            Self::Jpeg(_) | Self::JpegLs => jpeg_size(start),
            Self::Jpeg2000 => {
                let words = jpeg_2000_header(start)?.get(8..24)?.as_chunks().0;
                let word = |index: usize| u32::from_be_bytes(words[index]) as usize;
                Some([word(0).checked_sub(word(2))?, word(1).checked_sub(word(3))?])
            }
        }
    }

    /// The bits of each sample, with a pixel's samples together. `None` if the data are damaged, or
    /// of another layout.
    pub(super) fn decode(self, data: &[u8], layout: FrameLayout) -> Option<Vec<u32>> {
        let size = [layout.width, layout.height];
        let values = match self {
            Self::Rle => run_lengths(data, layout)?,
            Self::Jpeg(is_rgb) => {
                (jpeg_size(data)? == size).then_some(())?;
                let mut decoder = jpeg_decoder::Decoder::new(data);
                if is_rgb {
                    decoder.set_color_transform(jpeg_decoder::ColorTransform::RGB);
                }
                let bytes = decoder.decode().ok()?;
                match bytes.len() == layout.values() {
                    true => bytes.into_iter().map(u32::from).collect(),
                    false => bytes
                        .as_chunks()
                        .0
                        .iter()
                        .map(|it| u16::from_ne_bytes(*it).into())
                        .collect(),
                }
            }
            Self::JpegLs => {
                (jpeg_size(data)? == size).then_some(())?;
                let decoded = jpegls::decode(data, size[0] as u32, size[1] as u32).ok()?;
                decoded.0.into_iter().map(u32::from).collect()
            }
            Self::Jpeg2000 => jpeg_2000(data, layout)?,
        };
        (values.len() == layout.values()).then_some(values)
    }
}

/// The width and height in a frame header, so that no decoder allocates for other ones.
fn jpeg_size(data: &[u8]) -> Option<[usize; 2]> {
    let (_, header) = crate::raster::jpeg_frame_header(data)?;
    let side = |at: usize| Some(usize::from(u16::from_be_bytes(*header.get(at..)?.first_chunk()?)));
    Some([side(3)?, side(1)?])
}

/// Each byte of each sample is a segment in PackBits, with the highest first.
fn run_lengths(data: &[u8], layout: FrameLayout) -> Option<Vec<u32>> {
    let header = data.first_chunk::<64>()?.as_chunks().0;
    let header = Vec::from_iter(header.iter().map(|word| u32::from_le_bytes(*word) as usize));
    let bytes_each = layout.bits / 8;
    let starts = header.get(1..=header[0]).filter(|it| it.len() == layout.samples * bytes_each)?;
    let mut values = vec![0; layout.values()];
    for (segment, &start) in starts.iter().enumerate() {
        let end = starts.get(segment + 1).copied().unwrap_or(data.len());
        let bytes = unpack_bits(data.get(start..end)?, layout.width * layout.height)?;
        let own = values.iter_mut().skip(segment / bytes_each).step_by(layout.samples);
        own.zip(bytes).for_each(|(value, byte)| *value = *value << 8 | u32::from(byte));
    }
    Some(values)
}

/// From the start of the codestream, which opens with the image's size.
fn jpeg_2000_header(data: &[u8]) -> Option<&[u8]> {
    data.windows(4).position(|it| it == [0xff, 0x4f, 0xff, 0x51]).map(|start| &data[start..])
}

fn jpeg_2000(data: &[u8], layout: FrameLayout) -> Option<Vec<u32>> {
    let image = Image::new(data, &DecodeSettings::default()).ok()?;
    let own = [image.width(), image.height(), image.color_space().num_channels().into()]
        .map(|it| it as usize);
    let bits = Some(image.original_bit_depth()).filter(|bits| (1..=16).contains(bits))?;
    (own == [layout.width, layout.height, layout.samples]).then_some(())?;
    // The decoder shifts signed samples up, as it rightly does unsigned ones.
    let (is_signed, half) = (jpeg_2000_header(data)?.get(42)? & 0x80 != 0, 1 << (bits - 1));
    let mut context = DecoderContext::default();
    let decoded = image.decode(&mut context).ok()?;
    let value = |at: usize| {
        let sample =
            decoded.components().get(at % layout.samples)?.samples().get(at / layout.samples)?;
        Some(
            ((sample.round() as i32).clamp(0, 2 * half - 1) - if is_signed { half } else { 0 })
                as u32,
        )
    };
    (0..layout.values()).map(value).collect()
}
