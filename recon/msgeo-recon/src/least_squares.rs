//! Nonlinear least squares within bounds: Levenberg-Marquardt for exact residuals, and a
//! Gauss-Newton step for noisy ones.

use crate::space::ParameterSpace;
use nalgebra::{DMatrix, DVector};
use rayon::prelude::*;

// The damping starts at 0.001 and falls tenfold after a good step, as is usual for Levenberg-Marquardt.
// How it rises is a choice: seven tries at eight times each span six orders of magnitude.
const FIRST_DAMPING: f64 = 1e-3;
const DAMPING_AFTER_SUCCESS: f64 = 0.1;
const DAMPING_AFTER_FAILURE: f64 = 8.0;
const TRIES_IN_A_STEP: usize = 7;

/// One way to turn noisy derivatives into a step.
pub(crate) struct TrialStep {
    pub(crate) damping: f64,
    /// Multiplies the step. Noise in the derivatives makes a step too short, so this may exceed 1.
    pub(crate) length: f64,
}

/// The steps that [`noisy_step`] tries. A choice: each costs one more evaluation.
const TRIAL_STEPS: [TrialStep; 4] = [
    TrialStep { damping: 1e-3, length: 1.0 },
    TrialStep { damping: 1e-3, length: 2.2 },
    TrialStep { damping: 0.02, length: 1.0 },
    TrialStep { damping: 0.3, length: 1.0 },
];
/// The trust radius of [`noisy_step`], in lengths of its differences. A choice: a longer step
/// converges sooner where the residuals are linear, and overshoots where they are not.
const TRUST_RADIUS: f64 = 5.0;

pub(crate) trait Residuals {
    /// The sum of their squares; infinite if it is not a number.
    fn cost(&mut self, values: &[f64]) -> f64;
    /// A column for each residual: itself, and then its derivative by each parameter.
    fn linearise(&mut self, values: &[f64]) -> DMatrix<f64>;
}

/// Values of the parameters, and their cost.
#[derive(Clone, Debug)]
pub(crate) struct Candidate {
    pub(crate) values: Vec<f64>,
    pub(crate) cost: f64,
}

/// For residuals r with the Jacobian J, where each parameter is measured in units of its range.
pub(crate) struct NormalEquations {
    /// rᵀr.
    pub(crate) cost: f64,
    /// Jᵀr, which is half the cost's gradient.
    pub(crate) gradient: DVector<f64>,
    /// JᵀJ.
    pub(crate) curvature: DMatrix<f64>,
}

impl NormalEquations {
    /// `columns` is as [`Residuals::linearise`] gives it.
    pub(crate) fn new(columns: &DMatrix<f64>, space: &ParameterSpace) -> Self {
        let products = columns * columns.transpose();
        let gradient =
            DVector::from_fn(space.len(), |row, _| products[(row + 1, 0)] * space.width(row));
        let curvature = DMatrix::from_fn(space.len(), space.len(), |row, column| {
            products[(row + 1, column + 1)] * space.width(row) * space.width(column)
        });
        Self { cost: products[(0, 0)], gradient, curvature }
    }
}

/// Stops after `steps` steps, or once one lowers the cost by less than a share `tolerance` of it.
pub(crate) fn levenberg_marquardt(
    problem: &mut impl Residuals,
    space: &ParameterSpace,
    start: Vec<f64>,
    steps: usize,
    tolerance: f64,
) -> Candidate {
    let (mut best, mut damping) = (Candidate { values: start, cost: f64::INFINITY }, FIRST_DAMPING);
    for _ in 0..steps {
        let NormalEquations { cost, mut gradient, mut curvature } =
            NormalEquations::new(&problem.linearise(&best.values), space);
        if !(cost + curvature.trace()).is_finite() {
            best.cost = problem.cost(&best.values);
            break;
        }
        best.cost = cost;
        // A parameter that the gradient pushes against its bound is held there, so that the rest can move freely.
        for (index, &[low, high]) in space.bounds.iter().enumerate() {
            if (best.values[index] <= low && gradient[index] > 0.0)
                || (best.values[index] >= high && gradient[index] < 0.0)
            {
                gradient[index] = 0.0;
                curvature.row_mut(index).fill(0.0);
                curvature.column_mut(index).fill(0.0);
            }
        }
        // The floor keeps a parameter that hardly matters here from taking a huge step.
        let scale =
            curvature.diagonal().add_scalar(0.01 * curvature.trace() / space.len() as f64 + 1e-300);
        for _ in 0..TRIES_IN_A_STEP {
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
                    best = Candidate { values, cost: tried };
                    damping = (damping * DAMPING_AFTER_SUCCESS).max(1e-15);
                    break;
                }
            }
            damping = (damping * DAMPING_AFTER_FAILURE).max(1e-7);
        }
        if best.cost >= cost * (1.0 - tolerance) {
            break;
        }
    }
    best
}

/// One Gauss-Newton step for noisy residuals, from a central difference along each column of `axes`.
/// It returns the best values that it tried. The second argument of `residuals` is true when they
/// only serve such a difference, and may be less precise.
pub(crate) fn noisy_step(
    space: &ParameterSpace,
    values: Vec<f64>,
    axes: &DMatrix<f64>,
    residuals: impl Fn(&[f64], bool) -> Option<Vec<f64>> + Sync,
) -> Candidate {
    let try_moves = |moves: Vec<DVector<f64>>, is_for_difference: bool| -> Vec<_> {
        let attempt = |by: DVector<f64>| {
            let values = space.clamp(values.iter().zip(&by).map(|(value, by)| value + by));
            let found = residuals(&values, is_for_difference).map(DVector::from_vec);
            let cost = found.as_ref().map_or(f64::INFINITY, DVector::norm_squared);
            (Candidate { values, cost }, found)
        };
        moves.into_par_iter().map(attempt).collect()
    };
    let sides = axes.column_iter().flat_map(|axis| [-axis, axis.into_owned()]);
    let mut tried = try_moves(vec![DVector::zeros(values.len())], false);
    tried.extend(try_moves(sides.collect(), true));
    if let Some(here) = tried[0].1.clone().filter(|_| axes.ncols() > 0) {
        let derivative = |pair: &[(Candidate, Option<DVector<f64>>)]| {
            (pair[1].1.as_ref().unwrap_or(&here) - pair[0].1.as_ref().unwrap_or(&here)) / 2.0
        };
        let jacobian = DMatrix::from_columns(&Vec::from_iter(tried[1..].chunks(2).map(derivative)));
        let (curvature, gradient) = (jacobian.tr_mul(&jacobian), jacobian.tr_mul(&here));
        let scale = curvature.trace() / axes.ncols() as f64 + 1e-30;
        let steps = TRIAL_STEPS.into_iter().filter_map(|TrialStep { damping, length }| {
            let damped =
                &curvature + DMatrix::identity(axes.ncols(), axes.ncols()) * (scale * damping);
            Some(axes * damped.cholesky()?.solve(&gradient).cap_magnitude(TRUST_RADIUS) * -length)
        });
        tried.extend(try_moves(steps.collect(), false));
    }
    keep_best(tried.into_iter().map(|(candidate, _)| candidate).collect(), 1)
        .pop()
        .unwrap_or(Candidate { values, cost: f64::INFINITY })
}

/// The `count` of lowest cost, in order.
pub(crate) fn keep_best(mut candidates: Vec<Candidate>, count: usize) -> Vec<Candidate> {
    candidates.retain(|candidate| !candidate.cost.is_nan());
    candidates.sort_by(|a, b| a.cost.total_cmp(&b.cost));
    candidates.truncate(count);
    candidates
}
