//! Where in a description a value stands, and where that is in a file.

use std::borrow::Cow;
use std::fmt;
use std::ops::Range;
use std::rc::Rc;
use toml_edit::{Document, Item, Key};

#[derive(Clone, Debug)]
enum Step {
    Key(Cow<'static, str>),
    Index(usize),
}

/// The keys and indices that lead from the scene's root to a value, such as `fields.infill.cell`.
#[derive(Clone, Debug, Default)]
pub struct KeyPath(Option<Rc<(Self, Step)>>);

/// Byte ranges in a scene file.
pub(crate) struct Spans {
    pub(crate) key: Range<usize>,
    pub(crate) value: Range<usize>,
}

impl KeyPath {
    /// The path to a key of this table.
    pub fn key(&self, name: impl Into<Cow<'static, str>>) -> Self {
        Self(Some(Rc::new((self.clone(), Step::Key(name.into())))))
    }

    /// The path to an item of this list.
    pub fn index(&self, index: usize) -> Self {
        Self(Some(Rc::new((self.clone(), Step::Index(index)))))
    }

    /// The innermost key.
    pub fn name(&self) -> &str {
        match self.0.as_deref() {
            None => "scene",
            Some((_, Step::Key(name))) => name,
            Some((list, Step::Index(_))) => list.name(),
        }
    }

    fn steps(&self) -> Vec<&Step> {
        let links = std::iter::successors(self.0.as_deref(), |link| link.0.0.as_deref());
        let mut steps: Vec<_> = links.map(|link| &link.1).collect();
        steps.reverse();
        steps
    }

    /// Where the value is written in a file. A key that is left to its default gets its table's span.
    pub(crate) fn find_in(&self, text: &str) -> Option<Spans> {
        let document = Document::parse(text).ok()?;
        let (mut item, mut spans): (&Item, _) =
            (document.as_item(), Spans { key: 0..0, value: 0..0 });
        for step in self.steps() {
            let (key, inner) = match step {
                Step::Key(name) => {
                    item.as_table_like().and_then(|table| table.get_key_value(name)).unzip()
                }
                Step::Index(index) => (None, item.get(index)),
            };
            let Some(inner) = inner else { break };
            let key = key.and_then(Key::span).unwrap_or(spans.value);
            let value = inner.span().filter(|_| !inner.is_array_of_tables()).unwrap_or(key.clone());
            (item, spans) = (inner, Spans { key, value });
        }
        Some(spans)
    }
}

impl fmt::Display for KeyPath {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.steps().into_iter().enumerate().try_for_each(|(depth, step)| match step {
            Step::Key(name) => {
                write!(f, "{}{}", if depth > 0 { "." } else { "" }, Key::new(&**name))
            }
            Step::Index(index) => write!(f, "[{index}]"),
        })
    }
}
