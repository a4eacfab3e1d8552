//! What the suite shares: the table of fields, a validated renderer, and independent optics.

pub mod optics;
mod random;
mod render;
pub mod table;

use std::path::{Path, PathBuf};

use msgeo_scene::Scene;

pub use random::Random;
pub use render::{BACKENDS, Studio, aimed, device, mean, pixel_directions};

/// The path of a file in `scenes/`.
pub fn scene_file(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("scenes").join(name)
}

/// A scene from all of its text but the version.
#[track_caller]
pub fn scene(text: &str) -> Scene {
    match Scene::parse(&format!("version = 1\n{text}"), &scene_file("inline.toml")) {
        Ok(scene) => scene,
        Err(error) => panic!("{error}"),
    }
}

/// Asserts that a number is within a share of the truth.
#[track_caller]
pub fn assert_near(found: f64, truth: f64, share: f64, what: impl std::fmt::Debug) {
    let close = (found - truth).abs() <= share * truth.abs();
    assert!(close, "{what:?}: found {found}, which is not within {share} of {truth}");
}
