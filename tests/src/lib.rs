//! What the suite shares: the table of fields, a validated renderer, independent optics and statistics.

pub mod chi_square;
pub mod imports;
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

/// The workspace's folder.
pub fn workspace() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR")).parent().unwrap()
}

/// The files in a folder of the workspace that have an extension, in order.
pub fn files_in(folder: &str, extension: &str) -> Vec<PathBuf> {
    let entries = std::fs::read_dir(workspace().join(folder)).unwrap();
    let mut paths: Vec<_> = entries.map(|entry| entry.unwrap().path()).collect();
    paths.retain(|path| path.extension().is_some_and(|found| found == extension));
    paths.sort();
    paths
}

/// A scene from all of its text but the version.
#[track_caller]
pub fn scene(text: &str) -> Scene {
    match Scene::parse(&format!("version = 1\n{text}"), &scene_file("inline.toml")) {
        Ok(scene) => scene,
        Err(error) => panic!("{error}"),
    }
}

/// Asserts that two pictures of a surface have the same depths.
#[track_caller]
pub fn assert_same_depths(found: &[f64], truth: &[f64], within: f64, what: impl std::fmt::Debug) {
    assert_eq!(found.len(), truth.len(), "{what:?}");
    assert!(truth.iter().any(|depth| *depth > 0.0), "{what:?}: nothing is seen");
    for (pixel, (found, truth)) in found.iter().zip(truth).enumerate() {
        assert!((found - truth).abs() <= within, "{what:?}: pixel {pixel} is {found}, not {truth}");
    }
}

/// Asserts that a number is within a share of the truth.
#[track_caller]
pub fn assert_near(found: f64, truth: f64, share: f64, what: impl std::fmt::Debug) {
    let close = (found - truth).abs() <= share * truth.abs();
    assert!(close, "{what:?}: found {found}, which is not within {share} of {truth}");
}
