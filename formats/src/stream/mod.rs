//! Meshes and voxels, written part by part so that they need not fit in memory.
//!
//! Parts are made and encoded on every core while earlier ones are written. Stopping a writer
//! through its [`Watch`] is an error, and leaves no file.

mod mesh;
mod slices;
mod three_mf;
mod tiff;
mod voxels;

use std::io;
use std::ops::ControlFlow;
use std::sync::mpsc;

use rayon::prelude::*;

pub use mesh::{MeshFormat, MeshSource};
pub use slices::slice_folder;
pub use voxels::{VoxelFormat, VoxelSource};

/// Bounds the memory that parts take, however many cores there are.
const MOST_PARTS_AT_ONCE: usize = 12;

/// Is told the share of the work that is done, and may stop it.
pub type Watch<'a> = &'a mut dyn FnMut(f64) -> ControlFlow<()>;

/// Hands `make(0)`, `make(1)` and so on to `take`, and reports progress from `span[0]` to `span[1]`.
fn in_order(
    count: usize,
    make: impl Fn(usize) -> io::Result<Vec<u8>> + Sync,
    mut take: impl FnMut(&[u8]) -> io::Result<()>,
    (watch, span): (Watch, [f64; 2]),
) -> io::Result<()> {
    let at_once = (2 * rayon::current_num_threads()).min(MOST_PARTS_AT_ONCE);
    std::thread::scope(|threads| {
        let ((sender, receiver), make) = (mpsc::sync_channel(at_once), &make);
        std::thread::Builder::new().spawn_scoped(threads, move || {
            (0..count).step_by(at_once).try_for_each(|first| {
                let parts = (first..count.min(first + at_once)).into_par_iter();
                let parts: Vec<_> = parts.with_max_len(1).map(make).collect();
                parts.into_iter().try_for_each(|part| sender.send(part))
            })
        })?;
        for (index, part) in receiver.into_iter().enumerate() {
            take(&part?)?;
            let share = (index + 1) as f64 / count as f64;
            if watch(span[0] + share * (span[1] - span[0])).is_break() {
                return Err(io::Error::other("it was stopped"));
            }
        }
        Ok(())
    })
}

/// The symbol of a unit that is `metres` long. Files hold these words, and never a user's own.
fn unit_symbol(metres: f64) -> &'static str {
    [("m", 1.0), ("cm", 1e-2), ("mm", 1e-3), ("um", 1e-6), ("nm", 1e-9), ("inch", 0.0254)]
        .into_iter()
        .find(|unit| (metres / unit.1 - 1.0).abs() < 1e-9)
        .map_or("unit", |unit| unit.0)
}
