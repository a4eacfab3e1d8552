//! Parsers of the words that follow flags.

use super::check::POSITIVE;
use crate::limits;

/// A value, or what to give instead.
pub type Parsed<T> = Result<T, String>;

pub fn number(text: &str) -> Parsed<f64> {
    let number = text.trim().parse().ok().filter(|number: &f64| number.is_finite());
    number.ok_or_else(|| format!("`{text}` is not a finite number; write one such as 1.5 or -2e-3"))
}

pub(super) fn positive(text: &str) -> Parsed<f64> {
    Some(number(text)?)
        .filter(|number| POSITIVE.contains(number))
        .ok_or_else(|| "give a number above 0, from 1e-12 to 1e12".into())
}

pub(super) fn point(text: &str) -> Parsed<[f64; 3]> {
    let coordinates = text.split(',').map(number).collect::<Parsed<Vec<_>>>()?;
    coordinates.try_into().map_err(|_| "write three coordinates, like 0,-2.5,10".into())
}

/// A whole number from 1 to `most`.
pub fn count(text: &str, most: u32) -> Parsed<u32> {
    let count = text.trim().parse().ok().filter(|count| (1..=most).contains(count));
    count.ok_or_else(|| format!("give a whole number from 1 to {most}"))
}

pub fn picture_size(text: &str) -> Parsed<[u32; 2]> {
    let (sides, most) = (text.split_once(['x', 'X', '×']), limits::PICTURE_SIDE);
    match sides.map(|(width, height)| [width, height].map(|side| count(side, most))) {
        Some([Ok(width), Ok(height)]) => Ok([width, height]),
        _ => Err(format!("write the size like 800x600, with each side from 1 to {most}")),
    }
}

pub(super) fn depth_limit(text: &str) -> Parsed<u32> {
    // The number is what the JSON report of `check` gives.
    if text.trim() == "none" || text.trim().parse() == Ok(limits::NO_DEPTH_LIMIT) {
        return Ok(limits::NO_DEPTH_LIMIT);
    }
    count(text, limits::DEPTH).map_err(|remedy| format!("{remedy}, or none"))
}

fn axes(text: &str) -> Vec<&str> {
    text.split([',', 'x', 'X', '×']).collect()
}

pub(super) fn spacing(text: &str) -> Parsed<[f64; 3]> {
    match axes(text)[..] {
        [side] => Ok([positive(side)?; 3]),
        [x, y, z] => Ok([positive(x)?, positive(y)?, positive(z)?]),
        _ => Err("give one size, like 0.5, or three, like 0.5,0.5,2".into()),
    }
}

pub(super) fn volume_size(text: &str) -> Parsed<[usize; 3]> {
    let side = |text| count(text, u32::MAX).map(|side| side as usize);
    match axes(text)[..] {
        [x, y] => Ok([side(x)?, side(y)?, 1]),
        [x, y, z] => Ok([side(x)?, side(y)?, side(z)?]),
        _ => Err("give the voxels along x, y and z, like 512,512,200".into()),
    }
}
