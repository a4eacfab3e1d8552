//! From a film to a picture. PNG is made for looking at; EXR and NPY keep the values.

use std::path::Path;

use msgeo_formats::picture::Picture;
pub(crate) use msgeo_preview::for_display;
use tracer_vk::{Film, View};

pub(crate) fn is_for_display(path: &Path) -> bool {
    msgeo_formats::extension(path) == "png"
}

/// The film's means as they are, in one channel for depth and steps.
pub(crate) fn values(film: Film) -> Picture {
    let [width, height] = film.size().map(|side| side as usize);
    if matches!(film.view(), View::Depth | View::Steps) {
        let data = film.into_mean().into_iter().step_by(3).collect();
        Picture { width, height, channels: 1, data }
    } else {
        Picture { width, height, channels: 3, data: film.into_mean() }
    }
}
