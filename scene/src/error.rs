//! Errors that point into a scene file.

use std::fmt;
use std::ops::Range;
use std::path::Path;

/// A fault in a scene, with its place and its remedy.
#[derive(Clone, Debug)]
pub struct Error {
    report: String,
    line: Option<usize>,
}

impl Error {
    /// The line of the scene file, counted from 1, if the fault has one.
    pub fn line(&self) -> Option<usize> {
        self.line
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.report)
    }
}

impl std::error::Error for Error {}

impl From<msgeo_formats::Error> for Error {
    fn from(error: msgeo_formats::Error) -> Self {
        Self { report: error.to_string(), line: None }
    }
}

/// A fault that has not yet been joined to its file.
#[derive(Clone, Debug)]
pub(crate) struct Problem {
    pub(crate) span: Option<Range<usize>>,
    message: String,
    help: String,
}

pub(crate) type Result<T> = std::result::Result<T, Problem>;

impl Problem {
    pub(crate) fn new(message: impl Into<String>, help: impl Into<String>) -> Self {
        Self { span: None, message: message.into(), help: help.into() }
    }

    pub(crate) fn at(self, span: Range<usize>) -> Self {
        Self { span: Some(span), ..self }
    }

    /// For a name that is none of `known`: suggests the nearest, or lists them.
    pub(crate) fn unknown<'a>(
        what: &str,
        name: &str,
        known: impl IntoIterator<Item = &'a str>,
    ) -> Self {
        let known: Vec<_> = known.into_iter().collect();
        let name: String = name.chars().take(80).collect();
        let edits =
            |other: &str| strsim::damerau_levenshtein(&name.to_lowercase(), &other.to_lowercase());
        let nearest = known.iter().min_by_key(|other| edits(other));
        let listed = known.iter().take(40).copied().collect::<Vec<_>>().join(", ");
        let help = match nearest {
            None => format!("the scene defines no {what}; add one"),
            Some(other)
                if edits(other) <= (name.len() + 1) / 3
                    || (name.len() > 1 && other.starts_with(&name)) =>
            {
                format!("did you mean `{other}`?")
                    + &if what == "function" {
                        format!(" The functions are: {listed}")
                    } else {
                        String::new()
                    }
            }
            Some(_) => format!("use one of: {listed}"),
        };
        Self::new(format!("unknown {what} `{name}`"), help)
    }

    pub(crate) fn in_file(self, path: &Path, text: &str) -> Error {
        let (path, message, help) =
            (path.display(), printable(&self.message), printable(&self.help));
        let Some(span) = self.span else {
            return Error { report: format!("{path}: {message}\n  help: {help}"), line: None };
        };
        let (before, after) = text.split_at(text.floor_char_boundary(span.start));
        let line = before.matches('\n').count() + 1;
        let lead = before.rsplit('\n').next().unwrap_or_default();
        let rest = after.lines().next().unwrap_or_default();
        let column = lead.chars().count();
        let hidden = column.saturating_sub(60);
        let excerpt =
            printable(&lead.chars().skip(hidden).chain(rest.chars().take(80)).collect::<String>());
        let marked = rest[..rest.floor_char_boundary(span.len())].chars().count().clamp(1, 80);
        let marker = " ".repeat(column - hidden) + &"^".repeat(marked);
        let report = format!(
            "{path}:{line}:{}: {message}\n{line:>5} | {excerpt}\n      | {marker}\n  help: {help}",
            column + 1
        );
        Error { report, line: Some(line) }
    }
}

/// Keeps a scene's text from steering the terminal.
fn printable(text: &str) -> String {
    text.replace(char::is_control, " ")
}

/// A number with up to five significant digits, for messages.
pub(crate) fn brief(value: f64) -> String {
    let rounded: f64 = format!("{value:.4e}").parse().unwrap_or(value);
    if rounded == 0.0 || (1e-4..1e7).contains(&rounded.abs()) {
        rounded.to_string()
    } else {
        format!("{rounded:e}")
    }
}
