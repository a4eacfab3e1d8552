//! Grey levels, held in no more bytes than they need.

use std::io::Read;

use rayon::prelude::*;

use super::colours::{Colours, Legend};
use crate::error::Parsed;
use crate::input::{unreadable, with_room_for};
use crate::scalar::{Kind, Scalar};

const BATCH: usize = 1 << 16;

#[derive(Debug)]
pub(super) enum Levels {
    Bytes(Vec<u8>),
    Words(Vec<u16>),
    SignedWords(Vec<i16>),
    /// Exact up to 2²⁴, and rounded beyond.
    WideIntegers(Vec<f32>),
    Floats(Vec<f32>),
}

/// Where a scan's voxels are among an array's values.
pub(super) struct View {
    pub(super) size: [usize; 3],
    pub(super) strides: [usize; 3],
    pub(super) start: usize,
    /// The stride between red, green and blue, if their mean is wanted.
    pub(super) colours: Option<usize>,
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
trait Level: Copy + Into<f32> + Into<f64> + PartialEq {
    fn of(level: f64) -> Self;

    fn float(self) -> f32 {
        self.into()
    }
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

    /// Reads values that follow each other with nothing between.
    pub(super) fn read(mut reader: impl Read, scalar: Scalar, count: usize) -> Parsed<Self> {
        let (mut levels, mut buffer) =
            (Self::with_room_for(scalar, count)?, vec![0; BATCH.min(count) * scalar.size]);
        for first in (0..count).step_by(BATCH) {
            let bytes = &mut buffer[..BATCH.min(count - first) * scalar.size];
            reader.read_exact(bytes).map_err(unreadable)?;
            levels.push_bytes(bytes, scalar);
        }
        Ok(levels)
    }

    pub(super) fn push_bytes(&mut self, bytes: &[u8], scalar: Scalar) {
        match (self, scalar.big_endian) {
            (Self::Bytes(values), _) => values.extend_from_slice(bytes),
            (Self::Words(values), false) => {
                values.extend(bytes.as_chunks().0.iter().map(|it| u16::from_le_bytes(*it)))
            }
            (Self::Words(values), true) => {
                values.extend(bytes.as_chunks().0.iter().map(|it| u16::from_be_bytes(*it)))
            }
            (levels, _) => {
                with_values!(levels, values => scalar.decode_all(bytes, values, Level::of))
            }
        }
    }

    /// The levels that a view selects, and the colours that they were made of.
    pub(super) fn through(mut self, view: &View, legend: &Legend) -> Parsed<(Self, Colours)> {
        let colours = with_values!(&mut self, values => gather(values, view, legend)?);
        Ok((self, colours))
    }

    /// No levels, of the narrowest type that holds these.
    pub(super) fn holding(extremes: impl Iterator<Item = f64> + Clone, is_whole: bool) -> Self {
        let within = |low: f64, high: f64| extremes.clone().all(|it| (low..=high).contains(&it));
        match is_whole {
            false => Self::Floats(Vec::new()),
            true if within(0.0, u8::MAX.into()) => Self::Bytes(Vec::new()),
            true if within(0.0, u16::MAX.into()) => Self::Words(Vec::new()),
            true if within(i16::MIN.into(), i16::MAX.into()) => Self::SignedWords(Vec::new()),
            true => Self::WideIntegers(Vec::new()),
        }
    }

    pub(super) fn is_whole(&self) -> bool {
        !matches!(self, Self::Floats(_))
    }

    /// A polynomial of each level, with these coefficients from the constant upwards.
    pub(super) fn calibrated(self, coefficients: &[f64]) -> Parsed<Self> {
        let value = |level: f64| coefficients.iter().rfold(0.0, |sum, it| sum * level + it);
        // The type must not depend on the levels, since the slices of a folder must share it.
        let ends = if matches!(self, Self::Bytes(_) | Self::Words(_)) {
            [0.0, u16::MAX.into()]
        } else {
            [f64::MIN, f64::MAX]
        };
        let is_whole = self.is_whole()
            && coefficients.len() == 2
            && coefficients.iter().all(|it| it.fract() == 0.0);
        let like = Self::holding(ends.map(value).into_iter(), is_whole);
        with_values!(self, values => {
            let mut levels = like.alike_with_room_for(values.len())?;
            levels.extend(values.into_iter().map(|level| value(level.into())));
            Ok(levels)
        })
    }

    pub(super) fn extend(&mut self, levels: impl Iterator<Item = f64>) {
        with_values!(self, values => extend(values, levels));
    }

    pub(super) fn map(&mut self, change: impl Fn(f64) -> f64) {
        with_values!(self, values => values.iter_mut().for_each(|it| *it = Level::of(change((*it).into()))));
    }

    pub(super) fn floats(&self, range: std::ops::Range<usize>) -> Vec<f32> {
        with_values!(self, values => values[range].iter().copied().map(Level::float).collect())
    }

    pub(super) fn get(&self, index: usize) -> f32 {
        with_values!(self, values => Level::float(values[index]))
    }

    pub(super) fn push_floats(&mut self, levels: &[f32]) {
        self.extend(levels.iter().copied().map(f64::from));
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

    /// The least and the greatest. NaN is passed over.
    pub(super) fn range(&self) -> [f64; 2] {
        with_values!(self, values => range(values)).map(f64::from)
    }

    pub(super) fn into_bytes(self, convert: impl Fn(f64) -> u8) -> Vec<u8> {
        with_values!(self, values => values.into_iter().map(|value| convert(value.into())).collect())
    }
}

fn extend<T: Level>(values: &mut Vec<T>, levels: impl Iterator<Item = f64>) {
    values.extend(levels.map(T::of));
}

fn range<T: Level + Sync>(values: &[T]) -> [f32; 2] {
    let none = [f32::INFINITY, f32::NEG_INFINITY];
    let join = |a: [f32; 2], b: [f32; 2]| {
        [if b[0] < a[0] { b[0] } else { a[0] }, if b[1] > a[1] { b[1] } else { a[1] }]
    };
    values
        .par_chunks(BATCH)
        .map(|some| some.iter().map(|&value| [value.into(); 2]).fold(none, join))
        .reduce(|| none, join)
}

fn gather<T: Level>(values: &mut Vec<T>, view: &View, legend: &Legend) -> Parsed<Colours> {
    let View { size: size @ [width, height, depth], strides, start, colours } = *view;
    let is_in_order = (0..3)
        .all(|axis| size[axis] == 1 || strides[axis] == size[..axis].iter().product::<usize>());
    if is_in_order && values.len() == width * height * depth {
        return Ok(Colours::default());
    }
    let (mut kept, mut seen) = (with_room_for(width * height * depth)?, Colours::default());
    for row in
        (0..depth).flat_map(|z| (0..height).map(move |y| start + z * strides[2] + y * strides[1]))
    {
        kept.extend((0..width).map(|x| row + x * strides[0]).map(|at| {
            let Some(stride) = colours else { return values[at] };
            let colour = [0, 1, 2].map(|colour| values[at + colour * stride].into());
            seen.add(colour);
            T::of(legend.level(colour))
        }));
    }
    *values = kept;
    Ok(seen)
}
