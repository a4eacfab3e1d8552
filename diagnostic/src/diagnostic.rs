//! One warning or error.

use crate::text;
use crate::text::Text;
use std::error::Error;
use std::fmt;
use std::panic::AssertUnwindSafe;
use std::sync::Arc;

/// A warning or an error: what happened, and what the user can do about it.
///
/// It is displayed as its message followed by its remedies. Test its [`code`](Self::code), and never
/// those words, which may change.
#[derive(Clone)]
pub struct Diagnostic(Box<Contents>);

#[derive(Clone)]
struct Contents {
    code: &'static str,
    message: Text,
    /// Each with the punctuation that goes before it.
    remedies: Vec<(&'static str, Text)>,
    /// It is only ever read, so a panic cannot leave it half changed.
    source: Option<Arc<AssertUnwindSafe<Box<dyn Error + Send + Sync>>>>,
}

impl Diagnostic {
    /// The code is in snake case, and names the kind of trouble, as `depth_limit` does.
    pub fn new(code: &'static str, message: impl Into<Text>) -> Self {
        Self(Box::new(Contents {
            code,
            message: message.into(),
            remedies: Vec::new(),
            source: None,
        }))
    }

    /// Adds a remedy that is shown after a semicolon.
    #[must_use]
    pub fn remedy(self, remedy: impl Into<Text>) -> Self {
        self.remedy_after("; ", remedy)
    }

    /// Adds a remedy that is shown on a line of its own.
    #[must_use]
    pub fn help(self, remedy: impl Into<Text>) -> Self {
        self.remedy_after("\n  help: ", remedy)
    }

    /// Adds a remedy that is shown after other punctuation. After `". "`, it is shown with a capital.
    #[must_use]
    pub fn remedy_after(mut self, punctuation: &'static str, remedy: impl Into<Text>) -> Self {
        self.0.remedies.push((punctuation, remedy.into()));
        self
    }

    /// Puts a file's name or another place before the message, with a colon.
    #[must_use]
    pub fn at(mut self, place: impl fmt::Display) -> Self {
        self.0.message = text!("{place}: {}", self.0.message);
        self
    }

    /// Keeps the error that led to this one, for [`Error::source`].
    #[must_use]
    pub fn caused_by(mut self, source: impl Into<Box<dyn Error + Send + Sync>>) -> Self {
        self.0.source = Some(Arc::new(AssertUnwindSafe(source.into())));
        self
    }

    /// The kind of trouble. Codes stay the same from one release to the next.
    pub fn code(&self) -> &'static str {
        self.0.code
    }

    /// What happened, and where.
    pub fn message(&self) -> &Text {
        &self.0.message
    }

    /// What the user can do about it.
    pub fn remedies(&self) -> impl Iterator<Item = &Text> {
        self.0.remedies.iter().map(|(_, remedy)| remedy)
    }

    /// The message followed by the remedies.
    pub fn text(&self) -> Text {
        let remedies = self.0.remedies.iter().map(|(before, remedy)| match *before {
            ". " => text!("{before}{}", remedy.capitalised()),
            _ => text!("{before}{}", remedy),
        });
        Text::join([self.0.message.clone()].into_iter().chain(remedies), "")
    }
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text().plain())
    }
}

/// The words themselves, since this is what `main` and `unwrap` print.
impl fmt::Debug for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{self}")
    }
}

/// Sources cannot be compared, and are left out.
impl PartialEq for Diagnostic {
    fn eq(&self, other: &Self) -> bool {
        let (this, other) = (&self.0, &other.0);
        (this.code, &this.message, &this.remedies) == (other.code, &other.message, &other.remedies)
    }
}

impl Error for Diagnostic {
    fn source(&self) -> Option<&(dyn Error + 'static)> {
        Some(&*self.0.source.as_ref()?.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::io;

    #[test]
    fn it_shows_its_place_and_remedies_and_keeps_them_apart() {
        let error = Diagnostic::new("disk_full", "no room").remedy("free some").help("or move");
        let error = error.at("a.stl");
        assert_eq!(error.to_string(), "a.stl: no room; free some\n  help: or move");
        assert_eq!(error.message().plain(), "a.stl: no room");
        assert_eq!(Vec::from_iter(error.remedies().map(Text::plain)), ["free some", "or move"]);
    }

    #[test]
    fn a_remedy_has_a_capital_only_where_it_starts_a_sentence() {
        let warning = Diagnostic::new("poor_fit", "it is poor").remedy_after(". ", "try again");
        assert_eq!(warning.to_string(), "it is poor. Try again");
        assert_eq!(Vec::from_iter(warning.remedies().map(Text::plain)), ["try again"]);
    }

    #[test]
    fn a_copy_keeps_the_source() {
        fn is_shareable<T: Send + Sync + std::panic::UnwindSafe + std::panic::RefUnwindSafe>(
            _: &T,
        ) {
        }
        let full = io::Error::from(io::ErrorKind::StorageFull);
        let copy = Diagnostic::new("disk_full", "no room").caused_by(full).clone();
        let source = copy.source().and_then(|source| source.downcast_ref::<io::Error>());
        assert_eq!(source.map(io::Error::kind), Some(io::ErrorKind::StorageFull));
        is_shareable(&copy);
    }
}
