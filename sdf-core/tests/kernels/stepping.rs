//! Every way of stepping finds a sphere where algebra does.

use proptest::prelude::*;
use sdf_core::V3;
use sdf_core::march::{self, RaySegment, SafeStep};
use sdf_core::stepping::{self, Stepping};

use crate::{direction, point, seeded};

const METHODS: &str =
    "auto fixed bisection adaptive every:3 bisection-every:3 polynomial trigonometric";

fn methods() -> impl Iterator<Item = Stepping> {
    METHODS.split(' ').map(|name| name.parse().unwrap())
}

/// Where a line crosses the unit sphere.
fn roots(start: V3<f64>, direction: V3<f64>) -> [f64; 2] {
    let middle = -start.dot(direction);
    [-1.0, 1.0].map(|sign| middle + sign * (1.0 - start.dot(start) + middle * middle).sqrt())
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn each_method_enters_leaves_and_misses(target in point(0.4), direction in direction()) {
        let outside = target - direction * 3.0;
        for method in methods() {
            let trace = |start: V3<f64>, direction, inside| {
                let segment = RaySegment::new(inside, 10.0, 1e-4, 1000);
                stepping::trace(method, &segment, (start, direction), 1.0, |by| (start + by).length() - 1.0).t
            };
            let entry = trace(outside, direction, false);
            prop_assert!((entry - roots(outside, direction)[0]).abs() < 1e-4, "{method}: {entry}");
            let exit = trace(target, direction, true);
            prop_assert!((exit - roots(target, direction)[1]).abs() < 1e-4, "{method}: {exit}");
            prop_assert!(trace(outside, -direction, false) >= 10.0, "{method} should miss");
        }
    }

    #[test]
    fn parabolas_reach_a_quadric_in_a_few_steps(target in point(0.4), direction in direction()) {
        let hit = march::by_safe_steps(&RaySegment::new(true, 10.0, 1e-4, 1000), |t: f64| {
            let point = target + direction * t;
            SafeStep::of_parabola(point.dot(point) - 1.0, 2.0 * point.dot(direction), 2.0)
        });
        prop_assert!((hit.t - roots(target, direction)[1]).abs() < 1e-6 && hit.steps <= 3.0, "{hit:?}");
    }
}

#[test]
fn a_search_that_gives_up_reports_its_steps_and_no_hit() {
    for method in methods() {
        let segment = RaySegment::new(false, 10.0, 1e-4, 20);
        let hit =
            stepping::trace(method, &segment, (V3::zero(), V3::new(1.0, 0.0, 0.0)), 1.0, |_| 0.01);
        assert!(hit.t >= 10.0 && hit.steps == 20.0, "{method}: {hit:?}");
    }
}

#[test]
fn names_round_trip_and_bad_ones_are_refused() {
    assert_eq!(methods().map(|method| method.to_string()).collect::<Vec<_>>().join(" "), METHODS);
    for name in ["", "every", "every:0", "every:-1", "fixed:2"] {
        assert!(name.parse::<Stepping>().is_err(), "{name}");
    }
}
