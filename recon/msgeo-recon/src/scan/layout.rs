//! The blocks of samples in which a scan and its models are compared.
//!
//! A block is a small grid that takes every few voxels, so that its spacing suits the features.
//! A few lines through it take every voxel, to see the detail that the grid misses.

use super::OUTSIDE;
use super::prepared::{ONE_OVER_E, PreparedScan};
use super::voxels::{label_at, quasi_random_voxel};
use msgeo_solid::Volume;
use std::array::from_fn;

/// The samples along a block's side, give or take a sixth: in a volume, and in one section. A row is
/// stored as one 64-bit word, which bounds both. Within that they are choices: larger blocks see
/// longer lags, and smaller ones give more blocks from which to estimate the noise.
const VOLUME_SIDE: usize = 38;
const SECTION_SIDE: usize = 52;
/// The samples across the minority phase's mean chord, or within the correlation length if that gives
/// a wider spacing. These are choices: more resolve shape better, and fewer take in more features.
const IN_A_CHORD: f64 = 4.5;
const IN_A_CORRELATION: f64 = 3.2;
/// A small scan is sampled up to `MOST_REFINEMENT` times as finely, to get `WANTED_ACROSS` samples
/// along an axis, and always finely enough for about `FEWEST_ACROSS`. All three are choices.
const WANTED_ACROSS: usize = 44;
const MOST_REFINEMENT: f64 = 1.6;
const FEWEST_ACROSS: usize = 24;
/// The most samples of a scan that are compared. A choice, which bounds the time for a large scan.
const MOST_SAMPLES: usize = 2_000_000;
/// The lines along one axis hold a voxel for every so many samples. A choice: lines add that share to the cost.
const SAMPLES_PER_LINE_VOXEL: usize = 16;
/// Blocks are put in three classes by how many of these probes are outside the specimen.
const PROBES_IN_A_BLOCK: usize = 64;
const PROBES_IN_A_CLASS: usize = 28;

/// A row of consecutive voxels through a block.
pub(super) struct Line {
    pub(super) axis: usize,
    pub(super) length: usize,
}

pub(super) struct BlockLayout {
    /// The model's box, in voxels. For one section it is as deep as the section's shorter side.
    pub(super) size: [usize; 3],
    pub(super) spacing: [f64; 3],
    /// The voxels from one sample to the next.
    pub(super) strides: [usize; 3],
    /// A block's size, in samples.
    pub(super) block: [usize; 3],
    /// The first voxel of each block, in an order in which any first few are spread over the scan.
    pub(super) corners: Vec<[usize; 3]>,
    /// A block's samples, and then its lines, in voxels from its corner.
    offsets: Vec<[usize; 3]>,
    pub(super) lines: Vec<Line>,
}

/// Each cell of a grid, with x changing fastest.
fn cells([width, height, depth]: [usize; 3]) -> impl Iterator<Item = [usize; 3]> {
    (0..width * height * depth)
        .map(move |at| [at % width, at / width % height, at / (width * height)])
}

fn strides(scan: &PreparedScan) -> [usize; 3] {
    let (size, spacing) = (scan.labels.size(), scan.labels.spacing());
    let step = (scan.chord / IN_A_CHORD)
        .max((scan.length_at(ONE_OVER_E) / IN_A_CORRELATION).min(scan.chord));
    from_fn(|axis| {
        let voxels = step / spacing[axis];
        let longest = (size[axis] / WANTED_ACROSS)
            .max((voxels / MOST_REFINEMENT).round() as usize)
            .clamp(1, size[axis].div_ceil(FEWEST_ACROSS));
        (voxels.round() as usize).clamp(1, longest)
    })
}

/// The corners of a grid of blocks, each `extent` voxels wide. Blocks that are mostly outside the
/// specimen come last, and those that are almost wholly outside are left out.
fn corners(labels: &Volume, counts: [usize; 3], extent: [usize; 3]) -> Vec<[usize; 3]> {
    let size = labels.size();
    let keyed = |(number, cell): (usize, [usize; 3])| {
        let corner: [usize; 3] =
            from_fn(|axis| cell[axis] * (size[axis] - extent[axis]) / (counts[axis] - 1).max(1));
        let probes = (0..PROBES_IN_A_BLOCK)
            .map(|probe| quasi_random_voxel(probe, extent))
            .map(|at| from_fn(|axis| corner[axis] + at[axis]));
        let outside = probes.filter(|at| label_at(labels, *at) == OUTSIDE).count();
        // Multiplying by the golden ratio of 2³² shuffles the blocks evenly.
        ((outside / PROBES_IN_A_CLASS, (number as u32).wrapping_mul(0x9E37_79B9)), corner)
    };
    let mut all = Vec::from_iter(cells(counts).enumerate().map(keyed));
    all.sort_unstable();
    let ((best_class, _), _) = all[0];
    let kept = all.into_iter().filter(|((class, _), _)| *class <= best_class.max(1));
    kept.map(|(_, corner)| corner).collect()
}

impl BlockLayout {
    pub(super) fn new(scan: &PreparedScan) -> Self {
        let (size, strides) = (scan.labels.size(), strides(scan));
        let samples: [usize; 3] = from_fn(|axis| size[axis] / strides[axis]);
        let side = if scan.is_section() { SECTION_SIDE } else { VOLUME_SIDE };
        let counts = samples.map(|all| all.div_ceil(side + side / 6));
        // Blocks overlap where they would otherwise be small.
        let block: [usize; 3] =
            from_fn(|axis| (samples[axis] / counts[axis]).max(samples[axis].min(side - side / 6)));
        let mut offsets =
            Vec::from_iter(cells(block).map(|cell| from_fn(|axis| cell[axis] * strides[axis])));
        let (extent, mut lines) = (from_fn(|axis| block[axis] * strides[axis]), Vec::new());
        for axis in (0..3).filter(|&axis| strides[axis] > 1) {
            let count = block.iter().product::<usize>() / extent[axis] / SAMPLES_PER_LINE_VOXEL;
            for line in 0..count.max(1) {
                let start = quasi_random_voxel(line, extent);
                offsets.extend(
                    (0..extent[axis])
                        .map(|at| from_fn(|own| if own == axis { at } else { start[own] })),
                );
                lines.push(Line { axis, length: extent[axis] });
            }
        }
        let depth = if scan.is_section() { size[0].min(size[1]) } else { size[2] };
        let mut layout = Self {
            size: [size[0], size[1], depth],
            spacing: scan.labels.spacing(),
            strides,
            block,
            corners: corners(&scan.labels, counts, extent),
            offsets,
            lines,
        };
        layout.corners.truncate(layout.blocks_in(MOST_SAMPLES));
        layout
    }

    /// How many blocks hold about so many samples; at least two.
    pub(super) fn blocks_in(&self, samples: usize) -> usize {
        // The samples of a section are less correlated, so each counts as two.
        (samples / (self.block[0] * self.block[1] * self.block[2].max(2))).max(2)
    }

    /// The length of a block's longest side.
    pub(super) fn block_length(&self) -> f64 {
        (0..3).map(|axis| self.block[axis] as f64 * self.step(axis)).fold(0.0, f64::max)
    }

    /// How many blocks the compared part of the scan would fill if they did not overlap.
    pub(super) fn independent_blocks(&self) -> f64 {
        let along = |axis: usize| {
            if self.block[axis] > 1 {
                self.size[axis] as f64 / (self.block[axis] * self.strides[axis]) as f64
            } else {
                1.0
            }
        };
        (0..3).map(along).product::<f64>().min(self.corners.len() as f64)
    }

    /// The distance between samples.
    pub(super) fn step(&self, axis: usize) -> f64 {
        self.strides[axis] as f64 * self.spacing[axis]
    }

    /// The lengths of the sides of the model's box.
    pub(super) fn sides(&self) -> [f64; 3] {
        from_fn(|axis| self.size[axis] as f64 * self.spacing[axis])
    }

    pub(super) fn longest_side(&self) -> f64 {
        self.sides().into_iter().fold(0.0, f64::max)
    }

    /// The centre of a voxel of the model's box.
    pub(super) fn centre_in_box(&self, voxel: [usize; 3]) -> [f64; 3] {
        from_fn(|axis| {
            (voxel[axis] as f64 + 0.5 - self.size[axis] as f64 / 2.0) * self.spacing[axis]
        })
    }

    /// The centre of a voxel of the scan, in the model's box. A section lies halfway up.
    pub(super) fn centre(&self, [x, y, z]: [usize; 3]) -> [f64; 3] {
        self.centre_in_box([x, y, z + if self.block[2] == 1 { self.size[2] / 2 } else { 0 }])
    }

    /// The voxels of a block's samples, and then of its lines.
    pub(super) fn voxels(&self, corner: [usize; 3]) -> impl Iterator<Item = [usize; 3]> {
        self.offsets.iter().map(move |offset| from_fn(|axis| corner[axis] + offset[axis]))
    }

    pub(super) fn labels(&self, scan: &Volume, corner: [usize; 3]) -> Vec<u8> {
        self.voxels(corner).map(|voxel| label_at(scan, voxel)).collect()
    }
}
