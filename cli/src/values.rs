//! Parsers of the values of flags.

use std::fmt::{Debug, Display};
use std::str::FromStr;
use std::time::Duration;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use msgeo::limits;

type Parsed<T> = Result<T, String>;

/// One of some words, which help and completions list.
pub(crate) fn word<T>(words: &'static [&str]) -> impl TypedValueParser<Value = T>
where
    T: FromStr<Err: Debug> + Clone + Send + Sync + 'static,
{
    PossibleValuesParser::new(words).map(|word| word.parse().expect("each word names a value"))
}

pub(crate) fn by_name<T: FromStr<Err: Display>>(text: &str) -> Parsed<T> {
    text.parse().map_err(|error: T::Err| error.to_string())
}

pub(crate) fn number(text: &str) -> Parsed<f64> {
    let number = text.trim().parse().ok().filter(|number: &f64| number.is_finite());
    number.ok_or_else(|| format!("`{text}` is not a finite number; write one such as 1.5 or -2e-3"))
}

pub(crate) fn positive(text: &str) -> Parsed<f64> {
    Some(number(text)?)
        .filter(|number| (1e-12..=1e12).contains(number))
        .ok_or_else(|| "give a number above 0, from 1e-12 to 1e12".into())
}

pub(crate) fn point(text: &str) -> Parsed<[f64; 3]> {
    let coordinates = text.split(',').map(number).collect::<Parsed<Vec<_>>>()?;
    coordinates.try_into().map_err(|_| "write three coordinates, like 0,-2.5,10".into())
}

pub(crate) fn seconds(text: &str) -> Parsed<Duration> {
    positive(text).map(|seconds| Duration::from_secs_f64(seconds.max(1e-6)))
}

/// A whole number from 1 to `MAX`.
pub(crate) fn count<const MAX: u32>(text: &str) -> Parsed<u32> {
    let count = text.trim().parse().ok().filter(|count| (1..=MAX).contains(count));
    count.ok_or_else(|| format!("give a whole number from 1 to {MAX}"))
}

pub(crate) fn size(text: &str) -> Parsed<[u32; 2]> {
    const MAX: u32 = limits::PICTURE_SIDE;
    let sides = text.split_once(['x', 'X', '×']);
    match sides.map(|(width, height)| [width, height].map(count::<MAX>)) {
        Some([Ok(width), Ok(height)]) => Ok([width, height]),
        _ => Err(format!("write the size like 800x600, with each side from 1 to {MAX}")),
    }
}

pub(crate) fn assignment(text: &str) -> Parsed<(String, f64)> {
    match text.split_once('=') {
        Some((name, value)) if !name.trim().is_empty() => Ok((name.trim().into(), number(value)?)),
        _ => Err("write a parameter's name and its value, like radius=0.5".into()),
    }
}

pub(crate) fn depth(text: &str) -> Parsed<u32> {
    // The number is what `check --json` reports.
    if text.trim() == "none" || text.trim().parse() == Ok(limits::NO_DEPTH_LIMIT) {
        return Ok(limits::NO_DEPTH_LIMIT);
    }
    count::<{ limits::DEPTH }>(text).map_err(|remedy| format!("{remedy}, or none"))
}

fn parts(text: &str) -> Vec<&str> {
    text.split([',', 'x', 'X', '×']).collect()
}

pub(crate) fn spacing(text: &str) -> Parsed<[f64; 3]> {
    match parts(text)[..] {
        [side] => Ok([positive(side)?; 3]),
        [x, y, z] => Ok([positive(x)?, positive(y)?, positive(z)?]),
        _ => Err("give one size, like 0.5, or three, like 0.5,0.5,2".into()),
    }
}

pub(crate) fn shape(text: &str) -> Parsed<[usize; 3]> {
    let side = |text| count::<{ u32::MAX }>(text).map(|side| side as usize);
    match parts(text)[..] {
        [x, y] => Ok([side(x)?, side(y)?, 1]),
        [x, y, z] => Ok([side(x)?, side(y)?, side(z)?]),
        _ => Err("give the voxels along x, y and z, like 512,512,200".into()),
    }
}
