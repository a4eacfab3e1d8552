//! Meshes and voxels, written part by part so that they need not fit in memory.
//!
//! Parts are made and encoded on every core while earlier ones are written. Stopping a writer
//! through its [`Watch`] is an error, and leaves no file.

mod fails_once;
mod mesh;
mod mesh_source;
mod slices;
mod three_mf;
mod tiff;
mod voxel_source;
mod voxels;

use std::io;

use rayon::prelude::*;

pub use crate::progress::Watch;
use crate::units::symbol as unit_symbol;
pub use mesh::MeshFormat;
pub use mesh_source::MeshSource;
pub use slices::slice_folder;
pub use three_mf::{Body, write_bodies};
pub use voxel_source::{LabelSource, VoxelSource};
pub use voxels::VoxelFormat;

/// Bounds the memory that parts take, however many cores there are.
const MAX_PARTS_AT_ONCE: usize = 12;

/// Hands `make(0)`, `make(1)` and so on to `take`, and reports progress from `span[0]` to
/// `span[1]`.
fn in_order(
    count: usize,
    make: impl Fn(usize) -> io::Result<Vec<u8>> + Sync,
    mut take: impl FnMut(&[u8]) -> io::Result<()>,
    (watch, span): (Watch, [f64; 2]),
) -> io::Result<()> {
    let at_once = (2 * rayon::current_num_threads()).min(MAX_PARTS_AT_ONCE);
    let make_from = |first: usize| -> Vec<_> {
        (first..count.min(first + at_once)).into_par_iter().with_max_len(1).map(&make).collect()
    };
    let mut next = make_from(0);
    for first in (0..count).step_by(at_once) {
        let ready = std::mem::take(&mut next);
        rayon::in_place_scope(|scope| {
            scope.spawn(|_| next = make_from(first + at_once));
            (first + 1..).zip(ready).try_for_each(|(done, part)| {
                take(&part?)?;
                let share = span[0] + done as f64 / count as f64 * (span[1] - span[0]);
                watch(share).continue_value().ok_or_else(|| io::Error::other("it was stopped"))
            })
        })?;
    }
    Ok(())
}
