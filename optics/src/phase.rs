//! Where scattered light goes.

use std::f64::consts::TAU;

use crate::legendre;

const BANDS: usize = 180;

/// A phase function that is constant within each degree of deflection.
#[derive(Clone, Debug, PartialEq)]
pub struct PhaseFunction {
    /// They sum to one.
    shares: [f64; BANDS],
}

/// The cosines at a band's two edges, the lower first.
fn edges(band: usize) -> [f64; 2] {
    [band + 1, band].map(|degrees| (degrees as f64).to_radians().cos())
}

impl PhaseFunction {
    /// From how much light is deflected by each whole number of degrees, rounded down. With no
    /// light at all, it is isotropic.
    pub fn from_histogram(amounts: [f64; BANDS]) -> Self {
        let total: f64 = amounts.iter().sum();
        let isotropic = |band| (edges(band)[1] - edges(band)[0]) / 2.0;
        let share = |band| if total > 0.0 { amounts[band] / total } else { isotropic(band) };
        Self { shares: std::array::from_fn(share) }
    }

    /// For the middle of each degree, from forward to backward: that angle, and the probability
    /// for each steradian.
    pub fn densities(&self) -> impl Iterator<Item = [f64; 2]> {
        self.shares.iter().enumerate().map(|(band, share)| {
            let [low, high] = edges(band);
            [band as f64 + 0.5, share / (TAU * (high - low))]
        })
    }

    /// The anisotropy, g.
    pub fn mean_cosine(&self) -> f64 {
        self.moments(1)[1]
    }

    /// The mean of each Legendre polynomial up to a degree.
    pub(crate) fn moments(&self, degree: usize) -> Vec<f64> {
        let mut moments = vec![0.0; degree + 1];
        moments[0] = 1.0;
        for (band, share) in self.shares.iter().enumerate() {
            let [low, high] = edges(band);
            let [below, above] = [low, high].map(|x| legendre::polynomials(degree + 1, x));
            for n in 1..=degree {
                let integral = (above[n + 1] - above[n - 1]) - (below[n + 1] - below[n - 1]);
                moments[n] += share * integral / ((2 * n + 1) as f64 * (high - low));
            }
        }
        moments
    }

    /// The probability for each steradian at evenly spaced cosines from -1 to 1. Each is the mean
    /// over the cosines nearest to it, so that straight lines between them lose no narrow peak.
    pub(crate) fn by_cosine(&self, count: usize) -> Vec<f64> {
        let step = 2.0 / (count - 1) as f64;
        let knot = |index: usize| {
            let middle = index as f64 * step - 1.0;
            let (from, to) = ((middle - step / 2.0).max(-1.0), (middle + step / 2.0).min(1.0));
            let overlap = |band| (edges(band)[1].min(to) - edges(band)[0].max(from)).max(0.0);
            let parts = self.densities().enumerate().map(|(band, [_, it])| it * overlap(band));
            parts.sum::<f64>() / (to - from)
        };
        (0..count).map(knot).collect()
    }
}
