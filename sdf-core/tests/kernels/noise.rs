//! The noises' bounds hold for the worst choice of signs and positions, which random sampling would
//! never find.

use proptest::prelude::*;
use sdf_core::noise::Noise;
use sdf_core::{Point, V3};

use crate::{cube, derivatives, direction, point, rng, seeded};

/// What one component of a corner's gradient adds to Perlin's noise.
fn perlin_term(point: V3<f64>, corner: V3<f64>, axis: usize) -> f64 {
    let fade = |t: f64| 6.0 * t.powi(5) - 15.0 * t.powi(4) + 10.0 * t.powi(3);
    let weights = point.zip(corner, |t, c| if c == 0.0 { 1.0 - fade(t) } else { fade(t) });
    weights.product() * (point - corner).to_array()[axis] * 2.0 / 3.0
}

/// An impulse of the sparse noise.
fn impulse(gap: V3<f64>) -> f64 {
    (1.0 - gap.dot(gap) / 0.5625).max(0.0).powi(3)
}

/// Maximises `score` over the unit cube by hill climbing, with random steps that shrink.
fn climb<const N: usize>(attempt: u32, score: impl Fn([f64; N]) -> f64) -> f64 {
    let draw = |round: u32, index: usize| rng(V3::splat(round.into()), attempt).draw(index as u32);
    let mut best: [f64; N] = std::array::from_fn(|index| draw(0, index) * 0.4);
    // The first six numbers are the point and the direction. They are held fixed at first, while
    // the other numbers adapt to them.
    let starts = [[0.5, 0.5, 0.5, 1.0, 0.0, 0.0], [0.5, 0.5, 0.5, 1.0, 1.0, 0.0], [0.5; 6]];
    if let Some(start) = starts.get(attempt as usize % 4) {
        best[..6].copy_from_slice(start);
    }
    let mut highest = score(best);
    for round in 1..6000 {
        let (mut tried, index) = (best, round as usize % N);
        if index < 6 && round < attempt * 100 {
            continue;
        }
        let step = (draw(round, index) - 0.5) * 0.9992_f64.powi(round as i32);
        tried[index] = (tried[index] + step).clamp(0.0, 1.0);
        let found = score(tried);
        if found > highest {
            (best, highest) = (tried, found);
        }
    }
    highest
}

/// Each term may take either sign, so the worst case is the sum of their magnitudes.
fn worst_case(noise: Noise, order: usize, attempt: u32) -> f64 {
    let triple = |numbers: &[f64], at: usize| V3::from([0, 1, 2].map(|i| numbers[3 * at + i]));
    let size = |numbers: &[f64], term: &dyn Fn(V3<f64>) -> f64| {
        let (point, direction) = (triple(numbers, 0), triple(numbers, 1).plus(1e-9).normalized());
        derivatives(|t| term(point + direction * t))[order].abs()
    };
    match noise {
        Noise::Perlin => climb::<6>(attempt, |numbers| {
            let terms = cube(0, 1).flat_map(|corner| [0, 1, 2].map(|axis| (corner, axis)));
            terms.map(|(corner, axis)| size(&numbers, &|at| perlin_term(at, corner, axis))).sum()
        }),
        _ => climb::<30>(attempt, |numbers| {
            // Small numbers put an impulse within reach of the middle, where it has a slope to climb.
            let place = |(index, cell): (usize, V3<f64>)| {
                cell + cell.plus(-0.5) * triple(&numbers, 2 + index).plus(-0.5)
            };
            let places = cube(0, 1).enumerate().map(place);
            places.map(|place: V3<f64>| size(&numbers, &|at| impulse(at - place))).sum()
        }),
    }
}

#[test]
fn bounds_are_just_above_the_worst_cases() {
    let mut faults = Vec::new();
    for noise in [Noise::Perlin, Noise::Sparse] {
        for (order, bound) in noise.bounds().into_iter().enumerate() {
            let worst =
                (0..24).map(|attempt| worst_case(noise, order, attempt)).fold(0.0, f64::max);
            if !(bound * 0.8..=bound + 1e-9).contains(&worst) {
                faults.push(format!("{noise:?}, derivative {order}: {worst} against {bound}"));
            }
        }
    }
    assert!(faults.is_empty(), "{faults:#?}");
}

proptest! {
    #![proptest_config(seeded(5000))]

    #[test]
    fn the_noises_are_sums_of_the_terms_searched(point in point(40.0), channel in 0..3_usize) {
        let base = point.map(f64::floor);
        let corner = |corner: V3<f64>| {
            let terms = V3::new(0, 1, 2).map(|axis| perlin_term(point - base, corner, axis));
            rng(base + corner, 0).signs(channel).dot(terms)
        };
        let perlin: f64 = cube(0, 1).map(corner).sum();
        prop_assert!((Noise::Perlin.at(Point::at(point), channel) - perlin).abs() < 1e-12);

        let bump = |cell: V3<f64>| {
            let place = cell + (rng(cell, 0).point() * 0.5).plus(0.25);
            impulse(point - place) * rng(cell, 0).signs(channel).x
        };
        let sparse: f64 = cube(-2, 2).map(|step| bump(base + step)).sum();
        prop_assert!((Noise::Sparse.at(Point::at(point), channel) - sparse).abs() < 1e-12);
    }

    #[test]
    fn they_stay_smooth_across_cell_faces(point in point(40.0), direction in direction()) {
        let on_face = V3::new((point.x * 2.0).round() / 2.0, point.y, point.z);
        for noise in [Noise::Perlin, Noise::Sparse] {
            let found = derivatives(|t| noise.at(Point::at(on_face + direction * t), 0));
            prop_assert!(found.iter().zip(noise.bounds()).all(|(found, most)| found.abs() <= most));
        }
    }
}
