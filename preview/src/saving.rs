//! Writing pictures and the scene file. Success and failure each give a message for the user.

use std::error::Error;
use std::io::Write;
use std::path::{Path, PathBuf};

use msgeo_formats::picture::{self, Picture};
use msgeo_formats::{atomic, text};
use msgeo_scene::{Scene, limits};

use crate::controls::Controls;

pub(crate) type Outcome = Result<String, Box<dyn Error>>;

/// Writes a PNG in the working folder, under the first free name that follows the scene's.
pub(crate) fn save_picture(picture: &Picture, scene: &Path) -> Outcome {
    let stem = scene.file_stem().unwrap_or_default().to_string_lossy();
    let path = (1..=u32::MAX)
        .map(|number| PathBuf::from(format!("{stem}-{number:03}.png")))
        .find(|path| path.symlink_metadata().is_err())
        .ok_or("every numbered name is taken; move the pictures away")?;
    picture::write(&path, picture)?;
    Ok(format!("Saved {}", path.display()))
}

/// Writes the camera and the parameters into the scene's file, unless that has other edits.
pub(crate) fn write_back(controls: &mut Controls) -> Outcome {
    let scene = controls.scene.with_parameters(&controls.values())?;
    let path = scene.path();
    if scene.has_origins() {
        return Err("Not written: a scan has no scene file".into());
    }
    let contents = scene.to_toml(path, controls.moved_camera.as_ref());
    let written = Scene::parse(&contents, path)?;
    if text::read(path, limits::FILE_BYTES)? != scene.text() {
        return Err("Not written: the file has edits that have not been loaded".into());
    }
    atomic::write(path, |file| file.write_all(contents.as_bytes()))?;
    // Reload now. If the watcher did so later, it would undo whatever the user did in the meantime.
    controls.reload(&scene, written.into());
    Ok(format!("Wrote the camera and parameters to {}", path.display()))
}

#[cfg(test)]
mod tests {
    use std::fs;

    use super::*;

    #[test]
    fn writing_back_keeps_comments_and_never_loses_an_edit() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("scene.toml");
        fs::write(&path, "version = 1\n[params]\na = 1.0 # why\n").unwrap();
        let mut controls = Controls::new(Scene::load(&path).unwrap().into(), None);
        controls.parameters[0].value = 2.5;
        write_back(&mut controls).unwrap();
        assert!(fs::read_to_string(&path).unwrap().contains("a = 2.5 # why"));

        fs::write(&path, "half an edit").unwrap();
        assert!(write_back(&mut controls).unwrap_err().to_string().contains("has edits"));
        assert_eq!(fs::read_to_string(&path).unwrap(), "half an edit");
    }
}
