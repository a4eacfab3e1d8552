//! Where a scene comes from, and its recording into a graph.

use crate::check::*;
use crate::description::Description;
use crate::error::{Error, Problem, Result};
use crate::files::Files;
use crate::memory_cache::MemoryCache;
use crate::scope::Scope;
use crate::world::World;
use crate::{limits, preparation};
use msgeo_description::checking::KeyPath;
use msgeo_graph::{Recording, unobserved};
use std::any::Any;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

/// How many recorded graphs a scene caches.
const MOST_RECORDINGS: usize = 16;

/// What is common to a scene for all values of its parameters.
struct Common {
    description: Description,
    path: PathBuf,
    /// The same made absolute on loading, since the working folder may change.
    absolute: PathBuf,
    /// The text that it was read from, or an earlier one whose layout it keeps.
    file: String,
    is_as_read: bool,
    written: OnceLock<String>,
    cache: Arc<MemoryCache>,
    files: Arc<Files>,
    /// The most recently used is last. One that is in use is taken out, so threads never share one.
    recordings: Mutex<Vec<CachedRecording>>,
}

/// A recorded graph, which can be replayed with other values of the same parameters.
struct CachedRecording {
    /// Its purpose, and the names of the parameters that were set.
    key: (String, Vec<String>),
    /// The indices of those in the graph.
    indices: Vec<usize>,
    recording: Recording,
    made: Box<dyn Any + Send>,
}

/// A description, and other values for some of its parameters.
#[derive(Clone)]
pub(crate) struct Source {
    common: Arc<Common>,
    overrides: Vec<(String, f64)>,
    /// The files that its arrays were taken from, which no output may replace.
    pub(crate) origins: Arc<[PathBuf]>,
}

impl Source {
    pub(crate) fn new(description: Description, path: &Path) -> Self {
        Self::of(description, paths(path), ("", false), Arc::default())
    }

    /// Another description in its place, which keeps its comments and order, and its files as they were read.
    pub(crate) fn edited(&self, description: Description) -> Self {
        let Common { path, absolute, files, .. } = &*self.common;
        let edited = Self::of(
            description,
            [path.clone(), absolute.clone()],
            (self.text(), false),
            files.clone(),
        );
        Self { origins: self.origins.clone(), ..edited }
    }

    pub(crate) fn parse(text: &str, path: &Path, files: Files) -> std::result::Result<Self, Error> {
        Ok(Self::of(Description::from_toml(text, path)?, paths(path), (text, true), files.into()))
    }

    fn of(
        description: Description,
        [path, absolute]: [PathBuf; 2],
        (file, is_as_read): (&str, bool),
        files: Arc<Files>,
    ) -> Self {
        let (file, (written, cache, recordings)) = (file.into(), Default::default());
        let common = Common {
            description,
            path,
            absolute,
            file,
            is_as_read,
            written,
            cache,
            files,
            recordings,
        };
        Self { common: common.into(), overrides: Vec::new(), origins: Arc::default() }
    }

    pub(crate) fn with_overrides(mut self, values: &[(String, f64)]) -> Self {
        self.overrides.retain(|(name, _)| values.iter().all(|value| value.0 != *name));
        self.overrides.extend_from_slice(values);
        self
    }

    pub(crate) fn overrides(&self) -> &[(String, f64)] {
        &self.overrides
    }

    pub(crate) fn description(&self) -> &Description {
        &self.common.description
    }

    pub(crate) fn path(&self) -> &Path {
        &self.common.path
    }

    pub(crate) fn absolute_path(&self) -> &Path {
        &self.common.absolute
    }

    pub(crate) fn text(&self) -> &str {
        let Common { description, file, is_as_read, written, .. } = &*self.common;
        if *is_as_read { file } else { written.get_or_init(|| description.to_toml_over(file)) }
    }

    /// Records the scene in a fresh graph, for one use.
    pub(crate) fn record<T>(
        &self,
        action: impl FnOnce(&World) -> Result<T>,
    ) -> std::result::Result<T, Error> {
        msgeo_graph::record(|| self.in_present_graph(action))
    }

    /// Records the scene with `make`, caches the graph, and reads the result with `finish`.
    ///
    /// For other values of the same parameters only `finish` runs again, unless a comparison that
    /// shaped the graph changes its result. `purpose` is the cache key for `make`.
    pub(crate) fn record_or_replay<M: Any + Send, T>(
        &self,
        purpose: String,
        make: impl FnOnce(&World) -> Result<M>,
        finish: impl Fn(&M) -> T,
    ) -> std::result::Result<T, Error> {
        let recordings = || self.common.recordings.lock().unwrap_or_else(PoisonError::into_inner);
        let key = (purpose, self.overrides.iter().map(|set| set.0.clone()).collect());
        let are_valid = self.overrides.iter().all(|set| set.1.abs() <= limits::MAGNITUDE);
        let earlier = recordings().extract_if(.., |it| are_valid && it.key == key).next();
        let replayed = earlier.and_then(|mut earlier| {
            let changes = earlier.indices.iter().zip(&self.overrides);
            let changes: Vec<_> = changes.map(|(&index, set)| (index, set.1)).collect();
            let made = earlier.made.downcast_ref()?;
            Some((earlier.recording.replay(&changes, || finish(made))?, earlier))
        });
        let (result, latest) = match replayed {
            Some(replayed) => replayed,
            None => {
                let (recording, outcome) = Recording::new(|| {
                    self.in_present_graph(|world| {
                        let (made, parameters) = (make(world)?, world.scope.parameters.borrow());
                        let index =
                            |name: &String| parameters.iter().position(|it| it.0.name == *name);
                        Ok((
                            unobserved(|| finish(&made)),
                            Box::new(made),
                            key.1.iter().flat_map(index).collect(),
                        ))
                    })
                });
                let (result, made, indices) = outcome?;
                (result, CachedRecording { key, indices, recording, made })
            }
        };
        let mut recordings = recordings();
        recordings.push(latest);
        if recordings.len() > MOST_RECORDINGS {
            recordings.remove(0);
        }
        Ok(result)
    }

    fn in_present_graph<T>(
        &self,
        action: impl FnOnce(&World) -> Result<T>,
    ) -> std::result::Result<T, Error> {
        let Common { description, path, absolute, file, is_as_read, cache, files, .. } =
            &*self.common;
        // Messages name files as the user did, while that still finds them.
        let place = if paths(path)[1] == *absolute { path } else { absolute };
        let folder = place.parent().map(PathBuf::from).unwrap_or_default();
        let names = Names::new(Scope::new(folder, cache.clone(), files.clone()));
        let root = At { value: description, key_path: KeyPath::default(), context: &names };
        let unless_stopped = |made| match preparation::is_stopped() {
            true => Err(Problem::new("preparing the scene was stopped", "run it again")
                .coded("interrupted")),
            false => Ok(made),
        };
        msgeo_graph::deeper(|| action(&World::new(root, &self.overrides)?))
            .and_then(unless_stopped)
            .map_err(|problem| problem.report(path, is_as_read.then_some(file)))
    }
}

/// The path as given, and made absolute.
fn paths(path: &Path) -> [PathBuf; 2] {
    [path.into(), std::path::absolute(path).unwrap_or_else(|_| path.into())]
}
