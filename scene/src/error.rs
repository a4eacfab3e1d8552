//! Errors that point into a scene: at a line of its file, or else at a key.

use crate::place::Place;
use std::fmt;
use std::ops::Range;
use std::path::Path;

/// A fault in a scene, with its place and its remedy.
#[derive(Clone)]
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

/// As it is displayed, since `main` and `unwrap` show this.
impl fmt::Debug for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.report)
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
    place: Option<Place>,
    mark: Mark,
    message: String,
    help: String,
}

/// What is pointed at.
#[derive(Clone, Debug)]
enum Mark {
    Value,
    Key,
    /// Some bytes of a formula.
    Within(Box<str>, Range<usize>),
}

pub(crate) type Result<T> = std::result::Result<T, Problem>;

impl Problem {
    pub(crate) fn new(message: impl Into<String>, help: impl Into<String>) -> Self {
        Self { place: None, mark: Mark::Value, message: message.into(), help: help.into() }
    }

    /// Points at a value, unless it already has a place.
    pub(crate) fn at(self, place: &Place) -> Self {
        Self { place: self.place.or_else(|| Some(place.clone())), ..self }
    }

    pub(crate) fn at_key(self, place: &Place) -> Self {
        Self { mark: Mark::Key, ..self.at(place) }
    }

    /// Points into a formula, unless it already points somewhere.
    pub(crate) fn within(self, formula: &str, bytes: Range<usize>) -> Self {
        match (&self.place, &self.mark) {
            (None, Mark::Value) => Self { mark: Mark::Within(formula.into(), bytes), ..self },
            _ => self,
        }
    }

    /// For a value of the wrong kind.
    pub(crate) fn expected(place: &Place, what: &str, example: &str) -> Self {
        let name = place.name();
        Self::new(format!("`{name}` must be {what}"), format!("write it like {name} = {example}"))
            .at(place)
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

    /// `text` is the file, if the description is as it was read.
    pub(crate) fn report(self, path: &Path, text: Option<&str>) -> Error {
        let spans = self.place.as_ref().zip(text).and_then(|(place, text)| place.find_in(text));
        if let Some((spans, text)) = spans.zip(text) {
            let bytes = match &self.mark {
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
        let place = self.place.as_ref().map(Place::to_string).filter(|place| !place.is_empty());
        let place = place.map(|place| printable(&place) + ": ").unwrap_or_default();
        let excerpt = match &self.mark {
            Mark::Within(formula, bytes) => {
                let Excerpt { shown, marker, .. } = Excerpt::of(formula, bytes.clone());
                format!("\n      | {shown}\n      | {marker}")
            }
            _ => String::new(),
        };
        let (message, help) = (printable(&self.message), printable(&self.help));
        let report = format!("{}: {place}{message}{excerpt}\n  help: {help}", path.display());
        Error { report, line: None }
    }

    pub(crate) fn in_file(self, path: &Path, text: &str, bytes: Range<usize>) -> Error {
        let Excerpt { line, column, shown, marker } = Excerpt::of(text, bytes);
        let (path, message, help) =
            (path.display(), printable(&self.message), printable(&self.help));
        let report = format!(
            "{path}:{line}:{column}: {message}\n{line:>5} | {shown}\n      | {marker}\n  help: {help}"
        );
        Error { report, line: Some(line) }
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
