//! Grey levels, held in no more bytes than they need.

use std::io::Read;

use crate::error::Parsed;
use crate::input::{Input, unreadable, with_room_for};
use crate::npy;
use crate::scalar::{Kind, Scalar};

#[derive(Debug)]
pub(super) enum Levels {
    Bytes(Vec<u8>),
    Words(Vec<u16>),
    SignedWords(Vec<i16>),
    /// Exact up to 2²⁴, and rounded beyond.
    WideIntegers(Vec<f32>),
    Floats(Vec<f32>),
}

/// Runs the same code on the vector, whatever its type.
macro_rules! with_values {
    ($levels:expr, $values:ident => $body:expr) => {
        match $levels {
            Levels::Bytes($values) => $body,
            Levels::Words($values) => $body,
            Levels::SignedWords($values) => $body,
            Levels::WideIntegers($values) | Levels::Floats($values) => $body,
        }
    };
}

/// Stores a level that was read from a type no wider than this one, or rounds it to `f32`.
trait Level: Copy + Into<f64> {
    fn of(level: f64) -> Self;
}

macro_rules! impl_level {
    ($($type:ty),*) => {
        $(impl Level for $type {
            fn of(level: f64) -> Self {
                level as Self
            }
        })*
    };
}
impl_level!(u8, u16, i16, f32);

impl Levels {
    pub(super) fn empty(scalar: Scalar) -> Self {
        match (scalar.kind, scalar.size) {
            (Kind::Float, _) => Self::Floats(Vec::new()),
            (Kind::Unsigned, 1) => Self::Bytes(Vec::new()),
            (Kind::Unsigned, 2) => Self::Words(Vec::new()),
            (Kind::Signed, 1 | 2) => Self::SignedWords(Vec::new()),
            _ => Self::WideIntegers(Vec::new()),
        }
    }

    pub(super) fn with_room_for(scalar: Scalar, count: usize) -> Parsed<Self> {
        Self::empty(scalar).alike_with_room_for(count)
    }

    /// No levels, of the same type as these.
    pub(super) fn alike_with_room_for(&self, count: usize) -> Parsed<Self> {
        Ok(match self {
            Self::Bytes(_) => Self::Bytes(with_room_for(count)?),
            Self::Words(_) => Self::Words(with_room_for(count)?),
            Self::SignedWords(_) => Self::SignedWords(with_room_for(count)?),
            Self::WideIntegers(_) => Self::WideIntegers(with_room_for(count)?),
            Self::Floats(_) => Self::Floats(with_room_for(count)?),
        })
    }

    pub(super) fn read_npy(input: &mut Input, header: &npy::Header) -> Parsed<Self> {
        let mut levels = Self::empty(header.scalar);
        with_values!(&mut levels, values => *values = npy::read_values(input, header, Level::of)?);
        Ok(levels)
    }

    /// Reads slices that follow each other with nothing between.
    pub(super) fn read(reader: &mut impl Read, scalar: Scalar, size: [usize; 3]) -> Parsed<Self> {
        let mut levels = Self::with_room_for(scalar, super::voxel_count(size)?)?;
        let mut row = vec![0; size[0] * scalar.size];
        for _ in 0..size[1] * size[2] {
            reader.read_exact(&mut row).map_err(unreadable)?;
            levels.push_pixels(&row, scalar, 1);
        }
        Ok(levels)
    }

    /// Appends pixels of grey or RGB, which counts as its mean. Alpha is ignored.
    pub(super) fn push_pixels(&mut self, bytes: &[u8], scalar: Scalar, channels: usize) {
        match (self, channels) {
            (Self::Bytes(values), 1) => values.extend_from_slice(bytes),
            (levels, 1) => {
                with_values!(levels, values => scalar.decode_all(bytes, values, Level::of));
            }
            (levels, _) => {
                let colours = if channels < 3 { 1 } else { 3 };
                let greys = bytes.chunks_exact(channels * scalar.size).map(|pixel| {
                    let samples = pixel.chunks_exact(scalar.size).take(colours);
                    samples.map(|sample| scalar.decode(sample)).sum::<f64>() / colours as f64
                });
                greys.for_each(|grey| levels.push(grey));
            }
        }
    }

    pub(super) fn push(&mut self, level: f64) {
        with_values!(self, values => values.push(Level::of(level)));
    }

    /// Appends `other`, or returns false if it is of another type.
    pub(super) fn append(&mut self, other: &Self) -> bool {
        match (self, other) {
            (Self::Bytes(all), Self::Bytes(more)) => all.extend(more),
            (Self::Words(all), Self::Words(more)) => all.extend(more),
            (Self::SignedWords(all), Self::SignedWords(more)) => all.extend(more),
            (Self::WideIntegers(all), Self::WideIntegers(more))
            | (Self::Floats(all), Self::Floats(more)) => all.extend(more),
            _ => return false,
        }
        true
    }

    pub(super) fn for_each(&self, mut visit: impl FnMut(f64)) {
        with_values!(self, values => values.iter().for_each(|&value| visit(value.into())));
    }

    /// The least and the greatest, or the index of the first that is not finite.
    pub(super) fn range(&self) -> Result<[f64; 2], usize> {
        if let Self::Floats(values) = self
            && let Some(index) = values.iter().position(|value| !value.is_finite())
        {
            return Err(index);
        }
        let [mut least, mut greatest] = [f64::INFINITY, f64::NEG_INFINITY];
        self.for_each(|level| [least, greatest] = [least.min(level), greatest.max(level)]);
        Ok([least, greatest])
    }

    pub(super) fn into_bytes(self, convert: impl Fn(f64) -> u8) -> Vec<u8> {
        with_values!(self, values => values.into_iter().map(|value| convert(value.into())).collect())
    }
}
