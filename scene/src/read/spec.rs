//! Declares a table's keys once, for reading, suggestions, the JSON Schema and the reference.

/// What a key holds.
#[derive(Clone, Copy)]
pub(crate) enum Kind {
    /// A number, or a formula of parameters.
    Number,
    Whole,
    /// A number, or a formula of parameters and position.
    Formula,
    Text,
    Flag,
    /// A field's name, or a field written in place.
    Field,
    Choice(fn() -> Vec<&'static str>),
    List(&'static Kind),
    Exactly(usize, &'static Kind),
    Table(&'static Spec),
    /// A table whose `type` picks its keys.
    Typed(fn() -> Vec<&'static Spec>),
    /// A table of things that the user names.
    Named(&'static Kind),
    Either(&'static Kind, &'static Kind),
}

pub(crate) const VECTOR: Kind = Kind::Exactly(3, &Kind::Number);
/// Three numbers, or one for all three.
pub(crate) const TRIPLE: Kind = Kind::Either(&Kind::Number, &VECTOR);
pub(crate) const MATRIX: Kind = Kind::Exactly(3, &VECTOR);

#[derive(Clone, Copy)]
pub(crate) enum Absent {
    Refused,
    Allowed,
    /// TOML text.
    Default(&'static str),
}

#[derive(Clone, Copy)]
pub(crate) struct Key {
    pub(crate) name: &'static str,
    pub(crate) kind: Kind,
    pub(crate) absent: Absent,
    pub(crate) doc: &'static str,
}

pub(crate) const fn need(name: &'static str, kind: Kind, doc: &'static str) -> Key {
    Key { name, kind, absent: Absent::Refused, doc }
}

pub(crate) const fn maybe(name: &'static str, kind: Kind, doc: &'static str) -> Key {
    Key { name, kind, absent: Absent::Allowed, doc }
}

pub(crate) const fn with(
    name: &'static str,
    kind: Kind,
    default: &'static str,
    doc: &'static str,
) -> Key {
    Key { name, kind, absent: Absent::Default(default), doc }
}

pub(crate) struct Spec {
    pub(crate) name: &'static str,
    pub(crate) doc: &'static str,
    pub(crate) keys: &'static [Key],
}

pub(crate) fn names<T>(named: &[(&'static str, T)]) -> Vec<&'static str> {
    named.iter().map(|entry| entry.0).collect()
}

pub(crate) fn specs<T>(typed: &[(&'static Spec, T)]) -> Vec<&'static Spec> {
    typed.iter().map(|entry| entry.0).collect()
}
