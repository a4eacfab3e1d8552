//! How a texture's statistics change with a model's parameters, and their covariance between samples.

use nalgebra::{Cholesky, DMatrix, DVector, Dyn};

/// A floor on each statistic's standard deviation, so that a smaller difference counts for little however
/// well seeds agree. A choice: a lower floor tells models apart more finely, but punishes any flaw of the render.
pub(super) const NEGLIGIBLE: f64 = 0.006;
/// A trial's weight falls to 1/e where its mean squared offset is this many squared radii. A choice: a
/// wider kernel reuses more of the earlier trials, and suffers more from curvature.
const KERNEL: f64 = 1.5;
/// The covariance is shrunk halfway to its diagonal when there are this many degrees of freedom for each
/// statistic. A choice: few trials give the variances well, and the correlations poorly.
const SHRINKAGE: f64 = 0.4;

/// One sample of a material: its parameters' coordinates, and its statistics minus the picture's.
pub(super) struct Trial {
    pub(super) position: DVector<f64>,
    pub(super) residuals: DVector<f64>,
}

/// A locally weighted linear regression of trials' residuals on their first few coordinates.
pub(super) struct Regression {
    pub(super) centre: DVector<f64>,
    pub(super) radius: f64,
    /// The residuals at the centre, and then their change over one radius of each coordinate.
    terms: DMatrix<f64>,
    /// The covariance of the terms, in units of one trial's variance.
    uncertainty: DMatrix<f64>,
    /// Each trial's weighted difference from the regression, as rows.
    errors: DMatrix<f64>,
    /// The degrees of freedom that are left in those.
    freedom: f64,
}

impl Regression {
    /// `None` if too few trials lie near the centre.
    pub(super) fn new(
        trials: &[Trial],
        centre: &DVector<f64>,
        radius: f64,
        free: usize,
    ) -> Option<Self> {
        let (count, width) = (trials.len(), trials.first()?.residuals.len());
        let offsets = Vec::from_iter(trials.iter().map(|it| (&it.position - centre) / radius));
        let weights = DVector::from_fn(count, |at, _| {
            (-(offsets[at].norm_squared() / (KERNEL * free as f64)).powi(2)).exp()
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
        Some(Self { centre: centre.clone(), radius, terms, uncertainty, errors, freedom })
    }

    fn free(&self) -> usize {
        self.terms.nrows() - 1
    }

    /// A column for each coordinate.
    pub(super) fn slopes(&self) -> DMatrix<f64> {
        self.terms.rows(1, self.free()).transpose()
    }

    fn factors(&self, position: &DVector<f64>) -> DVector<f64> {
        ((position - &self.centre).rows(0, self.free()) / self.radius).insert_row(0, 1.0)
    }

    /// The residuals that it predicts at a position.
    pub(super) fn residuals(&self, position: &DVector<f64>) -> DVector<f64> {
        self.terms.tr_mul(&self.factors(position))
    }

    /// The variance of that prediction, in units of one trial's variance.
    fn leverage(&self, position: &DVector<f64>) -> f64 {
        let factors = self.factors(position);
        factors.dot(&(&self.uncertainty * &factors))
    }

    /// The Mahalanobis length of the predicted residuals, scaled so that one sample's noise has 1. The
    /// prediction's own noise is subtracted, so that a model with few trials is not at a disadvantage.
    pub(super) fn distance(&self, position: &DVector<f64>, covariance: &Covariance) -> f64 {
        let residuals = self.residuals(position);
        let square =
            residuals.dot(&covariance.factor.solve(&residuals)) / covariance.expected_square;
        (square - self.leverage(position)).max(0.0).sqrt()
    }
}

/// The covariance of the statistics between samples of one material.
pub(super) struct Covariance {
    pub(super) variances: DVector<f64>,
    factor: Cholesky<f64, Dyn>,
    /// The mean squared Mahalanobis length of one sample's noise.
    expected_square: f64,
}

impl Covariance {
    /// Pooled from regressions of materials that look alike.
    pub(super) fn pooled<'a>(
        regressions: impl IntoIterator<Item = &'a Regression>,
    ) -> Option<Self> {
        Self::blind_to(&[], regressions)
    }

    /// The same, but a multiple of any of these changes in the statistics counts as chance too.
    pub(super) fn blind_to<'a>(
        changes: &[DVector<f64>],
        regressions: impl IntoIterator<Item = &'a Regression>,
    ) -> Option<Self> {
        let parts = regressions.into_iter().map(|it| (it.errors.tr_mul(&it.errors), it.freedom));
        let (products, freedom) = parts.reduce(|a, b| (a.0 + b.0, a.1 + b.1))?;
        let covariance = products / freedom;
        let kept = freedom / (freedom + SHRINKAGE * covariance.nrows() as f64);
        let variances = covariance.diagonal();
        let diagonal = variances.map(|variance| variance * (1.0 - kept) + NEGLIGIBLE * NEGLIGIBLE);
        let shrunk = &covariance * kept + DMatrix::from_diagonal(&diagonal);
        let factor = changes.iter().fold(shrunk, |sum, it| sum + it * it.transpose()).cholesky()?;
        let expected_square = factor.solve(&covariance).trace();
        Some(Self { variances, factor, expected_square })
    }

    /// The inverse of the covariance, times each column.
    pub(super) fn solve(&self, columns: &DMatrix<f64>) -> DMatrix<f64> {
        self.factor.solve(columns)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use rand::RngExt;

    const WIDTH: usize = 20;

    /// Statistics that rise with the one coordinate, and whose noise is mostly shared.
    fn regression(bias: impl Fn(usize) -> f64, seed: u64) -> Regression {
        let random = &mut crate::stream(seed, [0, 0]);
        let trials = Vec::from_iter((0..40).map(|number| {
            let (position, common) = (f64::from(number % 2) - 0.5, random.random_range(-1.0..1.0));
            let residual =
                |at, _| bias(at) + at as f64 * position + common + random.random_range(-0.05..0.05);
            Trial { position: vec![position].into(), residuals: DVector::from_fn(WIDTH, residual) }
        }));
        Regression::new(&trials, &DVector::zeros(1), 1.0, 1).unwrap()
    }

    #[test]
    fn the_slopes_are_those_of_the_trials() {
        let slopes = regression(|_| 0.0, 1).slopes();
        for at in 0..WIDTH {
            assert!((slopes[at] - slopes[0] - at as f64).abs() < 0.05, "{slopes}");
        }
    }

    #[test]
    fn a_change_that_it_is_blind_to_counts_as_chance_and_another_does_not() {
        let [blurred, other] =
            [2, 3].map(|period| DVector::from_fn(WIDTH, |at, _| f64::from(at % period == 0)));
        let [first, second] = [&blurred, &other].map(|change| regression(|at| 0.7 * change[at], 5));
        let covariance = Covariance::blind_to(&[blurred], [&first, &second]).unwrap();
        let [first, second] = [first, second].map(|it| it.distance(&it.centre, &covariance));
        assert!(first < 1.0 && second > 3.0 * first, "{first} {second}");
    }

    #[test]
    fn a_difference_that_chance_could_make_counts_for_less_than_a_smaller_one_that_it_could_not() {
        for seed in 0..10 {
            let together = regression(|_| 0.5, 2 * seed);
            let apart = regression(|at| [0.3, -0.3][at % 2], 2 * seed + 1);
            let covariance = Covariance::pooled([&together, &apart]).unwrap();
            let [together, apart] =
                [together, apart].map(|it| it.distance(&it.centre, &covariance));
            assert!(together < 1.5 && apart > 2.0 * together, "{together} {apart}");
        }
    }
}
