//! The solvers on small random volumes, against matrices that are assembled whole and inverted.

use std::array::from_fn;

use msgeo_volume::LabelVolume;
use msgeo_volume::simulate::{Boundary, Elastic, Physics};
use nalgebra::{DMatrix, DVector, Matrix6, SMatrix};

use crate::properties::solved;
use crate::{hash, place, sampled};

const SIZES: [[usize; 3]; 6] = [[5, 4, 3], [2, 2, 2], [7, 1, 5], [1, 1, 6], [3, 2, 6], [4, 5, 4]];

/// About a fifth of each is phase 0.
fn volumes() -> impl Iterator<Item = LabelVolume> {
    (0..18).map(|seed: usize| {
        let spacing = if seed < 6 { [1.0; 3] } else { [1.0, 0.6 + seed as f64 / 10.0, 1.3] };
        sampled(SIZES[seed % 6], spacing, |[x, y, z]| {
            (hash([x + seed as f64, y, z]) * 2.4 + 0.55) as u8
        })
    })
}

fn index(size: [usize; 3], [x, y, z]: [usize; 3]) -> usize {
    (z % size[2] * size[1] + y % size[1]) * size[0] + x % size[0]
}

/// The least of |rows · x + offset|², and the same between the loads, which are its columns.
fn least_energy(rows: &DMatrix<f64>, offsets: &DMatrix<f64>) -> DMatrix<f64> {
    let shift = DMatrix::from_diagonal(&DVector::from_element(rows.ncols(), 1e-10));
    let x = (rows.tr_mul(rows) + shift).cholesky().unwrap().solve(&-rows.tr_mul(offsets));
    let left = rows * x + offsets;
    left.tr_mul(&left)
}

#[track_caller]
fn assert_agree(found: f64, expected: f64, scale: f64, volume: &LabelVolume) {
    assert!(
        (found - expected).abs() <= 1e-4 * scale + 1e-7,
        "{found} is not {expected} for {volume:?}"
    );
}

#[test]
fn conduction_matches_a_network_of_resistors() {
    let values = [0.0_f64, 1.0, 30.0];
    for volume in volumes() {
        let (size, spacing, count) = (volume.size(), volume.spacing(), volume.labels().len());
        let own = |at: usize| values[usize::from(volume.labels()[at])];
        let network = |plates_across: Option<usize>| {
            let (mut rows, mut offsets) =
                (DMatrix::zeros(6 * count, count), DMatrix::zeros(6 * count, 3));
            for (at, axis) in (0..count).flat_map(|at| (0..3).map(move |axis| (at, axis))) {
                let (here, row) = (place(size, at), 6 * at + 2 * axis);
                let is_end = [here[axis] + 1 == size[axis], here[axis] == 0];
                let next = index(size, from_fn(|other| here[other] + usize::from(other == axis)));
                if plates_across.is_none() || !is_end[0] {
                    let root = (2.0 / (1.0 / own(at) + 1.0 / own(next))).sqrt();
                    rows[(row, next)] += root / spacing[axis];
                    rows[(row, at)] -= root / spacing[axis];
                    offsets[(row, axis)] = root;
                }
                for end in (0..2).filter(|&end| is_end[end] && plates_across == Some(axis)) {
                    let root = (own(at) / 2.0).sqrt();
                    rows[(row + end, at)] = [-2.0, 2.0][end] * root / spacing[axis];
                    offsets[(row + end, axis)] = root;
                }
            }
            least_energy(&rows, &offsets) / count as f64
        };
        let physics = Physics::Conductivity(values.into());
        let [periodic, plates] =
            [Boundary::Periodic, Boundary::Plates].map(|it| solved(&volume, &physics, it).tensor);
        let expected = network(None);
        for a in 0..3 {
            (0..3).for_each(|b| {
                assert_agree(periodic[a][b], expected[(a, b)], expected.max(), &volume)
            });
            let between_plates = network(Some(a))[(a, a)];
            assert_agree(plates[a][a], between_plates, between_plates, &volume);
        }
    }
}

/// The periodic stiffness, from the strain at the Gauss points of every voxel.
fn assembled_stiffness(volume: &LabelVolume, materials: &[Elastic]) -> DMatrix<f64> {
    let (size, spacing, count) = (volume.size(), volume.spacing(), volume.labels().len());
    let (mut rows, mut offsets) =
        (DMatrix::zeros(48 * count, 3 * count), DMatrix::zeros(48 * count, 6));
    for (at, point) in (0..count).flat_map(|at| (0..8).map(move |point| (at, point))) {
        let Elastic { youngs_modulus, poissons_ratio } =
            materials[usize::from(volume.labels()[at])];
        let compliance = Matrix6::from_fn(|i, j| match (i == j, i.max(j) < 3) {
            (true, true) => 1.0,
            (true, false) => 2.0 + 2.0 * poissons_ratio,
            (false, is_normal) => -poissons_ratio * f64::from(is_normal),
        });
        let root = compliance.try_inverse().unwrap().cholesky().unwrap().l().transpose()
            * (youngs_modulus / 8.0).sqrt();
        let within: [f64; 3] =
            from_fn(|axis| 0.5 + ((point >> axis & 1) as f64 - 0.5) / 3.0_f64.sqrt());
        offsets.fixed_view_mut::<6, 6>(48 * at + 6 * point, 0).copy_from(&root);
        for corner in (0..8).map(|bits| from_fn::<_, 3, _>(|axis| bits >> axis & 1)) {
            let factor = |own: usize, axis| match (own == axis, corner[own] == 1) {
                (true, is_high) => (if is_high { 1.0 } else { -1.0 }) / spacing[own],
                (false, is_high) => {
                    if is_high {
                        within[own]
                    } else {
                        1.0 - within[own]
                    }
                }
            };
            let [x, y, z] = from_fn(|axis| (0..3).map(|own| factor(own, axis)).product::<f64>());
            let strain = [[x, 0., 0., 0., z, y], [0., y, 0., z, 0., x], [0., 0., z, y, x, 0.]];
            let node = index(size, from_fn(|axis| place(size, at)[axis] + corner[axis]));
            let mut block = rows.fixed_view_mut::<6, 3>(48 * at + 6 * point, 3 * node);
            block += root * SMatrix::<f64, 6, 3>::from(strain);
        }
    }
    least_energy(&rows, &offsets) / count as f64
}

#[test]
fn stiffness_matches_assembled_finite_elements() {
    let materials = [Elastic::new(0.01, 0.1), Elastic::new(1.0, 0.4), Elastic::new(20.0, 0.2)];
    for volume in volumes() {
        let found =
            solved(&volume, &Physics::Stiffness(materials.into()), Boundary::Periodic).tensor;
        let expected = assembled_stiffness(&volume, &materials);
        for (a, b) in (0..36).map(|at| (at / 6, at % 6)) {
            assert_agree(
                found[a][b],
                expected[(a, b)],
                (expected[(a, a)] * expected[(b, b)]).sqrt(),
                &volume,
            );
        }
    }
}

#[test]
fn plates_equal_a_period_that_is_mirrored_in_them() {
    let all = [
        Physics::Conductivity(vec![0.0, 1.0, 8.0]),
        Physics::Stiffness(vec![Elastic::VOID, Elastic::new(1.0, 0.4), Elastic::new(20.0, 0.2)]),
        Physics::Permeability(vec![false, true, true]),
    ];
    for volume in volumes().filter(|volume| volume.labels().contains(&0)) {
        let (size, doubled) = (volume.size(), volume.size().map(|side| 2 * side));
        let label = |at: usize| {
            let here = place(doubled, at);
            volume.labels()
                [index(size, from_fn(|axis| here[axis].min(doubled[axis] - 1 - here[axis])))]
        };
        let labels = (0..8 * volume.labels().len()).map(label).collect();
        let mirrored = LabelVolume::new(doubled, volume.spacing(), labels).unwrap();
        for physics in &all {
            let found = solved(&volume, physics, Boundary::Plates).tensor.concat();
            let expected = solved(&mirrored, physics, Boundary::Periodic).tensor.concat();
            let scale = expected.iter().copied().fold(0.0, f64::max);
            found.into_iter().zip(expected).for_each(|(a, b)| assert_agree(a, b, scale, &volume));
        }
    }
}
