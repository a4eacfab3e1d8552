//! Runs a call on other threads, while this one leaves the GIL free, shows progress and answers Ctrl-C.

use crate::errors::{self, exception};
use msgeo::{Diagnostic, ErrorKind, Monitor, Progress, Stage};
use pyo3::prelude::*;
use rayon::ThreadPool;
use std::ops::ControlFlow;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

const POLL: Duration = Duration::from_millis(50);
/// How long stopped work is waited for, so that it has kept its checkpoint or removed half a file.
const GRACE: Duration = Duration::from_secs(3);

/// Threads that were told to stop and had not yet ended, each with the process that started it.
static STOPPING: Mutex<Vec<(u32, JoinHandle<()>)>> = Mutex::new(Vec::new());

pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// The progress and warnings that wait for the calling thread, and whether the work should stop.
#[derive(Default)]
pub(crate) struct Inbox {
    progress: Mutex<Option<Progress>>,
    warnings: Mutex<Vec<Diagnostic>>,
    is_stopped: AtomicBool,
}

impl Monitor for Inbox {
    fn progress(&self, progress: Progress) -> ControlFlow<()> {
        *lock(&self.progress) = Some(progress);
        if self.is_stopped.load(Relaxed) {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        }
    }

    fn diagnostic(&self, warning: &Diagnostic) {
        lock(&self.warnings).push(warning.clone());
    }
}

impl Inbox {
    fn deliver(&self, listener: &Bound<PyAny>) -> PyResult<()> {
        listener.py().check_signals()?;
        let (progress, warnings) =
            (*lock(&self.progress), std::mem::take(&mut *lock(&self.warnings)));
        if let Some(Progress { stage, share, loss, .. }) = progress {
            listener.call_method1("progress", (stage.to_string(), share, loss))?;
        }
        warnings.iter().try_for_each(|warning| {
            listener.call_method1("warning", (errors::warning(listener.py(), warning)?,)).map(drop)
        })
    }
}

fn new_pool() -> PyResult<ThreadPool> {
    rayon::ThreadPoolBuilder::new().build().map_err(|error| {
        let failure = Diagnostic::new("no_threads", error.to_string());
        exception(msgeo::Error::from_diagnostic(ErrorKind::Other, failure))
    })
}

/// Whether this process is a fork of the one that imported the module. The first call notes that.
pub(crate) fn is_forked() -> bool {
    static IMPORTER: OnceLock<u32> = OnceLock::new();
    *IMPORTER.get_or_init(std::process::id) != std::process::id()
}

/// Runs quick work with the GIL free. It stays on this thread and uses Rayon's global pool, except in
/// a fork, where that pool has no threads.
pub(crate) fn quickly<T: Send>(py: Python, work: impl FnOnce() -> T + Send) -> PyResult<T> {
    static POOL: Mutex<Option<(u32, ThreadPool)>> = Mutex::new(None);
    if !is_forked() {
        return Ok(py.detach(work));
    }
    let kept = lock(&POOL).take();
    let pool = match kept {
        Some((process, pool)) if process == std::process::id() => pool,
        inherited => {
            std::mem::forget(inherited);
            new_pool()?
        }
    };
    let result = py.detach(|| pool.install(work));
    *lock(&POOL) = Some((std::process::id(), pool));
    Ok(result)
}

/// `listener` has the methods `progress` and `warning`. Whatever they raise stops the work.
pub(crate) fn run<T: Send + 'static>(
    listener: &Bound<PyAny>,
    work: impl FnOnce(&Inbox) -> msgeo::Result<T> + Send + 'static,
) -> PyResult<T> {
    let (py, inbox) = (listener.py(), Arc::<Inbox>::default());
    // A pool for each call, since a forked process has none of the threads of a shared one.
    let pool = new_pool()?;
    let ((sender, receiver), shared) = (mpsc::channel(), inbox.clone());
    let thread = std::thread::Builder::new()
        .spawn(move || _ = sender.send(pool.install(|| work(&shared))))?;
    let receiver = Mutex::new(receiver);
    let next = || py.detach(|| lock(&receiver).recv_timeout(POLL));
    loop {
        let outcome = next();
        if let Err(raised) = inbox.deliver(listener) {
            inbox.is_stopped.store(true, Relaxed);
            // The driver's compiler cannot be stopped, and has nothing to keep.
            let is_compiling = lock(&inbox.progress).is_none_or(|it| it.stage == Stage::Preparing);
            let until = Instant::now() + if is_compiling { POLL } else { GRACE };
            while Instant::now() < until && matches!(next(), Err(RecvTimeoutError::Timeout)) {}
            let mut stopping = lock(&STOPPING);
            stopping.retain(|(_, thread)| !thread.is_finished());
            stopping.push((std::process::id(), thread));
            return Err(raised);
        }
        match outcome {
            Ok(result) => return result.map_err(exception),
            Err(RecvTimeoutError::Timeout) => {}
            Err(RecvTimeoutError::Disconnected) => {
                std::panic::resume_unwind(thread.join().expect_err("it ended without a result"))
            }
        }
    }
}

/// Waits for stopped work, which must not be inside a driver while the process unloads that.
#[pyfunction]
pub(crate) fn wait(py: Python) -> PyResult<()> {
    let is_running = |(process, thread): &(u32, JoinHandle<()>)| {
        *process == std::process::id() && !thread.is_finished()
    };
    while lock(&STOPPING).iter().any(is_running) {
        py.detach(|| std::thread::sleep(POLL));
        py.check_signals()?;
    }
    Ok(())
}

/// Passes progress straight to a listener, for work that stays on the caller's thread.
struct Forwarder {
    listener: Py<PyAny>,
    last: Mutex<Instant>,
    raised: Mutex<Option<PyErr>>,
}

impl Monitor for Forwarder {
    fn progress(&self, Progress { stage, share, loss, .. }: Progress) -> ControlFlow<()> {
        if lock(&self.last).elapsed() < POLL {
            return ControlFlow::Continue(());
        }
        *lock(&self.last) = Instant::now();
        let told = Python::attach(|py| {
            py.check_signals()?;
            self.listener.call_method1(py, "progress", (stage.to_string(), share, loss))
        });
        let Err(raised) = told else { return ControlFlow::Continue(()) };
        *lock(&self.raised) = Some(raised);
        ControlFlow::Break(())
    }
}

/// As [`run`], for checking a scene. That is usually too quick to be worth a thread.
pub(crate) fn prepare<T: Send>(
    listener: &Bound<PyAny>,
    work: impl FnOnce() -> Result<T, msgeo::SceneError> + Send,
) -> PyResult<T> {
    let (last, raised) = (Instant::now().into(), Mutex::default());
    let forwarder = Forwarder { listener: listener.clone().unbind(), last, raised };
    let result = quickly(listener.py(), || msgeo::prepare(&forwarder, work))?;
    lock(&forwarder.raised).take().map_or_else(|| result.map_err(exception), Err)
}
