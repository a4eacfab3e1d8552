//! Which points of a grid lie in a scene's solid.

mod bits;
mod blocks;
mod components;
mod labels;

use std::ops::ControlFlow;

use msgeo_diagnostic::{Diagnostic, option_after, text};

use msgeo_scene::{Scene, Target};

use crate::error::in_scene;
use crate::walls::SolidSamples;

use crate::{Grid, Result, Volume, Watch};
pub(crate) use bits::Bits;
pub(crate) use blocks::{Lattice, sample};
pub use components::{Connectivity, Crumbs};
pub use labels::Labels;

/// The offsets of the sample points from the centres, in voxels.
const TIE_BREAKS: [f64; 3] = [1e-9, 1.7e-9, 3.1e-9];
/// A [`Volume`] takes a byte for each voxel.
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
            "{} voxels are more than the {MAX_VOLUME_VOXELS} that are held in memory",
            grid.count()
        );
        let fault = Diagnostic::new("too_large", message)
            .remedy(text!("use {}", option_after("a larger", "voxel")));
        return Err(in_scene(scene, fault));
    }
    Occupancy::new(scene, target, grid, watch)?.volume(grid)
}

/// Estimates the share of a solid that is in walls, struts or grains under 1.5 voxels thick.
///
/// All of a wall under 0.75 voxels counts, and less of it as it thickens.
pub fn thin_share(scene: &Scene, target: Target, grid: &Grid) -> Result<f64> {
    Ok(SolidSamples::new(scene, target, grid.bounds)?.thin_share(grid.spacing[0]))
}

/// The voxels of a solid, at one bit each.
pub struct Occupancy(Bits);

impl Occupancy {
    /// Samples a solid or a fill at the voxels' centres, on every core.
    pub fn new(scene: &Scene, target: Target, grid: &Grid, watch: Watch) -> Result<Self> {
        // A centre on the very face where two objects meet would be in neither.
        let first = std::array::from_fn(|axis| {
            grid.centre([0; 3])[axis] + grid.spacing[axis] * TIE_BREAKS[axis]
        });
        let lattice = Lattice { size: grid.size, first, step: grid.spacing };
        sample(scene, target, &lattice, watch).map(Self)
    }

    /// How many voxels are inside.
    pub fn count(&self) -> u64 {
        self.0.count()
    }

    /// The connected components, with voxels connected through their faces.
    pub fn connectivity(&self) -> Connectivity {
        Connectivity::of(&self.0)
    }

    /// The pieces that are far smaller than the largest.
    pub fn crumbs(&self) -> Crumbs {
        Crumbs::of(&self.0, [false; 3])
    }

    /// Clears the [`Crumbs`] that were found in a solid on the same grid.
    pub fn remove(&mut self, crumbs: &Crumbs) {
        crumbs.clear(&mut self.0);
    }

    /// A copy with a byte for each voxel. `grid` must be the one that it was sampled on.
    pub fn volume(&self, grid: &Grid) -> Result<Volume> {
        let size @ [width, height, depth] = self.0.size;
        let mut voxels = vec![0; width * height * depth];
        voxels
            .chunks_mut(width * height)
            .enumerate()
            .for_each(|(z, layer)| self.fill_layer(z, layer));
        Volume::new(size, grid.spacing, voxels)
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
