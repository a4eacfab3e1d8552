//! DICOM: a series of files, or one file of one or many frames.

mod codec;
mod elements;
mod image;
mod slices;

use std::path::{Path, PathBuf};

use msgeo_diagnostic::Diagnostic;
use rayon::prelude::*;

use super::array::{Array, Axis, Shape};
use super::{Levels, Selection, Stack, inversion};
use crate::error::{Parsed, damaged};
use crate::input::{self, Input};
use crate::scalar::Kind;
use crate::{Error, Result};
use elements::DataSet;
pub(super) use elements::recognises;
use image::Image;
use slices::Slice;

const FILES_AT_ONCE: usize = 16;

/// `None` for a report or an index, which have no pixels.
fn open(mut input: Input) -> Parsed<Option<Image>> {
    let is_dicom = recognises(&input.peek(512)?);
    match Image::new(DataSet::read(input)?)? {
        None if !is_dicom => {
            Err(Diagnostic::new("no_data", "this is named as a slice, but is empty")
                .remedy("copy it again, or remove it"))
        }
        image => Ok(image),
    }
}

/// Reads the volume in some files. `place` names them in errors that lie in no one file.
pub(super) fn read(place: &Path, files: &[PathBuf], selection: &mut Selection) -> Result<Stack> {
    let in_place = |fault| Error::in_file(place, fault);
    let listed = files.par_iter().map(|path| {
        Ok(input::parse(path, open)?.map_or_else(Vec::new, |image| Slice::all_of(&image, path)))
    });
    let all = listed.collect::<Vec<_>>().into_iter().collect::<Result<Vec<_>>>()?.concat();
    if all.is_empty() {
        let fault = Diagnostic::new("no_data", "this is DICOM, but it has no pixels")
            .remedy("name the folder that holds the slices");
        return Err(in_place(fault));
    }
    let mut notes = Vec::new();
    let mut slices = slices::choose_series(all, selection, &mut notes).map_err(in_place)?;
    let spacing = slices::arrange(&mut slices, &mut notes).map_err(in_place)?;
    let format = &slices[0].format;
    if let Some(odd) = slices.iter().find(|slice| slice.format != *format) {
        let message =
            format!("{} differs from {} in size or bit depth", odd.name(), slices[0].name());
        return Err(in_place(Diagnostic::new("inconsistent_slices", message).remedy("remove it")));
    }
    notes.extend(match &*format.photometric {
        "MONOCHROME1" => Some(inversion::shown_inverted()),
        "PALETTE COLOR" => Some(inversion::colour_palette()),
        _ => None,
    });
    if slices[0].has_lookup_table {
        notes.push(Diagnostic::new(
            "levels_uncalibrated",
            "its modality lookup table is not applied, so the levels are those stored",
        ));
    }
    let layout = format.layout;
    let shape = Shape::of_pixels(
        [layout.width, layout.height, slices.len()],
        (Axis::Colour, layout.samples),
    );
    let room = shape.count().and_then(|count| like_rescaled(&slices).alike_with_room_for(count));
    let mut levels = room.map_err(in_place)?;
    let by_file = Vec::from_iter(slices.chunk_by(|a, b| a.path == b.path));
    for batch in by_file.chunks(FILES_AT_ONCE) {
        let read =
            |slices: &&[Slice]| input::parse(slices[0].path, |it| rescaled(it, slices, &levels));
        for own in batch.par_iter().map(read).collect::<Vec<_>>() {
            levels.append(&own?);
        }
    }
    let array = Array { spacing, notes, files: files.into(), ..Array::plain(shape, levels) };
    array.into_stack(selection).map_err(in_place)
}

/// No levels, of a type that holds those of all the slices.
fn like_rescaled(slices: &[Slice]) -> Levels {
    let ends = slices.iter().flat_map(|it| it.range.map(|end| end * it.rescale[0] + it.rescale[1]));
    let is_whole =
        |it: &Slice| it.format.kind != Kind::Float && it.rescale.iter().all(|it| it.fract() == 0.0);
    Levels::holding(ends, slices.iter().all(is_whole))
}

fn rescaled(input: Input, slices: &[Slice], like: &Levels) -> Parsed<Levels> {
    let Slice { format, frame: [_, frames], .. } = &slices[0];
    let image = open(input)?.filter(|image| image.format == *format && image.frames == *frames);
    let mut image = image.ok_or_else(|| damaged("DICOM", "it changed while it was read"))?;
    let mut levels = like.alike_with_room_for(format.layout.values() * slices.len())?;
    for &Slice { frame: [index, _], rescale: [slope, intercept], .. } in slices {
        levels.extend(image.frame(index)?.into_iter().map(|value| value * slope + intercept));
    }
    Ok(levels)
}
