//! What the benchmarks share: scenes, timed tracing, and exact first hits to judge it by.

mod cloud;
mod reference;
mod studio;

use std::path::Path;

use msgeo_scene::Scene;

pub use cloud::MultiscaleCloud;
pub use reference::{Rays, Reference};
pub use studio::{Studio, seconds_a_path};

/// Any failure ends a benchmark, so its kind does not matter.
pub type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

/// Reads a scene from `benches/scenes`, with other values for some of its parameters.
pub fn scene(name: &str, parameters: &[(&str, f64)]) -> Result<Scene> {
    let path = Path::new(env!("CARGO_MANIFEST_DIR")).join(format!("scenes/{name}.toml"));
    let values: Vec<_> = parameters.iter().map(|&(name, value)| (name.into(), value)).collect();
    Ok(Scene::load_with(&path, &values)?)
}
