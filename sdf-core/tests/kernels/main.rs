//! The kernels in `f64`, against brute force.

mod bounds;
mod cells;
mod hash;
mod noise;
mod shapes;
mod stepping;

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use sdf_core::random::CellRng;
use sdf_core::{Real, V3};

/// The same cases on every run.
fn seeded(cases: u32) -> ProptestConfig {
    let rng_seed = RngSeed::Fixed(1);
    ProptestConfig { cases, rng_seed, failure_persistence: None, ..ProptestConfig::default() }
}

fn point(half_side: f64) -> impl Strategy<Value = V3<f64>> {
    proptest::array::uniform3(-half_side..half_side).prop_map(V3::from)
}

/// Often along an axis or in a plane of two, where divisions by zero lurk.
fn direction() -> impl Strategy<Value = V3<f64>> {
    proptest::array::uniform3(prop_oneof![1 => Just(0.0), 5 => -1.0..1.0])
        .prop_map(V3::<f64>::from)
        .prop_filter("too short", |vector| vector.length() > 0.1)
        .prop_map(V3::normalized)
}

fn rng(cell: V3<f64>, seed: u32) -> CellRng<f64> {
    CellRng::of_cell(cell.map(Real::to_int), seed)
}

/// The cells from `low` up to `high` on each axis, both included.
fn cube(low: i32, high: i32) -> impl Iterator<Item = V3<f64>> {
    let side = move || (low..=high).map(f64::from);
    side().flat_map(move |z| side().flat_map(move |y| side().map(move |x| V3::new(x, y, z))))
}

/// A function's value, and its first and second derivatives, at zero.
fn derivatives(along: impl Fn(f64) -> f64) -> [f64; 3] {
    const STEP: f64 = 1e-4;
    let [before, here, after] = [-STEP, 0.0, STEP].map(along);
    [here, (after - before) / (2.0 * STEP), (after - 2.0 * here + before) / (STEP * STEP)]
}
