//! Simplicial homology global optimisation (Endres, Sandrock and Focke, 2018).
//!
//! Sobol points are joined to their neighbours, and a local search starts from each that is lower
//! than all of them. The edges are those of Gabriel's graph: the part of the Delaunay complex that
//! can still be found in many dimensions.

use super::Objective;
use rayon::prelude::*;

/// The points double from the first number to the second. Both are choices; powers of two keep Sobol points balanced.
const FIRST_POINTS: usize = 64;
const MOST_POINTS: usize = 1 << 15;

fn distance_squared(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| (a - b).powi(2)).sum()
}

fn is_lowest_of_its_neighbours(index: usize, points: &[(Vec<f64>, f64)]) -> bool {
    let (here, loss) = &points[index];
    let mut near: Vec<_> = points
        .iter()
        .map(|other| (distance_squared(here, &other.0), other))
        .filter(|entry| entry.0 > 0.0)
        .collect();
    let count = (8 + 8 * here.len()).min(near.len() - 1);
    let near = &*near.select_nth_unstable_by(count, |a, b| a.0.total_cmp(&b.0)).0;
    let is_joined = |length: f64, to: &[f64]| {
        near.iter().all(|(first, other)| first + distance_squared(&other.0, to) >= length)
    };
    near.iter().all(|(length, other)| other.1 > *loss || !is_joined(*length, &other.0))
}

pub(super) fn search(objective: &Objective, seed: u64) {
    let sobol = |index: usize| -> Vec<f64> {
        (0..objective.start.len() as u32)
            .map(|axis| sobol_burley::sample(index as u32, axis, seed as u32).into())
            .collect()
    };
    let (mut points, mut searched) = (Vec::new(), Vec::new());
    while points.len() < MOST_POINTS && !(objective.stop)() {
        let added = points.len()..(2 * points.len()).max(FIRST_POINTS);
        points.par_extend(
            added.into_par_iter().map(sobol).map(|point| (point.clone(), objective.at(&point))),
        );
        let fresh = (0..points.len())
            .into_par_iter()
            .filter(|index| !searched.contains(index) && !(objective.stop)());
        let mut pool: Vec<_> =
            fresh.filter(|&index| is_lowest_of_its_neighbours(index, &points)).collect();
        pool.sort_by(|&a, &b| points[a].1.total_cmp(&points[b].1));
        // A rugged loss has a minimiser at every few points; the lowest come first.
        pool.truncate(points.len() / 8);
        pool.iter()
            .take_while(|_| !(objective.stop)())
            .for_each(|&index| _ = objective.descend(&points[index].0));
        searched.extend(pool);
    }
}
