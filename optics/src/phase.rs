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

#[cfg(test)]
mod tests {
    use super::*;

    fn henyey_greenstein(g: f64) -> PhaseFunction {
        let below = |cosine: f64| (1.0 + g * g - 2.0 * g * cosine).powf(-0.5);
        PhaseFunction::from_histogram(std::array::from_fn(|band| {
            below(edges(band)[1]) - below(edges(band)[0])
        }))
    }

    #[test]
    fn the_moments_of_henyey_greenstein_are_powers_of_g() {
        for (degree, moment) in henyey_greenstein(0.7).moments(8).into_iter().enumerate() {
            assert!((moment - 0.7_f64.powi(degree as i32)).abs() < 1e-3, "{degree}: {moment}");
        }
    }

    #[test]
    fn a_coarse_table_keeps_all_of_a_narrow_peak() {
        let table = henyey_greenstein(0.98).by_cosine(33);
        let area: f64 = table.windows(2).map(|pair| pair[0].midpoint(pair[1]) * 2.0 / 32.0).sum();
        assert!((area * TAU - 1.0).abs() < 1e-9, "{area}");
    }
}
