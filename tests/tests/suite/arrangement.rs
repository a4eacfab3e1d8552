//! Particles have the number, sizes, shapes and places that were asked for.

use std::f64::consts::PI;

use glam::DVec3;
use msgeo_scene::{Quantity, Target};
use msgeo_tests::{Random, assert_near, scene};

/// The rows of the particles centred in a box.
fn listed(keys: &str, side: f64) -> Vec<Vec<f64>> {
    let scene = scene(&format!(
        r#"materials.clay = {{ type = "diffuse" }}
        [[objects]]
        shape = {{ type = "box", size = {side} }}
        fill = {{ material = "clay", field = {{ type = "particles", {keys} }} }}"#
    ));
    let centred = |row: &Vec<f64>| row[..3].iter().all(|c| c.abs() < side / 2.0);
    scene.particles().unwrap().rows().filter(centred).collect()
}

/// The Kolmogorov-Smirnov test, at a significance of 0.001.
#[track_caller]
fn assert_distributed(mut sample: Vec<f64>, cumulative: impl Fn(f64) -> f64, what: &str) {
    assert!(sample.len() > 10_000, "{what}");
    sample.sort_by(f64::total_cmp);
    let count = sample.len() as f64;
    let gap =
        |(rank, &value)| (cumulative(value) - (rank as f64 + 0.5) / count).abs() + 0.5 / count;
    let widest = sample.iter().enumerate().map(gap).fold(0.0, f64::max);
    assert!(widest < 1.95 / count.sqrt(), "{what}: the distributions are {widest} apart");
}

/// The share below `z` of a bell curve cut at `low` and at 3, by the midpoint rule.
fn bell(low: f64, z: f64) -> f64 {
    let area = |high: f64| {
        let width = (high - low) / 200.0;
        let height = |index| (-(low + (f64::from(index) + 0.5) * width).powi(2) / 2.0).exp();
        (0..200).map(height).sum::<f64>() * width
    };
    area(z) / area(3.0)
}

fn radii(distribution: &str) -> Vec<f64> {
    let rows = listed(&format!("cell = 1, radius = {{ type = {distribution} }}"), 30.0);
    rows.iter().map(|row| row[3]).collect()
}

#[test]
fn sizes_follow_their_distributions() {
    let check =
        |keys, cumulative: fn(f64) -> f64| assert_distributed(radii(keys), cumulative, keys);
    check(r#""uniform", min = 0.1, max = 0.5"#, |r| (r - 0.1) / 0.4);
    check(r#""normal", mean = 0.4, deviation = 0.1"#, |r| bell(-3.0, (r - 0.4) / 0.1));
    check(r#""normal", mean = 0.2, deviation = 0.2"#, |r| bell(-1.0, (r - 0.2) / 0.2));
    check(r#""lognormal", median = 0.2, sigma = 0.4"#, |r| bell(-3.0, (r / 0.2).ln() / 0.4));

    let table = radii(r#""table", radii = [0.1, 0.2, 0.4], weights = [5, 2, 3]"#);
    for (radius, share) in [(0.1, 0.5), (0.2, 0.2), (0.4, 0.3)] {
        let count = table.iter().filter(|found| (*found - radius).abs() < 1e-6).count();
        assert_near(count as f64 / table.len() as f64, share, 0.04, radius);
    }
}

#[test]
fn shapes_are_mixed_by_weight() {
    let keys = r#"cell = 1, radius = 0.3, shape = ["sphere", "box", "torus"], weights = [2, 5, 3]"#;
    let rows = listed(keys, 40.0);
    for (shape, share) in [(0.0, 0.2), (1.0, 0.5), (2.0, 0.3)] {
        let count = rows.iter().filter(|row| row[5] == shape).count();
        assert_near(count as f64 / rows.len() as f64, share, 0.03, shape);
    }
}

#[test]
fn axes_are_even_over_the_sphere_or_over_their_cone() {
    let aligned = r#"{ type = "aligned", axis = [1, 2, -2], spread = 25 }"#;
    for (orientation, degrees) in [(r#""random""#, 180.0_f64), (aligned, 25.0)] {
        let keys =
            format!(r#"cell = 1, radius = 0.3, shape = "capsule", orientation = {orientation}"#);
        let cosine =
            |row: &Vec<f64>| DVec3::from_slice(&row[6..]).dot(DVec3::new(1.0, 2.0, -2.0)) / 3.0;
        let least = degrees.to_radians().cos();
        let cosines = listed(&keys, 30.0).iter().map(cosine).collect();
        assert_distributed(cosines, |cosine| (cosine - least) / (1.0 - least), orientation);
    }
}

#[test]
fn three_correlations_differ_at_one_number_density() {
    let shell = 0.5..0.8_f64;
    let volume = 4.0 / 3.0 * PI * (shell.end.powi(3) - shell.start.powi(3));
    for (keys, expected) in
        [("jitter = 1", 0.6..0.85), ("accept = 0.1", 0.95..1.05), ("cluster = 8", 3.0..6.0)]
    {
        let rows = listed(&format!("number_density = 1e9, radius = 0.02, {keys}"), 48.0);
        assert_near(rows.len() as f64, 48.0_f64.powi(3), 0.01, keys);
        let within = |half_side: f64| -> Vec<DVec3> {
            let centres = rows.iter().map(|row| DVec3::from_slice(row));
            centres.filter(|centre| centre.abs().max_element() < half_side).collect()
        };
        // The margin gives every centre all of its neighbours.
        let (centres, others) = (within(10.0), within(11.0));
        let neighbours = |centre: &DVec3| {
            others.iter().filter(|other| shell.contains(&other.distance(*centre))).count()
        };
        let pairs: usize = centres.iter().map(neighbours).sum();
        let correlation = pairs as f64 / centres.len() as f64 / volume;
        assert!(expected.contains(&correlation), "{keys}: the pair correlation is {correlation}");
    }
}

/// The widest extent of any connected body, once a thin skin is taken off to part those that touch.
fn widest_body(field: &str) -> f64 {
    const SIDE: u32 = 128;
    const VOXEL: f64 = 0.03;
    let voxel = |index: u32| {
        DVec3::from([index % SIDE, index / SIDE % SIDE, index / SIDE / SIDE].map(f64::from))
    };
    let points: Vec<_> = (0..SIDE.pow(3)).map(|index| (voxel(index) * VOXEL).into()).collect();
    let scene = scene(&format!("fields.subject = {{ type = {field} }}"));
    let values = scene.evaluate(Target::Field("subject"), Quantity::Value, &points).unwrap();
    let mut unseen: Vec<_> = values.iter().map(|value| *value < -VOXEL).collect();
    let (mut widest, side) = (0.0_f64, f64::from(SIDE));
    for seed in (0..SIDE.pow(3)).map(voxel) {
        let (mut stack, mut low, mut high) = (vec![seed], seed, seed);
        while let Some(at) = stack.pop() {
            let in_grid = at.min_element() >= 0.0 && at.max_element() < side;
            if in_grid && std::mem::take(&mut unseen[(at.x + side * (at.y + side * at.z)) as usize])
            {
                (low, high) = (low.min(at), high.max(at));
                stack.extend(DVec3::AXES.into_iter().flat_map(|axis| [at + axis, at - axis]));
            }
        }
        widest = widest.max((high - low).max_element());
    }
    widest * VOXEL
}

#[test]
fn grains_of_a_pile_never_interpenetrate() {
    let merged = widest_body(r#""particles", cell = 1, jitter = 0, radius = 0.55"#);
    assert!(merged > 3.0, "the measure overlooks grains that do");
    for keys in ["roughness = 0.3", r#"roughness = 0.2, noise = "sparse""#, r#"twist = "0.05 * y""#]
    {
        let widest = widest_body(&format!(r#""pile", cell = 1, {keys}"#));
        assert!((0.8..1.7).contains(&widest), "{keys}: a body is {widest} cells wide");
    }
}

#[test]
fn rules_match_wide_integers_at_large_and_negative_cells() {
    let check = |rule: &str, reach: f64, truth: fn([i128; 3]) -> bool| {
        let scene = scene(&format!(
            r#"fields.subject = {{ type = "agglomerate", cell = 1, radius = 0.3, rule = "{rule}" }}"#
        ));
        let cells: Vec<_> =
            Random(11).points(5000, reach).iter().map(|p| p.map(f64::floor)).collect();
        let centres: Vec<_> = cells.iter().map(|cell| cell.map(|q| q + 0.5)).collect();
        let values = scene.evaluate(Target::Field("subject"), Quantity::Value, &centres).unwrap();
        assert!(values.iter().any(|v| *v < 0.0) && values.iter().any(|v| *v > 0.0), "{rule}");
        for (cell, value) in cells.iter().zip(values) {
            assert_eq!(value < 0.0, truth(cell.map(|q| q as i128)), "{rule} at {cell:?}");
        }
    };
    check("mod(qx*qy + qz^2, 7) == 3 and qy < 20", 9e8, |[x, y, z]| {
        (x * y + z * z).rem_euclid(7) == 3 && y < 20
    });
    check("mod(qx^3*qy - 5*qz^3, 46337) < 9000 or mod(qx, 4) == 1", 9e8, |[x, y, z]| {
        (x.pow(3) * y - 5 * z.pow(3)).rem_euclid(46337) < 9000 || x.rem_euclid(4) == 1
    });
    check("mod(qx*qy / (abs(qz) + 1), 5) == 2", 1e4, |[x, y, z]| {
        (x * y).div_euclid(z.abs() + 1).rem_euclid(5) == 2
    });
}
