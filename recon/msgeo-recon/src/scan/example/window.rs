//! A part of a tile's endless material, sampled as an export of its field would sample it.

use crate::Random;
use msgeo_volume::LabelVolume;
use msgeo_volume::tile::Tile;
use rand::RngExt;
use rayon::prelude::*;
use std::array::from_fn;

/// A box of voxels that lies at a random place in the tiles, with a random shear.
pub(super) struct Window {
    /// The place of its first voxel in the tile.
    corner: [f32; 3],
    /// How the place changes from voxel to voxel, along x, y and z.
    steps: [[f32; 3]; 3],
}

impl Window {
    /// `warp` is that of the field, whose two waves give each slope an RMS of about a third of it.
    pub(super) fn new(tile: &Tile, like: &LabelVolume, warp: f64, random: &mut Random) -> Self {
        let (spacing, longest) = (like.spacing(), like.size().into_iter().max().unwrap_or(0));
        let steps: [[f32; 3]; 3] = from_fn(|along| {
            from_fn(|axis| match axis == along {
                true => 1.0,
                false => {
                    (warp * random.random_range(-0.45..0.45) * spacing[along] / spacing[axis])
                        as f32
                }
            })
        });
        // Whole tiles are added, so that the shear makes no place negative.
        let corner = from_fn(|axis| {
            let (side, back) =
                (tile.size()[axis] as f32, steps.iter().map(|it| -it[axis].min(0.0)).sum::<f32>());
            side * ((back * longest as f32 / side).ceil() + random.random::<f32>())
        });
        Self { corner, steps }
    }

    /// The place of a voxel in the tiles.
    #[inline]
    pub(super) fn place(&self, voxel: [usize; 3]) -> [f32; 3] {
        let ([x, y, z], [a, b, c]) = (voxel.map(|it| it as f32), self.steps);
        from_fn(|axis| self.corner[axis] + x * a[axis] + y * b[axis] + z * c[axis])
    }

    pub(super) fn phases(&self, tile: &Tile, like: &LabelVolume) -> LabelVolume {
        let (size @ [width, height, _], mut labels) = (like.size(), vec![0; like.labels().len()]);
        labels.par_chunks_mut(width).enumerate().for_each(|(row, labels)| {
            for (x, label) in labels.iter_mut().enumerate() {
                *label = tile.phase_at(self.place([x, row % height, row / height]));
            }
        });
        LabelVolume::new(size, like.spacing(), labels).expect("it is a volume's size")
    }
}
