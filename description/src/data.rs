//! How the types of a description are converted to and from a [`Value`].

use crate::error::{Problem, Result};
use crate::key_path::KeyPath;
use crate::spec::{Kind, Spec};
use crate::value::{Value, deeper};
use indexmap::IndexMap;
use std::path::PathBuf;

/// What a key can hold.
pub(crate) trait Data: Sized {
    fn kind() -> Kind;
    fn read(value: &Value, key_path: &KeyPath) -> Result<Self>;
    fn write(&self) -> Value;
}

/// What can be given for a key of type `T`: whatever converts into it, and arrays and vectors of
/// such things.
pub trait IntoKey<T> {
    /// The key's value.
    fn into_key(self) -> T;
}

/// A type of key that is not a collection.
pub trait Single {}

impl<T: Single, U: Into<T>> IntoKey<T> for U {
    fn into_key(self) -> T {
        self.into()
    }
}

impl<T, U: IntoKey<T>, const N: usize> IntoKey<[T; N]> for [U; N] {
    fn into_key(self) -> [T; N] {
        self.map(U::into_key)
    }
}

impl<T, U: IntoKey<T>, const N: usize> IntoKey<Vec<T>> for [U; N] {
    fn into_key(self) -> Vec<T> {
        self.map(U::into_key).into()
    }
}

impl<T, U: IntoKey<T>> IntoKey<Vec<T>> for Vec<U> {
    fn into_key(self) -> Vec<T> {
        self.into_iter().map(U::into_key).collect()
    }
}

impl Single for bool {}
impl Single for PathBuf {}
impl Single for String {}

impl Data for bool {
    fn kind() -> Kind {
        Kind::Flag
    }

    fn read(value: &Value, key_path: &KeyPath) -> Result<Self> {
        match *value {
            Value::Flag(flag) => Ok(flag),
            _ => Err(Problem::expected(key_path, "true or false", "true")),
        }
    }

    fn write(&self) -> Value {
        Value::Flag(*self)
    }
}

pub(crate) fn text<'a>(value: &'a Value, key_path: &KeyPath) -> Result<&'a str> {
    match value {
        Value::Text(text) => Ok(text),
        _ => Err(Problem::expected(key_path, "text in quotes", "\"name\"")),
    }
}

impl Data for String {
    fn kind() -> Kind {
        Kind::Text
    }

    fn read(value: &Value, key_path: &KeyPath) -> Result<Self> {
        text(value, key_path).map(Self::from)
    }

    fn write(&self) -> Value {
        Value::Text(self.clone())
    }
}

impl Data for PathBuf {
    fn kind() -> Kind {
        Kind::Path
    }

    fn read(value: &Value, key_path: &KeyPath) -> Result<Self> {
        text(value, key_path).map(Self::from)
    }

    fn write(&self) -> Value {
        Value::Text(self.to_string_lossy().into())
    }
}

impl<T: Data> Data for Vec<T> {
    fn kind() -> Kind {
        Kind::List(T::kind().into())
    }

    fn read(value: &Value, key_path: &KeyPath) -> Result<Self> {
        let Value::List(items) = value else {
            return Err(Problem::expected(key_path, "a list", "[…, …]"));
        };
        items
            .iter()
            .enumerate()
            .map(|(index, item)| T::read(item, &key_path.index(index)))
            .collect()
    }

    fn write(&self) -> Value {
        Value::List(self.iter().map(T::write).collect())
    }
}

impl<T: Data, const N: usize> Data for [T; N] {
    fn kind() -> Kind {
        Kind::Exactly(N, T::kind().into())
    }

    fn read(value: &Value, key_path: &KeyPath) -> Result<Self> {
        let items =
            matches!(value, Value::List(_)).then(|| Vec::read(value, key_path)).transpose()?;
        items.and_then(|items| items.try_into().ok()).ok_or_else(|| {
            Problem::expected(
                key_path,
                &format!("a list of {N}"),
                &format!("[{}]", ["1"; N].join(", ")),
            )
        })
    }

    fn write(&self) -> Value {
        Value::List(self.iter().map(T::write).collect())
    }
}

fn members<'a>(value: &'a Value, key_path: &KeyPath) -> Result<&'a IndexMap<String, Value>> {
    match value {
        Value::Table(members) => Ok(members),
        _ => Err(Problem::expected(key_path, "a table", "{ name = … }")),
    }
}

impl<T: Data> Data for IndexMap<String, T> {
    fn kind() -> Kind {
        Kind::Named(T::kind().into())
    }

    fn read(value: &Value, key_path: &KeyPath) -> Result<Self> {
        let read = |(name, member): (&String, _)| {
            Ok((name.clone(), T::read(member, &key_path.key(name.clone()))?))
        };
        members(value, key_path)?.iter().map(read).collect()
    }

    fn write(&self) -> Value {
        Value::Table(self.iter().map(|(name, member)| (name.clone(), member.write())).collect())
    }
}

/// How a file spelled a table. This does not change the scene, but its fingerprint depends on it.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) enum Spelling {
    #[default]
    Plain,
    /// With its `type`.
    Tagged,
    /// Its `type` alone, as in `shape = "sphere"`.
    Bare,
}

impl PartialEq for Spelling {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

/// A struct that `table!` declares.
pub(crate) trait Table: Sized {
    const NAME: &str;
    fn spec() -> Spec;
    fn read_keys(keys: Keys) -> Result<Self>;
    fn write_keys(&self) -> Vec<(&'static str, Option<Value>)>;
    fn spelling(&self) -> Spelling;

    /// The error for a missing key that is required, or that another key needs.
    fn lacks(name: &str) -> Problem {
        let key = Self::spec().keys.into_iter().find(|key| key.name == name);
        Problem::new(
            format!("this {} table has no `{name}`", Self::NAME),
            format!("add `{name}`. {}", key.map_or("", |key| key.doc)),
        )
        .coded("missing_key")
    }
}

/// The keys of a table that is being read.
#[derive(Clone, Copy)]
pub(crate) struct Keys<'a> {
    value: &'a Value,
    key_path: &'a KeyPath,
    spelling: Spelling,
}

impl Keys<'_> {
    pub(crate) fn refuse_others(&mut self, names: &[&str]) -> Result<()> {
        let tag = match self.spelling {
            Spelling::Bare => return Ok(()),
            Spelling::Tagged => Some("type"),
            Spelling::Plain => None,
        };
        let known = || names.iter().copied().chain(tag);
        match members(self.value, self.key_path)?
            .keys()
            .find(|key| !known().any(|name| name == *key))
        {
            Some(key) => {
                Err(Problem::unknown("key", key, known()).at_key(&self.key_path.key(key.clone())))
            }
            None => Ok(()),
        }
    }

    pub(crate) fn optional<T: Data>(self, name: &'static str) -> Result<Option<T>> {
        self.value.get(name).map(|value| T::read(value, &self.key_path.key(name))).transpose()
    }

    pub(crate) fn required<Owner: Table, T: Data>(self, name: &'static str) -> Result<T> {
        self.optional(name)?.ok_or_else(|| Owner::lacks(name).at(self.key_path))
    }

    pub(crate) fn spelling(self) -> Spelling {
        self.spelling
    }
}

fn write_table(tag: Option<&str>, keys: Vec<(&'static str, Option<Value>)>) -> Value {
    let tag = ("type", tag.map(|name| Value::Text(name.into())));
    let given = [tag].into_iter().chain(keys).filter_map(|(key, value)| Some((key.into(), value?)));
    Value::Table(given.collect())
}

impl<T: Table> Data for T {
    fn kind() -> Kind {
        Kind::Table(T::spec().into())
    }

    fn read(value: &Value, key_path: &KeyPath) -> Result<Self> {
        T::read_keys(Keys { value, key_path, spelling: Spelling::Plain })
    }

    fn write(&self) -> Value {
        write_table(None, self.write_keys())
    }
}

/// One of several tables, which its `type` picks.
pub(crate) trait Typed: Sized {
    fn specs() -> Vec<Spec>;
    /// `None` if no table has this name.
    fn read_as(name: &str, keys: Keys) -> Option<Result<Self>>;
    fn write_typed(&self) -> Value;
}

/// A bare name stands for `{ type = name }`.
pub(crate) fn read_typed<T: Typed>(value: &Value, key_path: &KeyPath) -> Result<T> {
    let names = || T::specs().into_iter().map(|spec| spec.name);
    let (name, named_at, spelling) = match value {
        Value::Text(name) => (&**name, key_path.clone(), Spelling::Bare),
        _ => {
            let tag = members(value, key_path)?.get("type").ok_or_else(|| {
                let help = format!("add one of: {}", Vec::from_iter(names()).join(", "));
                Problem::new(format!("`{}` has no `type`", key_path.name()), help)
                    .coded("missing_key")
                    .at(key_path)
            })?;
            (text(tag, &key_path.key("type"))?, key_path.key("type"), Spelling::Tagged)
        }
    };
    deeper(|| T::read_as(name, Keys { value, key_path, spelling }))
        .unwrap_or_else(|| Err(Problem::unknown(named_at.name(), name, names()).at(&named_at)))
}

pub(crate) fn write_typed<T: Table>(table: &T) -> Value {
    let keys = deeper(|| table.write_keys());
    if matches!(table.spelling(), Spelling::Bare) && keys.iter().all(|key| key.1.is_none()) {
        return Value::Text(T::NAME.into());
    }
    write_table(Some(T::NAME), keys)
}
