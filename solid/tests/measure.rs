//! The two-phase `Volume` and `Measurements`, against the functions that they gather.

use std::ops::ControlFlow;

use msgeo_solid::measure::{Measurements, Statistic};
use msgeo_solid::{Error, Volume};
use msgeo_volume::measure;

/// Any byte but zero is solid, so several are used.
fn pattern(size: [usize; 3], period: usize) -> Volume {
    let voxel = |index: usize| [0, 0, 1, 2, 255][index * index / period % 5];
    Volume::new(size, [0.5, 1.0, 2.0], (0..size.iter().product()).map(voxel).collect()).unwrap()
}

#[test]
fn a_volume_and_its_region_must_be_consistent() {
    assert!(matches!(Volume::new([2, 2, 2], [1.0; 3], vec![0; 7]), Err(Error::Invalid(_))));
    let (small, empty) = (pattern([2; 3], 3), Volume::new([2; 3], [1.0; 3], vec![0; 8]).unwrap());
    for (region, code) in [(pattern([3; 3], 3), "shape_mismatch"), (empty, "empty_region")] {
        assert!(matches!(Measurements::within(&small, &region), Err(Error::Invalid(_))));
        assert_eq!(small.to_labels(Some(&region)).unwrap_err().code(), code);
    }
}

#[test]
fn each_field_is_its_quantity_of_the_right_phase() {
    for size in [[20, 9, 7], [20, 30, 1]] {
        let (volume, region) = (pattern(size, 37), pattern(size, 5000));
        let all = Measurements::within(&volume, &region).unwrap();
        let labels = volume.to_labels(Some(&region)).unwrap();
        let pairs = volume.voxels().iter().zip(region.voxels()).filter(|pair| *pair.1 != 0);
        assert_eq!(all.voxel_count, pairs.clone().count());
        let solid_count = pairs.filter(|pair| *pair.0 != 0).count();
        assert_eq!(all.solid_fraction, solid_count as f64 / all.voxel_count as f64);
        assert_eq!(all.specific_surface, measure::specific_surface(&labels, Volume::SOLID));
        assert_eq!(all.specific_perimeter, measure::specific_perimeter(&labels, Volume::SOLID));
        let two_point = |axis| measure::two_point_correlation(&labels, Volume::SOLID, axis);
        assert_eq!(all.two_point, [0, 1, 2].map(two_point));
        for (own, phase) in [(all.solid, Volume::SOLID), (all.pores, Volume::PORE)] {
            let sizes =
                measure::local_thickness(&labels, phase, &mut |_| ControlFlow::Continue(()));
            assert_eq!(own.sizes, sizes.unwrap());
            assert_eq!(own.pieces, measure::connected_components(&labels, phase));
            assert_eq!(
                own.chords,
                [0, 1, 2].map(|axis| measure::chord_lengths(&labels, phase, axis))
            );
            let whole = measure::distance_transform(&volume.to_labels(None).unwrap(), phase);
            assert_eq!(volume.distances(phase == Volume::SOLID), whole);
        }
    }
}

#[test]
fn statistics_that_are_not_wanted_are_empty() {
    let (volume, go_on) = (pattern([20, 9, 7], 37), &mut |_| ControlFlow::Continue(()));
    let some = Measurements::only(&[Statistic::Pieces], &volume, None, go_on).unwrap();
    assert_eq!(some.solid.pieces, Measurements::of(&volume).unwrap().solid.pieces);
    assert!(some.specific_surface.is_nan() && some.two_point[0].is_empty());
    assert_eq!([some.solid.sizes.mean(), some.solid.chords[0].mean], [None; 2]);
}
