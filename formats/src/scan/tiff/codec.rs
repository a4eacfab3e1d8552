//! The compressions of a TIFF file's strips and tiles.

use std::io::Read;

use hayro_ccitt::{DecodeSettings, EncodingMode};
use weezl::BitOrder;
use weezl::decode::Configuration;

use crate::raster::Raster;
use crate::scan::packbits::unpack_bits;

#[derive(Clone, Copy, PartialEq)]
pub(super) enum Codec {
    None,
    /// The flag says whether rows are byte-aligned and have no end-of-line code.
    Fax(EncodingMode, bool),
    Lzw,
    Jpeg,
    Deflate,
    PackBits,
    Zstandard,
}

impl Codec {
    /// The codec that the tags name. The error is the compression's name.
    pub(super) fn new(code: usize, t4_options: usize) -> Result<Self, String> {
        Ok(match code {
            1 => Self::None,
            2 => Self::Fax(EncodingMode::Group3_1D, true),
            3 => {
                Self::Fax([EncodingMode::Group3_1D, EncodingMode::Group3_2D][t4_options & 1], false)
            }
            4 => Self::Fax(EncodingMode::Group4, false),
            5 => Self::Lzw,
            7 => Self::Jpeg,
            8 | 32946 | 50013 => Self::Deflate,
            32773 => Self::PackBits,
            34926 | 50000 => Self::Zstandard,
            33003..=33005 | 34712 => return Err("JPEG 2000 compression".into()),
            34925 => return Err("LZMA compression".into()),
            _ => return Err(format!("compression number {code}")),
        })
    }

    /// An upper bound on its compression ratio.
    pub(super) fn greatest_ratio(self) -> u64 {
        match self {
            Self::None => 1,
            Self::PackBits => 64,
            Self::Lzw | Self::Jpeg | Self::Deflate => 1 << 12,
            Self::Fax(..) | Self::Zstandard => 1 << 16,
        }
    }

    /// Decodes at least `rows` rows of `row_bytes`, unless the data are damaged. `tables` is for
    /// JPEG.
    pub(super) fn decode(
        self,
        data: Vec<u8>,
        tables: &[u8],
        [width, rows, row_bytes]: [usize; 3],
    ) -> Option<Vec<u8>> {
        let wanted = rows * row_bytes;
        let from = |reader: &mut dyn Read| {
            let mut bytes = Vec::new();
            // Asking for one more reaches the checksum.
            reader.take(wanted as u64 + 1).read_to_end(&mut bytes).ok().map(|_| bytes)
        };
        let bytes = match self {
            Self::None => data,
            Self::Deflate => from(&mut flate2::bufread::ZlibDecoder::new(&data[..]))?,
            Self::Zstandard => from(&mut ruzstd::decoding::StreamingDecoder::new(&data[..]).ok()?)?,
            Self::Lzw => lzw(&data, wanted)?,
            Self::PackBits => unpack_bits(&data, wanted)?,
            Self::Jpeg => {
                // The tables lose their end marker, and the data their start marker.
                let whole = tables
                    .split_last_chunk::<2>()
                    .map_or(Some(data.clone()), |it| Some([it.0, data.get(2..)?].concat()));
                let picture = Raster::of_jpeg(&whole?).ok()?;
                (picture.width * picture.samples == row_bytes).then_some(picture.bytes)?
            }
            Self::Fax(encoding, is_bare) => {
                let settings = DecodeSettings {
                    columns: width as u32,
                    rows: rows as u32,
                    end_of_block: false,
                    end_of_line: encoding != EncodingMode::Group4 && !is_bare,
                    rows_are_byte_aligned: is_bare,
                    encoding,
                    strict: true,
                    cancel: None,
                };
                let mut sink = FaxRows { bytes: Vec::new(), width };
                hayro_ccitt::decode(&data, &mut sink, &settings).ok().map(|_| sink.bytes)?
            }
        };
        (bytes.len() >= wanted).then_some(bytes)
    }
}

fn lzw(mut data: &[u8], wanted: usize) -> Option<Vec<u8>> {
    let is_old = matches!(data, [0, second, ..] if second & 1 == 1);
    let settings = if is_old {
        Configuration::new(BitOrder::Lsb, 8)
    } else {
        Configuration::with_tiff_size_switch(BitOrder::Msb, 8)
    };
    let (mut decoder, mut bytes, mut filled) =
        (settings.with_yield_on_full_buffer(true).build(), vec![0; wanted], 0);
    while filled < wanted {
        let step = decoder.decode_bytes(data, &mut bytes[filled..]);
        (data, filled) = (&data[step.consumed_in..], filled + step.consumed_out);
        if filled < wanted && (step.status.is_err() || step.consumed_in + step.consumed_out == 0) {
            return None;
        }
    }
    Some(bytes)
}

/// A bit for each pixel, set where the fax is black.
struct FaxRows {
    bytes: Vec<u8>,
    width: usize,
}

impl hayro_ccitt::Decoder for FaxRows {
    fn push_row(&mut self, changes: &[u32]) {
        let start = self.bytes.len();
        self.bytes.resize(start + self.width.div_ceil(8), 0);
        for run in changes.chunks(2) {
            let end = run.get(1).map_or(self.width, |&end| self.width.min(end as usize));
            (run[0] as usize..end).for_each(|x| self.bytes[start + x / 8] |= 0x80 >> (x % 8));
        }
    }
}
