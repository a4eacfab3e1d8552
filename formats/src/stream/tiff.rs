//! Voxels as an ImageJ stack.
//!
//! Written here because ImageJ takes the layers of such a file to follow each other with no gap,
//! and general encoders put a directory between them.

use std::io::{self, Write};
use std::path::Path;

use msgeo_diagnostic::Diagnostic;

use super::voxel_source::Contents;
use super::{Watch, unit_symbol};
use crate::{Error, Result};

/// Offsets have 32 bits; this leaves room for the directories.
const MAX_BYTES: u64 = 4_000_000_000;
const HEADER_BYTES: u32 = 8;
/// Of a directory without the description, which only the first has.
const DIRECTORY_BYTES: u32 = 2 + 12 * ENTRY_BYTES + 4;
const ENTRY_BYTES: u32 = 12;

const ASCII: u16 = 2;
const SHORT: u16 = 3;
const LONG: u16 = 4;
const RATIONAL: u16 = 5;

pub(super) fn check(path: &Path, [x, y, z]: [usize; 3]) -> Result<()> {
    if (x as u64 * y as u64 + u64::from(DIRECTORY_BYTES)) * z as u64 > MAX_BYTES {
        let fault = Diagnostic::new(
            "too_large",
            format!("{x} × {y} × {z} voxels are more than the 4 GB that a TIFF holds"),
        )
        .remedy("write .npy or .vti, or use larger voxels");
        return Err(Error::in_file(path, fault));
    }
    Ok(())
}

pub(super) fn write(file: &mut impl Write, contents: Contents, watch: Watch) -> io::Result<()> {
    let (voxels, bytes_each) = (contents.voxels, contents.bytes_each() as u32);
    let [width, height, depth] = voxels.size.map(|side| side as u32);
    let mut description = format!(
        "ImageJ=1.11a\nimages={depth}\nslices={depth}\nunit={}\nspacing={:?}\nloop=false\n\0",
        unit_symbol(voxels.unit_metres).replace("um", "micron").replace("unit", "pixel"),
        voxels.spacing[2],
    );
    let description_bytes = description.len() as u32;
    // Directories must start at even offsets.
    description.extend((description_bytes % 2 == 1).then_some('\0'));
    let resolutions_at = HEADER_BYTES + DIRECTORY_BYTES + ENTRY_BYTES;
    let description_at = resolutions_at + 16;
    let (layers_at, layer_bytes) =
        (description_at + description.len() as u32, width * height * bytes_each);
    let layers_end = layers_at + depth * layer_bytes;

    let directory = |z: u32| {
        let entries = [
            (256_u16, LONG, 1, width),
            (257, LONG, 1, height),
            (258, SHORT, 1, 8 * bytes_each), // Bits per sample.
            (259, SHORT, 1, 1),              // No compression.
            (262, SHORT, 1, 1),              // Black is zero.
            (270, ASCII, description_bytes, description_at),
            (273, LONG, 1, layers_at + z * layer_bytes),
            (277, SHORT, 1, 1),     // Samples per pixel.
            (278, LONG, 1, height), // Rows per strip.
            (279, LONG, 1, layer_bytes),
            (282, RATIONAL, 1, resolutions_at),
            (283, RATIONAL, 1, resolutions_at + 8),
            (296, SHORT, 1, 1), // The resolution's unit is in the description.
        ];
        let entries: Vec<_> = entries.iter().filter(|entry| z == 0 || entry.1 != ASCII).collect();
        let mut bytes = (entries.len() as u16).to_le_bytes().to_vec();
        for &(tag, kind, count, value) in entries {
            bytes.extend([tag, kind].map(u16::to_le_bytes).as_flattened());
            bytes.extend([count, value].map(u32::to_le_bytes).as_flattened());
        }
        let next = layers_end.next_multiple_of(2) + z * DIRECTORY_BYTES;
        bytes.extend(if z + 1 < depth { next } else { 0 }.to_le_bytes());
        bytes
    };

    file.write_all(b"II*\0")?;
    file.write_all(&HEADER_BYTES.to_le_bytes())?;
    file.write_all(&directory(0))?;
    for side in &voxels.spacing[..2] {
        file.write_all(pixels_per_unit(*side).map(u32::to_le_bytes).as_flattened())?;
    }
    file.write_all(description.as_bytes())?;
    contents.write(file, u8::MAX, watch)?;
    file.write_all(&[0][..layers_end as usize % 2])?;
    (1..depth).try_for_each(|z| file.write_all(&directory(z)))
}

/// A numerator and a denominator. The numerator is a power of ten, which keeps a decimal side
/// exact.
fn pixels_per_unit(side: f64) -> [u32; 2] {
    let pixels = if side <= 1.0 { 1e9 } else { 1e9 / 10_f64.powf(side.log10().ceil()) };
    [pixels, pixels * side].map(|part| (part.round() as u32).max(1))
}
