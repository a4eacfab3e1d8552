//! The quantities of a solid and its pores, against closed forms and brute force.

use std::f64::consts::{PI, TAU};

use msgeo_volume::measure::*;
use msgeo_volume::{Label, LabelVolume, OUTSIDE};

use super::{assert_near, between, hash, length, sampled, sizes};

const PORE: Label = 0;
const SOLID: Label = 1;

fn percolates(volume: &LabelVolume, phase: Label) -> [Option<bool>; 3] {
    connected_components(volume, phase).percolates
}

#[test]
fn a_volume_must_be_consistent() {
    let code = |size, spacing, labels| LabelVolume::new(size, spacing, labels).unwrap_err().code();
    assert_eq!(code([2, 2, 2], [1.0; 3], vec![0; 7]), "shape_mismatch");
    assert_eq!(code([0, 2, 2], [1.0; 3], vec![]), "shape_mismatch");
    assert_eq!(code([1; 3], [1.0, f64::NAN, 1.0], vec![0]), "invalid_spacing");
    assert_eq!(code([1; 3], [1.0; 3], vec![OUTSIDE]), "empty_region");
}

#[test]
fn distances_match_brute_force() {
    for size in [[19, 7, 6], [33, 20, 1], [1, 9, 11]] {
        for share in [0.02, 0.5, 0.98] {
            let volume = sampled(size, [0.5, 0.7, 1.9], |point| hash(point) < share);
            [PORE, SOLID].into_iter().for_each(|phase| super::check_distances(&volume, phase));
        }
    }
}

#[test]
fn long_distances_match_brute_force() {
    let (size, seeds) = ([18, 400, 3], [7, 18 * 30 + 17, 18 * 400 * 2 + 18 * 90]);
    let voxels = (0..size.iter().product()).map(|index| u8::from(seeds.contains(&index)));
    let volume = LabelVolume::new(size, [1.3, 1.0, 2.0], voxels.collect()).unwrap();
    for (index, found) in distance_transform(&volume, PORE).into_iter().enumerate() {
        let each = seeds.map(|seed| between(&volume, index, seed));
        assert_near(found.into(), each.into_iter().fold(f64::INFINITY, f64::min), 1e-6);
    }
}

#[test]
fn a_ball_matches_its_closed_forms_in_any_voxels() {
    let radius = 10.0;
    for (size, spacing) in [([48; 3], [0.5; 3]), ([96, 48, 24], [0.25, 0.5, 1.0])] {
        let ball = sampled(size, spacing, |[x, y, z]| length([x - 0.1, y + 0.2, z - 0.3]) < radius);

        let whole = 24.0_f64.powi(3);
        assert_near(volume_fraction(&ball, SOLID) * whole, 4.0 / 3.0 * PI * radius.powi(3), 0.005);
        assert_near(specific_surface(&ball, SOLID) * whole, 4.0 * PI * radius * radius, 0.015);
        assert_near(sizes(&ball, SOLID).mean().unwrap(), 2.0 * radius, 0.05);
        for (axis, step) in spacing.into_iter().enumerate() {
            assert_near(chord_lengths(&ball, SOLID, axis).mean.unwrap(), 4.0 / 3.0 * radius, 0.04);
            // The lens that two balls share when one radius apart is 5/16 of either.
            let lag = (radius / step) as usize;
            let lens =
                two_point_correlation(&ball, SOLID, axis)[lag] * whole * (1.0 - radius / 24.0);
            assert_near(lens, 5.0 / 12.0 * PI * radius.powi(3), 0.015);
        }
        assert_eq!(connected_components(&ball, SOLID).enclosed_share, 1.0);
        assert_eq!(percolates(&ball, SOLID), [Some(false); 3]);
        assert_eq!(percolates(&ball, PORE), [Some(true); 3]);
    }
}

#[test]
fn planes_have_their_area_however_they_are_turned() {
    for normal in
        [[1.0, 0.0, 0.0], [1.0, 1.0, 0.0], [1.0, 1.0, 1.0], [0.1, 0.2, 1.0], [3.0, 2.0, 1.0]]
    {
        let plates = sampled([60; 3], [1.0; 3], |point| {
            let height: f64 = (0..3).map(|axis| point[axis] * normal[axis]).sum();
            (height / length(normal) + 2.2).rem_euclid(10.0) < 4.0
        });
        assert_near(specific_surface(&plates, SOLID), 0.2, 0.015);
    }
}

#[test]
fn a_gyroid_has_its_area_and_two_labyrinths() {
    let gyroid = sampled([64; 3], [1.0 / 32.0; 3], |point| {
        let [x, y, z] = point.map(|coordinate| coordinate * TAU);
        x.sin() * y.cos() + y.sin() * z.cos() + z.sin() * x.cos() < 0.0
    });

    assert_near(specific_surface(&gyroid, SOLID), 3.0915, 0.015);
    assert_eq!(percolates(&gyroid, SOLID), [Some(true); 3]);
    assert_eq!(percolates(&gyroid, PORE), [Some(true); 3]);
}

#[test]
fn plates_block_one_axis_and_have_their_thickness() {
    let plates = sampled([6, 8, 40], [0.5; 3], |[.., z]| (z + 9.0).rem_euclid(5.0) < 2.0);
    let [along, across] = [0, 2].map(|axis| chord_lengths(&plates, PORE, axis));
    assert_eq!(sizes(&plates, SOLID).classes, [[2.0, 1.0]]);
    assert_eq!(chord_lengths(&plates, SOLID, 2).counts, [0, 0, 0, 0, 4 * 48]);
    assert_eq!([across.mean, across.corrected_mean], [Some(3.0); 2]);
    assert_eq!([along.mean, along.corrected_mean], [None; 2]);
    assert_eq!([SOLID, PORE].map(|phase| connected_components(&plates, phase).count), [4, 5]);
    assert_eq!(percolates(&plates, PORE), [Some(true), Some(true), Some(false)]);
}

#[test]
fn a_section_has_a_perimeter() {
    let disc = sampled([64, 64, 1], [1.0; 3], |point| length(point) < 20.0);

    let perimeter = specific_perimeter(&disc, SOLID).unwrap();
    assert_near(perimeter * 64.0 * 64.0, TAU * 20.0, 0.015);
    assert_near(specific_surface(&disc, SOLID), 4.0 / PI * perimeter, 1e-12);
    assert_eq!(percolates(&disc, PORE), [Some(true), Some(true), None]);
    assert_eq!(connected_components(&disc, SOLID).enclosed_share, 1.0);
}

#[test]
fn sizes_match_painting_every_ball() {
    let volume = sampled([40, 30, 1], [1.0; 3], |point| hash(point) < 0.04);
    let radii = distance_transform(&volume, PORE);
    let pores = || (0..radii.len()).filter(|&index| radii[index] > 0.0);
    let diameter = |index| {
        let covers =
            |&centre: &usize| between(&volume, index, centre) < f64::from(radii[centre]) - 1e-4;
        pores().filter(covers).map(|centre| 2.0 * f64::from(radii[centre])).fold(0.0, f64::max)
    };
    let mean = pores().map(diameter).sum::<f64>() / pores().count() as f64;
    assert_near(sizes(&volume, PORE).mean().unwrap(), mean, 0.02);
}

#[test]
fn a_region_percolates_between_its_own_ends() {
    let rod = sampled([40; 3], [1.0; 3], |[x, y, z]| {
        if length([x - 8.0, y, z]) < 9.0 { Label::from(y.hypot(z) < 3.0) } else { OUTSIDE }
    });
    assert_eq!(percolates(&rod, SOLID), [true, false, false].map(Some));
}

#[test]
fn a_region_has_no_surface_of_its_own() {
    let ball = |bore: f64| {
        sampled([48; 3], [1.0; 3], |[x, y, z]| {
            if length([x, y, z]) < 24.0 { Label::from((x - 8.0).hypot(z) > bore) } else { OUTSIDE }
        })
    };
    let pores = connected_components(&ball(3.0), PORE);
    assert_eq!(pores.count, 1);
    assert_eq!(pores.percolates, [Some(false), Some(true), Some(false)]);

    let full = ball(0.0);
    assert_eq!([volume_fraction(&full, SOLID), specific_surface(&full, SOLID)], [1.0, 0.0]);
    assert_eq!([sizes(&full, SOLID).mean(), sizes(&full, PORE).mean()], [None; 2]);
}
