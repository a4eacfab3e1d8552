//! What is counted in one block of samples. Counts add up over blocks.

use super::OUTSIDE;
use super::bits::{Bits, ball};
use super::layout::Layout;
use msgeo_solid::Volume;
use msgeo_solid::measure::{Measurements, Statistic};
use nalgebra::{Matrix3, Vector3};
use std::ops::ControlFlow;
use std::sync::LazyLock;

// Lengths are in samples.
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
/// Of the balls that probe each phase.
pub(super) const RADII: [f64; 8] = [1.0, 1.5, 2.1, 2.7, 3.5, 4.6, 6.2, 8.5];
/// The Euler characteristic is also taken of what is deeper than the first few of those.
pub(super) const ERODED: usize = 5;
/// Of the balls in which a phase's local shape is taken.
pub(super) const WINDOWS: [f64; 2] = [3.2, 6.2];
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
pub(super) struct Phase {
    /// The share that lies deeper than each radius, and the share that balls of that radius cover.
    pub(super) deeper: [Mean; RADII.len()],
    pub(super) covered: [Mean; RADII.len()],
    /// For each sample.
    pub(super) euler: [Mean; ERODED + 1],
    /// The share in the block's largest piece.
    pub(super) joined: Mean,
    /// For each window: how full it is and that squared, how far from round and that squared, and
    /// how much that is like a rod and not a plate.
    pub(super) shape: [[Mean; 5]; WINDOWS.len()],
}

#[derive(Clone, Default)]
pub(super) struct Tally {
    pub(super) solid: Mean,
    /// The variance within blocks.
    pub(super) variance: Mean,
    /// The chance that two samples differ.
    pub(super) differing: [[Mean; LAGS.len()]; DIRECTIONS.len()],
    /// The boundaries between voxels over those that samples see.
    pub(super) finer: Mean,
    /// Pores, and then the solid.
    pub(super) phases: [Phase; 2],
}

impl Tally {
    fn means(&mut self) -> impl Iterator<Item = &mut Mean> {
        let phases =
            self.phases.iter_mut().flat_map(|Phase { deeper, covered, euler, joined, shape }| {
                deeper
                    .iter_mut()
                    .chain(covered)
                    .chain(euler)
                    .chain([joined])
                    .chain(shape.as_flattened_mut())
            });
        [&mut self.solid, &mut self.variance, &mut self.finer]
            .into_iter()
            .chain(self.differing.as_flattened_mut())
            .chain(phases)
    }

    /// With so many times another's counts.
    pub(super) fn plus(mut self, mut other: Self, times: f64) -> Self {
        self.means()
            .zip(other.means())
            .for_each(|(own, [sum, count])| add(own, *sum * times, *count * times));
        self
    }

    pub(super) fn total(blocks: &[Self]) -> Self {
        blocks.iter().fold(Self::default(), |sum, block| sum.plus(block.clone(), 1.0))
    }

    /// From the codes of a block's samples and then of its lines.
    pub(super) fn of(codes: &[u8], layout: &Layout) -> Self {
        let (samples, mut lines) = codes.split_at(layout.block.iter().product());
        let mut tally = of_samples(samples, layout.block);
        for &(axis, length) in &layout.lines {
            let (line, stride) =
                (lines.split_off(..length).unwrap_or_default(), layout.strides[axis]);
            for run in line.windows(stride + 1).filter(|run| !run.contains(&OUTSIDE)) {
                let fine = run.windows(2).filter(|pair| pair[0] != pair[1]).count();
                add(&mut tally.finer, fine as f64, f64::from(run[0] != run[stride]));
            }
        }
        let volume = |test: fn(u8) -> bool| {
            Volume::new(
                layout.block,
                [1.0; 3],
                samples.iter().map(|&code| u8::from(test(code))).collect(),
            )
            .expect("it is a block")
        };
        let region = samples.contains(&OUTSIDE).then(|| volume(|code| code != OUTSIDE));
        let go_on = &mut |_| ControlFlow::Continue(());
        if let Ok(found) = Measurements::only(
            &[Statistic::Pieces],
            &volume(|code| code == 1),
            region.as_ref(),
            go_on,
        ) {
            let [solid, all] = tally.solid;
            for (phase, (own, count)) in
                tally.phases.iter_mut().zip([(found.pores, all - solid), (found.solid, solid)])
            {
                phase.joined = [own.pieces.largest_share * count, count];
            }
        }
        tally
    }
}

#[multiversion::multiversion(targets("x86_64+avx2+bmi1+bmi2+popcnt"))]
fn of_samples(codes: &[u8], size: [usize; 3]) -> Tally {
    let (solid, inside) =
        (Bits::new(size, codes, |code| code == 1), Bits::new(size, codes, |code| code != OUTSIDE));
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
            for (rows, first) in solid.overlap(y, z) {
                let (mut unlike, mut all) = (0, 0);
                for (row, other) in rows.zip(first..) {
                    let both = inside.rows[row] & inside.rows[other] >> x;
                    unlike += ((solid.rows[row] ^ solid.rows[other] >> x) & both).count_ones();
                    all += both.count_ones();
                }
                add(mean, unlike.into(), all.into());
            }
        }
    }
    let pores = inside.join(&solid, |inside, solid| inside & !solid);
    for (phase, [own, other]) in tally.phases.iter_mut().zip([[&pores, &solid], [&solid, &pores]]) {
        let count = own.count();
        (phase.euler, phase.deeper) =
            ([[0.0, own.euler(&inside)[1]]; ERODED + 1], [[0.0, count]; RADII.len()]);
        (phase.euler[0], phase.covered) = (own.euler(&inside), phase.deeper);
        // Like a face of the block, the specimen's surface is no boundary of a phase.
        for (at, radius) in RADII.into_iter().enumerate() {
            let core = own.join(&other.dilated(radius), |own, near| own & !near);
            phase.deeper[at][0] = core.count();
            if phase.deeper[at][0] == 0.0 {
                break;
            }
            phase.covered[at][0] = own.join(&core.dilated(radius), |own, near| own & near).count();
            if at < ERODED {
                phase.euler[at + 1] = core.euler(&inside);
            }
        }
        for (means, radius) in phase.shape.iter_mut().zip(WINDOWS) {
            add_shapes(means, own, &inside, radius);
        }
    }
    tally
}

/// For each row of a window: its count, and the sums of x and of x² about its middle.
static ROW_MOMENTS: LazyLock<Vec<[i32; 3]>> = LazyLock::new(|| {
    let reach = WINDOWS[1] as i32;
    let of = |bits: i32| {
        let set = (-reach..=reach).filter(|x| bits >> (x + reach) & 1 == 1);
        set.fold([0; 3], |[count, sum, squares], x| [count + 1, sum + x, squares + x * x])
    };
    (0..1 << (2 * reach + 1)).map(of).collect()
});

/// From the inertia of the phase within a ball about some of its samples.
#[inline(always)]
fn add_shapes(means: &mut [Mean; 5], phase: &Bits, inside: &Bits, radius: f64) {
    let ([width, height, depth], rows) = (phase.size, Vec::from_iter(ball(radius, phase.size)));
    let [across, down, deep] = phase.size.map(|side| (radius as usize).min((side - 1) / 2));
    let (middle, room) =
        (WINDOWS[1] as usize, rows.iter().map(|row| 2 * row.2 + 1).sum::<usize>() as f64);
    let clear = ((1_u64 << (width - 2 * across)) - 1) << across;
    let centres =
        || (deep..depth - deep).flat_map(|z| (down..height - down).map(move |y| z * height + y));
    let count: u32 = centres().map(|row| (phase.rows[row] & clear).count_ones()).sum();
    let (pace, mut due, table) =
        ((f64::from(count) / WINDOWS_IN_A_BLOCK) as u32 | 1, 0, &*ROW_MOMENTS);
    for row in centres() {
        let mut left = phase.rows[row] & clear;
        'centres: while due < left.count_ones() {
            (0..due).for_each(|_| left &= left - 1);
            let x = left.trailing_zeros();
            (due, left) = (pace - 1, left & (left - 1));
            let (mut sums, mut count) = ([0; 9], 0);
            for &(y, z, run) in &rows {
                let (other, span) = (
                    row.wrapping_add_signed(z * height as isize + y),
                    ((2 << (2 * run)) - 1) << (middle - run),
                );
                let window =
                    |bits: &Bits| (u128::from(bits.rows[other]) << middle >> x) as usize & span;
                if window(inside) != span {
                    continue 'centres;
                }
                let ([n, sx, sxx], y, z) = (table[window(phase)], y as i32, z as i32);
                let own = [sx, n * y, n * z, sxx, n * y * y, n * z * z, sx * y, sx * z, n * y * z];
                (sums, count) = (std::array::from_fn(|at| sums[at] + own[at]), count + n);
            }
            let ([x, y, z, xx, yy, zz, xy, xz, yz], fill) =
                (sums.map(|sum| f64::from(sum) / f64::from(count)), f64::from(count) / room);
            let centroid = Vector3::new(x, y, z);
            let inertia =
                Matrix3::new(xx, xy, xz, xy, yy, yz, xz, yz, zz) - centroid * centroid.transpose();
            let deviator = (inertia - Matrix3::identity() * (inertia.trace() / 3.0))
                / (inertia.trace() + 0.25);
            let square = 1.5 * deviator.norm_squared();
            let rod = 13.5 * deviator.determinant() / (square + 1e-9);
            means
                .iter_mut()
                .zip([fill, fill * fill, square.sqrt(), square, rod])
                .for_each(|(mean, value)| add(mean, value, 1.0));
        }
        due -= left.count_ones();
    }
}
