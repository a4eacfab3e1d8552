//! Which points of a grid lie in a scene's solid.

mod bits;
mod blocks;
mod pieces;
mod walls;

use std::ops::ControlFlow;

pub use msgeo_formats::stream::Watch;
use msgeo_scene::{Scene, Target};

use crate::grid::refusal;
use crate::{Grid, Result, Volume};
pub(crate) use bits::{Bits, ones};
pub(crate) use blocks::{Lattice, sample};
pub use pieces::Connectivity;
pub use walls::thin_share;

/// A [`Volume`] takes a byte for each.
const MAX_VOLUME_VOXELS: u64 = 1 << 31;

/// Samples a solid or a fill at the voxels' centres: 1 inside and 0 outside.
pub fn voxelise(scene: &Scene, target: Target, grid: &Grid) -> Result<Volume> {
    voxelise_watched(scene, target, grid, &mut |_| ControlFlow::Continue(()))
}

/// [`voxelise`], with its progress. Stopping it is an error.
pub fn voxelise_watched(
    scene: &Scene,
    target: Target,
    grid: &Grid,
    watch: Watch,
) -> Result<Volume> {
    if grid.count() > MAX_VOLUME_VOXELS {
        let message = format!(
            "{} voxels are more than the {MAX_VOLUME_VOXELS} that are held in memory; use a \
             larger `voxel` option",
            grid.count()
        );
        return Err(refusal(scene, message));
    }
    let occupancy = Occupancy::new(scene, target, grid, watch)?;
    let mut voxels = vec![0; grid.count() as usize];
    for (z, layer) in voxels.chunks_mut(grid.size[0] * grid.size[1]).enumerate() {
        occupancy.fill_layer(z, layer);
    }
    Volume::new(grid.size, grid.spacing, voxels)
}

/// The voxels of a solid, at one bit each.
pub struct Occupancy(Bits);

impl Occupancy {
    /// Samples a solid or a fill at the voxels' centres, on every core.
    pub fn new(scene: &Scene, target: Target, grid: &Grid, watch: Watch) -> Result<Self> {
        let lattice = Lattice { size: grid.size, first: grid.centre([0; 3]), step: grid.spacing };
        sample(scene, target, &lattice, watch).map(Self)
    }

    /// How many voxels are inside.
    pub fn count(&self) -> u64 {
        self.0.count()
    }

    /// How the voxels hang together, through their faces.
    pub fn connectivity(&self) -> Connectivity {
        Connectivity::of(&self.0)
    }

    /// Writes the layer at `z`, x fastest: 1 inside and 0 outside.
    pub fn fill_layer(&self, z: usize, layer: &mut [u8]) {
        for (y, row) in layer.chunks_mut(self.0.size[0]).enumerate() {
            for (voxels, word) in row.chunks_mut(64).zip(self.0.row(y, z)) {
                for (bit, voxel) in voxels.iter_mut().enumerate() {
                    *voxel = (word >> bit & 1) as u8;
                }
            }
        }
    }
}
