//! Standard test functions, each with a minimum of 0 away from the middle of its bounds.

use msgeo_recon::Optimizer;
use msgeo_recon::optimizers::{Objective, minimise};
use std::f64::consts::{E, TAU};
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};

const BOUNDS: [f64; 2] = [-4.0, 6.0];
const START: f64 = 3.3;
const SOLVED: f64 = 1e-6;
const BUDGET: u64 = 100_000;

pub(crate) struct Function {
    pub(crate) name: &'static str,
    dimensions: usize,
    value: fn(&[f64]) -> f64,
}

pub(crate) const FUNCTIONS: [Function; 4] = [
    Function { name: "sphere", dimensions: 5, value: |x| x.iter().map(|x| x * x).sum() },
    Function {
        name: "rosenbrock",
        dimensions: 3,
        value: |x| {
            x.windows(2).map(|x| 100.0 * (x[1] - x[0] * x[0]).powi(2) + (1.0 - x[0]).powi(2)).sum()
        },
    },
    Function {
        name: "rastrigin",
        dimensions: 2,
        value: |x| x.iter().map(|x| x * x + 10.0 - 10.0 * (TAU * x).cos()).sum(),
    },
    Function {
        name: "ackley",
        dimensions: 2,
        value: |x| {
            let mean = |of: fn(&f64) -> f64| x.iter().map(of).sum::<f64>() / x.len() as f64;
            (20.0 + E
                - 20.0 * (-0.2 * mean(|x| x * x).sqrt()).exp()
                - mean(|x| (TAU * x).cos()).exp())
            .powi(2)
        },
    },
];

impl Function {
    /// `None` if the optimiser ends, or uses up the budget, without finding the minimum.
    pub(crate) fn evaluations_needed(&self, optimizer: Optimizer, seed: u64) -> Option<u64> {
        let (count, solved_at) = (AtomicU64::new(0), AtomicU64::new(u64::MAX));
        let loss = |x: &[f64]| {
            assert!(
                x.iter().all(|x| (BOUNDS[0]..=BOUNDS[1]).contains(x)),
                "{optimizer} left its bounds"
            );
            let (count, value) = (count.fetch_add(1, Relaxed) + 1, (self.value)(x));
            solved_at.fetch_min(if value < SOLVED { count } else { u64::MAX }, Relaxed);
            value
        };
        let stop = || solved_at.load(Relaxed) < BUDGET || count.load(Relaxed) >= BUDGET;
        let (bounds, start) = (&vec![BOUNDS; self.dimensions], &vec![START; self.dimensions]);
        minimise(
            optimizer,
            &Objective { bounds, start, loss: &loss, gradient: None, stop: &stop },
            seed,
        );
        Some(solved_at.into_inner()).filter(|count| *count < BUDGET)
    }
}
