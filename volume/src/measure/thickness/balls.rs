//! The distance ridge: the largest ball about each voxel, sorted into classes of size, without the
//! balls that lie within a neighbour's.

use std::array::from_fn;

use rayon::prelude::*;

use crate::numeric::set_bits;

pub(super) const CLASSES: usize = 16;
/// Keeps rounding from letting a ball cover the voxels that lie on its surface.
const SHRINK: f32 = 1.0 - 1e-5;
/// Balls of a greater squared radius are compared as continuous ones.
const MAX_TABULATED: f32 = 40_000.0;
const LANES: usize = 8;

#[derive(Clone, Copy)]
pub(super) struct Ball {
    /// The index of its centre within its slice.
    pub(super) pixel: u32,
    /// Its squared radius. It covers the voxels whose squared distance is less.
    pub(super) square: f32,
}

/// The balls centred in one slice, by class and with the largest first. The lowest class needs
/// none, since it takes every voxel that no other class covers.
pub(super) type Balls = [Vec<Ball>; CLASSES];

/// For each class, the sum of the radii and their number: for local maxima, and for the others.
type Sums = [[[f64; 2]; 2]; CLASSES];

/// Some of a class's local maxima, evenly spread among them.
#[derive(Clone, Default)]
pub(super) struct Peaks {
    /// Each with the slice that it is centred in.
    pub(super) kept: Vec<(usize, Ball)>,
    /// One in 2 to this power is kept.
    thinning: u32,
}

impl Peaks {
    const MOST: usize = 256;

    /// They are chosen by a hash, since a stride could keep step with a lattice.
    fn is_kept(&self, z: usize, ball: Ball) -> bool {
        let place = (z as u64) << 32 | u64::from(ball.pixel);
        let hash = (place.wrapping_mul(0x9e37_79b9_7f4a_7c15) >> 29 ^ place)
            .wrapping_mul(0xbf58_476d_1ce4_e5b9);
        hash.leading_zeros() >= self.thinning
    }

    fn add(&mut self, z: usize, ball: Ball) {
        if self.is_kept(z, ball) {
            self.kept.push((z, ball));
            self.thin_to(Self::MOST);
        }
    }

    pub(super) fn thin_to(&mut self, most: usize) {
        while self.kept.len() > most {
            self.thinning += 1;
            let kept =
                Vec::from_iter(self.kept.iter().copied().filter(|it| self.is_kept(it.0, it.1)));
            if kept.is_empty() {
                return self.kept.truncate(most);
            }
            self.kept = kept;
        }
    }

    fn merge(&mut self, other: &Self) {
        self.thinning = self.thinning.max(other.thinning);
        let all = [std::mem::take(&mut self.kept), other.kept.clone()].concat();
        all.into_iter().for_each(|(z, ball)| self.add(z, ball));
    }
}

/// Drops the balls that lie within a neighbour's.
pub(super) struct BallPruner {
    size: [usize; 3],
    /// The least squared radius of each class.
    edges: [f32; CLASSES],
    /// The length of the step to each kind of neighbour, which has a bit for each axis that it is
    /// along.
    steps: [f32; 8],
    /// By a ball's squared radius, rounded up: how far its voxels are from each kind of neighbour,
    /// squared.
    reaches: Vec<[f32; 8]>,
}

impl BallPruner {
    pub(super) fn new(size: [usize; 3], spacing: [f64; 3], greatest: f32) -> Self {
        let square = |at: [usize; 3], kind: usize| {
            (0..3)
                .map(|axis| ((at[axis] + (kind >> axis & 1)) as f64 * spacing[axis]).powi(2))
                .sum::<f64>()
        };
        let most = greatest.min(MAX_TABULATED).ceil() as usize;
        let within =
            |axis: usize| 0..size[axis].min(((most as f64).sqrt() / spacing[axis]) as usize + 1);
        let mut reaches = vec![[0.0_f32; 8]; most + 1];
        for at in
            within(2).flat_map(|z| within(1).flat_map(move |y| within(0).map(move |x| [x, y, z])))
        {
            if let Some(reach) = reaches.get_mut(square(at, 0) as usize + 1) {
                *reach = from_fn(|kind| reach[kind].max(square(at, kind) as f32));
            }
        }
        (1..=most).for_each(|at| {
            reaches[at] = from_fn(|kind| reaches[at][kind].max(reaches[at - 1][kind]))
        });
        let edges =
            from_fn(
                |class| if class == 0 { 0.0 } else { greatest.powf(class as f32 / CLASSES as f32) },
            );
        Self { size, edges, steps: from_fn(|kind| square([0; 3], kind).sqrt() as f32), reaches }
    }

    fn class(&self, square: f32) -> usize {
        self.edges.iter().map(|edge| u32::from(*edge <= square)).sum::<u32>() as usize - 1
    }

    /// Lists each slice's balls, from its squared distances. Also gives each class's typical
    /// radius: the mean of those that no neighbour exceeds, or of all if there are none such.
    /// Unlike a class's middle, that is right for walls or pores of one size. Last come some of
    /// the balls that it is the mean of.
    pub(super) fn prune(
        &self,
        squares: Vec<Vec<f32>>,
    ) -> (Vec<Balls>, [Option<f64>; CLASSES], [Peaks; CLASSES]) {
        let (kept, (sums, by_slice)): (Vec<_>, (Vec<_>, Vec<_>)) =
            (0..self.size[2]).into_par_iter().map(|z| mark(self, &squares, z)).unzip();
        let mut peaks = <[Peaks; CLASSES]>::default();
        by_slice
            .iter()
            .for_each(|own| peaks.iter_mut().zip(own).for_each(|(all, own)| all.merge(own)));
        // Each slice's distances are freed as its balls are listed.
        let list = |(squares, kept): (Vec<f32>, Vec<u64>)| {
            let mut balls = Balls::default();
            for (word, bits) in kept.into_iter().enumerate() {
                for pixel in set_bits(bits).map(|bit| 64 * word + bit) {
                    balls[self.class(squares[pixel])]
                        .push(Ball { pixel: pixel as u32, square: squares[pixel] * SHRINK });
                }
            }
            for class in &mut balls {
                class.shrink_to_fit();
                class.sort_unstable_by_key(|ball| !ball.square.to_bits());
            }
            balls
        };
        let mean = |class: usize, kind: usize| {
            let [sum, count] =
                from_fn(|part| sums.iter().map(|sums: &Sums| sums[class][kind][part]).sum::<f64>());
            (count > 0.0).then(|| sum / count)
        };
        (
            squares.into_par_iter().zip(kept).map(list).collect(),
            from_fn(|class| mean(class, 0).or(mean(class, 1))),
            peaks,
        )
    }
}

/// A bit for each voxel of a slice whose ball is needed.
#[multiversion::multiversion(targets("x86_64+avx2+bmi1+bmi2+popcnt"))]
fn mark(
    pruner: &BallPruner,
    squares: &[Vec<f32>],
    z: usize,
) -> (Vec<u64>, (Sums, [Peaks; CLASSES])) {
    let mut peaks = <[Peaks; CLASSES]>::default();
    let [width, height, _] = pruner.size;
    let (mut kept, mut sums, none) =
        (vec![0; (width * height).div_ceil(64)], Sums::default(), vec![0.0; width]);
    // The greatest of the rows beside this one along no axis, y, z and both, with a margin at each
    // end.
    let mut beside: [_; 4] = from_fn(|_| vec![0.0_f32; width.next_multiple_of(LANES) + 2]);
    let larger = |a: f32, b: f32| if a > b { a } else { b };
    for y in 0..height {
        for (kind, greatest) in beside.iter_mut().enumerate() {
            let [a, b, c, d] =
                [(1, 1), (1, -1), (-1, 1), (-1, -1)].map(|(dy, dz): (isize, isize)| {
                    let (y, z) = (
                        y.wrapping_add_signed(dy * (kind as isize & 1)),
                        z.wrapping_add_signed(dz * (kind as isize >> 1)),
                    );
                    squares
                        .get(z)
                        .filter(|_| y < height)
                        .map_or(&none[..], |slice| &slice[y * width..][..width])
                });
            for (to, ((a, b), (c, d))) in
                greatest[1..].iter_mut().zip(a.iter().zip(b).zip(c.iter().zip(d)))
            {
                *to = larger(larger(*a, *b), larger(*c, *d));
            }
        }
        for (x, &square) in
            squares[z][y * width..][..width].iter().enumerate().filter(|it| *it.1 > 0.0)
        {
            let around: [f32; 8] = from_fn(|kind| {
                let row = &beside[kind >> 1][x..x + 3];
                if kind & 1 == 1 { larger(row[0], row[2]) } else { row[1] }
            });
            let (class, is_peak) =
                (pruner.class(square), larger(larger(around[1], around[2]), around[4]) <= square);
            let [sum, count] = &mut sums[class][usize::from(!is_peak)];
            (*sum, *count) = (*sum + f64::from(square).sqrt(), *count + 1.0);
            if is_peak {
                peaks[class].add(z, Ball { pixel: (y * width + x) as u32, square });
            }
            let reach = pruner
                .reaches
                .get(square.ceil() as usize)
                .copied()
                .unwrap_or_else(|| pruner.steps.map(|step| (square.sqrt() + step).powi(2)));
            let is_contained = (0..8).fold(false, |any, kind| {
                any | (around[kind] * SHRINK > larger(reach[kind], square))
            });
            kept[(y * width + x) / 64] |=
                u64::from(class > 0 && !is_contained) << ((y * width + x) % 64);
        }
    }
    (kept, (sums, peaks))
}
