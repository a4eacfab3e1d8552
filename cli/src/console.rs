//! Standard output and standard error. Unlike `println!`, these do not panic on a closed pipe.

use std::fmt::Display;
use std::io::{self, Write};

use msgeo::{Error, ErrorKind, Result};
use serde_json::Value;

/// Writes a command's result to standard output.
pub(crate) fn print(text: impl Display) -> Result<()> {
    match writeln!(io::stdout(), "{text}") {
        // A reader such as `head` leaves once it has what it wants.
        Err(error) if error.kind() != io::ErrorKind::BrokenPipe => {
            Err(Error::new(ErrorKind::Other, format!("cannot write to standard output: {error}")))
        }
        _ => Ok(()),
    }
}

/// Writes a message to standard error. If that fails, there is nowhere left to say so.
pub(crate) fn say(message: impl Display) {
    let _ = writeln!(io::stderr(), "{message}");
}

pub(crate) fn warn(message: impl AsRef<str>) {
    say(format_args!("warning: {}", with_flags(message.as_ref())));
}

/// Writes a report, with its warnings as they were shown.
pub(crate) fn print_json(mut report: Value) -> Result<()> {
    for warning in report.get_mut("warnings").and_then(Value::as_array_mut).into_iter().flatten() {
        *warning = with_flags(warning.as_str().unwrap_or_default()).into();
    }
    print(report)
}

/// A library's message, with "the `max_depth` option at 5" as "--max-depth 5".
pub(crate) fn with_flags(mut message: &str) -> String {
    let mut text = String::new();
    while let Some((before, after)) = message.split_once("` option")
        && let Some((before, name)) = before.rsplit_once('`')
    {
        let mut before = before.strip_suffix("the ").unwrap_or(before);
        message = after;
        if after.starts_with(" at ") {
            // Flags with values stand side by side, ready to be copied.
            (before, message) =
                (before.strip_suffix("and ").unwrap_or(before), &after[" at".len()..]);
        }
        let flag = if name == "dtype" { "type".into() } else { name.replace('_', "-") };
        text += &format!("{before}--{flag}");
    }
    text + message
}
