//! What a signal does: it asks the work to stop, or ends the program with no temporary file left.

use std::sync::atomic::{AtomicBool, Ordering::SeqCst};

use msgeo::Diagnostic;
use signal_hook::consts::SIGINT;

use crate::console;

/// Whether there is work that would rather be asked to stop, since it has something to keep.
static IS_PATIENT: AtomicBool = AtomicBool::new(false);
static IS_INTERRUPTED: AtomicBool = AtomicBool::new(false);

/// Takes over the signals that end a program.
pub(crate) fn listen() {
    static ONCE: std::sync::Once = std::sync::Once::new();
    ONCE.call_once(|| {
        if let Err(error) = start() {
            let message = format!("cannot catch Ctrl-C, so it would lose the latest work: {error}");
            console::warn(&Diagnostic::new("no_signal_handler", message));
        }
    });
}

/// From now on a signal only asks the work to stop. A second Ctrl-C still ends it at once.
pub(crate) fn be_patient() {
    IS_PATIENT.store(true, SeqCst);
}

pub(crate) fn is_interrupted() -> bool {
    IS_INTERRUPTED.load(SeqCst)
}

/// Notes a signal, and says whether the program must end now.
fn must_end(signal: i32) -> bool {
    let is_repeated = IS_INTERRUPTED.swap(true, SeqCst);
    !IS_PATIENT.load(SeqCst) || (is_repeated && signal == SIGINT)
}

#[cfg(unix)]
fn start() -> std::io::Result<()> {
    use signal_hook::consts::{SIGHUP, SIGQUIT, SIGTERM, SIGXCPU, SIGXFSZ};
    use signal_hook::low_level;

    let wanted = [SIGINT, SIGTERM, SIGHUP, SIGQUIT, SIGXCPU, SIGXFSZ];
    // `nohup` must go on working. A shell also starts background jobs with these two ignored.
    let is_left = |signal: &i32| [SIGHUP, SIGQUIT].contains(signal) && is_ignored(*signal);
    let mut signals = signal_hook::iterator::Signals::new(wanted.iter().filter(|it| !is_left(it)))?;
    let serve = move || {
        // Past the limit on a file's size, it is enough that the write fails.
        for signal in signals.forever().filter(|signal| *signal != SIGXFSZ) {
            if must_end(signal) || signal == SIGQUIT {
                msgeo::remove_temporary_files_then(|| {
                    if signal != SIGINT || !IS_PATIENT.load(SeqCst) {
                        let _ = low_level::emulate_default_handler(signal);
                    }
                    low_level::exit(128 + signal)
                });
            }
        }
    };
    std::thread::Builder::new().name("signals".into()).spawn(serve).map(drop)
}

#[cfg(unix)]
#[allow(unsafe_code)]
fn is_ignored(signal: i32) -> bool {
    // SAFETY: all zeros is a valid `sigaction`, and with a null action the call only fills it in.
    unsafe {
        let mut action: libc::sigaction = std::mem::zeroed();
        libc::sigaction(signal, std::ptr::null(), &raw mut action) == 0
            && action.sa_sigaction == libc::SIG_IGN
    }
}

/// Windows runs a handler of Ctrl-C on a thread of its own, where it may do anything.
#[cfg(not(unix))]
#[allow(unsafe_code)]
fn start() -> std::io::Result<()> {
    let handle = || {
        if must_end(SIGINT) {
            msgeo::remove_temporary_files_then(|| signal_hook::low_level::exit(128 + SIGINT));
        }
    };
    // SAFETY: the handler interrupts no thread, so it need not be async-signal-safe.
    unsafe { signal_hook::low_level::register(SIGINT, handle) }.map(drop)
}
