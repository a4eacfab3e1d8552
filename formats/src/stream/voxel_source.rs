//! Voxels or labels that are supplied a layer at a time.

use std::io::{self, Write};

use super::{Watch, in_order};

/// Voxels that come a layer at a time.
#[derive(Clone, Copy)]
pub struct VoxelSource<'a> {
    /// The number of voxels along x, y and z.
    pub size: [usize; 3],
    /// A voxel's sides.
    pub spacing: [f64; 3],
    /// The centre of the first voxel.
    pub first_centre: [f64; 3],
    /// The length of the unit that those are in, or NaN if they have none.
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
    pub(super) labels: Option<LabelSource<'a>>,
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
