//! A folder of numbered slices.

use std::collections::BTreeMap;
use std::fs;
use std::path::{Path, PathBuf};

use super::{Stack, read_file, voxel_count};
use crate::error::Parsed;
use crate::input::{self, unreadable};
use crate::{Error, Result, extension};

/// A file, after the numbers in its name, so that sorting gives the natural order.
type Slice = (Vec<u128>, PathBuf);

pub(super) fn read(folder: &Path) -> Result<Stack> {
    let in_folder = |message| Error::input(folder, message);
    let (slices, left_out) = list(folder).map_err(in_folder)?;
    let first = input::parse(&slices[0].1, read_file)?;
    let [width, height, _] = first.size;
    let size = [width, height, slices.len()];
    let room = voxel_count(size).and_then(|count| first.levels.alike_with_room_for(count));
    let mut levels = room.map_err(in_folder)?;
    for (_, path) in &slices {
        let slice = input::parse(path, read_file)?;
        let [x, y, z] = slice.size;
        let fault = if z > 1 {
            format!("this is a stack of {z} slices; name it, and not its folder")
        } else if [x, y] != [width, height] {
            format!("this slice is {x} × {y} and the first {width} × {height}; make them alike")
        } else if !levels.append(&slice.levels) {
            "this slice has another bit depth than the first; save them all alike".into()
        } else {
            continue;
        };
        return Err(Error::input(path, fault));
    }
    let mut notes = first.notes;
    if let Some(example) = left_out.first() {
        let (count, example) = (left_out.len(), name(example));
        notes.push(format!("left out {count} not named like the slices, such as {example}"));
    }
    if first.calibration.is_some() {
        notes.push("the voxel size is the first slice's; check its depth".into());
    }
    Ok(Stack { size, levels, calibration: first.calibration, notes })
}

/// The slices in order, and the pictures that are not among them, such as a scanner's previews.
fn list(folder: &Path) -> Parsed<(Vec<Slice>, Vec<Slice>)> {
    let mut series: BTreeMap<String, Vec<Slice>> = BTreeMap::new();
    for entry in fs::read_dir(folder).map_err(unreadable)? {
        let path = entry.map_err(unreadable)?.path();
        let stem = path.file_stem().unwrap_or_default().to_string_lossy().to_lowercase();
        let is_picture = ["tif", "tiff", "png", "npy"].contains(&&*extension(&path));
        if is_picture && !stem.starts_with('.') {
            let runs = stem.split(|letter: char| !letter.is_ascii_digit());
            let numbers = runs.filter_map(|digits| digits.parse().ok()).collect();
            let words = stem.replace(|letter: char| letter.is_ascii_digit(), "");
            series.entry(words).or_default().push((numbers, path));
        }
    }
    let mut series: Vec<_> = series.into_values().collect();
    series.iter_mut().for_each(|slices| slices.sort());
    series.sort_by_key(Vec::len);
    let Some(slices) = series.pop() else {
        return Err(
            "this folder has no TIFF, PNG or NPY slices; convert them to one of these".into()
        );
    };
    if let Some(rival) = series.last().filter(|rival| rival.len() > 1 || slices.len() == 1) {
        return Err(format!(
            "{} and {} are not of one numbered series; keep one scan's slices in a folder, or \
             name a file",
            name(&slices[0]),
            name(&rival[0])
        ));
    }
    check_even(&slices)?;
    Ok((slices, series.concat()))
}

/// A missing or repeated slice would silently distort the volume.
fn check_even(slices: &[Slice]) -> Parsed<()> {
    let step = |pair: &[Slice]| {
        let mut numbers = pair[0].0.iter().zip(&pair[1].0);
        numbers.find(|(from, to)| from != to).map_or(0, |(from, to)| to - from)
    };
    let usual = slices.windows(2).map(step).filter(|&step| step > 0).min();
    let Some(pair) = slices.windows(2).find(|pair| Some(step(pair)) != usual) else {
        return Ok(());
    };
    let (before, after) = (name(&pair[0]), name(&pair[1]));
    Err(match step(pair) {
        0 => format!("{before} and {after} have the same number; remove one"),
        _ => format!(
            "a slice is missing between {before} and {after}; add it, or number them evenly"
        ),
    })
}

fn name((_, path): &Slice) -> String {
    format!("`{}`", path.file_name().unwrap_or_default().display())
}
