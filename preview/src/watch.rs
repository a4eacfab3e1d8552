//! The thread that reloads the scene. It polls paths, so a save by rename is like any other.

use std::path::PathBuf;
use std::sync::Arc;
use std::sync::mpsc::{Receiver, RecvTimeoutError};
use std::time::{Duration, SystemTime};

use msgeo_scene::{Scene, limits};

use crate::message::Event;

const INTERVAL: Duration = Duration::from_millis(100);

type Stamps = Vec<Option<(SystemTime, u64)>>;

/// Watches the scene's file and those that it names, until the sender of `open` is dropped.
pub(crate) fn serve(first: Arc<Scene>, open: Receiver<()>, notify: impl Fn(Event)) {
    if first.has_origins() {
        return;
    }
    let path = first.path();
    let (mut paths, mut previous) = (paths_of(&first), None);
    let mut loaded = stamps(&paths);
    let mut seen = loaded.clone();
    // The file may have been saved while the window was opening.
    if msgeo_formats::text::read(path, limits::FILE_BYTES).is_ok_and(|text| text != first.text()) {
        loaded.clear();
    }
    while open.recv_timeout(INTERVAL) == Err(RecvTimeoutError::Timeout) {
        // A change must hold for one interval, so that a half-written file is not read.
        let is_steady = std::mem::replace(&mut seen, stamps(&paths)) == seen;
        if !is_steady || seen == loaded {
            continue;
        }
        loaded.clone_from(&seen);
        match Scene::load(path) {
            Ok(after) => {
                let after = Arc::new(after);
                if paths != paths_of(&after) {
                    paths = paths_of(&after);
                    loaded.truncate(1);
                    loaded.extend(stamps(&paths[1..]));
                }
                // The first scene may have parameters from the command line.
                let before = previous.replace(after.clone()).unwrap_or_else(|| {
                    Scene::parse(first.text(), path).map_or_else(|_| first.clone(), Arc::new)
                });
                notify(Event::Reloaded { before, after });
            }
            Err(error) => notify(Event::ReloadFailed(error.to_string())),
        }
    }
}

fn paths_of(scene: &Scene) -> Vec<PathBuf> {
    [&[scene.path().to_owned()], scene.files()].concat()
}

fn stamps(paths: &[PathBuf]) -> Stamps {
    let stamp = |path: &PathBuf| {
        let metadata = path.metadata().ok()?;
        Some((metadata.modified().ok()?, metadata.len()))
    };
    paths.iter().map(stamp).collect()
}
