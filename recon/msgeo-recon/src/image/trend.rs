//! How a texture's statistics change with a model's parameters, and how they scatter between samples.

use nalgebra::{Cholesky, DMatrix, DVector, Dyn};

/// Differences this small in a statistic count for little, however well seeds agree on it.
pub(super) const SLIGHT: f64 = 0.006;

/// One sample of a material: its parameters' coordinates, and its statistics less the picture's.
pub(super) struct Trial {
    pub(super) place: DVector<f64>,
    pub(super) residuals: DVector<f64>,
}

/// A locally weighted linear regression of trials' residuals on their first few coordinates.
pub(super) struct Trend {
    pub(super) centre: DVector<f64>,
    pub(super) reach: f64,
    /// The residuals at the centre, and then their change over one reach of each coordinate.
    terms: DMatrix<f64>,
    /// The covariance of the terms, in that of one trial.
    uncertainty: DMatrix<f64>,
    /// What the regression leaves of each trial, as rows.
    errors: DMatrix<f64>,
    freedom: f64,
}

impl Trend {
    /// `None` if too few trials lie near the centre.
    pub(super) fn new(
        trials: &[Trial],
        centre: &DVector<f64>,
        reach: f64,
        free: usize,
    ) -> Option<Self> {
        let (count, width) = (trials.len(), trials.first()?.residuals.len());
        let offsets = Vec::from_iter(trials.iter().map(|it| (&it.place - centre) / reach));
        let weights = DVector::from_fn(count, |at, _| {
            (-(offsets[at].norm_squared() / (1.5 * free as f64)).powi(2)).exp()
        });
        let design = DMatrix::from_fn(count, free + 1, |at, term| {
            weights[at].sqrt() * if term == 0 { 1.0 } else { offsets[at][term - 1] }
        });
        let seen = DMatrix::from_fn(count, width, |at, statistic| {
            weights[at].sqrt() * trials[at].residuals[statistic]
        });
        let freedom = Some(weights.sum() - free as f64 - 1.0).filter(|it| *it > 0.5)?;
        let uncertainty = (design.tr_mul(&design) + DMatrix::identity(free + 1, free + 1) * 1e-3)
            .try_inverse()?;
        let terms = &uncertainty * design.tr_mul(&seen);
        let errors = seen - design * &terms;
        Some(Self { centre: centre.clone(), reach, terms, uncertainty, errors, freedom })
    }

    fn free(&self) -> usize {
        self.terms.nrows() - 1
    }

    /// A column for each coordinate.
    pub(super) fn slopes(&self) -> DMatrix<f64> {
        self.terms.rows(1, self.free()).transpose()
    }

    fn factors(&self, place: &DVector<f64>) -> DVector<f64> {
        ((place - &self.centre).rows(0, self.free()) / self.reach).insert_row(0, 1.0)
    }

    pub(super) fn residuals(&self, place: &DVector<f64>) -> DVector<f64> {
        self.terms.tr_mul(&self.factors(place))
    }

    /// The variance of those residuals, in that of one trial.
    fn leverage(&self, place: &DVector<f64>) -> f64 {
        let factors = self.factors(place);
        factors.dot(&(&self.uncertainty * &factors))
    }

    /// How far those residuals are from none, where one sample's scatter is 1. What the trials' own
    /// scatter adds is taken off, so that a model with few trials is judged as one with many.
    pub(super) fn distance(&self, place: &DVector<f64>, scatter: &Scatter) -> f64 {
        let residuals = self.residuals(place);
        let square = residuals.dot(&scatter.factor.solve(&residuals)) / scatter.chance;
        (square - self.leverage(place)).max(0.0).sqrt()
    }
}

/// The covariance of the statistics between samples of one material.
pub(super) struct Scatter {
    pub(super) variances: DVector<f64>,
    factor: Cholesky<f64, Dyn>,
    /// The mean squared Mahalanobis length of one sample's scatter.
    chance: f64,
}

impl Scatter {
    /// Pooled from regressions of materials that look alike.
    pub(super) fn of<'a>(trends: impl IntoIterator<Item = &'a Trend>) -> Option<Self> {
        let parts = trends.into_iter().map(|it| (it.errors.tr_mul(&it.errors), it.freedom));
        let (products, freedom) = parts.reduce(|a, b| (a.0 + b.0, a.1 + b.1))?;
        let covariance = products / freedom;
        // Few trials show the variances, but not yet the correlations.
        let trust = freedom / (freedom + 0.4 * covariance.nrows() as f64);
        let variances = covariance.diagonal();
        let diagonal = variances.map(|variance| variance * (1.0 - trust) + SLIGHT * SLIGHT);
        let factor = (&covariance * trust + DMatrix::from_diagonal(&diagonal)).cholesky()?;
        let chance = factor.solve(&covariance).trace();
        Some(Self { variances, factor, chance })
    }

    /// The inverse of the covariance, times each column.
    pub(super) fn weighted(&self, columns: &DMatrix<f64>) -> DMatrix<f64> {
        self.factor.solve(columns)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use rand::RngExt;

    const WIDTH: usize = 20;

    /// Statistics that rise with the one coordinate, and scatter mostly together.
    fn trend(bias: impl Fn(usize) -> f64, seed: u64) -> Trend {
        let random = &mut crate::stream(seed, [0, 0]);
        let trials = Vec::from_iter((0..40).map(|number| {
            let (place, common) = (f64::from(number % 2) - 0.5, random.random_range(-1.0..1.0));
            let residual =
                |at, _| bias(at) + at as f64 * place + common + random.random_range(-0.05..0.05);
            Trial { place: vec![place].into(), residuals: DVector::from_fn(WIDTH, residual) }
        }));
        Trend::new(&trials, &DVector::zeros(1), 1.0, 1).unwrap()
    }

    #[test]
    fn the_slopes_are_those_of_the_trials() {
        let slopes = trend(|_| 0.0, 1).slopes();
        for at in 0..WIDTH {
            assert!((slopes[at] - slopes[0] - at as f64).abs() < 0.05, "{slopes}");
        }
    }

    #[test]
    fn a_difference_that_chance_could_make_counts_for_less_than_a_smaller_one_that_it_could_not() {
        for seed in 0..10 {
            let together = trend(|_| 0.5, 2 * seed);
            let apart = trend(|at| [0.3, -0.3][at % 2], 2 * seed + 1);
            let scatter = Scatter::of([&together, &apart]).unwrap();
            let [together, apart] = [together, apart].map(|it| it.distance(&it.centre, &scatter));
            assert!(together < 1.5 && apart > 2.0 * together, "{together} {apart}");
        }
    }
}
