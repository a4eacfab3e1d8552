//! Tells a file's format from its contents, and calls that format's reader.

use std::path::Path;

use msgeo_diagnostic::Diagnostic;

use super::{
    Context, Selection, Stack, amira, dicom, foreign, meta_image, mrc, nifti, nrrd, numpy, picture,
    tiff, vti, vtk,
};
use crate::error::Parsed;
use crate::input::{self, Input};
use crate::raster::Raster;
use crate::{Result, extension};

pub(super) fn read(path: &Path, selection: &mut Selection, context: Context) -> Result<Stack> {
    let start = input::parse(path, |mut input| input.peek(4096))?;
    let other = |selection: &mut Selection| {
        input::parse(path, |input| read_other(input, &start, selection, context))
    };
    // A DICOM file's preamble is free, and often looks like the start of a TIFF. A few are both.
    let mut stack = match dicom::recognises(&start) {
        true => dicom::read(path, &[path.into()], selection)
            .or_else(|it| other(selection).map_err(|_| it))?,
        false => other(selection)?,
    };
    stack.files.push(path.into());
    Ok(stack)
}

fn read_other(
    input: Input,
    start: &[u8],
    selection: &mut Selection,
    context: Context,
) -> Parsed<Stack> {
    let (has, ending) =
        (|word: &[u8]| start.windows(word.len()).any(|it| it == word), extension(&input.path));
    match start {
        [] => Err(Diagnostic::new("no_data", "the file is empty").remedy("save or copy it again")),
        [b'I', b'I', 42 | 43, 0, ..] | [b'M', b'M', 0, 42 | 43, ..] => {
            tiff::read(input, selection, context)
        }
        [0x93, b'N', b'U', b'M', ..] => numpy::read(input.reader, input.length, selection),
        [b'P', b'K', 3, 4, ..] => numpy::read_archive(input, selection),
        [b'N', b'R', b'R', b'D', ..] => nrrd::read(input, selection),
        _ if foreign::is_hdf5(start) => Err(foreign::hdf5(&input.path)),
        _ if Raster::recognises(start) => picture::stack(Raster::read(input)?, selection),
        _ if vtk::recognises(start) => vtk::read(input, selection),
        _ if amira::recognises(start) => amira::read(input, selection),
        _ if let Some(header) = mrc::Header::find(start, &ending) => {
            mrc::read(input, header, selection)
        }
        _ if has(b"<VTKFile") => vti::read(input, selection),
        _ if has(b"DimSize") || ["mha", "mhd"].contains(&&*ending) => {
            meta_image::read(input, selection)
        }
        _ if let Some(header) = nifti::header(start) => nifti::read(input, header, selection),
        _ => Err(foreign::unknown(start)),
    }
}
