//! A shape's distance, span, size and volume all describe one solid.

use proptest::prelude::*;
use sdf_core::V3;
use sdf_core::shape::Shape;

use crate::{cube, direction, point, seeded};

fn bounded_shapes([a, b, c]: [f64; 3]) -> [Shape<f64>; 8] {
    [
        Shape::Sphere { radius: a },
        Shape::Ellipsoid { radii: V3::new(a, b, c) },
        Shape::Box { half_size: V3::new(a, b, c) },
        Shape::Cylinder { radius: a, half_height: b },
        Shape::Capsule { radius: a, half_height: b },
        Shape::HexagonalPrism { radius: a, half_height: b },
        Shape::Torus { radius: a, tube_radius: a * b / 2.0 },
        Shape::BloodCell { radius: a },
    ]
}

fn shapes() -> impl Strategy<Value = Vec<Shape<f64>>> {
    (proptest::array::uniform3(0.2..1.5), direction()).prop_map(|(sizes, normal)| {
        bounded_shapes(sizes).into_iter().chain([Shape::HalfSpace { normal }]).collect()
    })
}

proptest! {
    #![proptest_config(seeded(2000))]

    #[test]
    fn distances_are_1_lipschitz(shapes in shapes(), start in point(1.5), step in point(0.2)) {
        for shape in shapes {
            let change = shape.distance(start + step) - shape.distance(start);
            prop_assert!(change.abs() <= step.length() + 1e-12, "{shape:?}");
        }
    }

    #[test]
    fn a_span_is_where_the_distance_is_negative(
        shapes in shapes(), start in point(1.5), direction in direction(),
    ) {
        for shape in shapes {
            let Some(span) = shape.span(start, direction) else {
                let concave = matches!(shape, Shape::Torus { .. } | Shape::BloodCell { .. });
                prop_assert!(concave);
                continue;
            };
            let distance = |t: f64| shape.distance(start + direction * t);
            for t in (-100..100).map(|index| f64::from(index) * 0.05) {
                prop_assert_eq!(span.enter < t && t < span.exit, distance(t) < 0.0, "{:?}", shape);
            }
            for end in [span.enter, span.exit].into_iter().filter(|end| end.abs() < 1e3) {
                prop_assert!(span.enter >= span.exit || distance(end).abs() < 1e-9, "{shape:?}");
            }
        }
    }
}

#[test]
fn volumes_and_extents_match_a_count_of_voxels() {
    for shape in bounded_shapes([0.9, 0.7, 1.2]) {
        let voxel = shape.half_size() * (1.0 / 50.0);
        let centres = cube(-55, 54).map(|cell| cell.plus(0.5) * voxel);
        let inside: Vec<_> = centres.filter(|&point| shape.distance(point) < 0.0).collect();
        let counted = inside.len() as f64 * voxel.product();
        assert!((counted / shape.volume() - 1.0).abs() < 0.01, "{shape:?} holds {counted}");
        let held = |point: &V3<f64>| {
            point.length() <= shape.bounding_radius()
                && (point.map(f64::abs) - shape.half_size()).largest() <= 0.0
        };
        assert!(inside.iter().all(held), "{shape:?} reaches past its bounds");
    }
}
