//! Errors that point into a scene: at a line of its file, or else at a key.

use crate::key_path::KeyPath;
use msgeo_diagnostic::{Diagnostic, Text};
use std::fmt;
use std::ops::Range;
use std::path::Path;

/// A fault in a scene, with its place and its remedy.
#[derive(Clone)]
pub struct Error {
    diagnostic: Diagnostic,
    line: Option<usize>,
}

impl Error {
    /// The line of the scene file, counted from 1, if the fault has one.
    pub fn line(&self) -> Option<usize> {
        self.line
    }

    /// Its code, its message and its remedy.
    pub fn diagnostic(&self) -> Diagnostic {
        self.diagnostic.clone()
    }
}

/// As it is displayed, since `main` and `unwrap` show this.
impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", self.diagnostic)
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}", self.diagnostic)
    }
}

impl std::error::Error for Error {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        self.diagnostic.source()
    }
}

/// For the error of a scene's file that could not be read.
impl<E: Into<Diagnostic>> From<E> for Error {
    fn from(error: E) -> Self {
        Self { diagnostic: error.into(), line: None }
    }
}

/// A fault in a description, before its line in the file has been looked up.
#[derive(Debug)]
pub struct Problem(Box<Details>);

#[derive(Debug)]
struct Details {
    code: &'static str,
    message: String,
    help: Text,
    key_path: Option<KeyPath>,
    mark: Mark,
    source: Option<Box<dyn std::error::Error + Send + Sync>>,
}

/// What is pointed at.
#[derive(Clone, Debug)]
enum Mark {
    Value,
    Key,
    /// Some bytes of a formula.
    Within(Box<str>, Range<usize>),
}

/// The result of checking a part of a description.
pub type Result<T> = std::result::Result<T, Problem>;

impl Problem {
    /// What is wrong, and its remedy. Its code is `invalid_scene` unless [`Self::coded`] changes it.
    pub fn new(message: impl Into<String>, help: impl Into<String>) -> Self {
        Self::with_option(message, printable(&help.into()).into())
    }

    /// The same with a remedy that names an option. The remedy must not hold a scene's own text.
    pub fn with_option(message: impl Into<String>, help: Text) -> Self {
        let (code, message) = ("invalid_scene", printable(&message.into()));
        Self(Box::new(Details {
            code,
            message,
            help,
            key_path: None,
            mark: Mark::Value,
            source: None,
        }))
    }

    /// For a file that the scene names, and that could not be read.
    pub fn of_file(error: Diagnostic, help: &str) -> Self {
        Self::new(error.to_string(), help).coded(error.code()).caused_by(error)
    }

    /// With a more specific code.
    #[must_use]
    pub fn coded(mut self, code: &'static str) -> Self {
        self.0.code = code;
        self
    }

    pub(crate) fn caused_by(
        mut self,
        source: impl std::error::Error + Send + Sync + 'static,
    ) -> Self {
        self.0.source = Some(Box::new(source));
        self
    }

    /// Points at a value, unless it already points at one.
    #[must_use]
    pub fn at(mut self, key_path: &KeyPath) -> Self {
        self.0.key_path.get_or_insert_with(|| key_path.clone());
        self
    }

    pub(crate) fn at_key(mut self, key_path: &KeyPath) -> Self {
        self.0.mark = Mark::Key;
        self.at(key_path)
    }

    /// Points into a formula, unless it already points somewhere.
    #[must_use]
    pub fn within(mut self, formula: &str, bytes: Range<usize>) -> Self {
        if let (None, Mark::Value) = (&self.0.key_path, &self.0.mark) {
            self.0.mark = Mark::Within(formula.into(), bytes);
        }
        self
    }

    /// For a value of the wrong kind.
    pub fn expected(key_path: &KeyPath, what: &str, example: &str) -> Self {
        let name = key_path.name();
        Self::new(format!("`{name}` must be {what}"), format!("write it like {name} = {example}"))
            .coded("wrong_type")
            .at(key_path)
    }

    /// For a name that is none of `known`: suggests the nearest, or lists them.
    pub fn unknown<'a>(what: &str, name: &str, known: impl IntoIterator<Item = &'a str>) -> Self {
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
        Self::new(format!("unknown {what} `{name}`"), help).coded("unknown_name")
    }

    /// Makes the error. `text` is the scene's file, if the description has not changed since it was read.
    pub fn report(self, path: &Path, text: Option<&str>) -> Error {
        let Details { key_path, mark, .. } = &*self.0;
        let spans = key_path.as_ref().zip(text).and_then(|(keys, text)| keys.find_in(text));
        if let Some((spans, text)) = spans.zip(text) {
            let bytes = match mark {
                Mark::Key => spans.key,
                Mark::Value => spans.value,
                Mark::Within(formula, bytes) => {
                    let quotes = text[spans.value.clone()].find(&**formula).unwrap_or(1);
                    let start = spans.value.start + quotes;
                    start + bytes.start..start + bytes.end
                }
            };
            return self.in_file(path, text, bytes);
        }
        let keys = key_path.as_ref().map(KeyPath::to_string).filter(|keys| !keys.is_empty());
        let keys = keys.map(|keys| format!(": {}", printable(&keys))).unwrap_or_default();
        let excerpt = match mark {
            Mark::Within(formula, bytes) => {
                let Excerpt { shown, marker, .. } = Excerpt::of(formula, bytes.clone());
                format!("\n      | {shown}\n      | {marker}")
            }
            _ => String::new(),
        };
        Error {
            diagnostic: self.diagnostic(format!("{}{keys}", path.display()), &excerpt),
            line: None,
        }
    }

    pub(crate) fn in_file(self, path: &Path, text: &str, bytes: Range<usize>) -> Error {
        let Excerpt { line, column, shown, marker } = Excerpt::of(text, bytes);
        let place = format!("{}:{line}:{column}", path.display());
        let excerpt = format!("\n{line:>5} | {shown}\n      | {marker}");
        Error { diagnostic: self.diagnostic(place, &excerpt), line: Some(line) }
    }

    fn diagnostic(self, place: String, excerpt: &str) -> Diagnostic {
        let Details { code, message, help, source, .. } = *self.0;
        let diagnostic = Diagnostic::new(code, message + excerpt).at(place).help(help);
        source.into_iter().fold(diagnostic, Diagnostic::caused_by)
    }
}

/// The line that holds some bytes, with carets to go under them. Lines and columns count from 1.
struct Excerpt {
    line: usize,
    column: usize,
    shown: String,
    marker: String,
}

impl Excerpt {
    fn of(text: &str, bytes: Range<usize>) -> Self {
        let (before, after) = text.split_at(text.floor_char_boundary(bytes.start));
        let lead = before.rsplit('\n').next().unwrap_or_default();
        let rest = after.lines().next().unwrap_or_default();
        let indent = lead.chars().count();
        let hidden = indent.saturating_sub(60);
        let shown: String = lead.chars().skip(hidden).chain(rest.chars().take(80)).collect();
        let marked = rest[..rest.floor_char_boundary(bytes.len())].chars().count().clamp(1, 80);
        Self {
            line: before.matches('\n').count() + 1,
            column: indent + 1,
            shown: printable(&shown),
            marker: " ".repeat(indent - hidden) + &"^".repeat(marked),
        }
    }
}

/// Replaces control characters, so that a scene's text cannot send commands to the terminal.
fn printable(text: &str) -> String {
    text.replace(char::is_control, " ")
}

/// A number with up to five significant digits, for messages.
pub fn brief(value: f64) -> String {
    let rounded: f64 = format!("{value:.4e}").parse().unwrap_or(value);
    if rounded == 0.0 || (1e-4..1e7).contains(&rounded.abs()) {
        rounded.to_string()
    } else {
        format!("{rounded:e}")
    }
}
