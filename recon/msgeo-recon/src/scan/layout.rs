//! The blocks of samples in which a scan and its models are compared.

use super::OUTSIDE;
use super::specimen::{Specimen, code_at, even_voxel};
use msgeo_solid::Volume;
use std::array::from_fn;

/// About how many samples a block has along a side: in a volume, and in one slice. A row is one word.
const SIDES: [usize; 2] = [38, 52];
/// Samples across a chord of the rarer phase, or within the length at which correlation falls to 1/e.
const IN_A_CHORD: f64 = 4.5;
const IN_A_CORRELATION: f64 = 3.2;
/// A small scan is sampled more finely, since it has so little else to tell.
const FEWEST_ACROSS: usize = 44;
/// No more samples of a scan are compared.
const MOST_SAMPLES: usize = 2_000_000;
/// One row of samples in so many is also followed voxel by voxel.
const ROWS_FOR_A_LINE: usize = 16;

pub(super) struct Layout {
    /// The model's box, in voxels. For one slice it is as deep as that is narrow.
    pub(super) size: [usize; 3],
    pub(super) spacing: [f64; 3],
    /// Voxels for each sample.
    pub(super) strides: [usize; 3],
    /// A block's, in samples.
    pub(super) block: [usize; 3],
    /// Of the blocks that tile the specimen, in an order that spreads them out.
    pub(super) corners: Vec<[usize; 3]>,
    /// A block's samples, and then its lines, in voxels from its corner.
    offsets: Vec<[usize; 3]>,
    /// The axis and length of each line.
    pub(super) lines: Vec<(usize, usize)>,
}

impl Layout {
    pub(super) fn new(specimen: &Specimen) -> Self {
        let (size, spacing, is_flat) =
            (specimen.codes.size(), specimen.codes.spacing(), specimen.is_flat());
        let step = (specimen.chord / IN_A_CHORD)
            .max((specimen.length_at(0.37) / IN_A_CORRELATION).min(specimen.chord));
        let strides: [usize; 3] = from_fn(|axis| {
            ((step / spacing[axis]).round() as usize).clamp(
                1,
                (size[axis] / FEWEST_ACROSS)
                    .max((step / spacing[axis] / 1.6).round() as usize)
                    .clamp(1, size[axis].div_ceil(24)),
            )
        });
        let samples: [usize; 3] = from_fn(|axis| size[axis] / strides[axis]);
        let side = SIDES[usize::from(is_flat)];
        let counts = samples.map(|all| all.div_ceil(side + side / 6));
        // Blocks overlap where they would otherwise be small.
        let block: [usize; 3] =
            from_fn(|axis| (samples[axis] / counts[axis]).max(samples[axis].min(side - side / 6)));
        let places = |[width, height, depth]: [usize; 3]| {
            (0..width * height * depth)
                .map(move |at| [at % width, at / width % height, at / (width * height)])
        };
        let mut offsets =
            Vec::from_iter(places(block).map(|place| from_fn(|axis| place[axis] * strides[axis])));
        let (extent, mut lines) = (from_fn(|axis| block[axis] * strides[axis]), Vec::new());
        for axis in (0..3).filter(|&axis| strides[axis] > 1) {
            for line in 0..(block.iter().product::<usize>() / extent[axis] / ROWS_FOR_A_LINE).max(1)
            {
                let start = even_voxel(line, extent);
                offsets.extend(
                    (0..extent[axis])
                        .map(|at| from_fn(|own| if own == axis { at } else { start[own] })),
                );
                lines.push((axis, extent[axis]));
            }
        }
        let depth = if is_flat { size[0].min(size[1]) } else { size[2] };
        let mut layout = Self {
            size: [size[0], size[1], depth],
            spacing,
            strides,
            block,
            corners: Vec::new(),
            offsets,
            lines,
        };
        // Blocks that are mostly outside the specimen come last, and those with next to none of it are left out.
        let rank = |(number, place): (usize, [usize; 3])| {
            let corner: [usize; 3] = from_fn(|axis| {
                place[axis] * (size[axis] - extent[axis]) / (counts[axis] - 1).max(1)
            });
            let probes = (0..64)
                .map(|probe| even_voxel(probe, extent))
                .map(|at| from_fn(|axis| corner[axis] + at[axis]));
            let outside = probes.filter(|at| code_at(&specimen.codes, *at) == OUTSIDE).count();
            (outside / 28, (number as u32).wrapping_mul(0x9E37_79B9), corner)
        };
        let mut ranked = Vec::from_iter(places(counts).enumerate().map(rank));
        ranked.sort_unstable();
        let worst = ranked[0].0.max(1);
        layout.corners = ranked
            .iter()
            .filter(|it| it.0 <= worst)
            .take(layout.blocks_in(MOST_SAMPLES))
            .map(|it| it.2)
            .collect();
        layout
    }

    /// How many blocks hold about so many samples.
    pub(super) fn blocks_in(&self, samples: usize) -> usize {
        // The samples of a slice lie further apart, so half as many tell as much.
        (samples / (self.block[0] * self.block[1] * self.block[2].max(2))).max(2)
    }

    /// A block's longest side.
    pub(super) fn reach(&self) -> f64 {
        (0..3).map(|axis| self.block[axis] as f64 * self.step(axis)).fold(0.0, f64::max)
    }

    /// How many blocks the part that is compared would fill.
    pub(super) fn coverage(&self) -> f64 {
        let along = |axis: usize| {
            if self.block[axis] > 1 {
                self.size[axis] as f64 / (self.block[axis] * self.strides[axis]) as f64
            } else {
                1.0
            }
        };
        (0..3).map(along).product::<f64>().min(self.corners.len() as f64)
    }

    pub(super) fn step(&self, axis: usize) -> f64 {
        self.strides[axis] as f64 * self.spacing[axis]
    }

    pub(super) fn sides(&self) -> [f64; 3] {
        from_fn(|axis| self.size[axis] as f64 * self.spacing[axis])
    }

    /// A voxel's centre in a model's box. One slice lies in the middle.
    pub(super) fn centre(&self, voxel: [usize; 3]) -> [f64; 3] {
        let layer = if self.block[2] == 1 { self.size[2] / 2 } else { 0 };
        let voxel = [voxel[0], voxel[1], voxel[2] + layer];
        from_fn(|axis| {
            (voxel[axis] as f64 + 0.5 - self.size[axis] as f64 / 2.0) * self.spacing[axis]
        })
    }

    /// Those of the samples and the lines of a block.
    pub(super) fn voxels(&self, corner: [usize; 3]) -> impl Iterator<Item = [usize; 3]> {
        self.offsets.iter().map(move |offset| from_fn(|axis| corner[axis] + offset[axis]))
    }

    pub(super) fn codes(&self, scan: &Volume, corner: [usize; 3]) -> Vec<u8> {
        self.voxels(corner).map(|voxel| code_at(scan, voxel)).collect()
    }
}
