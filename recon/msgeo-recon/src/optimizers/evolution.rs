//! CMA-ES, restarted with ever larger populations (Auger and Hansen, 2005).

use super::{Objective, mirrored};
use cmaes::{CMAESOptions, DVector};
use rand::RngExt;

/// Each restart doubles the population. A choice: the time limit usually ends the search first.
const RESTARTS: u32 = 9;
/// The first step size, as a share of each range: the usual value for CMA-ES.
const FIRST_STEP: f64 = 0.3;

pub(super) fn with_restarts(objective: &Objective, seed: u64) {
    let (mut random, mut mean) = (crate::stream(seed, [0, 4]), objective.unit_start());
    for doublings in (0..=RESTARTS).take_while(|_| !(objective.stop)()) {
        run(objective, mean.clone(), FIRST_STEP, doublings, random.random());
        mean.fill_with(|| random.random());
    }
}

pub(super) fn run(
    objective: &Objective,
    mean: Vec<f64>,
    step_size: f64,
    doublings: u32,
    seed: u64,
) {
    // CMA-ES's default population is 4 + 3 ln n.
    let population = (4 + (3.0 * (mean.len() as f64).ln()) as usize) << doublings;
    let loss = |unit: &DVector<f64>| objective.at(unit.map(mirrored).as_slice());
    let options = CMAESOptions::new(mean, step_size)
        .population_size(population)
        .seed(seed)
        .tol_x(1e-12)
        .tol_fun(0.0)
        .tol_fun_hist(0.0)
        .tol_fun_rel(1e-13);
    let mut state = options.build(loss).expect("the population and step are valid");
    while !(objective.stop)() && state.next_parallel().is_none() {}
}
