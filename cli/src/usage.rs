//! A mistake on the command line as a diagnostic, for `--json`.

use std::error::Error;

use clap::error::{ContextKind, ErrorKind};
use msgeo::Diagnostic;

pub(crate) fn diagnostic(error: &clap::Error) -> Diagnostic {
    let detail = |kind| error.get(kind).map(ToString::to_string).filter(|it| !it.is_empty());
    let (argument, earlier) = (detail(ContextKind::InvalidArg), detail(ContextKind::PriorArg));
    let (code, message) = match (error.kind(), argument, earlier) {
        (ErrorKind::InvalidValue | ErrorKind::ValueValidation, Some(argument), _) => {
            let fault = detail(ContextKind::InvalidValue)
                .map_or("needs a value".into(), |value| format!("cannot be `{value}`"));
            ("invalid_option", format!("{argument} {fault}"))
        }
        (ErrorKind::ArgumentConflict, Some(argument), Some(earlier)) if argument == earlier => {
            ("invalid_arguments", format!("{argument} is given more than once"))
        }
        (ErrorKind::ArgumentConflict, Some(argument), Some(earlier)) => {
            ("inapplicable_option", format!("{argument} cannot go with {earlier}"))
        }
        (ErrorKind::MissingRequiredArgument, Some(missing), _) => {
            ("missing_option", format!("the arguments that were given also need {missing}"))
        }
        (kind, argument, _) => {
            let culprit = argument.or(detail(ContextKind::InvalidSubcommand));
            let mut message = kind.as_str().unwrap_or("the arguments are wrong").to_owned();
            message.extend(culprit.map(|culprit| format!(": {culprit}")));
            let is_value = kind == ErrorKind::ValueValidation;
            (if is_value { "invalid_option" } else { "invalid_arguments" }, message)
        }
    };
    let remedies = [
        error.source().map(ToString::to_string),
        detail(ContextKind::ValidValue).map(|words| format!("use one of: {words}")),
        detail(ContextKind::SuggestedArg).map(|flag| format!("did you mean {flag}?")),
        Some("--help lists the arguments".into()),
    ];
    remedies.into_iter().flatten().fold(Diagnostic::new(code, message), Diagnostic::remedy)
}
