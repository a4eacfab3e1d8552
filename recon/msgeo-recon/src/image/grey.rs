//! A picture in one channel.

use rand::RngExt;
use rand_distr::StandardNormal;

#[derive(Clone)]
pub(super) struct Grey {
    pub(super) size: [usize; 2],
    pub(super) levels: Vec<f32>,
}

impl Grey {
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

    pub(super) fn mean(&self, of: impl Fn(f32) -> f32) -> f64 {
        self.levels.iter().map(|level| f64::from(of(*level))).sum::<f64>()
            / self.levels.len() as f64
    }

    pub(super) fn deviation(&self) -> f64 {
        let mean = self.mean(|level| level) as f32;
        self.mean(|level| (level - mean).powi(2)).sqrt().max(1e-12)
    }

    /// With a mean of 0 and a deviation of 1.
    pub(super) fn standardised(&self) -> Self {
        let (mean, deviation) = (self.mean(|level| level) as f32, self.deviation() as f32);
        self.map(|level| (level - mean) / deviation)
    }

    fn transposed(&self) -> Self {
        let [width, height] = self.size;
        let columns = (0..width).flat_map(|column| self.levels[column..].iter().step_by(width));
        Self { size: [height, width], levels: columns.copied().collect() }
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
        self.transposed().down(taps).transposed()
    }

    /// By a Gaussian of this deviation, in pixels.
    pub(super) fn blurred(&self, deviation: f64) -> Self {
        let reach = (2.7 * deviation).round() as i32;
        let bell = Vec::from_iter(
            (-reach..=reach).map(|at| (-0.5 * (f64::from(at) / deviation.max(0.1)).powi(2)).exp()),
        );
        let total: f64 = bell.iter().sum();
        let taps = Vec::from_iter(bell.iter().map(|weight| (weight / total) as f32));
        self.down(&taps).across(&taps)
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

    /// The lag at which its autocorrelation falls to 0.4, once noise and slow changes are removed.
    pub(super) fn correlation_length(&self) -> f64 {
        let shorter = self.size[0].min(self.size[1]);
        let detail = self
            .blurred(1.0)
            .zip(&self.blurred(shorter as f64 / 8.0), |own, broad| own - broad)
            .standardised();
        let (both, mut before) = ([detail.transposed(), detail], 1.0);
        for lag in 1..shorter / 3 {
            let along = |it: &Grey| {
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
        let white = Grey::new([400, 300], vec![0.0; 120_000]).with_noise(0.5, 1);
        assert!((white.noise().sqrt() - 0.5).abs() < 0.01);
        // Its deviation is σ / (2 √π s), and with one more blur its correlation is exp(-r² / 4(s² + 1)).
        let blurred = white.blurred(2.0);
        assert!((blurred.deviation() * 4.0 * std::f64::consts::PI.sqrt() - 0.5).abs() < 0.02);
        assert!((blurred.correlation_length() - (-20.0 * 0.4_f64.ln()).sqrt()).abs() < 0.2);
    }
}
