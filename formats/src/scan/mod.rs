//! Grey-level scans: TIFF stacks, folders of slices, NPY arrays, raw voxels and single pictures.

mod calibration;
mod folder;
mod levels;
mod otsu;
mod png;
mod raw;
mod tiff;

use std::path::Path;

use crate::error::Parsed;
use crate::input::{self, Input};
use crate::{Error, Result, npy};
pub use calibration::Calibration;
use levels::Levels;
pub use raw::RawType;

/// The most voxels in a scan: about 1290³.
pub const MAX_VOXELS: u64 = 1 << 31;
/// The most voxels along one axis.
pub const MAX_SIDE: usize = 1 << 16;

/// A box of finite grey levels that are not all the same.
#[derive(Debug)]
pub struct Scan {
    stack: Stack,
    range: [f64; 2],
}

/// What a reader found, before its levels are checked.
#[derive(Debug)]
struct Stack {
    size: [usize; 3],
    levels: Levels,
    calibration: Option<Calibration>,
    notes: Vec<String>,
}

/// Reads a TIFF, NPY or PNG file, whatever its name, or a folder of numbered ones.
///
/// Columns are x, rows y, and pages or files z, so that an array is indexed (z, y, x).
pub fn read(path: &Path) -> Result<Scan> {
    let stack = if path.is_dir() { folder::read(path)? } else { input::parse(path, read_file)? };
    Scan::new(path, stack)
}

/// Reads a file of nothing but voxels. `size` is along x, y and z, and x varies fastest.
pub fn read_raw(path: &Path, size: [usize; 3], voxel_type: RawType) -> Result<Scan> {
    Scan::new(path, input::parse(path, |input| raw::read(input, size, voxel_type))?)
}

impl Scan {
    /// From an array in memory, in C order, of shape (z, y, x) or (y, x). `name` stands for a
    /// file's in errors.
    pub fn of_array(
        name: &Path,
        shape: &[usize],
        voxel_type: RawType,
        mut bytes: &[u8],
    ) -> Result<Self> {
        let stack = size_of_array(shape).and_then(|size| {
            let expected = voxel_count(size)? * voxel_type.0.size;
            if bytes.len() != expected {
                return Err(format!(
                    "an array of shape {shape:?} takes {expected} bytes, not {}",
                    bytes.len()
                ));
            }
            Ok(Stack::plain(size, Levels::read(&mut bytes, voxel_type.0, size)?))
        });
        Self::new(name, stack.map_err(|message| Error::input(name, message))?)
    }

    fn new(path: &Path, stack: Stack) -> Result<Self> {
        let [width, height, _] = stack.size;
        let message = match stack.levels.range() {
            Ok(range) if range[0] < range[1] => return Ok(Self { stack, range }),
            Ok([level, _]) => format!(
                "the scan is blank: every voxel is {level}; check that it is the right one, and \
                 how it was saved"
            ),
            Err(index) => format!(
                "the voxel at x = {}, y = {}, z = {} is NaN, infinite or beyond 3e38; replace \
                 such values, as numpy.nan_to_num does",
                index % width,
                index / width % height,
                index / (width * height)
            ),
        };
        Err(Error::input(path, message))
    }

    /// The number of voxels along x, y and z.
    pub fn size(&self) -> [usize; 3] {
        self.stack.size
    }

    /// The size of a voxel, if the file gives one.
    pub fn calibration(&self) -> Option<&Calibration> {
        self.stack.calibration.as_ref()
    }

    /// What was assumed or left out in reading, for the user to see.
    pub fn notes(&self) -> &[String] {
        &self.stack.notes
    }

    /// The darkest and the brightest level.
    pub fn range(&self) -> [f64; 2] {
        self.range
    }

    /// Otsu's threshold, as scikit-image gives it. Levels above it are bright.
    pub fn otsu_threshold(&self) -> f64 {
        otsu::threshold(&self.stack.levels, self.range)
    }

    /// A byte for each voxel, x fastest: 1 in the solid and 0 elsewhere. Levels above `threshold`
    /// are bright.
    pub fn segment(self, threshold: f64, solid_is_bright: bool) -> Vec<u8> {
        self.stack.levels.into_bytes(|level| u8::from((level > threshold) == solid_is_bright))
    }
}

impl Stack {
    fn plain(size: [usize; 3], levels: Levels) -> Self {
        Self { size, levels, calibration: None, notes: Vec::new() }
    }
}

fn read_file(mut input: Input) -> Parsed<Stack> {
    match input.peek(4)?.as_slice() {
        [b'I', b'I', 42 | 43, 0] | [b'M', b'M', 0, 42 | 43] => tiff::read(input),
        b"\x89PNG" => png::read(input),
        b"\x93NUM" | b"PK\x03\x04" => read_npy(input),
        [] => Err("the file is empty; save or copy it again".into()),
        _ => Err("this is not a TIFF, NPY or PNG scan; convert it to one or, if it is raw \
                  voxels, give the `shape` option and the `dtype` option"
            .into()),
    }
}

fn read_npy(mut input: Input) -> Parsed<Stack> {
    let header = npy::Header::read(&mut input)?;
    let size = size_of_array(&header.shape)?;
    voxel_count(size)?;
    Ok(Stack::plain(size, Levels::read_npy(&mut input, &header)?))
}

fn size_of_array(shape: &[usize]) -> Parsed<[usize; 3]> {
    match *shape {
        [y, x] => Ok([x, y, 1]),
        [z, y, x] | [z, y, x, 1] | [1, z, y, x] => Ok([x, y, z]),
        _ => Err(format!("the array's shape is {shape:?}; give one of (z, y, x) or (y, x)")),
    }
}

/// The number of voxels, if there are any and they are within the limits.
fn voxel_count(size: [usize; 3]) -> Parsed<usize> {
    let [x, y, z] = size;
    if size.contains(&0) {
        return Err(format!("a scan of {x} × {y} × {z} has no voxels; is it the right file?"));
    }
    if size.iter().any(|&side| side > MAX_SIDE) || x as u64 * y as u64 * z as u64 > MAX_VOXELS {
        return Err(format!(
            "a scan of {x} × {y} × {z} is over the limit of {MAX_VOXELS} voxels and {MAX_SIDE} a \
             side; crop or bin it"
        ));
    }
    Ok(x * y * z)
}
