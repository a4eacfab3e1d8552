//! Writes a fit's scenes, and the tile of a field by example beside its scene.

use crate::description::{Field, Ref};
use crate::{Result, Scene};
use msgeo_formats::example::{self, Example};
use std::path::{Path, PathBuf};

/// Where the tile goes, for a scene at `output`.
pub(super) fn tile_path(output: &Path) -> PathBuf {
    output.with_extension("example.safetensors")
}

/// Where each of so many runners-up goes. The winner would be number 1.
pub(super) fn runner_up_paths(output: &Path, count: usize) -> impl Iterator<Item = PathBuf> {
    (2..count + 2).map(|place| output.with_extension(format!("{place}.toml")))
}

/// Writes a built-in model. If it holds a tile, that is moved to a file, and the scene that reads it is returned.
pub(super) fn save_with_tile(scene: &Scene, output: &Path) -> Result<Scene> {
    let (mut description, path, mut tile) = (scene.description(), tile_path(output), None);
    for field in description.fields.values_mut() {
        if let Ref::Inline(field) = field
            && let Field::Example(field) = &mut **field
        {
            // The solids of one model share their tile.
            tile = field.data.take().or(tile);
            field.path = path.file_name().map(PathBuf::from);
        }
    }
    let Some(tile) = tile else {
        scene.save(output)?;
        return Ok(scene.clone());
    };
    example::write(&path, &Example::of_packed(tile.as_str())?)?;
    // The new scene lies at the output, so that the tile's path starts there. One that was parsed has no comments.
    let heading = scene.text().lines().take_while(|line| line.starts_with('#'));
    let heading = Vec::from_iter(heading.map(|line| line.trim_start_matches(['#', ' ']))).join(" ");
    let mut scene = Scene::new(description.clone(), output)?;
    if !scene.text().starts_with('#') {
        scene = Scene::new(description.comment(&[], &heading), output)?;
    }
    scene.save(output)?;
    Ok(scene)
}
