//! What is counted in a block of samples. The counts of several blocks add up.

use super::OUTSIDE;
use super::figures::Conductor;
use super::layout::{BlockLayout, Line};
use super::voxels::phases_of;
use msgeo_volume::block::BitBlock;
use msgeo_volume::measure::connected_components;
use std::array::from_fn;

// Lengths are in samples. They are choices, spaced about geometrically from one sample to several chords.
// Each one more costs a pass over every block.

/// The lags of the two-point correlation. One is used only if it is at most two thirds of the block's side.
pub(super) const LAGS: [usize; 9] = [1, 2, 3, 4, 6, 8, 11, 15, 20];
/// Along the axes, and then the diagonals.
pub(super) const DIRECTIONS: [[isize; 3]; 9] = [
    [1, 0, 0],
    [0, 1, 0],
    [0, 0, 1],
    [1, 1, 0],
    [1, -1, 0],
    [1, 0, 1],
    [1, 0, -1],
    [0, 1, 1],
    [0, 1, -1],
];
/// The radii of the balls by which each phase is eroded and opened.
pub(super) const RADII: [f64; 8] = [1.0, 1.5, 2.1, 2.7, 3.5, 4.6, 6.2, 8.5];
/// The Euler characteristic is also taken after erosion by this many of those radii.
pub(super) const EULER_EROSIONS: usize = 5;
/// The radii of the windows in which a phase's local shape is measured.
pub(super) const WINDOWS: [f64; 2] = [3.2, 6.2];
/// About how many windows of each radius are measured. A choice: more lower the noise, at a cost in proportion.
const WINDOWS_IN_A_BLOCK: f64 = 250.0;

/// A sum and a count.
pub(super) type Mean = [f64; 2];

pub(super) fn mean([sum, count]: Mean) -> f64 {
    if count > 0.0 { sum / count } else { 0.0 }
}

fn add(mean: &mut Mean, sum: f64, count: f64) {
    *mean = [mean[0] + sum, mean[1] + count];
}

#[derive(Clone, Default)]
pub(super) struct PhaseTally {
    /// The fraction that is left after erosion by each radius, and after opening by it.
    pub(super) eroded: [Mean; RADII.len()],
    pub(super) opened: [Mean; RADII.len()],
    /// The Euler characteristic per sample, before erosion and then after each.
    pub(super) euler: [Mean; EULER_EROSIONS + 1],
    /// The fraction in the block's largest connected component.
    pub(super) largest_component: Mean,
    /// For each window: the filled fraction and its square, the anisotropy and its square, and the
    /// prolateness.
    pub(super) shape: [[Mean; 5]; WINDOWS.len()],
    /// Between plates on a block's faces, along x, y and z. It is counted only in the last rounds.
    pub(super) conductivity: [Mean; 3],
}

#[derive(Clone, Default)]
pub(super) struct Tally {
    pub(super) solid: Mean,
    /// The variance within blocks.
    pub(super) variance: Mean,
    /// The probability that two samples differ, for each direction and lag.
    pub(super) differing: [[Mean; LAGS.len()]; DIRECTIONS.len()],
    /// The number of phase boundaries between voxels, over the number between the coarser samples.
    pub(super) fine_interface: Mean,
    /// Pores, and then the solid.
    pub(super) phases: [PhaseTally; 2],
}

impl Tally {
    fn means(&mut self) -> impl Iterator<Item = &mut Mean> {
        let phases = self.phases.iter_mut().flat_map(
            |PhaseTally { eroded, opened, euler, largest_component, shape, conductivity }| {
                eroded
                    .iter_mut()
                    .chain(opened)
                    .chain(euler)
                    .chain([largest_component])
                    .chain(shape.as_flattened_mut())
                    .chain(conductivity)
            },
        );
        [&mut self.solid, &mut self.variance, &mut self.fine_interface]
            .into_iter()
            .chain(self.differing.as_flattened_mut())
            .chain(phases)
    }

    /// Adds a multiple of another tally's counts.
    pub(super) fn plus(mut self, mut other: Self, times: f64) -> Self {
        self.means()
            .zip(other.means())
            .for_each(|(own, [sum, count])| add(own, *sum * times, *count * times));
        self
    }

    pub(super) fn total(blocks: &[Self]) -> Self {
        blocks.iter().fold(Self::default(), |sum, block| sum.plus(block.clone(), 1.0))
    }

    /// Counts one block, from the labels of a block's samples and then of its lines. If it `solves`,
    /// the conductivities are among the counts.
    pub(super) fn of(labels: &[u8], layout: &BlockLayout, solves: bool) -> Self {
        let (samples, mut lines) = labels.split_at(layout.block.iter().product());
        let mut tally = of_samples(samples, layout.block);
        for &Line { axis, length } in &layout.lines {
            let (line, stride) =
                (lines.split_off(..length).unwrap_or_default(), layout.strides[axis]);
            for run in line.windows(stride + 1).filter(|run| !run.contains(&OUTSIDE)) {
                let fine = run.windows(2).filter(|pair| pair[0] != pair[1]).count();
                add(&mut tally.fine_interface, fine as f64, f64::from(run[0] != run[stride]));
            }
        }
        let spacing = from_fn(|axis| layout.step(axis));
        if let Some(volume) = phases_of(samples, layout.block, spacing) {
            let [solid, all] = tally.solid;
            for (label, count) in [(0, all - solid), (1, solid)] {
                let largest = connected_components(&volume, label).largest_share;
                tally.phases[usize::from(label)].largest_component = [largest * count, count];
            }
            for (phase, conductor) in
                tally.phases.iter_mut().zip(Conductor::all(2)).filter(|_| solves)
            {
                let along = conductor.along_axes(&volume, &|| false).unwrap_or_default();
                phase.conductivity = along.map(|it| [it, 1.0]);
            }
        }
        tally
    }
}

#[multiversion::multiversion(targets("x86_64+avx2+bmi1+bmi2+popcnt"))]
fn of_samples(labels: &[u8], size: [usize; 3]) -> Tally {
    let (solid, inside) = (
        BitBlock::new(size, labels, |label| label == 1),
        BitBlock::new(size, labels, |label| label != OUTSIDE),
    );
    let share = [solid.count(), inside.count()];
    let mut tally = Tally {
        solid: share,
        variance: [share[0] * (1.0 - mean(share)), share[1]],
        ..Tally::default()
    };
    for (means, direction) in tally.differing.iter_mut().zip(DIRECTIONS) {
        for (mean, lag) in means.iter_mut().zip(LAGS) {
            let [x, y, z] = direction.map(|step| step * lag as isize);
            if [x, y, z]
                .into_iter()
                .zip(size)
                .any(|(step, side)| 3 * step.unsigned_abs() > 2 * side)
            {
                break;
            }
            *mean = solid.differing_pairs(&inside, [x, y, z]);
        }
    }
    let pores = inside.difference(&solid);
    for (phase, [own, other]) in tally.phases.iter_mut().zip([[&pores, &solid], [&solid, &pores]]) {
        let count = own.count();
        (phase.euler, phase.eroded) = (
            [[0.0, own.euler_characteristic(&inside)[1]]; EULER_EROSIONS + 1],
            [[0.0, count]; RADII.len()],
        );
        (phase.euler[0], phase.opened) = (own.euler_characteristic(&inside), phase.eroded);
        // Like a face of the block, the specimen's surface is no boundary of a phase.
        for (at, radius) in RADII.into_iter().enumerate() {
            let eroded = own.difference(&other.dilated(radius));
            phase.eroded[at][0] = eroded.count();
            if phase.eroded[at][0] == 0.0 {
                break;
            }
            phase.opened[at][0] = own.intersection(&eroded.dilated(radius)).count();
            if at < EULER_EROSIONS {
                phase.euler[at + 1] = eroded.euler_characteristic(&inside);
            }
        }
        for (means, radius) in phase.shape.iter_mut().zip(WINDOWS) {
            own.visit_local_shapes(&inside, radius, WINDOWS_IN_A_BLOCK, |shape| {
                let (fill, square) = (shape.fill, shape.anisotropy_squared);
                let values = [fill, fill * fill, square.sqrt(), square, shape.prolateness];
                means.iter_mut().zip(values).for_each(|(mean, value)| add(mean, value, 1.0));
            });
        }
    }
    tally
}
