//! Solid and empty voxels as NPY, TIFF, VTI and PNG slices.

use std::io::{self, Write};
use std::path::Path;

use super::{Watch, in_order, slices, tiff, unit_symbol};
use crate::{Result, atomic, extension, npy};

/// Voxels that come a layer at a time.
#[derive(Clone, Copy)]
pub struct VoxelSource<'a> {
    /// The number of voxels along x, y and z.
    pub size: [usize; 3],
    /// A voxel's sides.
    pub spacing: [f64; 3],
    /// The centre of the first voxel.
    pub first_centre: [f64; 3],
    /// The length of the unit that those are in.
    pub unit_metres: f64,
    /// Writes the layer at a z, with x varying fastest: 1 in the solid, and 0 elsewhere.
    pub fill_layer: &'a (dyn Fn(usize, &mut [u8]) + Sync),
}

impl VoxelSource<'_> {
    pub(super) fn layer(&self, z: usize, solid: u8) -> Vec<u8> {
        let mut layer = vec![0; self.size[0] * self.size[1]];
        (self.fill_layer)(z, &mut layer);
        layer.iter_mut().for_each(|voxel| *voxel *= solid);
        layer
    }
}

/// Whole numbers in place of a [`VoxelSource`]'s own voxels.
#[derive(Clone, Copy)]
pub struct LabelSource<'a> {
    /// No label is higher. It decides whether each takes one, two or four bytes.
    pub highest: u32,
    /// The layer at a z, with x varying fastest.
    pub layer: &'a (dyn Fn(usize) -> Vec<u32> + Sync),
}

/// What a file holds for each voxel.
#[derive(Clone, Copy)]
pub(super) struct Contents<'a> {
    pub(super) voxels: &'a VoxelSource<'a>,
    labels: Option<LabelSource<'a>>,
}

impl Contents<'_> {
    pub(super) fn bytes_each(&self) -> usize {
        self.labels.map_or(1, |labels| {
            ((labels.highest.max(1).ilog2() / 8 + 1) as usize).next_power_of_two()
        })
    }

    pub(super) fn write(&self, file: &mut impl Write, solid: u8, watch: Watch) -> io::Result<()> {
        let make = |z| {
            Ok(match self.labels {
                Some(labels) => (labels.layer)(z)
                    .iter()
                    .flat_map(|it| it.to_le_bytes().into_iter().take(self.bytes_each()))
                    .collect(),
                None => self.voxels.layer(z, solid),
            })
        };
        in_order(self.voxels.size[2], make, |layer| file.write_all(layer), (watch, [0.0, 1.0]))
    }
}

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
            return Err(crate::Error::input(
                path,
                "slices are black and white; write labels to .npy, .tif or .vti",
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
    let extent = voxels.size.map(|side| format!("0 {}", side.saturating_sub(1))).join(" ");
    let [origin, spacing] = [voxels.first_centre, voxels.spacing]
        .map(|vector| vector.map(|part| format!("{part:?}")).join(" "));
    let unit = unit_symbol(voxels.unit_metres);
    write!(
        file,
        r#"<?xml version="1.0"?>
<!-- msgeo, unit: {unit} -->
<VTKFile type="ImageData" version="1.0" byte_order="LittleEndian" header_type="UInt64">
<ImageData WholeExtent="{extent}" Origin="{origin}" Spacing="{spacing}">
<Piece Extent="{extent}">
<PointData Scalars="{name}">
<DataArray type="UInt{bits}" Name="{name}" format="appended" offset="0"/>
</PointData>
</Piece>
</ImageData>
<AppendedData encoding="raw">
_"#
    )?;
    file.write_all(
        &voxels.size.iter().fold(bits / 8, |bytes, &side| bytes * side as u64).to_le_bytes(),
    )?;
    contents.write(file, 1, watch)?;
    file.write_all(b"\n</AppendedData>\n</VTKFile>\n")
}
