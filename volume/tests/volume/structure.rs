//! Orientation, interfaces, triple lines, profiles and particles, against closed forms.

use std::f64::consts::PI;
use std::ops::ControlFlow;

use msgeo_volume::measure::{
    Particles, interface_areas, orientation, profile, triple_line_density, watershed_particles,
};
use msgeo_volume::smooth_distance::smooth_distances;
use msgeo_volume::{LabelVolume, OUTSIDE};

use crate::{assert_near, hash, length, sampled};

/// Unit directions along an axis, a face's diagonal, and neither.
const DIRECTIONS: [[f64; 3]; 3] =
    [[0.0, 1.0, 0.0], [0.6, 0.0, 0.8], [2.0 / 7.0, 6.0 / 7.0, 3.0 / 7.0]];

fn dot(a: [f64; 3], b: [f64; 3]) -> f64 {
    (0..3).map(|axis| a[axis] * b[axis]).sum()
}

fn particles(volume: &LabelVolume) -> Particles {
    watershed_particles(volume, 1, &mut |_| ControlFlow::Continue(())).unwrap()
}

#[test]
fn fibres_plates_and_balls_have_their_orientation_tensors() {
    for direction in DIRECTIONS {
        let across = |point| (dot(point, point) - dot(point, direction).powi(2)).sqrt();
        let fibre =
            orientation(&sampled([60, 50, 40], [1.0, 1.2, 1.5], |it| across(it) < 9.0), 1).unwrap();
        let plate =
            orientation(&sampled([50; 3], [1.0; 3], |it| dot(it, direction).abs() < 5.0), 1)
                .unwrap();
        for (i, j) in (0..9).map(|at| (at / 3, at % 3)) {
            let outer = direction[i] * direction[j];
            assert!((fibre.tensor[i][j] - outer).abs() < 0.06, "{fibre:?}");
            assert!(
                (plate.tensor[i][j] - (f64::from(i == j) - outer) / 2.0).abs() < 0.02,
                "{plate:?}"
            );
        }
        assert!(dot(fibre.principal_directions[0], direction) > 0.999);
    }
    let ball = orientation(&sampled([30; 3], [1.0; 3], |it| length(it) < 12.0), 1).unwrap();
    assert_near(ball.principal_values[0], 1.0 / 3.0, 1e-3);
    let stripe = orientation(&sampled([30, 30, 1], [1.0; 3], |[x, ..]| x > 3.0), 1).unwrap();
    assert_near(stripe.principal_directions[0][1], 1.0, 1e-12);
}

#[test]
fn a_ball_of_two_halves_has_its_areas_and_its_equator() {
    for direction in DIRECTIONS {
        let phase =
            |point| u8::from(length(point) < 30.0) * (1 + u8::from(dot(point, direction) > 0.0));
        let (volume, all) = (sampled([70; 3], [1.0; 3], phase), 70.0_f64.powi(3));
        let areas = interface_areas(&volume);
        assert_near(areas[0][1] * all, 2.0 * PI * 900.0, 0.02);
        assert_near(areas[2][1] * all, PI * 900.0, 0.04);
        assert_near(triple_line_density(&volume) * all, 2.0 * PI * 30.0, 0.04);
    }
}

#[test]
fn a_profile_counts_each_slice_within_the_specimen() {
    let phase = |[x, y, _]: [f64; 3]| if y > 1.0 { OUTSIDE } else { u8::from(x < y) };
    let volume = sampled([4, 4, 2], [1.0; 3], phase);
    assert_eq!(profile(&volume, 1, 1), [Some(0.0), Some(0.25), Some(0.5), None]);
    assert_eq!(profile(&volume, 1, 0), [2.0 / 3.0, 1.0 / 3.0, 0.0, 0.0].map(Some));
    assert_eq!(profile(&volume, 1, 2), [Some(0.25); 2]);
}

#[test]
fn touching_balls_are_parted_and_a_long_body_is_not() {
    for direction in DIRECTIONS {
        let balls = [(-20.0, 8.0), (0.0, 13.0), (21.0, 9.0)];
        let is_in = |point: [f64; 3], (at, radius): (f64, f64)| {
            length([0, 1, 2].map(|it| point[it] - at * direction[it])) < radius
        };
        let found =
            particles(&sampled([70; 3], [1.0; 3], |it| balls.iter().any(|ball| is_in(it, *ball))));
        assert_eq!(found.count, 3);
        found
            .diameters
            .iter()
            .zip([16.0, 18.0, 26.0])
            .for_each(|(found, own)| assert_near(*found, own, 0.03));
        assert_eq!(found.quantile(0.5), Some(found.diameters[2]));

        let egg = |point| dot(point, point) - 0.9 * dot(point, direction).powi(2) < 81.0;
        assert_eq!(particles(&sampled([70; 3], [1.0; 3], egg)).count, 1);
    }
}

#[test]
fn cut_discs_are_left_out_and_whole_ones_weighted_for_that() {
    let is_disc = |[x, y, _]: [f64; 3]| x.hypot(y) < 10.0 || (x - 20.0).hypot(y - 20.0) < 6.0;
    let found = particles(&sampled([80, 80, 1], [0.5; 3], is_disc));
    assert_eq!((found.count, found.diameters.len()), (2, 1));
    assert_near(found.diameters[0], 20.0, 0.01);
    assert_near(found.weights[0], (80.0_f64 / 39.0).powi(2), 1e-9);
}

#[test]
fn a_smoothed_distance_is_nearly_a_balls_and_keeps_every_voxels_side() {
    let smoothed = |volume: &LabelVolume| {
        let fraction = volume.count(1) as f64 / volume.labels().len() as f64;
        let solid = volume.clone().into_binary(|label| label == 1);
        smooth_distances(&solid, fraction, &mut |_| ControlFlow::Continue(())).unwrap()
    };
    let values = smoothed(&sampled([40; 3], [1.0; 3], |it| length(it) < 13.3));
    let error = |(at, value): (usize, &f32)| {
        let truth = length(crate::place([40; 3], at).map(|it| it as f64 - 19.5)) - 13.3;
        (truth.abs() < 0.7).then(|| (f64::from(*value) - truth).abs())
    };
    let errors = Vec::from_iter(values.iter().enumerate().filter_map(error));
    let mean = errors.iter().sum::<f64>() / errors.len() as f64;
    assert!(mean < 0.1, "{mean}");

    let noise = sampled([13, 9, 2], [1.0, 1.0, 3.0], |it| hash(it) < 0.4);
    assert!(
        smoothed(&noise)
            .iter()
            .zip(noise.labels())
            .all(|(value, label)| (*value < 0.0) == (*label == 1))
    );
}
