//! Standard output and standard error. Unlike `println!`, these do not panic on a closed pipe.

use std::fmt::Display;
use std::io::{self, Write};

use msgeo::{Diagnostic, Error, ErrorKind, Result, Text};
use serde_json::{Value, json};

use crate::flags::flag_for;

/// Writes a command's result to standard output.
pub(crate) fn print(text: impl Display) -> Result<()> {
    match writeln!(io::stdout(), "{text}") {
        // A reader such as `head` leaves once it has what it wants.
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            let failure = match error.kind() {
                io::ErrorKind::StorageFull | io::ErrorKind::QuotaExceeded => {
                    Diagnostic::new("disk_full", "standard output: the disk is full or over quota")
                        .remedy("free some space, or write somewhere else")
                }
                _ => Diagnostic::new(
                    "write_failed",
                    format!("cannot write to standard output: {error}"),
                ),
            };
            Err(Error::from_diagnostic(ErrorKind::Other, failure.caused_by(error)))
        }
        _ => Ok(()),
    }
}

/// Writes a message to standard error. If that fails, there is nowhere left to say so.
pub(crate) fn say(message: impl Display) {
    let _ = writeln!(io::stderr(), "{message}");
}

pub(crate) fn warn(warning: &Diagnostic) {
    say(format_args!("warning: {}", with_flags(&warning.text())));
}

/// Writes a report, with flags in its warnings, as they were shown on standard error.
pub(crate) fn print_json(mut report: Value, warnings: &[Diagnostic]) -> Result<()> {
    msgeo::add_diagnostics_with(&mut report, warnings, &with_flags);
    print(report)
}

/// Writes a failure in place of a report. Standard error has it too, so this may fail unnoticed.
pub(crate) fn print_json_error(error: &Diagnostic) {
    let _ = print(json!({ "error": msgeo::diagnostic_json(error, &with_flags) }));
}

/// A library's text, with each option that it names as a flag.
pub(crate) fn with_flags(text: &Text) -> String {
    text.with_flags(&flag_for)
}
