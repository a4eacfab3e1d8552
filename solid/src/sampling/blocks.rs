//! Finds the sign at every point of a lattice, deciding whole blocks at once where the safe
//! distance allows.

use std::array::from_fn;

use msgeo_scene::{Quantity, Scene, Target, Worker};
use rayon::prelude::*;

use super::Bits;
use crate::error::stopped;
use crate::{Result, Watch};

/// The side of the largest block, and so the thickness of a slab. It divides 64.
const BLOCK: usize = 8;
/// How many of the largest blocks are refined together: enough for full batches, few for the cache.
const BLOCKS_PER_BATCH: usize = 32;

/// Evenly spaced points.
#[derive(Clone, Copy)]
pub(crate) struct Lattice {
    pub(crate) size: [usize; 3],
    pub(crate) first: [f64; 3],
    pub(crate) step: [f64; 3],
}

impl Lattice {
    pub(crate) fn at(&self, index: [f64; 3]) -> [f64; 3] {
        from_fn(|axis| self.first[axis] + index[axis] * self.step[axis])
    }
}

/// Sets the bit of each point at which the target is negative.
pub(crate) fn sample(
    scene: &Scene,
    target: Target,
    lattice: &Lattice,
    watch: Watch,
) -> Result<Bits> {
    let distance = scene.surface_evaluator(target, Quantity::Distance)?;
    let value = scene.surface_evaluator(target, Quantity::Value)?;
    let mut bits = Bits::zeros(lattice.size);
    let row_words = bits.row_words;
    let slab_words = BLOCK * lattice.size[1] * row_words;
    let slabs_per_round = 4 * rayon::current_num_threads();
    let rounds = bits.words.chunks_mut(slabs_per_round * slab_words);
    let round_count = rounds.len();
    for (round, words) in rounds.enumerate() {
        words.par_chunks_mut(slab_words).enumerate().for_each(|(slab, words)| {
            let bottom = (round * slabs_per_round + slab) * BLOCK;
            let mut slab = Slab { lattice, bottom, row_words, words };
            slab.sample(&mut distance.worker(), &mut value.worker());
        });
        if watch((round + 1) as f64 / round_count as f64).is_break() {
            return Err(stopped(scene, "sampling"));
        }
    }
    Ok(bits)
}

struct Slab<'a> {
    lattice: &'a Lattice,
    bottom: usize,
    row_words: usize,
    words: &'a mut [u64],
}

impl Slab<'_> {
    fn sample<'a>(&mut self, distance: &mut Worker<'a>, value: &mut Worker<'a>) {
        let [width, height, _] = self.lattice.size;
        let starts = |length| (0..length as u32).step_by(BLOCK);
        let bottom = self.bottom as u32;
        let largest: Vec<[u32; 3]> =
            starts(height).flat_map(|y| starts(width).map(move |x| [x, y, bottom])).collect();
        let diagonal = self.lattice.step.iter().map(|step| step * step).sum::<f64>().sqrt();
        let (mut blocks, mut halves, mut points, mut results) = (vec![], vec![], vec![], vec![]);
        for batch in largest.chunks(BLOCKS_PER_BATCH) {
            blocks.extend_from_slice(batch);
            for side in [BLOCK, BLOCK / 2, BLOCK / 4, 1] {
                points.clear();
                points.extend(blocks.iter().map(|&block| self.centre(block, side)));
                results.resize(points.len(), 0.0);
                if side == 1 { &mut *value } else { &mut *distance }.fill(&points, &mut results);
                // The margin covers rounding in the distance.
                let radius = diagonal * (side - 1) as f64 * 0.505;
                for (block, &result) in blocks.drain(..).zip(&results) {
                    if side == 1 {
                        self.set_row(block, u64::from(result < 0.0));
                    } else if result < -radius {
                        self.set_block(block, side);
                    } else if result <= radius || result.is_nan() {
                        self.split(block, side as u32 / 2, &mut halves);
                    }
                }
                std::mem::swap(&mut blocks, &mut halves);
            }
        }
    }

    /// The centre of the block's part within the lattice, since a field's bounds hold only there.
    fn centre(&self, block: [u32; 3], side: usize) -> [f64; 3] {
        self.lattice.at(from_fn(|axis| {
            let end = (block[axis] + side as u32).min(self.lattice.size[axis] as u32);
            f64::from(block[axis] + end - 1) * 0.5
        }))
    }

    fn split(&self, block: [u32; 3], half: u32, halves: &mut Vec<[u32; 3]>) {
        let is_within =
            |at: &[u32; 3]| (0..3).all(|axis| (at[axis] as usize) < self.lattice.size[axis]);
        let corners: [[u32; 3]; 8] =
            from_fn(|corner| from_fn(|axis| block[axis] + (corner as u32 >> axis & 1) * half));
        if is_within(&corners[7]) {
            halves.extend_from_slice(&corners);
        } else {
            halves.extend(corners.into_iter().filter(is_within));
        }
    }

    fn set_block(&mut self, block @ [x, y, z]: [u32; 3], side: usize) {
        let [width, height, depth] =
            from_fn(|axis| side.min(self.lattice.size[axis] - block[axis] as usize) as u32);
        for z in z..z + depth {
            (y..y + height).for_each(|y| self.set_row([x, y, z], (1 << width) - 1));
        }
    }

    fn set_row(&mut self, start: [u32; 3], bits: u64) {
        let [x, y, z] = start.map(|index| index as usize);
        let row = (z - self.bottom) * self.lattice.size[1] + y;
        self.words[row * self.row_words + x / 64] |= bits << (x % 64);
    }
}
