//! A picture in one channel.

use itertools::Itertools;
use rand::RngExt;
use rand_distr::StandardNormal;
use rayon::prelude::*;

/// Central differences for the first and the second derivative.
const SLOPE: [f32; 3] = [-0.5, 0.0, 0.5];
const CURVATURE: [f32; 3] = [1.0, -2.0, 1.0];

/// The mean of each pixel's three channels.
pub(super) fn grey(rgb: &[f64]) -> Vec<f64> {
    rgb.as_chunks().0.iter().map(|[r, g, b]| (r + g + b) / 3.0).collect()
}

#[derive(Clone)]
pub(super) struct GreyImage {
    pub(super) size: [usize; 2],
    pub(super) levels: Vec<f32>,
}

impl GreyImage {
    pub(super) fn new(size: [usize; 2], levels: impl IntoIterator<Item = f64>) -> Self {
        Self { size, levels: levels.into_iter().map(|level| level as f32).collect() }
    }

    pub(super) fn map(&self, change: impl FnMut(f32) -> f32) -> Self {
        Self { size: self.size, levels: self.levels.iter().copied().map(change).collect() }
    }

    pub(super) fn zip(&self, other: &Self, join: impl Fn(f32, f32) -> f32) -> Self {
        Self {
            size: self.size,
            levels: self.levels.iter().zip(&other.levels).map(|(a, b)| join(*a, *b)).collect(),
        }
    }

    /// The column and row of a pixel.
    pub(super) fn place(&self, index: usize) -> [f32; 2] {
        [(index % self.size[0]) as f32, (index / self.size[0]) as f32]
    }

    /// The level between pixels, by linear interpolation. `None` beyond the outer ones.
    #[inline]
    pub(super) fn at(&self, [x, y]: [f32; 2]) -> Option<f32> {
        let ([width, height], [column, row]) = (self.size, [x as usize, y as usize]);
        (x >= 0.0 && y >= 0.0 && column + 1 < width && row + 1 < height).then(|| {
            let mix = |a: f32, b: f32, share: f32| a + (b - a) * share;
            let [upper, lower] = [row, row + 1].map(|row| {
                mix(
                    self.levels[row * width + column],
                    self.levels[row * width + column + 1],
                    x - column as f32,
                )
            });
            mix(upper, lower, y - row as f32)
        })
    }

    /// With the mean of each two by two pixels.
    pub(super) fn halved(&self) -> Self {
        let (size, row) = (self.size.map(|side| side / 2), self.size[0]);
        let mean = |at: usize| {
            let first = 2 * (at / size[0] * row + at % size[0]);
            [0, 1, row, row + 1].iter().map(|by| self.levels[first + by]).sum::<f32>() / 4.0
        };
        Self { size, levels: (0..size[0] * size[1]).map(mean).collect() }
    }

    /// Its slopes to the right and downwards.
    pub(super) fn gradient(&self) -> [Self; 2] {
        [self.across(&SLOPE), self.down(&SLOPE)]
    }

    /// Its second derivatives: xx, yy and xy.
    pub(super) fn hessian(&self) -> [Self; 3] {
        [self.across(&CURVATURE), self.down(&CURVATURE), self.across(&SLOPE).down(&SLOPE)]
    }

    pub(super) fn mean(&self, of: impl Fn(f32) -> f32) -> f64 {
        self.levels.iter().map(|level| f64::from(of(*level))).sum::<f64>()
            / self.levels.len() as f64
    }

    pub(super) fn deviation(&self) -> f64 {
        let mean = self.mean(|level| level) as f32;
        self.mean(|level| (level - mean).powi(2)).sqrt().max(1e-12)
    }

    /// With a mean of 0 and a standard deviation of 1.
    pub(super) fn standardised(&self) -> Self {
        let (mean, deviation) = (self.mean(|level| level) as f32, self.deviation() as f32);
        self.map(|level| (level - mean) / deviation)
    }

    pub(super) fn quantiles<const N: usize>(&self, shares: [f64; N]) -> [f32; N] {
        let mut levels = self.levels.clone();
        shares.map(|share| {
            *levels
                .select_nth_unstable_by((share * self.levels.len() as f64) as usize, f32::total_cmp)
                .1
        })
    }

    /// The Euler characteristic (components minus holes) of the part darker than a level, per pixel. It is
    /// counted from 2 × 2 squares, so the picture's border adds nothing.
    pub(super) fn euler(&self, level: f32) -> f64 {
        let rows = self.levels.chunks(self.size[0]);
        let squares = rows
            .clone()
            .zip(rows.skip(1))
            .flat_map(|(top, bottom)| top.windows(2).zip(bottom.windows(2)));
        let turns = squares.map(|(top, bottom)| {
            [0, 1, 0, -1, 0]
                [[top[0], top[1], bottom[0], bottom[1]].iter().filter(|it| **it < level).count()]
        });
        f64::from(turns.sum::<i32>()) / (4 * (self.size[0] - 1) * (self.size[1] - 1)) as f64
    }

    /// The highest and the lowest mean along a line through a pixel, each averaged over the picture.
    /// A line has nine points, `spacing` apart.
    pub(super) fn streaks(&self, spacing: f64) -> [f64; 2] {
        const DIRECTIONS: u32 = 16;
        let ([width, height], margin) = (self.size, (4.0 * spacing).ceil() as usize);
        let line = |direction: u32| {
            let (sine, cosine) =
                (std::f64::consts::PI * f64::from(direction) / f64::from(DIRECTIONS)).sin_cos();
            std::array::from_fn::<_, 9, _>(|point| {
                let [x, y] = [cosine, sine].map(|it| {
                    (margin as f64 + (point as f64 - 4.0) * spacing * it).round() as usize
                });
                y * width + x
            })
        };
        let (lines, stride) = (Vec::from_iter((0..DIRECTIONS).map(line)), spacing.ceil() as usize);
        let [columns, rows] =
            [width, height].map(|side| (0..side.saturating_sub(2 * margin)).step_by(stride));
        let (mut sums, count) = ([0.0; 2], (columns.len() * rows.len()).max(1));
        for corner in rows.flat_map(|row| columns.clone().map(move |column| row * width + column)) {
            let along = lines
                .iter()
                .map(|line| line.iter().map(|at| self.levels[corner + at]).sum::<f32>());
            let (highest, lowest) =
                along.fold((f32::MIN, f32::MAX), |(high, low), sum| (high.max(sum), low.min(sum)));
            sums = [sums[0] + f64::from(highest), sums[1] + f64::from(lowest)];
        }
        sums.map(|sum| sum / (9 * count) as f64)
    }

    fn transposed(&self) -> Self {
        let [width, height] = self.size;
        let mut levels = Vec::with_capacity(self.levels.len());
        (0..width).for_each(|column| levels.extend(self.levels[column..].iter().step_by(width)));
        Self { size: [height, width], levels }
    }

    /// Each column convolved with an odd number of taps, and mirrored at its ends.
    pub(super) fn down(&self, taps: &[f32]) -> Self {
        let ([width, height], mut result) = (self.size, self.map(|_| 0.0));
        for (row, sums) in result.levels.chunks_mut(width).enumerate() {
            for (tap, weight) in taps.iter().enumerate() {
                let other = ((row + tap) as isize - taps.len() as isize / 2)
                    .rem_euclid(2 * height as isize) as usize;
                let other = &self.levels[other.min(2 * height - 1 - other) * width..];
                sums.iter_mut().zip(other).for_each(|(sum, level)| *sum += weight * level);
            }
        }
        result
    }

    /// The same along each row.
    pub(super) fn across(&self, taps: &[f32]) -> Self {
        let (width, reach, mut result) = (self.size[0], taps.len() / 2, self.map(|_| 0.0));
        let mirrored =
            |at: usize| (at as isize - reach as isize).rem_euclid(2 * width as isize) as usize;
        let columns = Vec::from_iter(
            (0..width + 2 * reach).map(mirrored).map(|it| it.min(2 * width - 1 - it)),
        );
        for (row, sums) in self.levels.chunks(width).zip(result.levels.chunks_mut(width)) {
            let padded = Vec::from_iter(columns.iter().map(|at| row[*at]));
            for (tap, weight) in taps.iter().enumerate() {
                sums.iter_mut().zip(&padded[tap..]).for_each(|(sum, level)| *sum += weight * level);
            }
        }
        result
    }

    /// By a Gaussian of this standard deviation, in pixels. Cutting it off at 2.7 of those loses under 1 %.
    pub(super) fn blurred(&self, deviation: f64) -> Self {
        let radius = (2.7 * deviation).round() as i32;
        let bell = Vec::from_iter(
            (-radius..=radius)
                .map(|at| (-0.5 * (f64::from(at) / deviation.max(0.1)).powi(2)).exp()),
        );
        let total: f64 = bell.iter().sum();
        let taps = Vec::from_iter(bell.iter().map(|weight| (weight / total) as f32));
        self.down(&taps).across(&taps)
    }

    /// A band-pass filter: the difference of two Gaussian blurs.
    pub(super) fn band(&self, finest: f64, broadest: f64) -> Self {
        self.blurred(finest).zip(&self.blurred(broadest), |own, broad| own - broad)
    }

    /// The peaks of its cross-correlation with another picture, with the highest first. Each is a shift to
    /// the right and down, of up to `most` pixels, with the correlation there.
    pub(super) fn shifts_to(&self, other: &Self, most: usize) -> Vec<([isize; 2], f32)> {
        let ([width, height], most) =
            (self.size, most.min(self.size[0].min(self.size[1]) / 2) as isize);
        let overlap = |[right, down]: [isize; 2]| {
            let start = |picture: isize| picture.max(0) as usize;
            let row = |row: usize| {
                let own = &self.levels[(row + start(-down)) * width..][start(-right)..width];
                let theirs = &other.levels[(row + start(down)) * width..][start(right)..width];
                let length = own.len().min(theirs.len());
                let [own, theirs] =
                    [own, theirs].map(|it| nalgebra::DVectorView::from_slice(it, length));
                own.dot(&theirs)
            };
            (0..height - down.unsigned_abs()).map(row).sum::<f32>()
        };
        let shifts = Vec::from_iter(
            (-most..=most).flat_map(|down| (-most..=most).map(move |right| [right, down])),
        );
        let (overlaps, side): (Vec<f32>, _) =
            (shifts.par_iter().map(|it| overlap(*it)).collect(), 2 * most + 1);
        let is_peak = |at: &usize| {
            let around = (0..9).map(|by| *at as isize + (by / 3 - 1) * side + by % 3 - 1);
            around.flat_map(|other| overlaps.get(other as usize)).all(|it| *it <= overlaps[*at])
        };
        let peaks = (0..shifts.len())
            .filter(is_peak)
            .sorted_by(|a, b| overlaps[*b].total_cmp(&overlaps[*a]));
        peaks.map(|at| (shifts[at], overlaps[at])).collect()
    }

    /// The variance of white noise, from the median of the finest diagonal detail (Immerkær, 1996).
    pub(super) fn noise(&self) -> f64 {
        let mut sizes = self.down(&[1.0, -2.0, 1.0]).across(&[1.0, -2.0, 1.0]).map(f32::abs).levels;
        let middle = sizes.len() / 2;
        (f64::from(*sizes.select_nth_unstable_by(middle, f32::total_cmp).1) / (6.0 * 0.6745))
            .powi(2)
    }

    pub(super) fn with_noise(&self, deviation: f64, seed: u32) -> Self {
        let mut random = crate::stream(seed.into(), [9, 0]);
        self.map(|level| level + deviation as f32 * random.sample::<f32, _>(StandardNormal))
    }

    /// The lag at which its autocorrelation falls to 0.4, near the usual 1/e, once noise and slow changes are removed.
    pub(super) fn correlation_length(&self) -> f64 {
        let shorter = self.size[0].min(self.size[1]);
        let detail = self.band(1.0, shorter as f64 / 8.0).standardised();
        let (both, mut before) = ([detail.transposed(), detail], 1.0);
        for lag in 1..shorter / 3 {
            let along = |it: &GreyImage| {
                let later = &it.levels[lag * it.size[0]..];
                it.levels.iter().zip(later).map(|(a, b)| f64::from(a * b)).sum::<f64>()
                    / later.len() as f64
            };
            let now = both.iter().map(along).sum::<f64>() / 2.0;
            if now < 0.4 {
                return lag as f64 - (0.4 - now) / (before - now);
            }
            before = now;
        }
        shorter as f64 / 3.0
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn blurred_white_noise_has_the_closed_forms() {
        let white = GreyImage::new([400, 300], vec![0.0; 120_000]).with_noise(0.5, 1);
        assert!((white.noise().sqrt() - 0.5).abs() < 0.01);
        // Its deviation is σ / (2 √π s), and with one more blur its correlation is exp(-r² / 4(s² + 1)).
        let blurred = white.blurred(2.0);
        assert!((blurred.deviation() * 4.0 * std::f64::consts::PI.sqrt() - 0.5).abs() < 0.02);
        assert!((blurred.correlation_length() - (-20.0 * 0.4_f64.ln()).sqrt()).abs() < 0.2);
    }

    #[test]
    fn discs_add_to_the_euler_number_and_rings_do_not() {
        let level = |index: usize| {
            let from = |x: f64| ((index % 81) as f64 - x).hypot((index / 81) as f64 - 10.0);
            (from(10.0) - 5.0).min(from(30.0) - 3.0).min((from(55.0) - 6.0).abs() - 2.0)
        };
        assert_eq!(GreyImage::new([81, 21], (0..81 * 21).map(level)).euler(0.0), 2.0 / 1600.0);
    }

    #[test]
    fn stripes_are_their_own_streaks() {
        // Half the pixels have a line of ones, and the others one of zeros.
        let stripes = GreyImage::new([42, 42], (0..42 * 42).map(|at| f64::from(at / 42 % 2)));
        let [highest, lowest] = stripes.streaks(0.75);
        assert!(highest > 0.7 && (highest + lowest - 1.0).abs() < 1e-6, "{highest} {lowest}");
        assert_eq!(stripes.map(|_| 2.0).streaks(3.0), [2.0; 2]);
    }

    #[test]
    fn a_shift_is_found() {
        let whole = GreyImage::new([90, 70], vec![0.0; 6300]).with_noise(1.0, 2).blurred(1.5);
        let part = |left: usize, top: usize| {
            let rows = whole.levels.chunks(90).skip(top).take(50);
            GreyImage {
                size: [64, 50],
                levels: rows.flat_map(|row| &row[left..left + 64]).copied().collect(),
            }
        };
        assert_eq!(part(11, 3).shifts_to(&part(4, 12), 15)[0].0, [7, -9]);
    }
}
