//! Diagnostics in JSON reports. Not a stable interface.

use crate::diagnostic::Diagnostic;
use crate::text::Text;
use serde_json::{Value, json};

/// Sets a report's `warnings`, as strings, and its `diagnostics`, as objects.
pub fn add_diagnostics(report: &mut Value, warnings: &[Diagnostic]) {
    add_diagnostics_with(report, warnings, &Text::plain);
}

/// The same, with `show` choosing how the options in a text are named.
pub fn add_diagnostics_with(
    report: &mut Value,
    warnings: &[Diagnostic],
    show: &dyn Fn(&Text) -> String,
) {
    report["warnings"] = warnings.iter().map(|warning| show(&warning.text())).collect();
    report["diagnostics"] = warnings.iter().map(|warning| diagnostic_json(warning, show)).collect();
}

/// An object with the keys `code`, `message` and `remedies`.
pub fn diagnostic_json(diagnostic: &Diagnostic, show: &dyn Fn(&Text) -> String) -> Value {
    json!({
        "code": diagnostic.code(),
        "message": show(diagnostic.message()),
        "remedies": Vec::from_iter(diagnostic.remedies().map(show)),
    })
}
