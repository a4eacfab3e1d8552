//! What is counted on the lines of voxels along an axis: pairs, chords and faces.

use rayon::prelude::*;

use super::{OUTSIDE, SOLID, Specimen};

/// The two-point correlation goes this far, or half the side if that is less.
const MOST_LAG: usize = 256;
/// Lines that lie side by side are copied out a cache line at a time.
const BATCH: usize = 64;

/// The unbroken runs of one phase along one axis.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Chords {
    /// How many chords are 0, 1, 2… voxels long. Those that the boundary cuts are left out.
    pub counts: Vec<u64>,
    /// The mean length of those, if there are any.
    pub mean: Option<f64>,
    /// The phase's whole length over half the number of its ends, which makes up for the
    /// boundary cutting more long chords than short ones.
    pub corrected_mean: Option<f64>,
}

#[derive(Default)]
pub(super) struct Tally {
    /// By lag, the pairs of solid voxels and the pairs of any that are counted.
    pairs: Vec<[u64; 2]>,
    /// By phase and length.
    chords: [Vec<u64>; 2],
    voxels: [u64; 2],
    /// Twice the faces between the phases, so that halves stay whole.
    half_faces: u64,
}

impl Tally {
    /// Pairs are counted only if the lines are `correlated`.
    pub(super) fn along(specimen: &Specimen, axis: usize, correlated: bool) -> Self {
        let (length, stride) = (specimen.size[axis], specimen.strides()[axis]);
        let empty = || Self {
            pairs: vec![[0; 2]; if correlated { MOST_LAG.min(length / 2) + 1 } else { 0 }],
            chords: [vec![0; length + 1], vec![0; length + 1]],
            voxels: [0; 2],
            half_faces: 0,
        };
        let batches = stride.div_ceil(BATCH);
        let add_lines = |(mut tally, mut lines): (Self, Vec<u8>), number: usize| {
            let first = number % batches * BATCH;
            let (codes, count) = (
                &specimen.phases[number / batches * stride * length + first..],
                BATCH.min(stride - first),
            );
            for (at, beside) in codes.chunks(stride).take(length).enumerate().filter(|_| stride > 1)
            {
                lines[at..]
                    .iter_mut()
                    .step_by(length)
                    .zip(&beside[..count])
                    .for_each(|(to, from)| *to = *from);
            }
            for line in if stride > 1 { &lines } else { codes }.chunks(length).take(count) {
                add_pairs(&mut tally.pairs, line);
                match specimen.has_outside {
                    true => line
                        .split(|&code| code == OUTSIDE)
                        .for_each(|stretch| tally.add_chords(stretch)),
                    false => tally.add_chords(line),
                }
            }
            (tally, lines)
        };
        let numbers = (0..specimen.phases.len() / length / stride * batches).into_par_iter();
        let tallies =
            numbers.fold(|| (empty(), vec![0; BATCH * length]), add_lines).map(|(tally, _)| tally);
        tallies.reduce(empty, Self::merged)
    }

    fn add_chords(&mut self, stretch: &[u8]) {
        let mut start = 0;
        for run in stretch.chunk_by(|a, b| a == b) {
            let (phase, end) = (usize::from(run[0]), start + run.len());
            self.voxels[phase] += run.len() as u64;
            if start > 0 && end < stretch.len() {
                self.chords[phase][run.len()] += 1;
            }
            if start > 0 {
                // No face is seen in the outer halves of the end voxels: the nearest stand in.
                self.half_faces +=
                    2 + u64::from(start == 1) + u64::from(start + 1 == stretch.len());
            }
            start = end;
        }
    }

    fn merged(mut self, other: Self) -> Self {
        let add = |sums: &mut [u64], more: &[u64]| {
            sums.iter_mut().zip(more).for_each(|(sum, more)| *sum += more);
        };
        add(self.pairs.as_flattened_mut(), other.pairs.as_flattened());
        add(&mut self.chords[0], &other.chords[0]);
        add(&mut self.chords[1], &other.chords[1]);
        add(&mut self.voxels, &other.voxels);
        self.half_faces += other.half_faces;
        self
    }

    pub(super) fn faces(&self) -> f64 {
        self.half_faces as f64 / 2.0
    }

    pub(super) fn two_point(&self) -> Vec<f64> {
        let seen = self.pairs.iter().take_while(|[_, all]| *all > 0);
        seen.map(|&[solid, all]| solid as f64 / all as f64).collect()
    }

    pub(super) fn chords(&self, phase: u8, step: f64) -> Chords {
        let mut counts = self.chords[usize::from(phase)].clone();
        counts.truncate(counts.iter().rposition(|&count| count > 0).map_or(0, |last| last + 1));
        let number: u64 = counts.iter().sum();
        let length: u64 = counts.iter().zip(0..).map(|(count, length)| count * length).sum();
        let whole_length = self.voxels[usize::from(phase)] as f64 * step;
        Chords {
            counts,
            mean: (number > 0).then(|| length as f64 * step / number as f64),
            corrected_mean: (self.half_faces > 0).then(|| 2.0 * whole_length / self.faces()),
        }
    }
}

#[multiversion::multiversion(targets("x86_64+avx2+bmi1+bmi2+popcnt"))]
fn add_pairs(pairs: &mut [[u64; 2]], line: &[u8]) {
    let pack = |code: u8, is_set: bool| -> Vec<u64> {
        let word = |codes: &[u8]| {
            codes
                .iter()
                .enumerate()
                .fold(0, |word, (bit, &own)| word | u64::from((own == code) == is_set) << bit)
        };
        line.chunks(64).map(word).chain([0]).collect()
    };
    if pairs.is_empty() {
        return;
    }
    let (solid, inside) =
        (pack(SOLID, true), line.contains(&OUTSIDE).then(|| pack(OUTSIDE, false)));
    for (lag, [solid_pairs, all_pairs]) in pairs.iter_mut().enumerate() {
        *solid_pairs += overlap(&solid, lag);
        *all_pairs +=
            if let Some(bits) = &inside { overlap(bits, lag) } else { (line.len() - lag) as u64 };
    }
}

/// How many set bits have another `lag` further on. The last word must be zero.
#[inline(always)]
fn overlap(bits: &[u64], lag: usize) -> u64 {
    let mut count = 0;
    for (word, pair) in bits.iter().zip(bits[lag / 64..].windows(2)) {
        let later = ((u128::from(pair[1]) << 64 | u128::from(pair[0])) >> (lag % 64)) as u64;
        count += u64::from((word & later).count_ones());
    }
    count
}
