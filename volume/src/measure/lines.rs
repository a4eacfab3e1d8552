//! Statistics of the lines of voxels along an axis: chord lengths and the two-point correlation.

use rayon::prelude::*;

use super::volume_fraction;
use crate::{Label, LabelVolume, OUTSIDE};

/// The two-point correlation goes this far, or half the side if that is less.
const MAX_LAG: usize = 256;
/// Lines that lie side by side are copied out a cache line at a time.
const BATCH: usize = 64;

/// The chords of one phase along one axis. A chord is an unbroken run of its voxels.
#[derive(Clone, Debug, Default, PartialEq)]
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

/// The distribution of a phase's chord lengths along an axis.
pub fn chord_lengths(volume: &LabelVolume, phase: Label, axis: usize) -> Chords {
    LineCounts::along(volume, axis, None).chords(phase)
}

/// The probability that two voxels 0, 1, 2… steps apart along an axis are both in a phase.
///
/// It goes as far as half the volume's side, or 256 steps if that is less, and does not wrap round.
pub fn two_point_correlation(volume: &LabelVolume, phase: Label, axis: usize) -> Vec<f64> {
    LineCounts::along(volume, axis, Some(phase)).two_point()
}

/// The distance along an axis at which a phase's normalised two-point correlation first falls to
/// 1/e, if it does.
pub fn correlation_length(volume: &LabelVolume, phase: Label, axis: usize) -> Option<f64> {
    let two_point = two_point_correlation(volume, phase, axis);
    Some(decay_lag(&two_point, volume_fraction(volume, phase))? * volume.spacing()[axis])
}

/// The correlation length in voxels, from a curve that has been measured already.
pub fn decay_lag(two_point: &[f64], fraction: f64) -> Option<f64> {
    let level = fraction * fraction + fraction * (1.0 - fraction) / std::f64::consts::E;
    let lag = two_point.windows(2).position(|pair| pair[0] > level && pair[1] <= level)?;
    Some(lag as f64 + (two_point[lag] - level) / (two_point[lag] - two_point[lag + 1]))
}

/// What one pass over the lines along an axis counts. A caller that wants several quantities, or
/// several phases, can share it between them.
#[derive(Default)]
pub struct LineCounts {
    /// The spacing along the axis.
    step: f64,
    /// For each lag, the pairs of voxels in the correlated phase, and the pairs in the specimen.
    pairs: Vec<[u64; 2]>,
    phases: Vec<Runs>,
}

/// The runs of one phase.
#[derive(Clone)]
struct Runs {
    /// For each length, the number of runs that the boundary does not cut.
    whole: Vec<u64>,
    /// The voxels in the runs that it cuts.
    cut_voxels: u64,
    /// The faces against other phases, apart from the two at the ends of each whole run. They are
    /// counted in halves.
    other_half_faces: u64,
}

impl LineCounts {
    /// Pairs are counted only for the `correlated` phase, if there is one.
    pub fn along(volume: &LabelVolume, axis: usize, correlated: Option<Label>) -> Self {
        let (length, stride) = (volume.size()[axis], volume.strides()[axis]);
        let no_runs = Runs { whole: vec![0; length + 1], cut_voxels: 0, other_half_faces: 0 };
        let empty = || Self {
            step: volume.spacing()[axis],
            pairs: vec![[0; 2]; correlated.map_or(0, |_| MAX_LAG.min(length / 2) + 1)],
            phases: vec![no_runs.clone(); volume.phase_count()],
        };
        let batches = stride.div_ceil(BATCH);
        let add_lines = |(mut counts, mut lines): (Self, Vec<u8>), number: usize| {
            let first = number % batches * BATCH;
            let (labels, count) = (
                &volume.labels()[number / batches * stride * length + first..],
                BATCH.min(stride - first),
            );
            for (at, beside) in
                labels.chunks(stride).take(length).enumerate().filter(|_| stride > 1)
            {
                lines[at..]
                    .iter_mut()
                    .step_by(length)
                    .zip(&beside[..count])
                    .for_each(|(to, from)| *to = *from);
            }
            for line in if stride > 1 { &lines } else { labels }.chunks(length).take(count) {
                if let Some(phase) = correlated {
                    add_pairs(&mut counts.pairs, line, phase);
                }
                match volume.has_outside() {
                    true => line
                        .split(|&label| label == OUTSIDE)
                        .for_each(|stretch| counts.add_runs(stretch)),
                    false => counts.add_runs(line),
                }
            }
            (counts, lines)
        };
        let numbers = (0..volume.labels().len() / length / stride * batches).into_par_iter();
        let parts = numbers
            .fold(|| (empty(), vec![0; BATCH * length]), add_lines)
            .map(|(counts, _)| counts);
        parts.reduce(empty, Self::merged)
    }

    /// Adds a stretch of a line that is all within the specimen.
    fn add_runs(&mut self, stretch: &[Label]) {
        let mut runs = stretch.chunk_by(|a, b| a == b);
        let (first, last) = (runs.next(), runs.next_back());
        for cut in first.into_iter().chain(last) {
            let own = &mut self.phases[usize::from(cut[0])];
            own.cut_voxels += cut.len() as u64;
            own.other_half_faces += if last.is_some() { 2 } else { 0 };
        }
        for run in runs {
            self.phases[usize::from(run[0])].whole[run.len()] += 1;
        }
        // No face can be seen in the outer half of an end voxel, so the nearest counts half again.
        for pair in [stretch.first_chunk::<2>(), stretch.last_chunk()].into_iter().flatten() {
            for &phase in pair.iter().filter(|_| pair[0] != pair[1]) {
                self.phases[usize::from(phase)].other_half_faces += 1;
            }
        }
    }

    fn merged(mut self, other: Self) -> Self {
        let add = |sums: &mut [u64], more: &[u64]| {
            sums.iter_mut().zip(more).for_each(|(sum, more)| *sum += more);
        };
        add(self.pairs.as_flattened_mut(), other.pairs.as_flattened());
        for (runs, more) in self.phases.iter_mut().zip(other.phases) {
            add(&mut runs.whole, &more.whole);
            runs.cut_voxels += more.cut_voxels;
            runs.other_half_faces += more.other_half_faces;
        }
        self
    }

    /// The number of voxel faces across the axis that lie between a phase and the others.
    pub(super) fn faces(&self, phase: Label) -> f64 {
        let half_faces = |runs: &Runs| 4 * runs.whole.iter().sum::<u64>() + runs.other_half_faces;
        self.phases.get(usize::from(phase)).map_or(0, half_faces) as f64 / 2.0
    }

    /// The [`two_point_correlation`] of the correlated phase.
    pub fn two_point(&self) -> Vec<f64> {
        let seen = self.pairs.iter().take_while(|[_, all]| *all > 0);
        seen.map(|&[in_phase, all]| in_phase as f64 / all as f64).collect()
    }

    /// The [`chord_lengths`] of a phase.
    pub fn chords(&self, phase: Label) -> Chords {
        let Some(runs) = self.phases.get(usize::from(phase)) else { return Chords::default() };
        let mut counts = runs.whole.clone();
        counts.truncate(counts.iter().rposition(|&count| count > 0).map_or(0, |last| last + 1));
        let number: u64 = counts.iter().sum();
        let voxels: u64 = counts.iter().zip(0..).map(|(count, length)| count * length).sum();
        let (total_length, faces) =
            ((voxels + runs.cut_voxels) as f64 * self.step, self.faces(phase));
        Chords {
            counts,
            mean: (number > 0).then(|| voxels as f64 * self.step / number as f64),
            corrected_mean: (faces > 0.0).then(|| 2.0 * total_length / faces),
        }
    }
}

#[multiversion::multiversion(targets("x86_64+avx2+bmi1+bmi2+popcnt"))]
fn add_pairs(pairs: &mut [[u64; 2]], line: &[Label], phase: Label) {
    let pack = |label: u8, is_set: bool| -> Vec<u64> {
        let word = |labels: &[u8]| {
            labels
                .iter()
                .enumerate()
                .fold(0, |word, (bit, &own)| word | u64::from((own == label) == is_set) << bit)
        };
        line.chunks(64).map(word).chain([0]).collect()
    };

    let (in_phase, inside) =
        (pack(phase, true), line.contains(&OUTSIDE).then(|| pack(OUTSIDE, false)));
    for (lag, [phase_pairs, all_pairs]) in pairs.iter_mut().enumerate() {
        *phase_pairs += overlap(&in_phase, lag);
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
