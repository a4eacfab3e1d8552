//! The corrected mean size, against shapes whose thickness is known.

use crate::{length, sampled, sizes};

const SIZE: [usize; 3] = [96; 3];

fn corrected(spacing: [f64; 3], size: [usize; 3], is_inside: impl Fn([f64; 3]) -> bool) -> f64 {
    sizes(&sampled(size, spacing, is_inside), 1).corrected_mean.unwrap()
}

/// The offset from the nearest point of a lattice that keeps no step with the voxels.
fn from_lattice(point: [f64; 3], period: f64) -> [f64; 3] {
    point.map(|it| (it + 0.3 + period / 2.0).rem_euclid(period) - period / 2.0)
}

#[test]
fn a_plate_along_the_axes_has_its_number_of_voxels() {
    for (thickness, axis) in (1..=9).map(f64::from).zip([0, 1, 2].into_iter().cycle()) {
        let plate = |side: f64| move |at: [f64; 3]| (0.0..thickness * side).contains(&at[axis]);
        let flat = if axis == 2 { [1, 24, 24] } else { [24, 24, 1] };
        for (spacing, size) in [([1.0; 3], [24; 3]), ([0.5, 1.0, 2.0], [24; 3]), ([1.0; 3], flat)] {
            let found = corrected(spacing, size, plate(spacing[axis])) / spacing[axis];
            assert!((found - thickness).abs() < 0.02, "{found} for {thickness}");
        }
    }
}

#[test]
fn slanted_plates_rods_and_balls_are_within_half_a_voxel() {
    let mut errors = Vec::new();
    for thickness in [3.0, 4.4, 7.0, 12.3] {
        let period = 2.0 * thickness + 0.37;
        let is_whole =
            |at: f64, offset: f64| (at - offset).abs() + thickness < SIZE[0] as f64 / 2.0;
        for normal in [[1.0, 1.0, 0.0], [1.0, 1.0, 1.0], [0.1, 0.2, 1.0], [0.3, 0.5, 0.8]] {
            let height =
                |at: [f64; 3]| (0..3).map(|it| at[it] * normal[it]).sum::<f64>() / length(normal);
            errors.push(
                corrected([1.0; 3], SIZE, |at| (height(at) + 0.2).rem_euclid(period) < thickness)
                    - thickness,
            );
        }
        for along in [0.0, 1.0] {
            let is_inside = |at: [f64; 3]| {
                let [x, y, z] = from_lattice(at, period);
                is_whole(at[0], x)
                    && is_whole(at[1], y)
                    && (along == 0.0 || is_whole(at[2], z))
                    && length([x, y, along * z]) < thickness / 2.0
            };
            errors.push(corrected([1.0; 3], SIZE, is_inside) - thickness);
        }
    }
    assert!(errors.iter().all(|error| error.abs() < 0.5), "{errors:.2?}");
    assert!((errors.iter().sum::<f64>() / errors.len() as f64).abs() < 0.1, "{errors:.2?}");
}
