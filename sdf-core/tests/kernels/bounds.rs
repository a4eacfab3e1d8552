//! A bound holds every value, slope and curvature that is sampled in its box.

use proptest::prelude::*;
use sdf_core::bound::Bound;
use sdf_core::noise::Noise;
use sdf_core::{Point, V3};

use crate::{derivatives, direction, point, seeded};

type Plain = fn(f64, f64, f64) -> f64;
type Bounded = fn(Bound<f64>, Bound<f64>, Bound<f64>) -> Bound<f64>;

/// Positive within the boxes that are tried.
fn raised(bound: Bound<f64>) -> Bound<f64> {
    bound + Bound::constant(3.5)
}

const FUNCTIONS: &[(&str, Plain, Bounded)] = &[
    ("sum", |x, y, z| x - 2.0 * y + z, |x, y, z| x + y.scaled(-2.0) + z),
    ("product", |x, y, z| x * y * (z - x), |x, y, z| x * y * (z + -x)),
    ("abs", |x, y, _| (x * y).abs(), |x, y, _| (x * y).abs()),
    ("min and max", |x, y, z| x.min(y * z).max(-z), |x, y, z| x.min(y * z).max(-z)),
    ("even power", |x, y, _| (x + y).powi(4), |x, y, _| (x + y).powi(4)),
    ("odd power", |x, y, _| (x * y).powi(3), |x, y, _| (x * y).powi(3)),
    ("root", |x, _, _| (x + 3.5).sqrt(), |x, _, _| raised(x).powf(0.5)),
    ("real power", |x, _, _| x.max(0.0).powf(2.5), |x, _, _| x.powf(2.5)),
    ("negative power", |x, _, _| (x + 3.5).powf(-1.5), |x, _, _| raised(x).powf(-1.5)),
    ("reciprocal", |x, y, _| y / -(x + 3.5), |x, y, _| y * (-raised(x)).recip()),
    ("exp", |x, y, _| (x * y / 2.0).exp(), |x, y, _| (x * y).scaled(0.5).exp()),
    ("ln", |x, _, _| (x + 3.5).ln(), |x, _, _| raised(x).ln()),
    ("sin", |x, y, _| (x * y).sin(), |x, y, _| (x * y).sin()),
    ("cos", |x, _, z| (3.0 * x + z).cos(), |x, _, z| (x.scaled(3.0) + z).cos()),
    ("wave", |x, _, _| (x * x).cos(), |x, _, _| x.powi(2).wave()),
    (
        "smoothstep",
        |x, y, _| 3.0 * (x * y).clamp(0.0, 1.0).powi(2) - 2.0 * (x * y).clamp(0.0, 1.0).powi(3),
        |x, y, _| (x * y).smoothstep(),
    ),
    ("length", |x, y, z| (x + y).hypot(y * z), |x, y, z| Bound::length(&[x + y, y * z])),
    (
        "noise",
        |x, y, z| Noise::Perlin.at(Point::at(V3::new(x + y, y * z, z)), 0),
        |x, y, z| Bound::noise(Noise::Perlin, V3::new(x + y, y * z, z)),
    ),
];

proptest! {
    #![proptest_config(seeded(5000))]

    #[test]
    fn bounds_contain_what_is_sampled(
        centre in point(2.0), half in 0.01..1.0_f64, within in point(0.98), direction in direction(),
    ) {
        let axes = Bound::coordinates(centre.plus(-half), centre.plus(half));
        for (name, plain, bounded) in FUNCTIONS {
            let bound = bounded(axes.x, axes.y, axes.z);
            let along = |direction: V3<f64>| derivatives(|t| {
                let point = centre + within * half + direction * t;
                plain(point.x, point.y, point.z)
            });
            let under = |found: f64, most: f64| found.abs() <= most * 1.0001 + 1e-4;
            let [value, slope, curvature] = along(direction);
            prop_assert!(bound.low <= value + 1e-12 && value <= bound.high + 1e-12, "{name}: {value}");
            prop_assert!(under(slope, bound.slope), "{name}: slope {slope} in {bound:?}");
            prop_assert!(under(curvature, bound.bend), "{name}: curvature {curvature} in {bound:?}");
            for axis in [[1.0, 0.0, 0.0], [0.0, 1.0, 0.0], [0.0, 0.0, 1.0]].map(V3::from) {
                prop_assert!(under(along(axis)[1], bound.partials.dot(axis)), "{name}: {axis:?}");
            }
            prop_assert!(bound.slope < 1e6, "{name} has no useful bound");
        }
    }
}
