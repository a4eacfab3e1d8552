//! Pictures in linear light, to and from PNG, OpenEXR and NPY files, and from JPEG, BMP, TIFF and
//! Radiance ones.

mod exr;
mod png;
mod radiance;
mod srgb;
mod tiff;

use std::path::Path;

use msgeo_diagnostic::Diagnostic;

use crate::error::{Parsed, quoted};
use crate::input::{self, Input, with_room_for};
use crate::raster::{Raster, check_size};
use crate::scalar::Kind;
use crate::scan::Calibration;
use crate::{Error, Result, atomic, extension, npy};
pub use srgb::srgb_byte;

/// A grey or RGB picture.
#[derive(Clone, Debug, PartialEq)]
pub struct Picture {
    /// Pixels in a row.
    pub width: usize,
    /// Rows.
    pub height: usize,
    /// Values in a pixel: 1 or 3.
    pub channels: usize,
    /// Linear values, top row first, with each pixel's channels together.
    pub data: Vec<f32>,
}

/// Checks that [`write()`] knows the format of `path` and could write there.
pub fn check_output(path: &Path) -> Result<()> {
    writer_for(path)?;
    atomic::check_writable(path)
}

/// Writes a picture atomically, with no second copy in memory, in the format of the extension.
///
/// PNG is 8-bit sRGB, clamped. EXR is linear float32, RGB or Y. NPY is linear float32,
/// rows × columns × 3, or rows × columns for one channel.
pub fn write(path: &Path, picture: &Picture) -> Result<()> {
    check_consistent(path, picture)?;
    writer_for(path)?(path, picture)
}

/// What [`write()`] puts in a PNG file.
pub fn to_png(picture: &Picture) -> Result<Vec<u8>> {
    let (name, mut bytes) = (Path::new("picture"), Vec::new());
    check_consistent(name, picture)?;
    png::write(&mut bytes, picture).map_err(|cause| Error::writing(name, cause))?;
    Ok(bytes)
}

/// A picture, with what was learnt in reading it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Opened {
    /// In linear RGB.
    pub picture: Picture,
    /// Whether it was stored as sRGB codes, and so may have been tone-mapped.
    pub is_for_display: bool,
    /// What was changed, for the user to see.
    pub notes: Vec<String>,
    /// The same notes, each with its code.
    pub diagnostics: Vec<Diagnostic>,
    /// A pixel's size, if a TIFF file gives it.
    pub calibration: Option<Calibration>,
    /// What was assumed in finding that size.
    pub calibration_doubts: Vec<Diagnostic>,
    /// The first row of the data bar, if it is an electron micrograph that has one.
    pub data_bar: Option<usize>,
}

impl Opened {
    fn new((picture, is_for_display): (Picture, bool)) -> Self {
        let (notes, diagnostics, calibration, calibration_doubts, data_bar) = Default::default();
        Self {
            picture,
            is_for_display,
            notes,
            diagnostics,
            calibration,
            calibration_doubts,
            data_bar,
        }
    }
}

/// Reads a PNG, JPEG, BMP, TIFF, Radiance, EXR or NPY file as linear RGB, refusing NaN and
/// infinity.
///
/// Unsigned integers of 8 or 16 bits are taken as sRGB, and other values as they are. Alpha is
/// ignored.
pub fn read(path: &Path) -> Result<Picture> {
    into_rgb(read_file(path)?.picture).map_err(|fault| Error::in_file(path, fault))
}

/// Like [`read`], but clamps infinite values, as a sun in half floats has.
pub fn open(path: &Path) -> Result<Opened> {
    let opened = read_file(path)?;
    let mut picture = opened.picture;
    let finite = picture.data.iter().copied().filter(|value| value.is_finite());
    let (most, mut count) = (finite.fold(half::f16::MAX.to_f32(), f32::max), 0);
    for value in picture.data.iter_mut().filter(|value| value.is_infinite()) {
        (*value, count) = (value.clamp(0.0, most), count + 1);
    }
    let diagnostics = Vec::from_iter((count > 0).then(|| {
        let message =
            format!("{count} infinite values are clamped to {most}, so a sun there may be too dim");
        Diagnostic::new("values_clamped", message)
    }));
    let picture = into_rgb(picture).map_err(|fault| Error::in_file(path, fault))?;
    let notes = diagnostics.iter().map(Diagnostic::to_string).collect();
    Ok(Opened { picture, notes, diagnostics, ..opened })
}

fn read_file(path: &Path) -> Result<Opened> {
    let other = input::parse(path, |mut input| match input.peek(4)?.as_slice() {
        [b'I', b'I', 42 | 43, 0] | [b'M', b'M', 0, 42 | 43] => Ok(None),
        _ => read_any(input).map(Opened::new).map(Some),
    })?;
    other.map_or_else(|| tiff::read(path), Ok)
}

/// Reads a picture, and says whether it was stored as sRGB. The contents decide the format, since
/// downloaded pictures are often misnamed.
fn read_any(mut input: Input) -> Parsed<(Picture, bool)> {
    match input.peek(32)?.as_slice() {
        start if Raster::recognises(start) => Ok((to_linear(Raster::read(input)?)?, true)),
        [0x76, 0x2f, 0x31, 0x01, ..] => Ok((exr::read(input)?.0, false)),
        [0x93, b'N', b'U', b'M', ..] => read_npy(input),
        [b'#', b'?', ..] => Ok((radiance::read(input)?, false)),
        _ => Err(Diagnostic::new(
            "unsupported_format",
            "this is not a PNG, JPEG, BMP, TIFF, EXR, HDR or NPY picture",
        )
        .remedy("convert it to one")),
    }
}

/// Writes a lossless EXR file, whatever the extension, with `note` in a text attribute `msgeo`.
pub fn write_exr(path: &Path, picture: &Picture, note: &str) -> Result<()> {
    check_consistent(path, picture)?;
    atomic::write(path, |writer| exr::write(writer, picture, &[], Some(note)))
}

/// Like [`write_exr`], with named layers of the same size beside the picture, in a single part.
///
/// A layer's channels are `NAME.R`, `NAME.G` and `NAME.B`, or `NAME.Y` if it is grey. Those of a
/// layer called `normal` are `normal.X`, `normal.Y` and `normal.Z`, as compositors expect.
pub fn write_exr_layers(
    path: &Path,
    picture: &Picture,
    layers: &[(&str, &Picture)],
    note: Option<&str>,
) -> Result<()> {
    check_consistent(path, picture)?;
    for (index, &(name, layer)) in layers.iter().enumerate() {
        check_consistent(path, layer)?;
        let problem = if !exr::is_layer_name(name) {
            "needs a name of 1 to 253 printable ASCII characters"
        } else if layers[..index].iter().any(|&(earlier, _)| earlier == name) {
            "is given twice"
        } else if (layer.width, layer.height) != (picture.width, picture.height) {
            "is not the size of the picture"
        } else {
            continue;
        };
        let message = format!("the layer {} {problem}", quoted(name));
        return Err(Error::in_file(path, Diagnostic::new("invalid_layer", message)));
    }
    atomic::write(path, |writer| exr::write(writer, picture, layers, note))
}

/// Reads an EXR file's values exactly, in one channel or three, and the note from [`write_exr`].
pub fn read_exr(path: &Path) -> Result<(Picture, Option<String>)> {
    input::parse(path, exr::read)
}

/// Reads one layer from [`write_exr_layers`] exactly, or `None` if the file has no such layer.
pub fn read_exr_layer(path: &Path, name: &str) -> Result<Option<Picture>> {
    input::parse(path, |input| exr::read_layer(input, name))
}

fn writer_for(path: &Path) -> Result<fn(&Path, &Picture) -> Result<()>> {
    match extension(path).as_str() {
        "png" => Ok(|path, picture| atomic::write(path, |writer| png::write(writer, picture))),
        "exr" => {
            Ok(|path, picture| atomic::write(path, |writer| exr::write(writer, picture, &[], None)))
        }
        "npy" => Ok(write_npy),
        _ => Err(Error::in_file(
            path,
            Diagnostic::new("unsupported_format", "a picture cannot be written in that format")
                .remedy("end the picture's name in .png, .exr or .npy"),
        )),
    }
}

fn write_npy(path: &Path, picture: &Picture) -> Result<()> {
    let shape = [picture.height, picture.width, picture.channels];
    let axes = if picture.channels == 1 { 2 } else { 3 };
    npy::write_f32(path, &shape[..axes], &picture.data)
}

fn read_npy(mut input: Input) -> Parsed<(Picture, bool)> {
    let header = npy::Header::read(&mut input)?;
    let (height, width, channels) = match header.shape[..] {
        [height, width] => (height, width, 1),
        [height, width, channels @ (1 | 3 | 4)] => (height, width, channels),
        ref shape => {
            return Err(Diagnostic::new(
                "shape_mismatch",
                format!("an array of shape {shape:?} is not a picture"),
            )
            .remedy("save rows × columns, or rows × columns × 3"));
        }
    };
    check_size(width, height)?;
    let is_srgb =
        header.scalar.kind == Kind::Unsigned && header.scalar.size <= 2 && !header.is_boolean;
    let linear = is_srgb.then(|| srgb::table(header.scalar.size));
    let mut data = npy::read_values(&mut input.reader, &header, |value| {
        linear.as_ref().map_or(value as f32, |it| it[value as usize])
    })?;
    if channels == 4 {
        let mut is_colour = [true, true, true, false].into_iter().cycle();
        data.retain(|_| is_colour.next() == Some(true));
    }
    Ok((Picture { width, height, channels: channels.min(3), data }, is_srgb))
}

fn check_consistent(path: &Path, picture: &Picture) -> Result<()> {
    let Picture { width, height, channels, ref data } = *picture;
    let count = width.saturating_mul(height).saturating_mul(channels);
    if matches!(channels, 1 | 3) && count == data.len() && count > 0 {
        return Ok(());
    }
    let message =
        format!("{} values do not make a {width} × {height} × {channels} picture", data.len());
    Err(Error::in_file(path, Diagnostic::new("shape_mismatch", message)))
}

fn check_finite(picture: &Picture) -> Parsed<()> {
    let Some(index) = picture.data.iter().position(|value| !value.is_finite()) else {
        return Ok(());
    };
    let pixel = index / picture.channels;
    Err(Diagnostic::new(
        "non_finite_value",
        format!(
            "the pixel in row {}, column {} (from 0) is {}",
            pixel / picture.width,
            pixel % picture.width,
            picture.data[index]
        ),
    )
    .remedy("replace it with a finite value"))
}

fn into_rgb(picture: Picture) -> Parsed<Picture> {
    check_finite(&picture)?;
    if picture.channels == 3 {
        return Ok(picture);
    }
    let mut data = with_room_for(3 * picture.data.len())?;
    data.extend(picture.data.iter().flat_map(|&grey| [grey; 3]));
    Ok(Picture { channels: 3, data, ..picture })
}

/// Decodes the samples as sRGB.
fn to_linear(raster: Raster) -> Parsed<Picture> {
    let Raster { width, height, samples, sample_size, bytes } = raster;
    let (linear, channels) = (srgb::table(sample_size), if samples < 3 { 1 } else { 3 });
    let mut data = with_room_for(width * height * channels)?;
    for pixel in bytes.chunks_exact(samples * sample_size) {
        for sample in pixel.chunks_exact(sample_size).take(channels) {
            data.push(linear[sample.iter().fold(0, |code, &byte| code << 8 | usize::from(byte))]);
        }
    }
    Ok(Picture { width, height, channels, data })
}
