//! Changing a parameter and evaluating again, against reading the scene afresh.

use criterion::{Criterion, criterion_group, criterion_main};
use msgeo_scene::{Quantity, Scene, Target};
use sdf_core::random::even_point;
use std::path::Path;
use std::time::Duration;

const POINTS: u32 = 100;

fn change(criterion: &mut Criterion) {
    for name in ["graded_lattice", "snow"] {
        let path = Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("../examples/{name}.toml"));
        let scene = Scene::load(&path).expect("the gallery's scenes load");
        let [low, high] = scene.bounds().expect("each has a fill");
        let points: Vec<[f64; 3]> = (0..POINTS)
            .map(|index| even_point(f64::from(index)).to_array())
            .map(|share| [0, 1, 2].map(|axis| low[axis] + (high[axis] - low[axis]) * share[axis]))
            .collect();
        let (parameter, mut step) = (&scene.parameters()[0], 0);
        let mut next = || {
            step = step % 100 + 1;
            [(parameter.name.clone(), parameter.value * (1.0 - 1e-4 * f64::from(step)))]
        };
        let evaluate = |scene: Result<Scene, _>| {
            scene.and_then(|scene| scene.evaluate(Target::Solid, Quantity::Value, &points)).unwrap()
        };
        let mut group = criterion.benchmark_group(name);
        group.warm_up_time(Duration::from_millis(200)).measurement_time(Duration::from_secs(1));
        group.sample_size(20).bench_function("changed", |timer| {
            timer.iter(|| evaluate(scene.with_parameters(&next())));
        });
        group.bench_function("afresh", |timer| {
            timer.iter(|| evaluate(Scene::parse_with(scene.text(), &path, &next())));
        });
    }
}

criterion_group!(benches, change);
criterion_main!(benches);
