//! The paper's optimisers, bounded and seeded. Each works in the unit cube.
#![allow(missing_docs)]

mod evolution;
mod hopping;
mod powell;
mod shgo;

use crate::options::Optimizer;
use slsqp::{Func, StopTols};

/// Gives the loss, and writes its gradient.
pub type Gradient<'a> = &'a (dyn Fn(&[f64], &mut [f64]) -> f64 + Sync);

/// Something to minimise. The optimisers return nothing: `loss` must keep the best that it sees.
pub struct Objective<'a> {
    pub bounds: &'a [[f64; 2]],
    pub start: &'a [f64],
    pub loss: &'a (dyn Fn(&[f64]) -> f64 + Sync),
    /// Without it, differences are taken.
    pub gradient: Option<Gradient<'a>>,
    pub stop: &'a (dyn Fn() -> bool + Sync),
}

/// Searches until the method ends or `stop` holds.
pub fn minimise(optimizer: Optimizer, objective: &Objective, seed: u64) {
    match optimizer {
        Optimizer::Auto | Optimizer::CmaEs => evolution::with_restarts(objective, seed),
        Optimizer::Powell => powell::search(objective),
        Optimizer::BasinHopping => hopping::search(objective, seed),
        Optimizer::Shgo => shgo::search(objective, seed),
    }
}

/// One run of CMA-ES, with first steps of a share `step_size` of each range.
pub(crate) fn cma_es_near(objective: &Objective, step_size: f64, seed: u64) {
    evolution::run(objective, objective.unit_start(), step_size, 0, seed);
}

/// Stands for a loss that is not a number, or is not wanted any more.
const WORST: f64 = 1e100;

impl Objective<'_> {
    fn unit_start(&self) -> Vec<f64> {
        self.start
            .iter()
            .zip(self.bounds)
            .map(|(value, [low, high])| (value - low) / (high - low))
            .collect()
    }

    fn values(&self, unit: &[f64]) -> Vec<f64> {
        unit.iter()
            .zip(self.bounds)
            .map(|(share, &[low, high])| (low + share * (high - low)).max(low).min(high))
            .collect()
    }

    fn at(&self, unit: &[f64]) -> f64 {
        if (self.stop)() { WORST } else { (self.loss)(&self.values(unit)).min(WORST) }
    }

    fn with_gradient(&self, unit: &[f64], gradient: &mut [f64]) -> f64 {
        let loss = if let Some(exact) = self.gradient.filter(|_| !(self.stop)()) {
            let loss = exact(&self.values(unit), gradient).min(WORST);
            gradient
                .iter_mut()
                .zip(self.bounds)
                .for_each(|(rate, [low, high])| *rate *= high - low);
            loss
        } else {
            let loss = self.at(unit);
            for (index, rate) in gradient.iter_mut().enumerate() {
                let (mut moved, step) = (unit.to_vec(), 1e-7_f64.copysign(0.5 - unit[index]));
                moved[index] += step;
                *rate = (self.at(&moved) - loss) / step;
            }
            loss
        };
        gradient
            .iter_mut()
            .filter(|rate| rate.is_nan() || rate.abs() > 1e50)
            .for_each(|rate| *rate = 0.0);
        loss
    }

    /// The nearest local minimum by SLSQP, and its loss.
    fn descend(&self, start: &[f64]) -> (Vec<f64>, f64) {
        // SLSQP's first step is the gradient itself, so the loss is scaled to make that a short one.
        let mut gradient = vec![0.0; start.len()];
        let first = self.with_gradient(start, &mut gradient);
        let scale = 0.02 / gradient.iter().map(|rate| rate * rate).sum::<f64>().sqrt().max(1e-100);
        let loss = |unit: &[f64], gradient: Option<&mut [f64]>, _: &mut ()| match gradient {
            None => (self.at(unit) - first) * scale,
            Some(gradient) => {
                let loss = self.with_gradient(unit, gradient);
                gradient.iter_mut().for_each(|rate| *rate *= scale);
                (loss - first) * scale
            }
        };
        let (constraints, tolerance): ([&dyn Func<()>; 0], _) =
            ([], StopTols { xtol_abs: vec![1e-10; start.len()], ..StopTols::default() });
        let (cube, most) = (vec![(0.0, 1.0); start.len()], 60 + 20 * start.len());
        let (Ok((_, unit, scaled)) | Err((_, unit, scaled))) =
            slsqp::minimize(loss, start, &cube, &constraints, (), most, Some(tolerance));
        if scaled < 0.0 { (unit, first + scaled / scale) } else { (start.to_vec(), first) }
    }
}

/// Reflects a number into 0 to 1.
fn mirrored(value: f64) -> f64 {
    1.0 - (value.rem_euclid(2.0) - 1.0).abs()
}
