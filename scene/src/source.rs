//! Where a scene comes from, and its recording into a graph.

use crate::check::{At, Names};
use crate::description::Description;
use crate::error::{Error, Problem, Result};
use crate::place::Place;
use crate::scope::{Memory, Scope};
use crate::world::World;
use crate::{limits, preparation};
use msgeo_graph::{Recording, unobserved};
use std::any::Any;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, OnceLock, PoisonError};

/// Recordings that a scene keeps.
const MOST_KEPT: usize = 16;

/// What all the values of a scene's parameters share.
struct Origin {
    description: Description,
    path: PathBuf,
    /// The same, as it was meant then: the working folder may change.
    absolute: PathBuf,
    /// The text that it was read from, or an earlier one whose layout it keeps.
    file: String,
    is_as_read: bool,
    written: OnceLock<String>,
    memory: Arc<Memory>,
    /// The latest last. One that is in use is taken out, so threads never share one.
    kept: Mutex<Vec<Kept>>,
}

/// A recording, for other values of the same parameters.
struct Kept {
    /// What it was made for, and the names of the parameters that were set.
    key: (String, Vec<String>),
    /// The indices of those in the graph.
    indices: Vec<usize>,
    recording: Recording,
    made: Box<dyn Any + Send>,
}

/// A description, and other values for some of its parameters.
#[derive(Clone)]
pub(crate) struct Source {
    origin: Arc<Origin>,
    overrides: Vec<(String, f64)>,
}

impl Source {
    pub(crate) fn new(description: Description, path: &Path) -> Self {
        Self::of(description, paths(path), "", false)
    }

    /// Another description in its place, which keeps its comments and order.
    pub(crate) fn edited(&self, description: Description) -> Self {
        let Origin { path, absolute, .. } = &*self.origin;
        Self::of(description, [path.clone(), absolute.clone()], self.text(), false)
    }

    pub(crate) fn parse(text: &str, path: &Path) -> std::result::Result<Self, Error> {
        Ok(Self::of(Description::from_toml(text, path)?, paths(path), text, true))
    }

    fn of(
        description: Description,
        [path, absolute]: [PathBuf; 2],
        file: &str,
        is_as_read: bool,
    ) -> Self {
        let (file, (written, memory, kept)) = (file.into(), Default::default());
        let origin =
            Origin { description, path, absolute, file, is_as_read, written, memory, kept };
        Self { origin: origin.into(), overrides: Vec::new() }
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
        &self.origin.description
    }

    pub(crate) fn path(&self) -> &Path {
        &self.origin.path
    }

    pub(crate) fn absolute_path(&self) -> &Path {
        &self.origin.absolute
    }

    pub(crate) fn text(&self) -> &str {
        let Origin { description, file, is_as_read, written, .. } = &*self.origin;
        if *is_as_read { file } else { written.get_or_init(|| description.to_toml_over(file)) }
    }

    /// Records the scene in a fresh graph, for one use.
    pub(crate) fn record<T>(
        &self,
        action: impl FnOnce(&World) -> Result<T>,
    ) -> std::result::Result<T, Error> {
        msgeo_graph::record(|| self.in_present_graph(action))
    }

    /// The same in two steps. For other values of the same parameters, only `finish` is run again,
    /// unless `make` would come out differently. `purpose` must tell each `make` from the others.
    pub(crate) fn record_or_replay<M: Any + Send, T>(
        &self,
        purpose: String,
        make: impl FnOnce(&World) -> Result<M>,
        finish: impl Fn(&M) -> T,
    ) -> std::result::Result<T, Error> {
        let kept = || self.origin.kept.lock().unwrap_or_else(PoisonError::into_inner);
        let key = (purpose, self.overrides.iter().map(|set| set.0.clone()).collect());
        let are_valid = self.overrides.iter().all(|set| set.1.abs() <= limits::MAGNITUDE);
        let earlier = kept().extract_if(.., |kept| are_valid && kept.key == key).next();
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
                (result, Kept { key, indices, recording, made })
            }
        };
        let mut kept = kept();
        kept.push(latest);
        if kept.len() > MOST_KEPT {
            kept.remove(0);
        }
        Ok(result)
    }

    fn in_present_graph<T>(
        &self,
        action: impl FnOnce(&World) -> Result<T>,
    ) -> std::result::Result<T, Error> {
        let Origin { description, path, absolute, file, is_as_read, memory, .. } = &*self.origin;
        // Messages name files as the user did, while that still finds them.
        let place = if paths(path)[1] == *absolute { path } else { absolute };
        let folder = place.parent().map(PathBuf::from).unwrap_or_default();
        let names = Names::new(Scope::new(folder, memory.clone()));
        let root = At { value: description, place: Place::default(), context: &names };
        let is_whole = |made| match preparation::is_stopped() {
            true => Err(Problem::new("preparing the scene was stopped", "run it again")),
            false => Ok(made),
        };
        msgeo_graph::deeper(|| action(&World::new(root, &self.overrides)?))
            .and_then(is_whole)
            .map_err(|problem| problem.report(path, is_as_read.then_some(file)))
    }
}

/// As given, and from the root.
fn paths(path: &Path) -> [PathBuf; 2] {
    [path.into(), std::path::absolute(path).unwrap_or_else(|_| path.into())]
}
