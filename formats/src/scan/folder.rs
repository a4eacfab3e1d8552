//! A folder of numbered slices, or of a DICOM series.

use std::collections::HashSet;
use std::path::{Path, PathBuf};

use msgeo_diagnostic::{Diagnostic, option, text};
use rayon::prelude::*;

use super::series::{entries, is_slice, list, name};
use super::{Context, Selection, Stack, dicom, format::read as read_file, inversion, voxel_count};
use crate::error::Parsed;
use crate::{Error, Result, extension, input};

const FILES_AT_ONCE: usize = 16;
/// The standard allows no more levels of folders.
const DICOMDIR_DEPTH: usize = 8;

pub(super) fn read(
    folder: &Path,
    pattern: (&str, &str),
    selection: &mut Selection,
) -> Result<Stack> {
    let in_folder = |fault| Error::in_file(folder, fault);
    let mut entries = entries(folder, pattern).map_err(in_folder)?;
    // A scanner's disc has an index of this name, and its slices in folders below.
    if entries.iter().any(|path| path.ends_with("DICOMDIR")) {
        entries = with_descendants(entries, DICOMDIR_DEPTH).map_err(in_folder)?;
    }
    let (dicom, others) = dicom_files(&entries);
    if dicom.len() > others.iter().filter(|it| is_slice(it)).count() {
        return dicom::read(folder, &dicom, selection);
    }
    let (slices, left_out) = list(&entries, selection).map_err(in_folder)?;
    let each = selection.clone();
    let context = if slices.len() == 1 { Context::Alone } else { Context::FirstOfFolder };
    // An OME set may have been thinned out or renamed, and then its names decide.
    let mut first = read_file(&slices[0], selection, context)
        .or_else(|fault| read_file(&slices[0], selection, Context::InFolder).map_err(|_| fault))?;
    if first.size[2] == slices.len() && (slices.len() > 1 || left_out.is_empty()) {
        return Ok(first);
    }
    let [width, height, _] = first.size;
    let size = [width, height, slices.len()];
    let room = voxel_count(size).and_then(|count| first.levels.alike_with_room_for(count));
    let (mut levels, mut notes) = (room.map_err(in_folder)?, Vec::new());
    for paths in slices.chunks(FILES_AT_ONCE) {
        let read: Vec<_> = paths
            .par_iter()
            .map(|path| read_file(path, &mut each.clone(), Context::InFolder))
            .collect();
        for (path, slice) in paths.iter().zip(read) {
            let Stack { size: [x, y, z], levels: own, notes: more, colours, .. } = slice?;
            first.colours.merge(&colours);
            let fresh = Vec::from_iter(more.into_iter().filter(|note| !notes.contains(note)));
            notes.extend(fresh);
            let fault = if z > 1 {
                Diagnostic::new("inconsistent_slices", format!("this is a stack of {z} slices"))
                    .remedy("name it, and not its folder")
            } else if [x, y] != [width, height] {
                Diagnostic::new(
                    "inconsistent_slices",
                    format!("this slice is {x} × {y} and the first {width} × {height}"),
                )
                .remedy("make them alike")
            } else if !levels.append(&own) {
                Diagnostic::new(
                    "inconsistent_slices",
                    "this slice has another bit depth than the first",
                )
                .remedy("save them all alike")
            } else {
                continue;
            };
            return Err(Error::in_file(path, fault));
        }
    }
    notes = notes.into_iter().map(inversion::for_folder).collect();
    if let Some(example) = left_out.first() {
        let (count, example, slice) = (left_out.len(), name(example), name(&slices[0]));
        let read = slices.len();
        let message =
            format!("read the {read} files like {slice}, and left out {count} such as {example}");
        notes.push(Diagnostic::new("data_left_out", message));
    }
    if first.calibration.is_some() {
        notes.push(
            Diagnostic::new("spacing_assumed", "the voxel size is the first slice's")
                .remedy(text!("check its depth, or give {}", option("voxel"))),
        );
    }
    Ok(Stack { size, levels, notes, files: slices, ..first })
}

/// The DICOM files, which have any name and often no extension, and the others. One that is named as
/// DICOM, or like the rest, and is not will be reported, where it would otherwise leave a gap.
fn dicom_files(entries: &[PathBuf]) -> (Vec<PathBuf>, Vec<PathBuf>) {
    let is_dicom = |path: &&PathBuf| {
        input::parse(path, |mut it| it.peek(512)).is_ok_and(|start| dicom::recognises(&start))
    };
    let pattern = |path: &PathBuf| name(path).replace(|letter: char| letter.is_ascii_digit(), "");
    let patterns: HashSet<_> = entries.par_iter().filter(is_dicom).map(pattern).collect();
    entries.iter().cloned().partition(|path| {
        path.is_file()
            && (["dcm", "ima"].contains(&&*extension(path)) || patterns.contains(&pattern(path)))
    })
}

fn with_descendants(mut paths: Vec<PathBuf>, depth: usize) -> Parsed<Vec<PathBuf>> {
    let is_folder = |path: &mut PathBuf| depth > 0 && path.is_dir() && !path.is_symlink();
    for folder in Vec::from_iter(paths.extract_if(.., is_folder)) {
        paths.extend(with_descendants(entries(&folder, ("", ""))?, depth - 1)?);
    }
    Ok(paths)
}
