//! The quantities of more than two phases, against closed forms and brute force.

use std::f64::consts::{E, PI};
use std::ops::ControlFlow;

use msgeo_volume::measure::*;
use msgeo_volume::{Label, LabelVolume, OUTSIDE};

use super::{assert_near, check_distances, hash, length, place, sampled, sizes};

/// With gaps between them, and up to the highest that is allowed.
const PHASES: [Label; 4] = [0, 2, 3, 254];

/// The phases at random, with a tenth of the voxels outside.
fn noise(size: [usize; 3]) -> LabelVolume {
    sampled(size, [0.5, 0.7, 1.9], |point| {
        [0, 0, 0, 0, 0, 2, 2, 3, 254, OUTSIDE][(10.0 * hash(point)) as usize]
    })
}

/// The label at a place, which is `OUTSIDE` beyond the box too.
fn label_at(volume: &LabelVolume, [x, y, z]: [usize; 3]) -> Label {
    let [width, height, depth] = volume.size();
    let is_within = x < width && y < height && z < depth;
    if is_within { volume.labels()[(z * height + y) * width + x] } else { OUTSIDE }
}

fn places(volume: &LabelVolume) -> impl Iterator<Item = [usize; 3]> + Clone {
    (0..volume.labels().len()).map(|index| place(volume.size(), index))
}

fn moved(mut place: [usize; 3], axis: usize, steps: isize) -> [usize; 3] {
    place[axis] = place[axis].wrapping_add_signed(steps);
    place
}

#[test]
fn distances_match_brute_force() {
    PHASES.into_iter().for_each(|phase| check_distances(&noise([19, 7, 6]), phase));
}

#[test]
fn the_correlation_matches_brute_force() {
    let volume = noise([150, 5, 4]);
    for (phase, axis) in PHASES.into_iter().flat_map(|phase| [0, 1, 2].map(|axis| (phase, axis))) {
        let curve = two_point_correlation(&volume, phase, axis);
        assert_eq!(curve.len(), volume.size()[axis] / 2 + 1);
        assert_eq!(curve[0], volume_fraction(&volume, phase));
        for (lag, found) in (0..).zip(curve) {
            let pair = |at| [at, moved(at, axis, lag)].map(|it| label_at(&volume, it));
            let pairs = places(&volume).map(pair).filter(|pair| !pair.contains(&OUTSIDE));
            let in_phase = pairs.clone().filter(|pair| *pair == [phase; 2]).count();
            assert_eq!(found, in_phase as f64 / pairs.count() as f64);
        }
    }
}

#[test]
fn chords_match_brute_force() {
    let volume = noise([70, 12, 9]);
    for (phase, axis) in PHASES.into_iter().flat_map(|phase| [0, 1, 2].map(|axis| (phase, axis))) {
        let mut counts = Vec::new();
        for start in places(&volume) {
            let label = |steps| label_at(&volume, moved(start, axis, steps));
            let run = (0..).take_while(|&steps| label(steps) == phase).count();
            if run > 0 && ![phase, OUTSIDE].contains(&label(-1)) && label(run as isize) != OUTSIDE {
                counts.resize(counts.len().max(run + 1), 0);
                counts[run] += 1;
            }
        }
        assert_eq!(chord_lengths(&volume, phase, axis).counts, counts);
    }
}

#[test]
fn components_match_a_flood_fill() {
    let volume = noise([15, 12, 9]);
    for phase in PHASES {
        let mut left = Vec::from_iter(places(&volume).filter(|at| label_at(&volume, *at) == phase));
        let (total, mut sizes) = (left.len(), Vec::new());
        while let Some(seed) = left.pop() {
            let (mut front, size) = (vec![seed], sizes.push_mut(0));
            while let Some(at) = front.pop() {
                let gap =
                    |other: &[usize; 3]| (0..3).map(|it| at[it].abs_diff(other[it])).sum::<usize>();
                front.extend(left.extract_if(.., |other| gap(other) == 1));
                *size += 1;
            }
        }
        let found = connected_components(&volume, phase);
        assert_eq!(found.count, sizes.len());
        assert_eq!(found.largest_share, f64::from(*sizes.iter().max().unwrap()) / total as f64);
    }
}

#[test]
fn the_euler_characteristic_matches_a_count_of_cells() {
    // Rows are handled in strips of 63 voxels.
    for size in [[63, 5, 4], [64, 5, 4], [130, 6, 5], [40, 30, 1], [1, 9, 11]] {
        let volume = noise(size);
        for phase in PHASES {
            // A bit for each axis that a vertex, edge, face or cube extends along.
            let cells = places(&volume).flat_map(|at| (0..8_usize).map(move |axes| (at, axes)));
            let sign = |(at, axes): ([usize; 3], usize)| {
                let corner = |bits: usize| [0, 1, 2].map(|it| at[it] + ((bits & axes) >> it & 1));
                let is_full = (0..8).all(|bits| label_at(&volume, corner(bits)) == phase);
                i64::from(is_full) * (-1_i64).pow(axes.count_ones())
            };
            assert_eq!(euler_characteristic(&volume, phase), cells.map(sign).sum::<i64>());
        }
    }
}

#[test]
fn a_coated_ball_matches_its_closed_forms() {
    let (matrix, coat, core, inner, outer) = (0, 1, 2, 7.0, 11.0);
    let ball = sampled([52; 3], [0.5; 3], |[x, y, z]| {
        let radius = length([x - 0.1, y + 0.2, z - 0.3]);
        Label::from(radius < outer) + Label::from(radius < inner)
    });
    let whole = 26.0_f64.powi(3);
    let [core_area, outer_area] = [inner, outer].map(|radius| 4.0 * PI * radius * radius);
    assert_eq!(ball.phase_count(), 3);
    assert_near(volume_fraction(&ball, core) * whole, core_area * inner / 3.0, 0.005);
    for (phase, area) in [(core, core_area), (coat, core_area + outer_area), (matrix, outer_area)] {
        assert_near(specific_surface(&ball, phase) * whole, area, 0.015);
    }
    assert_near(sizes(&ball, core).mean().unwrap(), 2.0 * inner, 0.05);
    assert_near(sizes(&ball, coat).mean().unwrap(), outer - inner, 0.1);
    // The mean chord is four times the volume over the area.
    let coat_chord = 4.0 * volume_fraction(&ball, coat) * whole / (core_area + outer_area);
    assert_near(chord_lengths(&ball, coat, 1).corrected_mean.unwrap(), coat_chord, 0.01);
    assert_eq!([core, coat].map(|phase| euler_characteristic(&ball, phase)), [1, 2]);
}

#[test]
fn layers_have_the_correlation_length_of_a_triangle_wave() {
    let layers = sampled([900, 1, 1], [0.5; 3], |[x, ..]| (x.rem_euclid(15.0) / 5.0) as Label);
    // The correlation falls linearly from 1/3 to 0 over a layer's thickness of 5.
    let expected = 5.0 * (1.0 - 3.0 * (1.0 / 9.0 + 2.0 / 9.0 / E));
    assert_near(correlation_length(&layers, 2, 0).unwrap(), expected, 0.02);
}

#[test]
fn an_absent_phase_has_nothing_to_measure() {
    let volume = sampled([9; 3], [1.0; 3], |[x, ..]| 2 * Label::from(x > 0.0));
    for phase in [1, 7] {
        assert_eq!([volume_fraction(&volume, phase), specific_surface(&volume, phase)], [0.0; 2]);
        assert_eq!(chord_lengths(&volume, phase, 0), Chords::default());
        assert_eq!(sizes(&volume, phase), Sizes::default());
        assert_eq!(connected_components(&volume, phase).count, 0);
    }
}

#[test]
fn local_thickness_can_be_stopped() {
    let stopped = local_thickness(&noise([9; 3]), 2, &mut |_| ControlFlow::Break(()));
    assert_eq!(stopped.unwrap_err().code(), "interrupted");
}
