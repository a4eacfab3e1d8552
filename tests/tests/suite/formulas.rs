//! The formula language against the same formulas in Rust.

use std::f64::consts::PI;

use msgeo_scene::{Quantity, Target};
use msgeo_tests::{Random, scene};

type Truth = fn(f64, f64, f64) -> f64;

const FORMULAS: &[(&str, Truth)] = &[
    ("x - y - z * 2 / 4 / a", |x, y, z| x - y - z / 5.0),
    ("-x^2 + 2^-1 - -y", |x, y, _| -(x * x) + 0.5 + y),
    ("2^3^2 * x + 1.5e-1", |x, _, _| 512.0 * x + 0.15),
    ("x^3 + (y + 3)^-2 + a^z", |x, y, z| x.powi(3) + (y + 3.0).powi(-2) + 2.5_f64.powf(z)),
    ("pow(x, 1.5)", |x, _, _| x.max(0.0).powf(1.5)),
    ("derived * x + height", |x, y, _| 5.0 * PI * x + (y + 1.0) / 2.5),
    ("sin(9*x) * cos(y) + tan(z / 2)", |x, y, z| (9.0 * x).sin() * y.cos() + (z / 2.0).tan()),
    ("exp(x) + log(y + 3) + sqrt(z + 3)", |x, y, z| x.exp() + (y + 3.0).ln() + (z + 3.0).sqrt()),
    ("floor(x) + 3 * ceil(y) + 9 * round(z)", |x, y, z| {
        x.floor() + 3.0 * y.ceil() + 9.0 * z.round()
    }),
    ("fract(x) + sign(y) * abs(z)", |x, y, z| x.rem_euclid(1.0) + y.signum() * z.abs()),
    ("mod(x, 0.7)", |x, _, _| x.rem_euclid(0.7)),
    ("min(x, y, z) + 2 * max(x, y)", |x, y, z| x.min(y).min(z) + 2.0 * x.max(y)),
    ("length(x, y, z) - length(x, y)", |x, y, z| x.hypot(y).hypot(z) - x.hypot(y)),
    ("clamp(x, -0.5, 1) + mix(y, z, 0.25)", |x, y, z| x.clamp(-0.5, 1.0) + 0.75 * y + 0.25 * z),
    ("smoothstep(-1, 1, x) + step(0.5, y)", |x, y, _| {
        let t = ((x + 1.0) / 2.0).clamp(0.0, 1.0);
        3.0 * t * t - 2.0 * t.powi(3) + f64::from(y >= 0.5)
    }),
    ("(0 < x < 1) + 2 * (y >= z)", |x, y, z| {
        f64::from(0.0 < x && x < 1.0) + 2.0 * f64::from(y >= z)
    }),
    ("x > 0 or y > 0 and not z > 0", |x, y, z| f64::from(x > 0.0 || (y > 0.0 && z <= 0.0))),
    ("(floor(x) == 1) - (floor(y) != 0)", |x, y, _| {
        f64::from(x.floor() == 1.0) - f64::from(y.floor() != 0.0)
    }),
    ("gyroid(x, y, z)", |x, y, z| x.sin() * y.cos() + y.sin() * z.cos() + z.sin() * x.cos()),
];

#[test]
fn formulas_have_their_usual_meaning() {
    let points = Random(8).points(500, 2.0);
    for (formula, truth) in FORMULAS {
        let scene = scene(&format!(
            r#"params = {{ a = 2.5, derived = "2 * pi * a", height = "(y + 1) / a" }}
            fields.subject = {{ type = "expr", formula = "{formula}" }}"#
        ));
        let values = scene.evaluate(Target::Field("subject"), Quantity::Value, &points).unwrap();
        for (&[x, y, z], value) in points.iter().zip(values) {
            let truth = truth(x, y, z);
            assert!(
                (value - truth).abs() < 1e-9,
                "{formula} at {x}, {y}, {z}: {value}, not {truth}"
            );
        }
    }
}

#[test]
fn setting_a_parameter_updates_those_derived_from_it() {
    let scene = scene(
        r#"params = { a = { value = 1, range = [0, 5] }, b = "a^2" }
        fields.subject = { type = "expr", formula = "x + b" }"#,
    );
    let scene = scene.with_parameters(&[("a".into(), 3.0)]).unwrap();
    let values = scene.evaluate(Target::Field("subject"), Quantity::Value, &[[1.0; 3]]);
    assert_eq!(values.unwrap(), [10.0]);
}

#[test]
fn a_rule_keeps_the_cells_that_integers_do() {
    let scene = scene(
        r#"fields.subject = { type = "agglomerate", cell = 1, radius = 0.3, rule = "mod(qx*qy + qz^2, 7) == 3 and qy < 20" }"#,
    );
    let cells: Vec<_> = Random(9).points(2000, 3e4).iter().map(|p| p.map(|c| c as i64)).collect();
    let centres: Vec<_> = cells.iter().map(|cell| cell.map(|q| q as f64 + 0.5)).collect();
    let values = scene.evaluate(Target::Field("subject"), Quantity::Value, &centres).unwrap();
    for ([x, y, z], value) in cells.into_iter().zip(values) {
        assert_eq!(value < 0.0, (x * y + z * z).rem_euclid(7) == 3 && y < 20, "{x}, {y}, {z}");
    }
}
