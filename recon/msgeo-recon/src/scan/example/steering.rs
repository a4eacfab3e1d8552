//! Moves a tile's surfaces a little, so that it conducts as the scan does.
//!
//! Moving a conductor's surface outwards raises its conductivity in proportion to the power that is
//! dissipated there, which is the shape derivative. So the least change that corrects every axis of
//! every conductor is a sum of those powers. It falls mostly on the necks that the seams have left.

use super::cells::{Cells, Interfaces};
use super::window::Window;
use crate::scan::figures::{Conductor, LEAST_CONDUCTIVITY};
use crate::scan::reference::Reference;
use crate::tracker::IsLate;
use msgeo_volume::LabelVolume;
use msgeo_volume::tile::{Tile, box_blur};
use nalgebra::{DMatrix, DVector};
use rayon::prelude::*;
use std::array::from_fn;

/// Added to a conductivity before its logarithm is taken.
const OFFSET: f64 = 0.001;
/// Widening necks makes up for cut paths, but raises a flow more than a conductivity. So the pores aim
/// lower by this share of their throats' excess, which about balances the two figures' tolerances.
const THROAT_WEIGHT: f64 = 0.4;
/// The power is averaged over cells of about this share of the shortest mean chord.
const CELL: f64 = 0.3;
/// A window of more voxels than this has cells of two or more, to save time.
const MOST_CELLS: usize = 2_500_000;
/// No place is moved by more than this many times the RMS that one figure asks for, nor by more than
/// this share of that chord. The derivative holds only for small moves.
const PEAK: f32 = 6.0;
const FURTHEST: f64 = 0.15;
const LEAST_FURTHEST: f64 = 0.5;
/// An error in a conductivity counts as much as an RMS move of that share of a chord, over the root of this.
const DAMPING: f64 = 0.5;
/// After n reversals, a conductor's steps are 1 + n times this as short.
const REVERSAL: f64 = 0.3;
/// A window is near the scan if every conductivity's logarithm is within this.
const NEAR: f64 = 0.05;
/// A step spends about this share as long on each voxel of a channel as a solve does on each that conducts.
const OTHER_WORK: f64 = 0.17;

/// A figure that is to be corrected.
struct Goal {
    /// The wanted change in its logarithm.
    error: f64,
    /// Whether it may be left a little off, to spare the surface.
    is_soft: bool,
    /// The phases whose growth raises it.
    phases: [bool; 3],
    /// In each cell, how much its logarithm rises if they gain the whole volume as they do there.
    rates: Vec<f32>,
}

/// The goals for one conductor's three axes.
fn conduction_goals(
    (conductor, wanted): (&Conductor, &[f64; 3]),
    wanted_throats: [f64; 3],
    volume: &LabelVolume,
    (cells, numbers): (&Cells, &[u32]),
    is_late: IsLate,
) -> Option<Vec<Goal>> {
    let solution = conductor.solve(volume, true, is_late)?;
    let Some(power) = solution.fields.first() else { return Some(Vec::new()) };
    let (stride, [width, height, _]) = (conductor.stride, volume.size());
    let [columns, rows, _] = volume.size().map(|side| side.div_ceil(stride));
    let (mut counts, mut sums) = (cells.zeros(), [(); 3].map(|()| cells.zeros()));
    for (row, powers) in power.values.as_chunks::<3>().0.chunks(columns).enumerate() {
        let first = (row / rows * height + row % rows) * stride * width;
        for (at, power) in (first..).step_by(stride).zip(powers) {
            if conductor.conducts[usize::from(volume.labels()[at])] {
                counts[numbers[at] as usize] += 1.0;
                (0..3).for_each(|axis| sums[axis][numbers[at] as usize] += power[axis]);
            }
        }
    }
    let counts = cells.blurred(counts);
    let throats = conductor.throats(volume, &solution);
    let goal = |(axis, sums): (usize, Vec<f32>)| {
        let found = solution.tensor[axis][axis] + OFFSET;
        let mut rates = cells.blurred(sums);
        rates
            .iter_mut()
            .zip(&counts)
            .for_each(|(rate, count)| *rate = rate.max(0.0) / (count + 0.01) / found as f32);
        let widening = Some((throats[axis] / wanted_throats[axis]).ln())
            .filter(|it| it.is_finite() && wanted[axis] >= LEAST_CONDUCTIVITY);
        Goal {
            error: ((wanted[axis] + OFFSET) / found).ln() - THROAT_WEIGHT * widening.unwrap_or(0.0),
            is_soft: true,
            phases: conductor.conducts,
            rates,
        }
    };
    Some(sums.into_iter().enumerate().map(goal).collect())
}

/// The steps towards a scan's conductivities.
pub(super) struct Steering<'a> {
    reference: &'a Reference,
    /// The scan's shortest mean chord, in voxels.
    chord: f64,
    courses: Vec<Course>,
    steps: usize,
    /// The conducting voxels of every solve so far, and an allowance for the other work.
    pub(super) work: f64,
}

/// How one conductor has answered its steps.
#[derive(Clone, Default)]
struct Course {
    /// For each step, the errors before it.
    errors: Vec<Vec<f64>>,
    /// How often they have changed their direction.
    reversals: u32,
}

impl Course {
    /// Whether the last three windows were all near the scan, or the last two twice as near.
    fn has_settled(&self) -> bool {
        let are_within = |count: usize, limit: f64| {
            self.errors.len() >= count
                && self.errors.iter().rev().take(count).flatten().all(|it| it.abs() < limit)
        };
        are_within(3, NEAR) || are_within(2, NEAR / 2.0)
    }

    /// Takes in new errors, and returns the factor on their correction. A neck that is a voxel wide
    /// answers more strongly than its derivative says, so each reversal shortens the steps (Kesten, 1958).
    fn factor(&mut self, errors: Vec<f64>) -> f64 {
        let earlier = self.errors.last().into_iter().flatten();
        let overshoot = -earlier.zip(&errors).map(|(a, b)| a * b).sum::<f64>();
        self.reversals += u32::from(overshoot > 3.0 * NEAR * NEAR);
        self.errors.push(errors);
        1.0 / (1.0 + REVERSAL * f64::from(self.reversals))
    }
}

impl<'a> Steering<'a> {
    pub(super) fn new(reference: &'a Reference, chord: f64) -> Self {
        Self {
            reference,
            chord,
            courses: vec![Course::default(); reference.conductors.len()],
            steps: 0,
            work: 0.0,
        }
    }

    /// Forgets how the conductors have answered, so that the next step solves for each and is not shortened.
    pub(super) fn forget(&mut self) {
        self.courses.fill(Course::default());
    }

    pub(super) fn has_settled(&self) -> bool {
        self.courses.iter().all(Course::has_settled)
    }

    /// Corrects a share `gain` of a window's errors, and keeps the fractions. `None` if it was stopped.
    pub(super) fn step(
        &mut self,
        tile: &mut Tile,
        (window, volume): (&Window, &LabelVolume),
        gain: f64,
        is_late: IsLate,
    ) -> Option<()> {
        let Self { reference, chord, .. } = *self;
        let least = if volume.labels().len() > MOST_CELLS { 2 } else { 1 };
        let cells = Cells::new(tile.size(), ((CELL * chord).round() as usize).max(least));
        let numbers = cells.of_window(window, volume.size());
        // A conductor that has settled is solved only in every third step, which shows if it has drifted.
        let is_check = self.steps % 3 == 2;
        let conductors = reference
            .conductors
            .iter()
            .zip(&reference.figures.conductivities)
            .zip(&mut self.courses);
        let due =
            Vec::from_iter(conductors.filter(|(_, course)| is_check || !course.has_settled()));
        let each = due.par_iter().map(|(conductor, _)| {
            conduction_goals(
                *conductor,
                reference.figures.throats,
                volume,
                (&cells, &numbers),
                is_late,
            )
        });
        let (mut goals, each) = (Vec::new(), each.collect::<Option<Vec<_>>>()?);
        self.steps += 1;
        self.work += OTHER_WORK * (numbers.len() * tile.channels().len()) as f64;
        for (((conductor, _), course), own) in due.into_iter().zip(each) {
            let fractions = reference
                .figures
                .amounts
                .fractions
                .iter()
                .zip(conductor.conducts)
                .filter(|it| it.1);
            self.work += fractions.map(|it| it.0).sum::<f64>()
                * (numbers.len() / conductor.stride.pow(3)) as f64;
            let share = gain * course.factor(own.iter().map(|it| it.error).collect());
            goals.extend(own.into_iter().map(|goal| Goal { error: goal.error * share, ..goal }));
        }
        for phase in [0, 2].into_iter().take(tile.channels().len()) {
            let rates =
                vec![1.0 / reference.figures.amounts.fractions[phase] as f32; cells.count()];
            goals.push(Goal {
                error: 0.0,
                is_soft: false,
                phases: from_fn(|it| it == phase),
                rates,
            });
        }
        let moves = least_moves(
            &goals,
            &Interfaces::new(volume, &cells, &numbers),
            tile.channels().len(),
            chord,
        );
        apply(tile, &cells, moves, (FURTHEST * chord).max(LEAST_FURTHEST) as f32);
        Some(())
    }
}

fn apply(tile: &mut Tile, cells: &Cells, moves: Vec<Vec<f32>>, furthest: f32) {
    let size @ [width, height, _] = tile.size();
    let radii = from_fn(|axis| size[axis] / cells.size[axis] / 2);
    for (values, moves) in tile.channels_mut().zip(moves) {
        let mut spread = vec![0.0; values.len()];
        spread.par_chunks_mut(width).enumerate().for_each(|(row, spread)| {
            for (x, own) in spread.iter_mut().enumerate() {
                *own =
                    moves[cells.number([x, row % height, row / height])].clamp(-furthest, furthest);
            }
        });
        box_blur(&mut spread, size, radii, [true; 3]);
        values.par_iter_mut().zip(spread).for_each(|(value, outwards)| *value -= outwards);
    }
}

/// For each channel, how far its surface moves outwards in each cell.
fn least_moves(
    goals: &[Goal],
    interfaces: &Interfaces,
    channels: usize,
    chord: f64,
) -> Vec<Vec<f32>> {
    let count = goals[0].rates.len();
    // For each channel, the cells that its surface crosses, with its area there.
    let crossed = Vec::from_iter((0..channels).map(|channel| {
        let pairs = interfaces.moved(channel, [false; 3]);
        let areas = (0..count).map(|cell| (cell, pairs.iter().map(|it| it.0[cell]).sum::<f32>()));
        Vec::from_iter(areas.filter(|it| it.1 > 1e-3 / count as f32 / chord as f32))
    }));
    let areas = Vec::from_iter(crossed.iter().flatten().map(|it| it.1));
    let total = areas.iter().map(|it| f64::from(*it)).sum::<f64>() as f32;
    // A goal's change for a move of one voxel at each of those, and the moves that are made for its sake.
    let effect_and_moves = |goal: &Goal| {
        let effects = Vec::from_iter(crossed.iter().enumerate().flat_map(|(channel, cells)| {
            let pairs = interfaces.moved(channel, goal.phases);
            cells.iter().map(move |&(cell, _)| {
                goal.rates[cell] * pairs.iter().map(|it| it.0[cell] * it.1).sum::<f32>()
            })
        }));
        let mut moves =
            Vec::from_iter(effects.iter().zip(&areas).map(|(effect, area)| effect / area * total));
        let peak = PEAK * dot(&moves, &effects).sqrt() as f32;
        moves.iter_mut().for_each(|it| *it = it.clamp(-peak, peak));
        (effects, moves)
    };
    let each: Vec<_> = goals.par_iter().map(effect_and_moves).collect();
    let entries: Vec<_> = (0..goals.len().pow(2))
        .into_par_iter()
        .map(|at| dot(&each[at % goals.len()].0, &each[at / goals.len()].1))
        .collect();
    // The fractions are held almost exactly.
    let damping = DVector::from_iterator(
        goals.len(),
        goals.iter().map(|it| if it.is_soft { DAMPING } else { DAMPING / 100.0 } / (chord * chord)),
    );
    let system =
        DMatrix::from_vec(goals.len(), goals.len(), entries) + DMatrix::from_diagonal(&damping);
    let errors = DVector::from_iterator(goals.len(), goals.iter().map(|it| it.error));
    let weights =
        system.lu().solve(&errors).filter(|it| it.sum().is_finite()).unwrap_or(errors * 0.0);
    let mut places = 0..;
    let moves_of = |cells: &Vec<(usize, f32)>| {
        let mut moves = vec![0.0; count];
        for (&(cell, _), at) in cells.iter().zip(&mut places) {
            moves[cell] =
                each.iter().zip(&weights).map(|(it, weight)| it.1[at] * *weight as f32).sum();
        }
        moves
    };
    crossed.iter().map(moves_of).collect()
}

fn dot(a: &[f32], b: &[f32]) -> f64 {
    a.iter().zip(b).map(|(a, b)| f64::from(a * b)).sum()
}
