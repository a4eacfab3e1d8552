//! A mistake on the command line as a diagnostic, for `--json`.

use std::error::Error;

use clap::error::{ContextKind, ErrorKind};
use msgeo::Diagnostic;

pub(crate) fn diagnostic(error: &clap::Error) -> Diagnostic {
    let code = match error.kind() {
        ErrorKind::InvalidValue | ErrorKind::ValueValidation => "invalid_option",
        ErrorKind::ArgumentConflict => "inapplicable_option",
        _ => "invalid_arguments",
    };
    let detail = |kind| error.get(kind).map(ToString::to_string).filter(|it| !it.is_empty());
    let culprits = [ContextKind::InvalidSubcommand, ContextKind::InvalidArg, ContextKind::PriorArg];
    let mut message = error.kind().as_str().unwrap_or("the arguments are wrong").to_owned();
    let culprits = Vec::from_iter(culprits.into_iter().filter_map(detail)).join(", ");
    if !culprits.is_empty() {
        message += &format!(": {culprits}");
    }
    message.extend(detail(ContextKind::InvalidValue).map(|value| format!(" cannot be `{value}`")));
    let remedies = [
        error.source().map(ToString::to_string),
        detail(ContextKind::ValidValue).map(|words| format!("use one of: {words}")),
        detail(ContextKind::SuggestedArg).map(|flag| format!("did you mean {flag}?")),
        Some("--help lists the arguments".into()),
    ];
    remedies.into_iter().flatten().fold(Diagnostic::new(code, message), Diagnostic::remedy)
}
