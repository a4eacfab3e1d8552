//! A description as untyped data.

use indexmap::IndexMap;

/// Data as TOML, JSON and Python's dictionaries hold it.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Value {
    /// An integer or a float.
    Number(f64),
    /// True or false.
    Flag(bool),
    /// A name, a path or a formula.
    Text(String),
    /// An array.
    List(Vec<Self>),
    /// Keys with their values, in order.
    Table(IndexMap<String, Self>),
}

impl Value {
    /// The value of a key, if this is a table that has it.
    #[doc(hidden)]
    pub fn get(&self, key: &str) -> Option<&Self> {
        match self {
            Self::Table(members) => members.get(key),
            _ => None,
        }
    }
}

/// Runs one level of a recursion into nested values, on a new stack segment if this one is nearly full.
pub(crate) fn deeper<T>(level: impl FnOnce() -> T) -> T {
    stacker::maybe_grow(512 << 10, 8 << 20, level)
}
