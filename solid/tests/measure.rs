//! Distances and measurements, against closed forms and brute force.

use std::array::from_fn;
use std::f64::consts::{PI, TAU};

use msgeo_solid::Volume;
use msgeo_solid::measure::Measurements;

/// Solid where `is_solid` holds at a voxel's centre, measured from the middle of the box.
fn sampled(size: [usize; 3], spacing: [f64; 3], is_solid: impl Fn([f64; 3]) -> bool) -> Volume {
    let centre = |index| {
        let place = place(size, index);
        from_fn(|axis| (place[axis] as f64 + 0.5 - size[axis] as f64 / 2.0) * spacing[axis])
    };
    let voxels = (0..size.iter().product()).map(|index| u8::from(is_solid(centre(index))));
    Volume::new(size, spacing, voxels.collect()).unwrap()
}

fn noise(size: [usize; 3], spacing: [f64; 3], solid_share: f64) -> Volume {
    sampled(size, spacing, |[x, y, z]| {
        ((x * 12.9898 + y * 78.233 + z * 37.719).sin() * 43758.5453).rem_euclid(1.0) < solid_share
    })
}

fn place([width, height, _]: [usize; 3], index: usize) -> [usize; 3] {
    [index % width, index / width % height, index / (width * height)]
}

fn length([x, y, z]: [f64; 3]) -> f64 {
    x.hypot(y).hypot(z)
}

fn between(volume: &Volume, first: usize, second: usize) -> f64 {
    let [from, to] = [first, second].map(|index| place(volume.size(), index));
    length(from_fn(|axis| from[axis].abs_diff(to[axis]) as f64 * volume.spacing()[axis]))
}

#[track_caller]
fn assert_near(found: f64, expected: f64, tolerance: f64) {
    assert!((found - expected).abs() <= tolerance * expected.abs(), "{found} is not {expected}");
}

#[test]
fn a_volume_must_be_consistent() {
    assert!(Volume::new([2, 2, 2], [1.0; 3], vec![0; 7]).is_err());
    assert!(Volume::new([0, 2, 2], [1.0; 3], vec![]).is_err());
    assert!(Volume::new([1; 3], [1.0, f64::NAN, 1.0], vec![0]).is_err());
    let (small, large) = (noise([2; 3], [1.0; 3], 0.5), noise([3; 3], [1.0; 3], 0.5));
    assert!(Measurements::within(&small, &large).is_err());
    assert!(Measurements::within(&small, &noise([2; 3], [1.0; 3], 0.0)).is_err());
}

#[test]
fn distances_match_brute_force() {
    for size in [[19, 7, 6], [33, 20, 1], [1, 9, 11]] {
        for share in [0.02, 0.5, 0.98] {
            let volume = noise(size, [0.5, 0.7, 1.9], share);
            let voxels = volume.voxels();
            for is_solid in [false, true] {
                for (index, found) in volume.distances(is_solid).into_iter().enumerate() {
                    let others = (0..voxels.len()).filter(|&at| (voxels[at] != 0) != is_solid);
                    match others.map(|other| between(&volume, index, other)).reduce(f64::min) {
                        Some(nearest) => assert_near(found.into(), nearest, 1e-6),
                        None => assert_eq!(found, f32::INFINITY),
                    }
                }
            }
        }
    }
}

#[test]
fn long_distances_match_brute_force() {
    let (size, seeds) = ([18, 400, 3], [7, 18 * 30 + 17, 18 * 400 * 2 + 18 * 90]);
    let voxels = (0..size.iter().product()).map(|index| u8::from(seeds.contains(&index)));
    let volume = Volume::new(size, [1.3, 1.0, 2.0], voxels.collect()).unwrap();
    for (index, found) in volume.distances(false).into_iter().enumerate() {
        let each = seeds.map(|seed| between(&volume, index, seed));
        assert_near(found.into(), each.into_iter().fold(f64::INFINITY, f64::min), 1e-6);
    }
}

#[test]
fn a_ball_matches_its_closed_forms_in_any_voxels() {
    let radius = 10.0;
    for (size, spacing) in [([48; 3], [0.5; 3]), ([96, 48, 24], [0.25, 0.5, 1.0])] {
        let ball = sampled(size, spacing, |[x, y, z]| length([x - 0.1, y + 0.2, z - 0.3]) < radius);
        let measured = Measurements::of(&ball).unwrap();
        let whole = 24.0_f64.powi(3);
        assert_near(measured.solid_fraction * whole, 4.0 / 3.0 * PI * radius.powi(3), 0.005);
        assert_near(measured.specific_surface * whole, 4.0 * PI * radius * radius, 0.015);
        assert_near(measured.solid.sizes.mean().unwrap(), 2.0 * radius, 0.05);
        for (axis, step) in spacing.into_iter().enumerate() {
            assert_near(measured.solid.chords[axis].mean.unwrap(), 4.0 / 3.0 * radius, 0.04);
            // The lens that two balls share when one radius apart is 5/16 of either.
            let lag = (radius / step) as usize;
            let lens = measured.two_point[axis][lag] * whole * (1.0 - radius / 24.0);
            assert_near(lens, 5.0 / 12.0 * PI * radius.powi(3), 0.015);
        }
        assert_eq!(measured.solid.pieces.enclosed_share, 1.0);
        assert_eq!(measured.solid.pieces.percolates, [Some(false); 3]);
        assert_eq!(measured.pores.pieces.percolates, [Some(true); 3]);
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
        assert_near(Measurements::of(&plates).unwrap().specific_surface, 0.2, 0.015);
    }
}

#[test]
fn a_gyroid_has_its_area_and_two_labyrinths() {
    let gyroid = sampled([64; 3], [1.0 / 32.0; 3], |point| {
        let [x, y, z] = point.map(|coordinate| coordinate * TAU);
        x.sin() * y.cos() + y.sin() * z.cos() + z.sin() * x.cos() < 0.0
    });
    let measured = Measurements::of(&gyroid).unwrap();
    assert_near(measured.specific_surface, 3.0915, 0.015);
    assert_eq!(measured.solid.pieces.percolates, [Some(true); 3]);
    assert_eq!(measured.pores.pieces.percolates, [Some(true); 3]);
}

#[test]
fn plates_block_one_axis_and_have_their_thickness() {
    let plates = sampled([6, 8, 40], [0.5; 3], |[.., z]| (z + 9.0).rem_euclid(5.0) < 2.0);
    let Measurements { solid, pores, .. } = Measurements::of(&plates).unwrap();
    assert_eq!(solid.sizes.classes, [[2.0, 1.0]]);
    assert_eq!(solid.chords[2].counts, [0, 0, 0, 0, 4 * 48]);
    assert_eq!([pores.chords[2].mean, pores.chords[2].corrected_mean], [Some(3.0); 2]);
    assert_eq!([pores.chords[0].mean, pores.chords[0].corrected_mean], [None; 2]);
    assert_eq!([solid.pieces.count, pores.pieces.count], [4, 5]);
    assert_eq!(pores.pieces.percolates, [Some(true), Some(true), Some(false)]);
}

#[test]
fn a_section_has_a_perimeter() {
    let disc = sampled([64, 64, 1], [1.0; 3], |point| length(point) < 20.0);
    let measured = Measurements::of(&disc).unwrap();
    let perimeter = measured.specific_perimeter.unwrap();
    assert_near(perimeter * 64.0 * 64.0, TAU * 20.0, 0.015);
    assert_near(measured.specific_surface, 4.0 / PI * perimeter, 1e-12);
    assert_eq!(measured.pores.pieces.percolates, [Some(true), Some(true), None]);
    assert_eq!(measured.solid.pieces.enclosed_share, 1.0);
}

#[test]
fn the_correlation_matches_brute_force_within_a_region() {
    let size = [150, 5, 4];
    let (volume, region) = (noise(size, [1.0; 3], 0.4), noise(size, [0.3; 3], 0.9));
    let measured = Measurements::within(&volume, &region).unwrap();
    for (axis, stride) in [1, 150, 750].into_iter().enumerate() {
        assert_eq!(measured.two_point[axis].len(), size[axis] / 2 + 1);
        for (lag, &found) in measured.two_point[axis].iter().enumerate() {
            let both =
                |of: &Volume, at: usize| of.voxels()[at] & of.voxels()[at + lag * stride] == 1;
            let starts = (0..3000).filter(|&at| place(size, at)[axis] + lag < size[axis]);
            let starts: Vec<_> = starts.filter(|&at| both(&region, at)).collect();
            let solid = starts.iter().filter(|&&at| both(&volume, at)).count();
            assert_eq!(found, solid as f64 / starts.len() as f64);
        }
    }
}

#[test]
fn sizes_match_painting_every_ball() {
    let volume = noise([40, 30, 1], [1.0; 3], 0.04);
    let radii = volume.distances(false);
    let pores = || (0..radii.len()).filter(|&index| radii[index] > 0.0);
    let diameter = |index| {
        let covers =
            |&centre: &usize| between(&volume, index, centre) < f64::from(radii[centre]) - 1e-4;
        pores().filter(covers).map(|centre| 2.0 * f64::from(radii[centre])).fold(0.0, f64::max)
    };
    let mean = pores().map(diameter).sum::<f64>() / pores().count() as f64;
    assert_near(Measurements::of(&volume).unwrap().pores.sizes.mean().unwrap(), mean, 0.02);
}

#[test]
fn a_region_percolates_between_its_own_ends() {
    let region = sampled([40; 3], [1.0; 3], |[x, y, z]| length([x - 8.0, y, z]) < 9.0);
    let rod = sampled([40; 3], [1.0; 3], |[_, y, z]| y.hypot(z) < 3.0);
    let measured = Measurements::within(&rod, &region).unwrap();
    assert_eq!(measured.solid.pieces.percolates, [true, false, false].map(Some));
}

#[test]
fn a_region_has_no_surface_of_its_own() {
    let ball = sampled([48; 3], [1.0; 3], |point| length(point) < 24.0);
    let is_drilled = |[x, y, z]: [f64; 3]| length([x, y, z]) < 24.0 && (x - 8.0).hypot(z) > 3.0;
    let pores = Measurements::within(&sampled([48; 3], [1.0; 3], is_drilled), &ball).unwrap().pores;
    assert_eq!(pores.pieces.count, 1);
    assert_eq!(pores.pieces.percolates, [Some(false), Some(true), Some(false)]);

    let full = Measurements::within(&ball, &ball).unwrap();
    assert_eq!([full.solid_fraction, full.specific_surface], [1.0, 0.0]);
    assert_eq!([full.solid.sizes.mean(), full.pores.sizes.mean()], [None; 2]);
}
