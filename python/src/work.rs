//! Runs a call on other threads, while this one leaves the GIL free, shows progress and answers Ctrl-C.

use msgeo::{ErrorKind, Monitor, Progress, Stage};
use pyo3::prelude::*;
use std::ops::ControlFlow;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::mpsc::{self, RecvTimeoutError};
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

const POLL: Duration = Duration::from_millis(50);
/// How long stopped work is waited for, so that it has kept its checkpoint or removed half a file.
const GRACE: Duration = Duration::from_secs(3);

pyo3::import_exception!(msgeo._errors, Error);
pyo3::import_exception!(msgeo._errors, InputError);

/// Stopped work that had not yet noticed, each with the process that began it.
static LINGERING: Mutex<Vec<(u32, JoinHandle<()>)>> = Mutex::new(Vec::new());

pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

pub(crate) fn raise(error: impl Into<msgeo::Error>) -> PyErr {
    let error = error.into();
    match error.kind() {
        ErrorKind::Input => InputError::new_err(error.to_string()),
        _ => Error::new_err(error.to_string()),
    }
}

pub(crate) fn refuse(message: impl Into<String>) -> PyErr {
    InputError::new_err(message.into())
}

/// What the work has said, and whether it should stop.
#[derive(Default)]
pub(crate) struct Mailbox {
    progress: Mutex<Option<Progress>>,
    warnings: Mutex<Vec<String>>,
    is_stopped: AtomicBool,
}

impl Monitor for Mailbox {
    fn progress(&self, progress: Progress) -> ControlFlow<()> {
        *lock(&self.progress) = Some(progress);
        if self.is_stopped.load(Relaxed) {
            ControlFlow::Break(())
        } else {
            ControlFlow::Continue(())
        }
    }

    fn warning(&self, message: &str) {
        lock(&self.warnings).push(message.into());
    }
}

impl Mailbox {
    fn deliver(&self, listener: &Bound<PyAny>) -> PyResult<()> {
        listener.py().check_signals()?;
        let (progress, warnings) =
            (*lock(&self.progress), std::mem::take(&mut *lock(&self.warnings)));
        if let Some(Progress { stage, share, loss, .. }) = progress {
            listener.call_method1("progress", (stage.to_string(), share, loss))?;
        }
        warnings
            .iter()
            .try_for_each(|warning| listener.call_method1("warning", (warning,)).map(drop))
    }
}

/// `listener` has the methods `progress` and `warning`. Whatever they raise stops the work.
pub(crate) fn run<T: Send + 'static>(
    listener: &Bound<PyAny>,
    work: impl FnOnce(&Mailbox) -> msgeo::Result<T> + Send + 'static,
) -> PyResult<T> {
    let (py, mailbox) = (listener.py(), Arc::<Mailbox>::default());
    // A pool for each call, since a forked process has none of the threads of a shared one.
    let pool =
        rayon::ThreadPoolBuilder::new().build().map_err(|it| Error::new_err(it.to_string()))?;
    let ((sender, receiver), shared) = (mpsc::channel(), mailbox.clone());
    let thread = std::thread::Builder::new()
        .spawn(move || _ = sender.send(pool.install(|| work(&shared))))?;
    let receiver = Mutex::new(receiver);
    let next = || py.detach(|| lock(&receiver).recv_timeout(POLL));
    loop {
        let outcome = next();
        if let Err(raised) = mailbox.deliver(listener) {
            mailbox.is_stopped.store(true, Relaxed);
            // The driver's compiler cannot be stopped, and has nothing to keep.
            let is_compiling =
                lock(&mailbox.progress).is_none_or(|it| it.stage == Stage::Preparing);
            let until = Instant::now() + if is_compiling { POLL } else { GRACE };
            while Instant::now() < until && matches!(next(), Err(RecvTimeoutError::Timeout)) {}
            let mut lingering = lock(&LINGERING);
            lingering.retain(|(_, thread)| !thread.is_finished());
            lingering.push((std::process::id(), thread));
            return Err(raised);
        }
        match outcome {
            Ok(result) => return result.map_err(raise),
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
    while lock(&LINGERING).iter().any(is_running) {
        py.detach(|| std::thread::sleep(POLL));
        py.check_signals()?;
    }
    Ok(())
}

/// Passes progress straight to a listener, for work that stays on the caller's thread.
struct Relay {
    listener: Py<PyAny>,
    last: Mutex<Instant>,
    raised: Mutex<Option<PyErr>>,
}

impl Monitor for Relay {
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

/// As [`run`], for checking a scene. That is mostly too quick to repay a thread.
pub(crate) fn prepare<T: Send>(
    listener: &Bound<PyAny>,
    work: impl FnOnce() -> Result<T, msgeo::SceneError> + Send,
) -> PyResult<T> {
    let (last, raised) = (Instant::now().into(), Mutex::default());
    let relay = Relay { listener: listener.clone().unbind(), last, raised };
    let result = listener.py().detach(|| msgeo::prepare(&relay, work));
    lock(&relay.raised).take().map_or_else(|| result.map_err(raise), Err)
}
