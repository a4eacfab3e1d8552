//! A folder of numbered slices.

use std::path::Path;

use msgeo_diagnostic::{Diagnostic, option, text};
use rayon::prelude::*;

use super::series::{list, name};
use super::{Context, Selection, Stack, inversion, read_file, voxel_count};
use crate::{Error, Result, input};

const FILES_AT_ONCE: usize = 16;

pub(super) fn read(
    folder: &Path,
    pattern: (&str, &str),
    selection: &mut Selection,
) -> Result<Stack> {
    let in_folder = |fault| Error::in_file(folder, fault);
    let (slices, left_out) = list(folder, pattern, selection).map_err(in_folder)?;
    let each = selection.clone();
    let read = |path: &Path, selection: &mut Selection, context| {
        input::parse(path, |input| read_file(input, selection, context))
    };
    let context = if slices.len() == 1 { Context::Alone } else { Context::FirstOfFolder };
    // An OME set may have been thinned out or renamed, and then its names decide.
    let first = read(&slices[0], selection, context)
        .or_else(|fault| read(&slices[0], selection, Context::InFolder).map_err(|_| fault))?;
    if first.size[2] == slices.len() && (slices.len() > 1 || left_out.is_empty()) {
        return Ok(first);
    }
    let [width, height, _] = first.size;
    let size = [width, height, slices.len()];
    let room = voxel_count(size).and_then(|count| first.levels.alike_with_room_for(count));
    let (mut levels, mut notes) = (room.map_err(in_folder)?, Vec::new());
    for paths in slices.chunks(FILES_AT_ONCE) {
        let read: Vec<_> =
            paths.par_iter().map(|path| read(path, &mut each.clone(), Context::InFolder)).collect();
        for (path, slice) in paths.iter().zip(read) {
            let Stack { size: [x, y, z], levels: own, notes: more, .. } = slice?;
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
    Ok(Stack { size, levels, calibration: first.calibration, notes })
}
