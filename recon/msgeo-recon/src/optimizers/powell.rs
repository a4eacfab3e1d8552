//! Powell's conjugate directions (1964), with Brent's search along each line.

use super::Objective;
use nalgebra::DVector;

type Point = DVector<f64>;

/// The golden section, (3 - √5) / 2.
const GOLDEN: f64 = 0.381_966_011_250_105;
/// Of a position in the unit cube. A choice, near the square root of the precision of a float, which is
/// as closely as values alone can locate a minimum.
const TOLERANCE: f64 = 1e-9;

pub(super) fn search(objective: &Objective) {
    let mut here = Point::from_vec(objective.unit_start());
    let mut loss = objective.at(here.as_slice());
    let mut directions: Vec<_> = (0..here.len())
        .map(|axis| Point::from_fn(here.len(), |row, _| f64::from(row == axis)))
        .collect();
    for _ in 0..1000 {
        let (start, first) = (here.clone(), loss);
        let (mut most_useful, mut largest_gain) = (0, 0.0);
        for (index, direction) in directions.iter().enumerate() {
            let before = loss;
            (here, loss) = along(objective, here, loss, direction);
            if before - loss > largest_gain {
                (most_useful, largest_gain) = (index, before - loss);
            }
        }
        let progress = &here - &start;
        if first - loss <= 1e-10 * first.abs() || progress.norm() < TOLERANCE || (objective.stop)()
        {
            break;
        }
        // The sweep's progress replaces a direction only if the set stays far from dependent.
        let beyond = objective.at((&here + &progress).as_slice());
        if beyond < first
            && 2.0 * (first - 2.0 * loss + beyond) * (first - loss - largest_gain).powi(2)
                < largest_gain * (first - beyond).powi(2)
        {
            (here, loss) = along(objective, here, loss, &progress.normalize());
            directions.remove(most_useful);
            directions.push(progress.normalize());
        }
    }
}

/// A minimum on the part of a line that lies in the cube; never worse than `from`.
fn along(objective: &Objective, from: Point, loss: f64, direction: &Point) -> (Point, f64) {
    let walls = from
        .iter()
        .zip(direction)
        .filter(|(_, pace)| pace.abs() > 1e-12)
        .map(|(at, pace)| (-at / pace, (1.0 - at) / pace));
    let (mut low, mut high) = walls
        .fold((f64::MIN, f64::MAX), |(low, high), (a, b)| (low.max(a.min(b)), high.min(a.max(b))));
    // The three best so far, as (position, loss).
    let mut best = [(0.0, loss); 3];
    let (mut step, mut earlier_step) = (0.0_f64, 0.0_f64);
    for _ in 0..100 {
        let [(x, fx), (w, fw), (v, fv)] = best;
        if (x - low).max(high - x) <= 2.0 * TOLERANCE {
            break;
        }
        let (r, q) = ((x - w) * (fx - fv), (x - v) * (fx - fw));
        let to_vertex = ((x - w) * r - (x - v) * q) / (2.0 * (q - r));
        let larger_side = if x - low > high - x { low - x } else { high - x };
        let trusted = to_vertex.abs() < 0.5 * earlier_step.abs()
            && x + to_vertex > low + TOLERANCE
            && x + to_vertex < high - TOLERANCE;
        (earlier_step, step) =
            if trusted { (step, to_vertex) } else { (larger_side, GOLDEN * larger_side) };
        let at = x + if step.abs() < TOLERANCE { TOLERANCE.copysign(larger_side) } else { step };
        let tried = (at, objective.at((&from + direction * at).as_slice()));
        if tried.1 < fx {
            *(if at > x { &mut low } else { &mut high }) = x;
            best = [tried, best[0], best[1]];
        } else {
            *(if at > x { &mut high } else { &mut low }) = at;
            if tried.1 <= fw || w == x {
                best = [best[0], tried, best[1]];
            } else if tried.1 <= fv || v == x || v == w {
                best[2] = tried;
            }
        }
    }
    (from + direction * best[0].0, best[0].1)
}
