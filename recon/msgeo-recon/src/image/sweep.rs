//! Finds the pattern of particles that are seen in depth, where no boundary cuts them.
//!
//! Their texture gives the values roughly. Only the right spacing then puts each particle where the
//! picture has it, so each parameter that moves them is swept outwards, in steps that cannot miss that.

use super::statistics::{coordinate, value};
use super::studio::Studio;

const SAMPLES: u32 = 1;
/// A parameter moves the pattern if a step this short, or shorter, spoils a picture's likeness to itself.
const LONGEST_STEP: f64 = 0.04;
const SPOILT: f64 = 0.6;
/// A correlation this many times the typical one is no chance.
const CERTAIN: f64 = 6.0;

fn moved(studio: &Studio, values: &[f64], index: usize, by: f64) -> Vec<f64> {
    let (bounds, mut values) = (studio.space.bounds[index], values.to_vec());
    values[index] = value(coordinate(values[index], bounds) + by, bounds);
    values
}

/// How far a parameter can move before the pattern is lost, if that is not far.
fn stride(studio: &Studio, values: &[f64], index: usize) -> Option<f64> {
    let own = studio.shoot(values, SAMPLES, 1)?;
    let inwards = if moved(studio, values, index, LONGEST_STEP) == values { -1.0 } else { 1.0 };
    let likeness = |by: f64| {
        Some(studio.correlation(
            &studio.shoot(&moved(studio, values, index, by * inwards), SAMPLES, 0)?,
            &own,
        ))
    };
    let whole = likeness(0.0)?;
    let steps = (0..10).map(|halvings| LONGEST_STEP / f64::from(1 << halvings));
    steps.take_while(|by| likeness(*by).is_some_and(|it| it < SPOILT * whole)).last()
}

/// With the index of each parameter that has one.
fn strides(studio: &Studio, values: &[f64]) -> Vec<(usize, f64)> {
    (0..values.len()).flat_map(|index| Some((index, stride(studio, values, index)?))).collect()
}

/// These values, and others a few strides to each side.
pub(super) fn nearby(studio: &Studio, values: &[f64]) -> Vec<Vec<f64>> {
    let along = |(index, stride): (usize, f64)| {
        (-8..=8)
            .filter(|halves| *halves != 0)
            .map(move |halves| moved(studio, values, index, stride * f64::from(halves) / 2.0))
    };
    strides(studio, values).into_iter().flat_map(along).chain([values.into()]).collect()
}

/// The values at which the pattern is the picture's, if they are found by a share of the time.
pub(super) fn sweep(studio: &Studio, start: &[f64], until: f64) -> Option<Vec<f64>> {
    let strides = strides(studio, start);
    let (mut squares, mut count) = (0.0, 0.0);
    for steps in 0.. {
        let tries =
            strides.iter().flat_map(|&(index, stride)| [-stride, stride].map(|by| (index, by)));
        let is_new = |&(index, by): &(usize, f64)| {
            steps == 0
                || moved(studio, start, index, by * f64::from(steps))
                    != moved(studio, start, index, by * f64::from(steps - 1))
        };
        let tries = Vec::from_iter(tries.filter(is_new));
        if tries.is_empty() || studio.is_over() || studio.watch.share() > until {
            break;
        }
        for (index, by) in tries {
            let likeness = |values: &[f64]| studio.likeness(values, SAMPLES);
            let values = moved(studio, start, index, by * f64::from(steps));
            // Until many have been seen, the typical one is that of patches of eight pixels.
            let (found, prior) = (likeness(&values), 8.0 / studio.target.len() as f64 * 3.0);
            if found > CERTAIN * ((squares + 4.0 * prior) / (count + 4.0)).sqrt() {
                let near = (-4..=4)
                    .map(|quarter| moved(studio, &values, index, by * f64::from(quarter) / 4.0));
                return near
                    .map(|it| (likeness(&it), it))
                    .max_by(|a, b| a.0.total_cmp(&b.0))
                    .map(|it| it.1);
            }
            (squares, count) = (squares + found * found, count + 1.0);
        }
    }
    None
}
