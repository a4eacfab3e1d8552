//! Conjugate gradients and MINRES, with one load case in each lane.

use std::array::from_fn;

use super::convergence::{Convergence, Outcome};
use super::lanes::Lanes;
use super::level::Level;
use super::multigrid::Multigrid;
use super::vector::{MAX_LANES, dot, fill};
use crate::Result;

/// A number for each lane.
type Numbers = [f64; MAX_LANES];

/// The running energy is computed afresh when it has fallen to this many of its rounding errors.
const ROUNDING_ERRORS: f64 = 1e3;
/// A step of this many times the reciprocal of a rounding error goes along a motion that is free,
/// such as that of a loose piece. Only rounding drives that, so the lane can get no further.
const LONGEST_STEP: f64 = 1e-3;
/// A lane whose residual has not fallen for so many iterations can get no further either.
const MAX_IDLE_ITERATIONS: usize = 50;
/// A lane that is this far below the tolerance rests, since it would soon only gather noise.
const RESTING: f64 = 0.1;

fn ratio(above: f64, below: f64) -> f64 {
    if below > 0.0 { above / below } else { 0.0 }
}

/// The relative residual of each lane, from its square and the energy.
fn residuals(squares: Numbers, energies: Numbers) -> Numbers {
    from_fn(|lane| match squares[lane] {
        0.0 => 0.0,
        square if square.is_nan() => f64::INFINITY,
        square => (square.abs() / energies[lane].max(f64::MIN_POSITIVE)).sqrt(),
    })
}

fn largest(numbers: Numbers) -> f64 {
    numbers.into_iter().fold(0.0, f64::max)
}

/// Minimises an energy, which `energy` gives in each lane. Its second derivative is twice the
/// level's matrix, and its slope at 0 is -2 `b`. `start` is its value there.
///
/// An energy may be 0, so a residual is never compared with less than `least_share` of `start`.
/// The last call of `energy` is for the solution that is returned.
pub(crate) fn conjugate_gradients<V: Lanes, const B: usize, const C: usize>(
    level: &impl Level<V, B>,
    multigrid: &mut Multigrid<V, C>,
    (b, start): (Vec<[V; B]>, Numbers),
    least_share: f64,
    mut energy: impl FnMut(&[[V; B]]) -> Numbers,
    convergence: &mut Convergence,
) -> Result<(Vec<[V; B]>, Outcome)> {
    let [mut x, mut p, mut q, mut z] = from_fn(|_| vec![[V::default(); B]; b.len()]);
    let (mut r, mut energies, mut last) = (b, start, [0.0; MAX_LANES]);
    let (floors, mut computed) = (start.map(|energy| energy * least_share), start);
    let (mut is_stuck, mut drifts) = ([false; MAX_LANES], [0.0; MAX_LANES]);
    // The least square of each lane's residual so far, and when that was.
    let mut records = [(f64::MAX, 0); MAX_LANES];
    for iterations in 0.. {
        multigrid.apply(level, &r, &mut z, &mut q);
        let squares = dot(r.as_flattened(), z.as_flattened());
        let relative = |energies: Numbers, drifts: Numbers| {
            let errors = from_fn(|lane| squares[lane].abs() + drifts[lane]);
            residuals(errors, from_fn(|lane| energies[lane].min(start[lane]).max(floors[lane])))
        };
        let mut remaining = relative(energies, [0.0; _]);
        let open = |remaining: Numbers| {
            let residual =
                largest(from_fn(|lane| if is_stuck[lane] { 0.0 } else { remaining[lane] }));
            Outcome { residual, iterations }
        };
        let rounding = computed.map(|energy| ROUNDING_ERRORS * V::EPSILON * energy);
        let is_lost = |lane: usize| energies[lane].max(floors[lane]) < rounding[lane];
        if convergence.is_over(open(remaining))? || (0..V::COUNT).any(is_lost) {
            computed = energy(&x);
            // If the energy has not fallen as the steps promised, the residual cannot be believed.
            drifts = from_fn(|lane| {
                drifts[lane] + (computed[lane] - energies[lane].max(0.0) - rounding[lane]).max(0.0)
            });
            (energies, remaining) = (computed, relative(computed, [0.0; _]));
            if convergence.is_over(open(remaining))? {
                return Ok((
                    x,
                    Outcome { residual: largest(relative(energies, drifts)), iterations },
                ));
            }
        }
        let beta = V::from_fn(|lane| ratio(squares[lane], last[lane]));
        let zs = z.as_flattened();
        fill(p.as_flattened_mut(), |at, p| zs[at] + p * beta);
        fill(
            &mut q,
            #[inline(always)]
            |node, _| level.row(node, &p),
        );
        let (ps, qs) = (p.as_flattened(), q.as_flattened());
        let curvatures = dot(ps, qs);
        let steps: Numbers = from_fn(|lane| {
            let step = ratio(squares[lane], curvatures[lane]);
            if squares[lane] < records[lane].0 || remaining[lane] <= convergence.tolerance {
                records[lane] = (squares[lane], iterations);
            }
            is_stuck[lane] |= iterations > records[lane].1 + MAX_IDLE_ITERATIONS;
            is_stuck[lane] |= !(step > 0.0 && step * V::EPSILON < LONGEST_STEP);
            let is_resting = is_stuck[lane] || remaining[lane] < RESTING * convergence.tolerance;
            if is_resting { 0.0 } else { step }
        });
        let alpha = V::from_fn(|lane| steps[lane]);
        fill(x.as_flattened_mut(), |at, x| x + ps[at] * alpha);
        fill(r.as_flattened_mut(), |at, r| r - qs[at] * alpha);
        energies = from_fn(|lane| energies[lane] - steps[lane] * squares[lane]);
        last = from_fn(|lane| if steps[lane] > 0.0 { squares[lane] } else { 0.0 });
    }
    unreachable!("the iterations are limited")
}

/// The Givens rotations of MINRES in one lane, in the notation of Elman, Silvester and Wathen.
#[derive(Clone, Copy)]
struct Rotations {
    /// The last two cosines and sines, with the older first.
    cosines: [f64; 2],
    sines: [f64; 2],
    /// The residual's norm, with a sign.
    eta: f64,
}

impl Rotations {
    /// Takes in a column of the Lanczos matrix. It gives the weights of the new vector and the two
    /// last directions in the next direction, and the step along that.
    fn next(&mut self, gamma: f64, delta: f64, next_gamma: f64) -> [f64; 4] {
        let ([older_cosine, cosine], [older_sine, sine]) = (self.cosines, self.sines);
        let diagonal = cosine * delta - older_cosine * sine * gamma;
        let length = diagonal.hypot(next_gamma);
        let above = [sine * delta + older_cosine * cosine * gamma, older_sine * gamma];
        self.cosines = [cosine, ratio(diagonal, length)];
        self.sines = [sine, ratio(next_gamma, length)];
        let step = self.cosines[1] * self.eta;
        self.eta *= -self.sines[1];
        [ratio(1.0, length * gamma), ratio(above[0], length), ratio(above[1], length), step]
    }
}

/// Solves a symmetric system that need not be positive. The energy of a solution is `b · x`.
///
/// `multiply` and `precondition` set their second argument from their first.
pub(crate) fn minres<V: Lanes>(
    b: &[V],
    multiply: impl Fn(&[V], &mut [V]),
    mut precondition: impl FnMut(&[V], &mut [V]),
    convergence: &mut Convergence,
) -> Result<(Vec<V>, Outcome)> {
    let [mut x, mut z, mut next_z, mut older_v, mut w, mut older_w] =
        from_fn(|_| vec![V::default(); b.len()]);
    let mut v = b.to_vec();
    precondition(&v, &mut z);
    let norms = |v: &[V], z: &[V]| dot(v, z).map(|square| square.max(0.0).sqrt());
    let (mut gamma, mut older_gamma) = (norms(&v, &z), [0.0; MAX_LANES]);
    let mut lanes = gamma.map(|eta| Rotations { cosines: [1.0; 2], sines: [0.0; 2], eta });
    for iterations in 0.. {
        let relative = residuals(lanes.map(|lane| lane.eta.powi(2)), dot(b, &x));
        let outcome = Outcome { residual: largest(relative), iterations };
        if convergence.is_over(outcome)? {
            return Ok((x, outcome));
        }
        // Neither `v` nor `z` is normalised, so their norm `gamma` enters each weight.
        multiply(&z, &mut next_z);
        let products = dot(&next_z, &z);
        let delta: Numbers = from_fn(|lane| ratio(products[lane], gamma[lane].powi(2)));
        let of_product = V::from_fn(|lane| ratio(1.0, gamma[lane]));
        let of_v = V::from_fn(|lane| ratio(delta[lane], gamma[lane]));
        let of_older = V::from_fn(|lane| ratio(gamma[lane], older_gamma[lane]));
        fill(&mut older_v, |at, older| next_z[at] * of_product - v[at] * of_v - older * of_older);
        std::mem::swap(&mut v, &mut older_v);
        precondition(&v, &mut next_z);
        let next_gamma = norms(&v, &next_z);
        let weights: [_; MAX_LANES] =
            from_fn(|lane| match relative[lane] < RESTING * convergence.tolerance {
                true => [0.0; 4],
                false => lanes[lane].next(gamma[lane], delta[lane], next_gamma[lane]),
            });
        let [of_z, of_w, of_older, step] = from_fn(|at| V::from_fn(|lane| weights[lane][at]));
        fill(&mut older_w, |at, older| z[at] * of_z - w[at] * of_w - older * of_older);
        std::mem::swap(&mut w, &mut older_w);
        fill(&mut x, |at, x| x + w[at] * step);
        std::mem::swap(&mut z, &mut next_z);
        (older_gamma, gamma) = (gamma, next_gamma);
    }
    unreachable!("the iterations are limited")
}
