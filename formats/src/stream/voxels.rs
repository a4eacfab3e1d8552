//! Solid and empty voxels as NPY, TIFF, VTI and PNG slices.

use std::io::{self, Write};
use std::path::Path;

use msgeo_diagnostic::Diagnostic;

use super::voxel_source::{Contents, LabelSource, VoxelSource};
use super::{Watch, slices, tiff};
use crate::{Result, atomic, extension, npy, voxel_fields};

/// A way to store voxels.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum VoxelFormat {
    /// A NumPy array of 0 and 1, indexed (z, y, x).
    Npy,
    /// An ImageJ stack of 0 and 255, with its spacing and unit.
    Tiff,
    /// VTK image data of 0 and 1, with a point at each voxel's centre.
    Vti,
    /// A black and white PNG for each z, in the [`slice_folder`](super::slice_folder).
    Slices,
}

impl VoxelFormat {
    /// The format that the path's extension names.
    pub fn of(path: &Path) -> Option<Self> {
        match extension(path).as_str() {
            "npy" => Some(Self::Npy),
            "tif" | "tiff" => Some(Self::Tiff),
            "vti" => Some(Self::Vti),
            "png" => Some(Self::Slices),
            _ => None,
        }
    }

    /// Checks, before any long work, that so many voxels could be written to `path`.
    pub fn check(self, path: &Path, size: [usize; 3]) -> Result<()> {
        match self {
            Self::Slices => slices::check(path),
            Self::Tiff => tiff::check(path, size).and_then(|()| atomic::check_writable(path)),
            Self::Npy | Self::Vti => atomic::check_writable(path),
        }
    }

    /// Writes all the voxels, or nothing.
    pub fn write(self, path: &Path, voxels: &VoxelSource, watch: Watch) -> Result<()> {
        self.write_contents(path, Contents { voxels, labels: None }, watch)
    }

    /// The same with labels, which slices cannot hold.
    pub fn write_labels(
        self,
        path: &Path,
        voxels: &VoxelSource,
        labels: LabelSource,
        watch: Watch,
    ) -> Result<()> {
        if self == Self::Slices {
            return Err(crate::Error::in_file(
                path,
                Diagnostic::new("unsupported_format", "slices are black and white")
                    .remedy("write labels to .npy, .tif or .vti"),
            ));
        }
        self.write_contents(path, Contents { voxels, labels: Some(labels) }, watch)
    }

    fn write_contents(self, path: &Path, contents: Contents, watch: Watch) -> Result<()> {
        let ([x, y, z], bytes) = (contents.voxels.size, contents.bytes_each());
        self.check(path, [x * bytes, y, z])?;
        match self {
            Self::Npy => atomic::write(path, |file| {
                npy::write_header(file, ["|u1", "<u2", "<u4"][bytes / 2], &[z, y, x])?;
                contents.write(file, 1, watch)
            }),
            Self::Tiff => atomic::write(path, |file| tiff::write(file, contents, watch)),
            Self::Vti => atomic::write(path, |file| write_vti(file, contents, watch)),
            Self::Slices => slices::write(path, contents.voxels, watch),
        }
    }
}

fn write_vti(file: &mut impl Write, contents: Contents, watch: Watch) -> io::Result<()> {
    let (voxels, bits) = (contents.voxels, 8 * contents.bytes_each() as u64);
    let name = if contents.labels.is_some() { "label" } else { "solid" };
    let array = format!(
        "<DataArray type=\"UInt{bits}\" Name=\"{name}\" format=\"appended\" offset=\"0\"/>\n"
    );
    let grid = (voxels.size, voxels.spacing, voxels.first_centre);
    voxel_fields::write_start(file, grid, voxels.unit_metres, name, &array)?;
    file.write_all(
        &voxels.size.iter().fold(bits / 8, |bytes, &side| bytes * side as u64).to_le_bytes(),
    )?;
    contents.write(file, 1, watch)?;
    file.write_all(voxel_fields::END)
}
