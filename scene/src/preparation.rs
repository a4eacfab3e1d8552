//! Lets a caller follow and stop the slow work that a scene may need: packing particles, tabulating
//! a mesh's distances and measuring media. Not a stable interface.
//!
//! That work starts wherever a field is first built or read, so the progress callback is
//! thread-local, and is not passed down through every field.

use std::sync::atomic::{AtomicBool, Ordering::Relaxed};

/// A progress callback. It is given the share that is done, from any thread, and returns whether to go on.
pub type Watch<'a> = &'a (dyn Fn(f64) -> bool + Sync);

scoped_tls_hkt::scoped_thread_local!(static WATCH: for<'a> (Watch<'a>, &'a AtomicBool));

/// Runs `work`, and reports to `watch` each slow step that it takes on this thread. `None` if
/// `watch` stops one.
pub fn watched<T>(watch: Watch, work: impl FnOnce() -> T) -> Option<T> {
    let is_stopped = AtomicBool::new(false);
    let result = WATCH.set((watch, &is_stopped), work);
    (!is_stopped.into_inner()).then_some(result)
}

/// Runs one slow step, which must end soon after its callback returns false.
pub fn step<T>(work: impl FnOnce(Watch) -> T) -> T {
    if !WATCH.is_set() {
        return work(&|_| true);
    }
    WATCH.with(|(watch, is_stopped)| {
        work(&|share| {
            let goes_on = !is_stopped.load(Relaxed) && watch(share);
            is_stopped.fetch_or(!goes_on, Relaxed);
            goes_on
        })
    })
}

/// Whether a step was stopped, so that whatever was built from it must be thrown away.
pub(crate) fn is_stopped() -> bool {
    WATCH.is_set() && WATCH.with(|(_, is_stopped)| is_stopped.load(Relaxed))
}
