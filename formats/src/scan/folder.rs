//! A folder of numbered slices.

use std::path::Path;

use rayon::prelude::*;

use super::series::{list, name};
use super::{Context, Selection, Stack, read_file, voxel_count};
use crate::{Error, Result, input};

const FILES_AT_ONCE: usize = 16;

pub(super) fn read(
    folder: &Path,
    pattern: (&str, &str),
    selection: &mut Selection,
) -> Result<Stack> {
    let in_folder = |message| Error::input(folder, message);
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
    let (mut levels, mut notes) = (room.map_err(in_folder)?, Vec::<String>::new());
    for paths in slices.chunks(FILES_AT_ONCE) {
        let read: Vec<_> =
            paths.par_iter().map(|path| read(path, &mut each.clone(), Context::InFolder)).collect();
        for (path, slice) in paths.iter().zip(read) {
            let Stack { size: [x, y, z], levels: own, notes: more, .. } = slice?;
            let fresh = Vec::from_iter(more.into_iter().filter(|note| !notes.contains(note)));
            notes.extend(fresh);
            let fault = if z > 1 {
                format!("this is a stack of {z} slices; name it, and not its folder")
            } else if [x, y] != [width, height] {
                format!("this slice is {x} × {y} and the first {width} × {height}; make them alike")
            } else if !levels.append(&own) {
                "this slice has another bit depth than the first; save them all alike".into()
            } else {
                continue;
            };
            return Err(Error::input(path, fault));
        }
    }
    notes =
        notes.iter().map(|note| note.replace("this file", "some or all of its files")).collect();
    if let Some(example) = left_out.first() {
        let (count, example, slice) = (left_out.len(), name(example), name(&slices[0]));
        notes.push(format!(
            "read the {} files like {slice}, and left out {count} such as {example}",
            slices.len()
        ));
    }
    if first.calibration.is_some() {
        notes.push(
            "the voxel size is the first slice's; check its depth, or give the `voxel` option"
                .into(),
        );
    }
    Ok(Stack { size, levels, calibration: first.calibration, notes })
}
