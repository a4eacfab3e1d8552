//! Refuses a job that cannot fit in memory, before it starts.

use crate::text::bytes;
use msgeo_diagnostic::Diagnostic;
use sysinfo::System;

/// The bytes that this process could still use, within its container's limit, if they are known.
fn available() -> Option<u64> {
    let mut system = System::new().ok()?;
    system.refresh_memory();
    // A container's file cache counts as used, though it gives way.
    let allowed = system.cgroup_limits().map(|it| it.total_memory.saturating_sub(it.rss));
    Some(system.available_memory().min(allowed.unwrap_or(u64::MAX))).filter(|bytes| *bytes > 0)
}

/// `job` names the work in the error, which has no remedy yet.
pub(crate) fn check(job: &str, needed: f64) -> Result<(), Diagnostic> {
    let needed = needed as u64;
    let free =
        available().filter(|free| *free < needed).map(|free| format!("only {} is", bytes(free)));
    // A limit on the address space shows only when it is asked for.
    let is_refused =
        || std::hint::black_box(&mut Vec::<u8>::new()).try_reserve_exact(needed as usize).is_err();
    match free.or_else(|| is_refused().then(|| "that is not".into())) {
        None => Ok(()),
        Some(free) => {
            let message = format!("{job} needs about {} of memory, and {free} free", bytes(needed));
            Err(Diagnostic::new("out_of_memory", message))
        }
    }
}
