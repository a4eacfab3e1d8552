//! The field by example, from a stored tile.

use std::path::Path;

use msgeo_formats::example;
use msgeo_scene::{Quantity, Scene, Target};
use msgeo_tests::{Random, assert_near};
use msgeo_volume::tile::decode;

fn folder() -> &'static Path {
    concat!(env!("CARGO_MANIFEST_DIR"), "/scenes").as_ref()
}

fn parsed(keys: &str) -> Result<Scene, msgeo_scene::Error> {
    let text = format!(
        "version = 1\nfields.subject = {{ type = 'example', path = 'tile.safetensors', {keys} }}"
    );
    Scene::parse(&text, &folder().join("scene.toml"))
}

fn values(keys: &str, points: &[[f64; 3]]) -> Vec<f64> {
    parsed(keys).unwrap().evaluate(Target::Field("subject"), Quantity::Value, points).unwrap()
}

fn share(values: &[f64]) -> f64 {
    values.iter().filter(|it| **it < 0.0).count() as f64 / values.len() as f64
}

fn moved(points: &[[f64; 3]], by: [f64; 3]) -> Vec<[f64; 3]> {
    points.iter().map(|point| [0, 1, 2].map(|axis| point[axis] + by[axis])).collect()
}

#[test]
fn it_has_its_tiles_fraction_everywhere_and_its_solids_share_that() {
    let tile = example::read(&folder().join("tile.safetensors")).unwrap();
    let solid = &tile.codes()[..tile.size().iter().product()];
    let wanted = share(&Vec::from_iter(solid.iter().map(|it| f64::from(decode(*it)))));
    for (keys, far) in
        [("seed = 0", 0.0), ("seed = 5, voxel = [1, 2, 0.5]", 3e5), ("period = 50", 0.0)]
    {
        let points = moved(&Random(2).points(100_000, 200.0), [far; 3]);
        let [whole, first, second] = ["", ", phase = 2", ", phase = 3"]
            .map(|phase| values(&format!("{keys}{phase}"), &points));
        assert_near(share(&whole), wanted, 0.04, keys);
        assert!((0..points.len()).all(|at| u8::from(whole[at] < 0.0)
            == u8::from(first[at] < 0.0) + u8::from(second[at] < 0.0)));
        assert!(share(&first) > 0.1 && share(&second) > 0.1);
    }
}

#[test]
fn it_repeats_only_with_a_period_and_follows_its_seed() {
    let (points, side) = (Random(3).points(4000, 300.0), 24.0);
    let differing = |a: &[f64], b: &[f64]| a.iter().zip(b).filter(|(a, b)| *a * *b < 0.0).count();
    let own = values("seed = 1", &points);
    assert!(differing(&own, &values("seed = 2", &points)) > 1200);
    for axis in 0..3 {
        let step = |length: f64| std::array::from_fn(|it| if it == axis { length } else { 0.0 });
        assert!(differing(&own, &values("seed = 1", &moved(&points, step(side)))) > 200);
        for period in [17.3, 500.0] {
            let keys = format!("period = {period}, voxel = [1, 1.5, 1]");
            let [here, there] =
                [0.0, -3.0 * period].map(|by| values(&keys, &moved(&points, step(by))));
            assert!(here.iter().zip(there).all(|(a, b)| (a - b).abs() < 1e-6), "{period}");
        }
    }
}

/// A stored scene must keep its geometry, so these values may never change.
#[test]
fn a_tile_of_version_1_keeps_its_geometry() {
    let points = [[0.0; 3], [3.3, -17.1, 40.2], [-100.5, 7.0, 9.9]];
    let found = ["seed = 3", "seed = 3, period = 19, phase = 3"].map(|keys| values(keys, &points));
    let stored = [0.863_008, -1.250_143, -1.593_059, 1.097_331, 2.016_477, 1.467_400];
    assert!(
        found.concat().iter().zip(stored).all(|(found, stored)| (found - stored).abs() < 1e-5),
        "{found:?}"
    );
}

#[test]
fn what_is_no_tile_or_asks_too_much_of_one_is_refused() {
    let message = |keys: &str| parsed(keys).unwrap_err().to_string();
    assert!(message("phase = 1").contains("phase") && message("period = 3").contains("period"));
    let text = "version = 1\nfields.f = { type = 'example', path = 'siren.safetensors' }";
    let error = Scene::parse(text, &folder().join("scene.toml")).unwrap_err().to_string();
    assert!(error.contains("siren.safetensors") && error.contains("msgeo_example"), "{error}");
}
