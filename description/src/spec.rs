//! What the declarations say of each key, for the JSON Schema, the reference and Python's classes.

/// What a key holds.
#[derive(Clone)]
pub(crate) enum Kind {
    /// A number, or a formula of parameters.
    Number,
    Whole,
    /// A number, or a formula of parameters and position.
    Formula,
    Text,
    Path,
    /// An array, packed as text.
    Array,
    /// A formula of a cell's indices, never a bare number.
    Rule,
    Flag,
    /// A field's name, or a field written in place.
    Field,
    Choice(Vec<&'static str>),
    List(Box<Self>),
    Exactly(usize, Box<Self>),
    Table(Box<Spec>),
    /// A table whose `type` picks its keys, with the name of its enum.
    Typed(&'static str, Vec<Spec>),
    /// A table of things that the user names.
    Named(Box<Self>),
    Either(Box<[Self; 2]>),
}

impl Kind {
    pub(crate) fn or(self, other: Self) -> Self {
        Self::Either([self, other].into())
    }
}

/// What happens if a key is left out.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Absent {
    Refused,
    Allowed,
    /// TOML text.
    Default(&'static str),
}

/// One key of a table.
#[derive(Clone)]
pub(crate) struct Key {
    pub(crate) name: &'static str,
    pub(crate) kind: Kind,
    pub(crate) absent: Absent,
    pub(crate) doc: &'static str,
}

/// A table and its keys.
#[derive(Clone)]
pub(crate) struct Spec {
    pub(crate) name: &'static str,
    pub(crate) doc: &'static str,
    pub(crate) keys: Vec<Key>,
}
