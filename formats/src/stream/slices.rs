//! Voxels as a folder of numbered PNG pictures, which appears whole or not at all.

use std::fs::{self, File};
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use msgeo_diagnostic::Diagnostic;

use super::{VoxelSource, Watch, in_order};
use crate::temporary::Temporary;
use crate::{Error, Result, atomic};

/// Where the slices for `path` go: `part.png` becomes `part/00000.png` and so on.
pub fn slice_folder(path: &Path) -> PathBuf {
    path.with_extension("")
}

pub(super) fn check(path: &Path) -> Result<()> {
    let folder = slice_folder(path);
    let is_empty = || fs::read_dir(&folder).is_ok_and(|mut entries| entries.next().is_none());
    // Slices left from a taller part would be printed on top of this one.
    if folder.symlink_metadata().is_ok_and(|found| !(found.is_dir() && is_empty())) {
        let fault =
            Diagnostic::new("unusable_output", "slices go in a new or empty folder of this name")
                .remedy("remove what is there, or choose another name");
        return Err(Error::in_file(&folder, fault));
    }
    atomic::check_writable(path)
}

pub(super) fn write(path: &Path, voxels: &VoxelSource, watch: Watch) -> Result<()> {
    let folder = slice_folder(path);
    write_folder(&folder, voxels, watch).map_err(|cause| Error::writing(&folder, cause))
}

fn write_folder(folder: &Path, voxels: &VoxelSource, watch: Watch) -> io::Result<()> {
    let (staged, ()) = Temporary::new(atomic::folder_of(folder), |name| fs::create_dir(name))?;
    let mut written = 0;
    let save = |picture: &[u8]| {
        let mut file = File::create_new(staged.path().join(format!("{written:05}.png")))?;
        written += 1;
        file.write_all(picture)?;
        file.sync_all()
    };
    in_order(voxels.size[2], |z| encode(voxels, z), save, (watch, [0.0, 1.0]))?;
    if folder.is_dir() {
        fs::remove_dir(folder)?;
    }
    staged.rename(folder)
}

fn encode(voxels: &VoxelSource, z: usize) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    let mut encoder = png::Encoder::new(&mut bytes, voxels.size[0] as u32, voxels.size[1] as u32);
    encoder.set_color(png::ColorType::Grayscale);
    encoder.set_compression(png::Compression::Fast);
    let [xppu, yppu, _] = voxels.spacing.map(|side| (side * voxels.unit_metres).recip().round());
    let fits = [xppu, yppu].iter().all(|pixels| (1.0..=f64::from(i32::MAX)).contains(pixels));
    encoder.set_pixel_dims(fits.then_some(png::PixelDimensions {
        xppu: xppu as u32,
        yppu: yppu as u32,
        unit: png::Unit::Meter,
    }));
    let mut writer = encoder.write_header()?;
    writer.write_image_data(&voxels.layer(z, u8::MAX))?;
    writer.finish()?;
    Ok(bytes)
}
