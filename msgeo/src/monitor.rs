//! How a caller follows long work, and stops it.

use crate::{Diagnostic, Error, Result, Text};
use std::ops::ControlFlow;

words! {
    /// What a call is doing.
    Stage {
        /// Packing particles, tabulating a mesh, measuring a medium or compiling shaders. The share
        /// counts from 0 again for each of those, and stays 0 while shaders compile.
        Preparing = "preparing",
        /// Tracing paths.
        Tracing = "tracing",
        /// Evaluating a scene on a grid.
        Sampling = "sampling",
        /// Restoring a mesh's sharp edges.
        Sharpening = "sharpening",
        /// Removing triangles.
        Simplifying = "simplifying",
        /// Writing a file, or gathering a mesh.
        Writing = "writing",
        /// Cropping or filtering a scan.
        Filtering = "filtering",
        /// Working out statistics or optics.
        Measuring = "measuring",
        /// Fitting. Its share is of the time limit, so it may end well before 1.
        Searching = "searching",
        /// Solving for a property.
        Solving = "solving",
        /// Solving a coarser grid and the parts of a sample, to learn how far to trust a property.
        Checking = "checking",
    }
}

/// How far a call has come.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Progress {
    /// What it is doing.
    pub stage: Stage,
    /// How much of that is done, from 0 to 1.
    pub share: f64,
    /// The lowest loss that a fit has found.
    pub loss: Option<f64>,
}

/// Receives a call's progress, status lines and warnings, from any thread. `()` ignores them all, and
/// a closure receives only the progress.
pub trait Monitor: Sync {
    /// Called often. `Break` stops the work: a fit gives its best so far, a render to a file keeps
    /// a checkpoint, and the error is [`Interrupted`](crate::ErrorKind::Interrupted).
    fn progress(&self, _progress: Progress) -> ControlFlow<()> {
        ControlFlow::Continue(())
    }

    /// A line about what is being done.
    fn status(&self, _message: &str) {}

    /// The same line, for the command, which shows the options that it names as flags.
    #[doc(hidden)]
    fn status_text(&self, message: &Text) {
        self.status(&message.plain());
    }

    /// A reason to doubt the result. The result also holds it.
    fn warning(&self, _message: &str) {}

    /// A warning with its code and remedies. By default its text is passed to
    /// [`warning`](Self::warning).
    fn diagnostic(&self, warning: &Diagnostic) {
        self.warning(&warning.to_string());
    }
}

impl Monitor for () {}

impl<F: Fn(Progress) -> ControlFlow<()> + Sync> Monitor for F {
    fn progress(&self, progress: Progress) -> ControlFlow<()> {
        self(progress)
    }
}

/// Runs work that loads or changes a scene, and lets a monitor follow and stop whatever is slow in
/// that, such as packing particles. The calls that take a monitor do this themselves.
///
/// ```
/// let show = |progress: msgeo::Progress| {
///     eprintln!("{:.0} %", 100.0 * progress.share);
///     std::ops::ControlFlow::Continue(())
/// };
/// let scene = msgeo::prepare(&show, || msgeo::Scene::parse("version = 1", "empty.toml".as_ref()))?;
/// # Ok::<_, msgeo::Error>(())
/// ```
pub fn prepare<T, E: Into<Error>>(
    monitor: &(impl Monitor + ?Sized),
    work: impl FnOnce() -> Result<T, E>,
) -> Result<T> {
    let watch = |share| {
        monitor.progress(Progress { stage: Stage::Preparing, share, loss: None }).is_continue()
    };
    msgeo_scene::preparation::watched(&watch, work)
        .ok_or_else(Error::interrupted)?
        .map_err(Into::into)
}

/// One call's use of its monitor, with the warnings so far.
pub(crate) struct Log<'a> {
    pub(crate) monitor: &'a dyn Monitor,
    pub(crate) diagnostics: Vec<Diagnostic>,
    /// The text of each diagnostic.
    pub(crate) warnings: Vec<String>,
}

impl<'a> Log<'a> {
    pub(crate) fn new(monitor: &'a dyn Monitor) -> Self {
        Self { monitor, diagnostics: Vec::new(), warnings: Vec::new() }
    }

    /// Takes a `text!` if the line names an option.
    pub(crate) fn status(&self, message: impl Into<Text>) {
        self.monitor.status_text(&message.into());
    }

    pub(crate) fn warn(&mut self, warning: Diagnostic) {
        let warning = self.diagnostics.push_mut(warning);
        self.warnings.push(warning.to_string());
        self.monitor.diagnostic(warning);
    }

    pub(crate) fn progress(&self, stage: Stage, share: f64) -> ControlFlow<()> {
        self.monitor.progress(Progress { stage, share, loss: None })
    }

    /// Runs work that takes a progress callback. If the monitor stops it, the error is `Interrupted`.
    pub(crate) fn stage<T, E: Into<Error>>(
        &self,
        stage: Stage,
        work: impl FnOnce(msgeo_solid::Watch) -> Result<T, E>,
    ) -> Result<T> {
        let mut is_stopped = false;
        let mut watch = |share| {
            is_stopped |= self.progress(stage, share).is_break();
            if is_stopped { ControlFlow::Break(()) } else { ControlFlow::Continue(()) }
        };
        if watch(0.0).is_break() {
            return Err(Error::interrupted());
        }
        work(&mut watch)
            .map_err(|error| if is_stopped { Error::interrupted() } else { error.into() })
    }
}
