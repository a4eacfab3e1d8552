//! Slow preparation reports its progress, and can be stopped without spoiling what follows.

use msgeo_scene::preparation::watched;
use msgeo_scene::{Quantity, Scene, Target};
use msgeo_tests::{scene, scene_file, workspace};
use sdf_gpu::{Backend, Package};
use std::sync::Mutex;
use std::time::{SystemTime, UNIX_EPOCH};

/// Differs from run to run, so that no cache has the result.
fn novelty() -> f64 {
    f64::from(SystemTime::now().duration_since(UNIX_EPOCH).unwrap().subsec_nanos()) * 1e-11
}

/// Stops the work once, and then lets it finish.
fn stop_and_finish<T>(work: impl Fn() -> Result<T, msgeo_scene::Error>) -> T {
    assert!(watched(&|share| share < 0.05, &work).is_none(), "it was not stopped");
    let shares = Mutex::new(Vec::new());
    let watch = |share| {
        shares.lock().unwrap().push(share);
        true
    };
    let made = watched(&watch, &work).unwrap().unwrap();
    let shares = shares.into_inner().unwrap();
    assert!(shares.iter().all(|share| (0.0..=1.001).contains(share)), "{shares:?}");
    assert!(shares.iter().any(|share| *share > 0.2), "{shares:?}");
    made
}

#[test]
fn a_packing() {
    let text = format!(
        "version = 1\nfields.f = {{ type = 'packing', radius = 1, volume_fraction = {} }}",
        0.6 + novelty()
    );
    stop_and_finish(|| Scene::parse(&text, &scene_file("inline.toml")));
}

#[test]
fn a_meshs_distances() {
    let path = workspace().join("examples/assets/ice_chunk.obj").display().to_string();
    let scene = scene(&format!(
        "fields.f = {{ type = 'mesh', path = {path:?}, size = {} }}",
        10.0 + novelty()
    ));
    let values = stop_and_finish(|| {
        scene.evaluate(Target::Field("f"), Quantity::Value, &[[0.0; 3], [0.0, 9.0, 0.0]])
    });
    assert!(values[0] < -1.0 && values[1] > 3.0, "{values:?}");
}

#[test]
fn a_medium() {
    let scene = scene(&format!(
        r#"[[objects]]
        shape = {{ type = "box", size = 500 }}
        fill = {{ field = {{ type = "particles", cell = 1, radius = {} }}, material = {{ type = "dielectric" }} }}"#,
        0.3 + novelty()
    ));
    let package = stop_and_finish(|| {
        Package::new(&scene, &scene.camera(1.0), Backend::Compute, scene.settings().stepping)
    });
    assert!(package.shaders[0].source.contains("#define MEDIA 1"));
}
