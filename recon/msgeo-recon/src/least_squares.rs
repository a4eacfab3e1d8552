//! Levenberg and Marquardt's method, within bounds.

use crate::space::Space;
use nalgebra::{DMatrix, DVector};
use rayon::prelude::*;

pub(crate) trait Residuals {
    /// The sum of their squares; infinite if it is not a number.
    fn cost(&mut self, values: &[f64]) -> f64;
    /// A column for each residual: itself, and then its derivative by each parameter.
    fn linearise(&mut self, values: &[f64]) -> DMatrix<f64>;
}

#[derive(Clone, Debug)]
pub(crate) struct Candidate {
    pub(crate) values: Vec<f64>,
    pub(crate) cost: f64,
}

/// The cost, half its gradient, and JᵀJ, with each parameter measured in its range.
pub(crate) fn normal_equations(
    columns: &DMatrix<f64>,
    space: &Space,
) -> (f64, DVector<f64>, DMatrix<f64>) {
    let products = columns * columns.transpose();
    let gradient =
        DVector::from_fn(space.len(), |row, _| products[(row + 1, 0)] * space.width(row));
    let curvature = DMatrix::from_fn(space.len(), space.len(), |row, column| {
        products[(row + 1, column + 1)] * space.width(row) * space.width(column)
    });
    (products[(0, 0)], gradient, curvature)
}

/// Stops after `rounds` steps, or once one gains less than a share `tolerance` of the cost.
pub(crate) fn descend(
    problem: &mut impl Residuals,
    space: &Space,
    start: Vec<f64>,
    rounds: usize,
    tolerance: f64,
) -> Candidate {
    let (mut best, mut damping) = (Candidate { values: start, cost: f64::INFINITY }, 1e-3);
    for _ in 0..rounds {
        let (cost, mut gradient, mut curvature) =
            normal_equations(&problem.linearise(&best.values), space);
        if !(cost + curvature.trace()).is_finite() {
            best.cost = problem.cost(&best.values);
            break;
        }
        best.cost = cost;
        // A parameter that presses on its bound is left out, so that the rest can move freely.
        for (index, &[low, high]) in space.bounds.iter().enumerate() {
            if (best.values[index] <= low && gradient[index] > 0.0)
                || (best.values[index] >= high && gradient[index] < 0.0)
            {
                gradient[index] = 0.0;
                curvature.row_mut(index).fill(0.0);
                curvature.column_mut(index).fill(0.0);
            }
        }
        // The floor keeps a parameter that hardly matters here from taking a wild step.
        let scale =
            curvature.diagonal().add_scalar(0.01 * curvature.trace() / space.len() as f64 + 1e-300);
        for _ in 0..7 {
            if let Some(factors) =
                (&curvature + DMatrix::from_diagonal(&(&scale * damping))).cholesky()
            {
                let step = factors.solve(&gradient);
                let values = space.clamp(
                    (0..space.len())
                        .map(|index| best.values[index] - step[index] * space.width(index)),
                );
                let tried = problem.cost(&values);
                if tried < cost {
                    (best, damping) =
                        (Candidate { values, cost: tried }, (damping * 0.1).max(1e-15));
                    break;
                }
            }
            damping = (damping * 8.0).max(1e-7);
        }
        if best.cost >= cost * (1.0 - tolerance) {
            break;
        }
    }
    best
}

/// One Gauss-Newton step for residuals that are noisy, from differences across each column of
/// `axes`. It gives the best values that it tried. `residuals` is told whether they are only for such a
/// difference, which can be rougher.
pub(crate) fn wide_step(
    space: &Space,
    values: Vec<f64>,
    axes: &DMatrix<f64>,
    residuals: impl Fn(&[f64], bool) -> Option<Vec<f64>> + Sync,
) -> Candidate {
    let try_moves = |moves: Vec<DVector<f64>>, is_rough: bool| -> Vec<_> {
        let attempt = |by: DVector<f64>| {
            let values = space.clamp(values.iter().zip(&by).map(|(value, by)| value + by));
            let found = residuals(&values, is_rough).map(DVector::from_vec);
            (
                Candidate {
                    values,
                    cost: found.as_ref().map_or(f64::INFINITY, DVector::norm_squared),
                },
                found,
            )
        };
        moves.into_par_iter().map(attempt).collect()
    };
    let sides = axes.column_iter().flat_map(|axis| [-axis, axis.into_owned()]);
    let mut tried = try_moves(vec![DVector::zeros(values.len())], false);
    tried.extend(try_moves(sides.collect(), true));
    if let Some(here) = tried[0].1.clone().filter(|_| axes.ncols() > 0) {
        let rate = |pair: &[(Candidate, Option<DVector<f64>>)]| {
            (pair[1].1.as_ref().unwrap_or(&here) - pair[0].1.as_ref().unwrap_or(&here)) / 2.0
        };
        let rates = DMatrix::from_columns(&tried[1..].chunks(2).map(rate).collect::<Vec<_>>());
        let (curvature, gradient) = (rates.tr_mul(&rates), rates.tr_mul(&here));
        let floor = curvature.trace() / axes.ncols() as f64 + 1e-30;
        // Noise in the differences makes the step too short, so a longer one is tried as well.
        let steps = [(1e-3, 1.0), (1e-3, 2.2), (0.02, 1.0), (0.3, 1.0)].into_iter().filter_map(
            |(damping, length)| {
                let damped =
                    &curvature + DMatrix::identity(axes.ncols(), axes.ncols()) * (floor * damping);
                Some(axes * damped.cholesky()?.solve(&gradient).cap_magnitude(5.0) * -length)
            },
        );
        tried.extend(try_moves(steps.collect(), false));
    }
    keep_best(tried.into_iter().map(|attempt| attempt.0).collect(), 1)
        .pop()
        .unwrap_or(Candidate { values, cost: f64::INFINITY })
}

/// The best few, in order.
pub(crate) fn keep_best(mut candidates: Vec<Candidate>, count: usize) -> Vec<Candidate> {
    candidates.retain(|candidate| !candidate.cost.is_nan());
    candidates.sort_by(|a, b| a.cost.total_cmp(&b.cost));
    candidates.truncate(count);
    candidates
}
