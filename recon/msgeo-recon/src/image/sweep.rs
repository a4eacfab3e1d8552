//! A line search for sparse particles, which are seen in depth and hardly show on the object's surface.
//!
//! Their texture gives the values roughly. Only the exact spacing then puts each particle where the
//! picture has it. So each parameter that moves them is swept outwards from the rough value, in steps
//! that are too short to miss the peak of the correlation.
//!
//! The constants are choices, which `benches/reconstruction.py` measures on its problem Spheres.

use super::coordinate::{coordinate, value};
use super::problem::PixelProblem;

const SAMPLES: u32 = 1;
/// A parameter moves the pattern if a step of this length leaves less than `DECORRELATED` of a render's
/// correlation with itself.
const LONGEST_STEP: f64 = 0.04;
const DECORRELATED: f64 = 0.6;
/// A correlation is significant at this many times the RMS of those seen so far. That RMS starts from a
/// prior, which counts as `PRIOR_COUNT` renders.
const SIGNIFICANT: f64 = 6.0;
const PRIOR_COUNT: f64 = 4.0;

fn moved(problem: &PixelProblem, values: &[f64], index: usize, by: f64) -> Vec<f64> {
    let (bounds, mut values) = (problem.space.bounds[index], values.to_vec());
    values[index] = value(coordinate(values[index], bounds) + by, bounds);
    values
}

/// The step for a parameter's sweep: the shortest that decorrelates the render. `None` if `LONGEST_STEP` does not.
fn stride(problem: &PixelProblem, values: &[f64], index: usize) -> Option<f64> {
    let own = problem.render(values, SAMPLES, 1)?;
    let inwards = if moved(problem, values, index, LONGEST_STEP) == values { -1.0 } else { 1.0 };
    let similarity = |by: f64| {
        Some(problem.correlation(
            &problem.render(&moved(problem, values, index, by * inwards), SAMPLES, 0)?,
            &own,
        ))
    };
    let whole = similarity(0.0)?;
    let steps = (0..10).map(|halvings| LONGEST_STEP / f64::from(1 << halvings));
    steps.take_while(|by| similarity(*by).is_some_and(|it| it < DECORRELATED * whole)).last()
}

/// The index and the step of each parameter that moves the pattern.
fn strides(problem: &PixelProblem, values: &[f64]) -> Vec<(usize, f64)> {
    (0..values.len()).flat_map(|index| Some((index, stride(problem, values, index)?))).collect()
}

/// These values, and others a few strides to each side.
pub(super) fn nearby(problem: &PixelProblem, values: &[f64]) -> Vec<Vec<f64>> {
    let along = |(index, stride): (usize, f64)| {
        (-8..=8)
            .filter(|halves| *halves != 0)
            .map(move |halves| moved(problem, values, index, stride * f64::from(halves) / 2.0))
    };
    strides(problem, values).into_iter().flat_map(along).chain([values.into()]).collect()
}

/// The values at which the pattern is the picture's, if they are found before a share `until` of the time limit.
pub(super) fn sweep(problem: &PixelProblem, start: &[f64], until: f64) -> Option<Vec<f64>> {
    let strides = strides(problem, start);
    let (mut squares, mut count) = (0.0, 0.0);
    for steps in 0.. {
        let tries =
            strides.iter().flat_map(|&(index, stride)| [-stride, stride].map(|by| (index, by)));
        let is_new = |&(index, by): &(usize, f64)| {
            steps == 0
                || moved(problem, start, index, by * f64::from(steps))
                    != moved(problem, start, index, by * f64::from(steps - 1))
        };
        let tries = Vec::from_iter(tries.filter(is_new));
        if tries.is_empty() || problem.should_stop() || problem.tracker.time_used() > until {
            break;
        }
        for (index, by) in tries {
            let similarity = |values: &[f64]| problem.similarity(values, SAMPLES);
            let values = moved(problem, start, index, by * f64::from(steps));
            // The prior is the variance of a correlation between independent patches of eight pixels.
            let (found, prior) = (similarity(&values), 8.0 / problem.target.len() as f64 * 3.0);
            if found
                > SIGNIFICANT * ((squares + PRIOR_COUNT * prior) / (count + PRIOR_COUNT)).sqrt()
            {
                let near = (-4..=4)
                    .map(|quarter| moved(problem, &values, index, by * f64::from(quarter) / 4.0));
                return near
                    .map(|it| (similarity(&it), it))
                    .max_by(|a, b| a.0.total_cmp(&b.0))
                    .map(|it| it.1);
            }
            (squares, count) = (squares + found * found, count + 1.0);
        }
    }
    None
}
