//! Which files of a folder are a scan's slices, and in what order, from their names.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::{Path, PathBuf};

use msgeo_diagnostic::{Diagnostic, option, text};

use super::Selection;
use crate::error::{Parsed, quoted};
use crate::extension;
use crate::input::unreadable;

const EXTENSIONS: [&str; 7] = ["tif", "tiff", "png", "npy", "bmp", "jpg", "jpeg"];
/// Positions that were rounded step unevenly, by up to this share.
const UNEVEN: f64 = 0.4;

fn stem(path: &Path) -> String {
    path.file_stem().unwrap_or_default().to_string_lossy().to_lowercase()
}

pub(super) fn name(path: &Path) -> String {
    format!("`{}`", path.file_name().unwrap_or_default().display())
}

/// What a folder holds that is not hidden. `pattern` is what names must have before and after a `*`.
pub(super) fn entries(folder: &Path, pattern: (&str, &str)) -> Parsed<Vec<PathBuf>> {
    let mut paths = Vec::new();
    for entry in fs::read_dir(folder).map_err(unreadable)? {
        let path = entry.map_err(unreadable)?.path();
        let name = path.file_name().unwrap_or_default().to_string_lossy();
        let is_wanted = name.strip_prefix(pattern.0).is_some_and(|rest| rest.ends_with(pattern.1));
        paths.extend((is_wanted && !name.starts_with('.')).then(|| path.clone()));
    }
    paths.sort();
    Ok(paths)
}

pub(super) fn is_slice(path: &Path) -> bool {
    EXTENSIONS.contains(&&*extension(path))
}

/// The slices in order, and the pictures that are not among them, such as a scanner's previews.
pub(super) fn list(
    entries: &[PathBuf],
    selection: &mut Selection,
) -> Parsed<(Vec<PathBuf>, Vec<PathBuf>)> {
    let mut series: BTreeMap<_, Vec<PathBuf>> = BTreeMap::new();
    for path in entries.iter().filter(|path| is_slice(path)) {
        let words = stem(path)
            .replace(|letter: char| letter.is_ascii_digit() || "+-.".contains(letter), "");
        let kind = extension(path).replace("tiff", "tif").replace("jpeg", "jpg");
        series.entry((words, kind)).or_default().push(path.clone());
    }
    let mut series = Vec::from_iter(series.into_iter().map(|((words, _), paths)| {
        // Bruker's scanners keep projections beside the reconstruction, which they mark so.
        ((paths.len() > 1 && words.trim_end_matches('_').ends_with("_rec"), paths.len()), paths)
    }));
    series.sort();
    let ((is_marked, count), slices) = series.pop().ok_or_else(|| {
        Diagnostic::new(
            "no_data",
            "this folder has no TIFF, PNG, BMP, JPEG or NPY slices, and no DICOM",
        )
        .remedy("name a file or a folder in it, or convert them")
    })?;
    if let Some(((_, others), rival)) =
        series.last().filter(|((own, others), _)| *own == is_marked && (*others > 1 || count == 1))
    {
        let whole = slices[0].file_name().unwrap_or_default().to_string_lossy();
        let start = whole
            .rsplit_once('.')
            .map_or(&*whole, |it| it.0)
            .trim_end_matches(|it: char| it.is_ascii_digit());
        return Err(Diagnostic::new(
            "inconsistent_slices",
            format!(
                "{count} files like {} and {others} like {} are not of one numbered series",
                name(&slices[0]),
                name(&rival[0])
            ),
        )
        .remedy(format!(
            "keep one scan's slices in a folder, or name them by a pattern in quotes, like {}",
            quoted(&format!("FOLDER/{start}*.{}", whole.rsplit('.').next().unwrap_or_default()))
        )));
    }
    Ok((in_order(slices, selection)?, series.into_iter().flat_map(|it| it.1).collect()))
}

/// What differs between the names, if that is one number, perhaps with a sign and decimals.
fn positions(stems: &[String]) -> Option<Vec<f64>> {
    let letters = Vec::from_iter(stems.iter().map(|stem| stem.as_bytes()));
    let shared = |count: usize| {
        letters.iter().all(|it| it.get(count).is_some() && it.get(count) == letters[0].get(count))
    };
    let before = letters[0][..(0..).take_while(|count| shared(*count)).count()].to_vec();
    let before = before
        .iter()
        .rposition(|it| !it.is_ascii_digit() && *it != b'.')
        .map_or(0, |last| last + 1);
    let numbers = letters.iter().map(|stem| {
        let rest = &stem[before..];
        let (number, after) = rest.split_at(
            rest.iter().take_while(|it| it.is_ascii_digit() || b"+-.".contains(it)).count(),
        );
        Some((str::from_utf8(number).ok()?.trim_matches('.').parse::<f64>().ok()?, after))
    });
    let numbers = numbers.collect::<Option<Vec<_>>>()?;
    numbers.iter().all(|it| it.1 == numbers[0].1).then(|| numbers.iter().map(|it| it.0).collect())
}

/// For each run of digits that varies, its number in each name.
fn columns(stems: &[String]) -> Vec<Vec<u128>> {
    let numbers = |stem: &String| {
        Vec::from_iter(stem.split(|it: char| !it.is_ascii_digit()).flat_map(str::parse::<u128>))
    };
    let rows = Vec::from_iter(stems.iter().map(numbers));
    let all = (0..rows[0].len())
        .map(|at| Vec::from_iter(rows.iter().map(|row| row.get(at).copied().unwrap_or(0))));
    all.filter(|column| column.iter().any(|number| *number != column[0])).collect()
}

fn in_order(paths: Vec<PathBuf>, selection: &mut Selection) -> Parsed<Vec<PathBuf>> {
    let stems = Vec::from_iter(paths.iter().map(|path| stem(path)));
    let (columns, distinct) =
        (columns(&stems), |column: &Vec<u128>| BTreeSet::from_iter(column.iter().copied()));
    let by_position = positions(&stems).map(|positions| evenly(&paths, positions, |it| name(it)));
    // A dot may also part two whole numbers, as in `scan.1.9` and `scan.1.10`.
    match (by_position, &columns[..]) {
        (Some(Ok(sorted)), _) => Ok(sorted),
        (Some(fault), [_, _, ..]) => fault,
        (_, [a, b]) if distinct(a).len() * distinct(b).len() == paths.len() => {
            let channels = if distinct(a).len() < distinct(b).len() { a } else { b };
            let (known, number) = (distinct(channels), selection.channel.take());
            let chosen = number
                .and_then(|number| known.iter().nth(number.checked_sub(1)?))
                .ok_or_else(|| {
                    let count = known.len();
                    Diagnostic::new(
                        "invalid_selection",
                        format!(
                            "the names, like {}, count both slices and {count} channels",
                            name(&paths[0])
                        ),
                    )
                    .remedy(text!("pick one, from 1 to {count}, with {}", option("channel")))
                })?;
            in_order(
                paths
                    .iter()
                    .zip(channels)
                    .filter(|it| it.1 == chosen)
                    .map(|it| it.0.clone())
                    .collect(),
                selection,
            )
        }
        _ => {
            let each = columns.iter().map(|column| {
                let least = column.iter().min().unwrap_or(&0);
                evenly(
                    &paths,
                    column.iter().map(|number| (number - least) as f64).collect(),
                    |it| name(it),
                )
            });
            each.reduce(|first, next| first.or_else(|fault| next.map_err(|_| fault)))
                .unwrap_or_else(|| evenly(&paths, vec![0.0; paths.len()], |it| name(it)))
        }
    }
}

/// Sorts slices by position. One that is missing or repeated would silently distort the volume.
pub(super) fn evenly<T: Clone>(
    paths: &[T],
    positions: Vec<f64>,
    name: fn(&T) -> String,
) -> Parsed<Vec<T>> {
    let mut slices = Vec::from_iter(positions.into_iter().zip(paths));
    slices.sort_by(|a, b| a.0.total_cmp(&b.0));
    let step = |pair: &[(f64, &T)]| pair[1].0 - pair[0].0;
    let usual =
        slices.windows(2).map(step).filter(|&step| step > 0.0).fold(f64::INFINITY, f64::min);
    let Some(pair) = slices.windows(2).find(|pair| (step(pair) / usual - 1.0).abs() > UNEVEN)
    else {
        return Ok(slices.into_iter().map(|it| it.1.clone()).collect());
    };
    let (before, after) = (name(pair[0].1), name(pair[1].1));
    Err(match step(pair) {
        0.0 => Diagnostic::new(
            "inconsistent_slices",
            format!("{before} and {after} are the same slice"),
        )
        .remedy("remove one"),
        _ => Diagnostic::new(
            "inconsistent_slices",
            format!("a slice is missing between {before} and {after}"),
        )
        .remedy("add it, or keep only slices that are evenly spaced"),
    })
}
