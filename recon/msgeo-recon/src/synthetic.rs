//! Places to sample a field, and noise to add, for testing a fit on a known answer.

use crate::samples::Samples;
use crate::{Random, stream};
use nalgebra::{Quaternion, UnitQuaternion, Vector3};
use rand::RngExt;
use rand_distr::{StandardNormal, UnitBall};

fn normal(random: &mut Random) -> f64 {
    random.sample(StandardNormal)
}

/// Points scattered evenly in a ball about the origin.
pub fn ball(count: usize, radius: f64, seed: u64) -> Vec<[f64; 3]> {
    let mut random = stream(seed, [1, 0]);
    (0..count)
        .map(|_| random.sample::<[f64; 3], _>(UnitBall).map(|coordinate| coordinate * radius))
        .collect()
}

/// The centres of a cube's voxels, `side` along each edge, with x changing fastest.
pub fn grid(side: usize, radius: f64) -> Vec<[f64; 3]> {
    (0..side.pow(3))
        .map(|index| [0, 1, 2].map(|axis| centred(index / side.pow(axis) % side, side) * radius))
        .collect()
}

/// The paper's layout: parallel square slices through a ball, turned at random, with each point
/// jittered by a tenth of the spacing.
pub fn slices(count: usize, side: usize, radius: f64, seed: u64) -> Vec<[f64; 3]> {
    let mut random = stream(seed, [2, 0]);
    let turn =
        UnitQuaternion::from_quaternion(Quaternion::from([(); 4].map(|()| normal(&mut random))));
    let point = |index: usize| {
        let even = Vector3::new(
            centred(index % side, side),
            centred(index / side % side, side),
            centred(index / (side * side), count),
        );
        (turn * (even + Vector3::from_fn(|_, _| normal(&mut random) * 0.2 / side as f64)) * radius)
            .into()
    };
    (0..count * side * side).map(point).collect()
}

fn centred(index: usize, count: usize) -> f64 {
    (2 * index + 1) as f64 / count as f64 - 1.0
}

/// Adds Gaussian noise whose standard deviation is a share of the values' own.
pub fn add_noise(samples: &mut Samples, share: f64, seed: u64) {
    let (deviation, mut random) = (share * samples.variance().sqrt(), stream(seed, [3, 0]));
    samples.values.iter_mut().for_each(|value| *value += deviation * normal(&mut random));
}
