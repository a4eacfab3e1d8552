//! A description with its types taken off.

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
    pub(crate) fn get(&self, key: &str) -> Option<&Self> {
        match self {
            Self::Table(members) => members.get(key),
            _ => None,
        }
    }
}
