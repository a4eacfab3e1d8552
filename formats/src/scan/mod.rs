//! Grey-level scans: TIFF, DICOM, NRRD, MetaImage, NIfTI, MRC, Amira, VTK, NumPy, pictures, folders
//! of slices and raw voxels.

mod amira;
mod analysis;
mod array;
mod calibration;
mod colours;
mod dicom;
mod folder;
mod foreign;
mod format;
mod inversion;
mod levels;
mod meta_image;
mod mrc;
mod nifti;
mod nrrd;
mod numpy;
mod packbits;
mod payload;
mod picture;
mod raw;
mod series;
mod tiff;
mod vti;
mod vtk;

use std::ops::ControlFlow;
use std::path::{Path, PathBuf};

use msgeo_diagnostic::{Diagnostic, option, text};
use msgeo_volume::GreyVolume;
use rayon::prelude::*;

use crate::error::{Parsed, quoted};
use crate::input;
use crate::progress::Watch;
use crate::{Error, Result};
pub use analysis::Histogram;
use array::{Array, Shape};
pub use calibration::Calibration;
use colours::{Colours, Legend};
use levels::Levels;
pub use raw::RawType;

/// The most voxels in a scan: about 1290³.
pub const MAX_VOXELS: u64 = 1 << 31;
/// The most voxels along one axis.
pub const MAX_SIDE: usize = 1 << 16;

/// Which part to take of a file that holds several scans.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Selection {
    /// Counted from 1. In a colour picture, 1 is red.
    pub channel: Option<usize>,
    /// In time, counted from 1.
    pub frame: Option<usize>,
    /// Its name in an NPZ, VTK or Amira file, or the number or the description of a DICOM series.
    pub array: Option<String>,
    /// The levels of colours that stand for phases.
    pub(crate) legend: Legend,
}

/// Whether a file is read by itself, or as a slice in a folder.
#[derive(Clone, Copy, PartialEq)]
enum Context {
    Alone,
    FirstOfFolder,
    InFolder,
}

/// A box of grey levels that are not all the same. NaN stands for no voxel.
#[derive(Debug)]
pub struct Scan {
    stack: Stack,
    range: [f64; 2],
    /// The stack's notes as text.
    notes: Vec<String>,
}

/// What a reader found, before its levels are checked.
#[derive(Debug)]
struct Stack {
    size: [usize; 3],
    levels: Levels,
    calibration: Option<Calibration>,
    notes: Vec<Diagnostic>,
    /// Every file that was read.
    files: Vec<PathBuf>,
    colours: Colours,
    /// The first row of a microscope's data bar, if the rest are one.
    data_bar: Option<usize>,
}

/// Reads a file of any of the formats, whatever its name; a folder of numbered slices; or those in
/// a folder that match a name with one `*`.
///
/// Columns are x, rows y, and pages or files z, so that an array is indexed (z, y, x).
pub fn read(path: &Path) -> Result<Scan> {
    read_part(path, Selection::default())
}

/// Like [`read`], for one channel, frame or array.
pub fn read_part(path: &Path, selection: Selection) -> Result<Scan> {
    let name = path.file_name().unwrap_or_default().to_string_lossy();
    if let Some(fault) = foreign::zarr(path) {
        return Err(Error::in_file(path, fault));
    }
    Scan::read(path, selection, |selection| match name.split_once('*').filter(|_| !path.exists()) {
        Some(pattern) => folder::read(&path.with_file_name("."), pattern, selection),
        None if path.is_dir() => folder::read(path, ("", ""), selection),
        None => format::read(path, selection, Context::Alone),
    })
}

/// Whether a path names a folder, a pattern of slices, or a file with a scan's ending or contents.
#[doc(hidden)]
pub fn is_scan(path: &Path) -> bool {
    const ENDINGS: &str =
        "tif tiff npy npz dcm nrrd nhdr mha mhd nii gz mrc rec am vtk vti png jpg jpeg bmp raw";
    let (name, ending) =
        (path.file_name().unwrap_or_default().to_string_lossy(), crate::extension(path));
    // Text in UTF-16 has single zeros, but no runs of them.
    let is_binary = || {
        let start = input::parse(path, |mut input| input.peek(4096));
        start.is_ok_and(|bytes| bytes.windows(4).any(|run| run == [0; 4]))
    };
    ending != "toml"
        && (path.is_dir()
            || (name.contains('*') && !path.exists())
            || ENDINGS.split(' ').any(|known| known == ending)
            || (path.is_file() && is_binary()))
}

/// Reads a file of nothing but voxels. `size` is along x, y and z, and x varies fastest.
pub fn read_raw(path: &Path, size: [usize; 3], voxel_type: RawType) -> Result<Scan> {
    Scan::new(path, input::parse(path, |input| raw::read(input, None, size, voxel_type))?)
}

/// Like [`read_raw`], for voxels that follow a header of `offset` bytes. More may follow them.
pub fn read_raw_at(
    path: &Path,
    offset: u64,
    size: [usize; 3],
    voxel_type: RawType,
) -> Result<Scan> {
    Scan::new(path, input::parse(path, |input| raw::read(input, Some(offset), size, voxel_type))?)
}

impl Scan {
    /// Makes a scan from an array in memory, in C order, as if it were read from an NPY file.
    /// `name` takes the place of a file's name in errors.
    pub fn of_array(
        name: &Path,
        shape: &[usize],
        voxel_type: RawType,
        bytes: &[u8],
        selection: Selection,
    ) -> Result<Self> {
        let stack = |selection: &mut Selection| {
            let mut notes = Vec::new();
            let axes = Shape::guessed(shape, &mut notes)?;
            let (count, scalar) = (axes.count()?, voxel_type.0);
            if bytes.len() != count * scalar.size {
                let (needed, given) = (count * scalar.size, bytes.len());
                let message =
                    format!("an array of shape {shape:?} takes {needed} bytes, not {given}");
                return Err(Diagnostic::new("shape_mismatch", message));
            }
            Array { notes, ..Array::plain(axes, Levels::read(bytes, scalar, count)?) }
                .into_stack(selection)
        };
        Self::read(name, selection, |selection| {
            stack(selection).map_err(|it| Error::in_file(name, it))
        })
    }

    /// Makes a scan from an NPY file of at most `length` bytes, which `open` gives from its start.
    pub(crate) fn of_npy<R: std::io::Read>(
        name: &Path,
        (open, length): (impl Fn() -> R, u64),
        selection: Selection,
    ) -> Result<Self> {
        Self::read(name, selection, |selection| {
            numpy::read(open(), length, selection).map_err(|it| Error::in_file(name, it))
        })
    }

    /// Runs a reader. Only all of a scan shows whether its colours are phases, so it is read again
    /// if some of those have the same mean.
    fn read(
        path: &Path,
        selection: Selection,
        reader: impl Fn(&mut Selection) -> Result<Stack>,
    ) -> Result<Self> {
        let mut left = selection.clone();
        let mut stack = reader(&mut left)?;
        left.check_all_used(path)?;
        if let Some(legend) = stack.colours.legend(stack.levels.is_whole()) {
            left = Selection { legend, ..selection };
            stack = reader(&mut left)?;
        }
        stack.notes.extend(stack.colours.note(&left.legend));
        Self::new(path, stack)
    }

    fn new(path: &Path, stack: Stack) -> Result<Self> {
        let [width, height, depth] = stack.size;
        let fault = match stack.levels.range() {
            [low, high] if low > high => Diagnostic::new("blank_scan", "every voxel is NaN")
                .remedy("check how the scan was saved"),
            range if range.iter().any(|level| level.is_infinite()) => {
                let index = (0..width * height * depth)
                    .position(|at| stack.levels.get(at).is_infinite())
                    .unwrap_or(0);
                Diagnostic::new(
                    "non_finite_value",
                    format!(
                        "the voxel at x = {}, y = {}, z = {} is infinite or beyond 3e38",
                        index % width,
                        index / width % height,
                        index / (width * height)
                    ),
                )
                .remedy("replace such values, or set them to NaN to leave them out")
            }
            range if range[0] < range[1] => {
                let notes = stack.notes.iter().map(Diagnostic::to_string).collect();
                return Ok(Self { stack, range, notes });
            }
            [level, _] => {
                Diagnostic::new("blank_scan", format!("it is blank: every level is {level}"))
                    .remedy("check that it is the right one, and how it was saved")
            }
        };
        Err(Error::in_file(path, fault))
    }

    /// Makes a scan with this one's calibration and notes, and the levels that `slice` gives for
    /// each z. If `keeps_type`, they are rounded down to this scan's type. Stopping it is an error.
    /// `name` takes the place of a file's name in errors.
    pub fn remade(
        &self,
        name: &Path,
        (size, keeps_type): ([usize; 3], bool),
        slice: impl Fn(usize) -> Vec<f32> + Sync,
        watch: Watch,
    ) -> Result<Self> {
        let (fail, floats) = (|fault| Error::in_file(name, fault), Levels::Floats(Vec::new()));
        let like = if keeps_type { &self.stack.levels } else { &floats };
        let mut levels =
            voxel_count(size).and_then(|count| like.alike_with_room_for(count)).map_err(fail)?;
        let at_once = 4 * rayon::current_num_threads();
        for first in (0..size[2]).step_by(at_once) {
            for mut own in (first..size[2].min(first + at_once))
                .into_par_iter()
                .map(&slice)
                .collect::<Vec<_>>()
            {
                own.resize(size[0] * size[1], f32::NAN);
                levels.push_floats(&own);
            }
            if watch(first as f64 / size[2] as f64) == ControlFlow::Break(()) {
                return Err(fail(Diagnostic::new("interrupted", "it was stopped")));
            }
        }
        let (calibration, notes) = (self.stack.calibration.clone(), self.stack.notes.clone());
        Self::new(name, Stack { calibration, notes, ..Stack::plain(size, levels) })
    }

    /// The levels at one z, x fastest, with NaN where `mask`, of the whole scan's size, is zero.
    pub fn slice(&self, z: usize, mask: Option<&[u8]>) -> Vec<f32> {
        GreyVolume::slice(self, z, mask)
    }

    /// The level of one voxel, counted with x fastest.
    pub fn level(&self, index: usize) -> f32 {
        self.stack.levels.get(index)
    }

    /// Whether its file has zero as white, so that its levels are not those stored.
    pub fn is_inverted(&self) -> bool {
        self.stack.notes.iter().any(inversion::is_note)
    }

    /// Whether its levels are whole numbers.
    pub fn is_whole(&self) -> bool {
        self.has_integer_levels()
    }

    /// The number of voxels along x, y and z.
    pub fn size(&self) -> [usize; 3] {
        self.stack.size
    }

    /// The size of a voxel, if the file gives one.
    pub fn calibration(&self) -> Option<&Calibration> {
        self.stack.calibration.as_ref()
    }

    /// The first row of the data bar, if it is an electron micrograph that has one. The scan still
    /// holds that row and those below.
    pub fn data_bar(&self) -> Option<usize> {
        self.stack.data_bar
    }

    /// How many flat colours it was read from, if they are few enough to be phases.
    pub fn colour_count(&self) -> Option<usize> {
        self.stack.colours.phases()
    }

    /// Every file that it was read from.
    pub fn files(&self) -> &[PathBuf] {
        &self.stack.files
    }

    /// What was assumed or left out in reading, for the user to see.
    pub fn notes(&self) -> &[String] {
        &self.notes
    }

    /// The same notes, each with its code and remedies.
    pub fn diagnostics(&self) -> &[Diagnostic] {
        &self.stack.notes
    }

    /// The darkest and the brightest level.
    pub fn range(&self) -> [f64; 2] {
        self.range
    }
}

impl Stack {
    fn plain(size: [usize; 3], levels: Levels) -> Self {
        let (calibration, notes, files, colours, data_bar) = Default::default();
        Self { size, levels, calibration, notes, files, colours, data_bar }
    }
}

impl Selection {
    /// Readers take each choice that they use, so one that is left did not apply to the file.
    fn check_all_used(&self, path: &Path) -> Result<()> {
        let many = |number: Option<usize>| number.is_some_and(|number| number != 1);
        let unused = [
            ("channel", many(self.channel)),
            ("frame", many(self.frame)),
            ("array", self.array.is_some()),
        ];
        let Some((name, _)) = unused.into_iter().find(|it| it.1) else { return Ok(()) };
        Err(Error::in_file(
            path,
            Diagnostic::new("invalid_selection", format!("this has only one {name}"))
                .remedy(text!("leave out {}", option(name))),
        ))
    }
}

/// The array that the selection names, or else the only one.
fn pick_array<T>(mut arrays: Vec<(String, T)>, selection: &mut Selection) -> Parsed<T> {
    let chosen = match selection.array.take() {
        Some(name) => arrays.iter().position(|it| it.0 == name),
        None => (arrays.len() == 1).then_some(0),
    };
    let names = Vec::from_iter(arrays.iter().take(20).map(|it| quoted(&it.0))).join(", ");
    Ok(arrays
        .swap_remove(chosen.ok_or_else(|| {
            Diagnostic::new("invalid_selection", format!("this holds {names}"))
                .remedy(text!("name one with {}", option("array")))
        })?)
        .1)
}

/// The number of voxels, if there are any and they are within the limits.
fn voxel_count(size: [usize; 3]) -> Parsed<usize> {
    let [x, y, z] = size;
    if size.contains(&0) {
        return Err(Diagnostic::new("no_data", format!("a scan of {x} × {y} × {z} has no voxels"))
            .remedy("is it the right file?"));
    }
    if size.iter().any(|&side| side > MAX_SIDE) || x as u64 * y as u64 * z as u64 > MAX_VOXELS {
        let message = format!(
            "a scan of {x} × {y} × {z} is over the limit of {MAX_VOXELS} voxels and {MAX_SIDE} a \
             side"
        );
        return Err(Diagnostic::new("too_large", message).remedy("crop or bin it"));
    }
    Ok(x * y * z)
}
