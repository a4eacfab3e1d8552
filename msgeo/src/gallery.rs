//! Scenes to start from, which are built in.

use crate::{Error, Result, output};
use msgeo_diagnostic::Diagnostic;
use msgeo_formats::atomic;
use std::io::Write;
use std::path::{Path, PathBuf};

include!(concat!(env!("OUT_DIR"), "/gallery.rs"));

fn stem(file: &str) -> &str {
    file.trim_end_matches(".toml")
}

/// Each scene's name, and a line about it.
pub fn list() -> impl Iterator<Item = (&'static str, &'static str)> {
    SCENES.iter().map(|(file, text)| {
        let first = str::from_utf8(text).ok().and_then(|text| text.lines().next());
        (stem(file), first.unwrap_or_default().trim_start_matches("# "))
    })
}

pub(crate) fn text(name: &str) -> Option<&'static str> {
    str::from_utf8(SCENES.iter().find(|scene| stem(scene.0) == name)?.1).ok()
}

/// Writes a scene, with the meshes and maps that it uses beside it, and replaces no other file.
/// With no `path`, it goes in the working folder under its own name. It gives where it went.
pub fn write(name: &str, path: Option<&Path>) -> Result<PathBuf> {
    let name = stem(name);
    let Some((file, text)) = SCENES.iter().find(|scene| stem(scene.0) == name) else {
        let nearest = list().map(|scene| scene.0).max_by_key(|known| {
            (known.contains(name), (strsim::jaro_winkler(name, known) * 1e6) as u32)
        });
        let (name, nearest) = (name.escape_debug(), nearest.unwrap_or_default());
        let error = Diagnostic::new("unknown_example", format!("there is no example `{name}`"));
        return Err(Error::input(error.remedy(format!("did you mean `{nearest}`?"))));
    };
    let path = path.unwrap_or(file.as_ref());
    output::check(path, "toml")?;
    let folder = path.with_file_name("assets");
    let used = ASSETS
        .iter()
        .filter(|asset| String::from_utf8_lossy(text).contains(&format!("assets/{}", asset.0)));
    let mut files = vec![(path.to_owned(), *text)];
    files.extend(used.map(|(name, bytes)| (folder.join(name), *bytes)));
    files.retain(|(path, bytes)| std::fs::read(path).ok().as_deref() != Some(bytes));
    if let Some((taken, _)) = files.iter().find(|(path, _)| path.symlink_metadata().is_ok()) {
        let error = Diagnostic::new("output_exists", "this file exists");
        return Err(Error::in_file(
            taken,
            error.remedy("move it, or write the scene somewhere else"),
        ));
    }
    for (path, bytes) in files.iter().rev() {
        // If this fails, so does writing, which says why.
        let _ = path.parent().map(std::fs::create_dir_all);
        atomic::write(path, |file| file.write_all(bytes))?;
    }
    Ok(path.into())
}
