//! How the types of a description go to and from a [`Value`].

use super::spec::{Kind, Spec};
use super::{Field, Formula, Material, Number, Value};
use crate::error::{Problem, Result};
use crate::place::Place;
use indexmap::IndexMap;
use std::path::PathBuf;

/// What a key can hold.
pub(crate) trait Data: Sized {
    fn kind() -> Kind;
    fn read(value: &Value, place: &Place) -> Result<Self>;
    fn write(&self) -> Value;
}

/// What can be given for a key of type `T`: whatever converts into it, and arrays and vectors of
/// such things.
pub trait IntoKey<T> {
    /// The key's value.
    fn into_key(self) -> T;
}

/// A type of key that is no collection.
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

impl Data for bool {
    fn kind() -> Kind {
        Kind::Flag
    }

    fn read(value: &Value, place: &Place) -> Result<Self> {
        match *value {
            Value::Flag(flag) => Ok(flag),
            _ => Err(Problem::expected(place, "true or false", "true")),
        }
    }

    fn write(&self) -> Value {
        Value::Flag(*self)
    }
}

pub(super) fn text<'a>(value: &'a Value, place: &Place) -> Result<&'a str> {
    match value {
        Value::Text(text) => Ok(text),
        _ => Err(Problem::expected(place, "text in quotes", "\"name\"")),
    }
}

impl Data for PathBuf {
    fn kind() -> Kind {
        Kind::Path
    }

    fn read(value: &Value, place: &Place) -> Result<Self> {
        text(value, place).map(Self::from)
    }

    fn write(&self) -> Value {
        Value::Text(self.to_string_lossy().into())
    }
}

impl<T: Data> Data for Vec<T> {
    fn kind() -> Kind {
        Kind::List(T::kind().into())
    }

    fn read(value: &Value, place: &Place) -> Result<Self> {
        let Value::List(items) = value else {
            return Err(Problem::expected(place, "a list", "[…, …]"));
        };
        items.iter().enumerate().map(|(index, item)| T::read(item, &place.index(index))).collect()
    }

    fn write(&self) -> Value {
        Value::List(self.iter().map(T::write).collect())
    }
}

impl<T: Data, const N: usize> Data for [T; N] {
    fn kind() -> Kind {
        Kind::Exactly(N, T::kind().into())
    }

    fn read(value: &Value, place: &Place) -> Result<Self> {
        let items = matches!(value, Value::List(_)).then(|| Vec::read(value, place)).transpose()?;
        items.and_then(|items| items.try_into().ok()).ok_or_else(|| {
            Problem::expected(
                place,
                &format!("a list of {N}"),
                &format!("[{}]", ["1"; N].join(", ")),
            )
        })
    }

    fn write(&self) -> Value {
        Value::List(self.iter().map(T::write).collect())
    }
}

fn members<'a>(value: &'a Value, place: &Place) -> Result<&'a IndexMap<String, Value>> {
    match value {
        Value::Table(members) => Ok(members),
        _ => Err(Problem::expected(place, "a table", "{ name = … }")),
    }
}

impl<T: Data> Data for IndexMap<String, T> {
    fn kind() -> Kind {
        Kind::Named(T::kind().into())
    }

    fn read(value: &Value, place: &Place) -> Result<Self> {
        let read = |(name, member): (&String, _)| {
            Ok((name.clone(), T::read(member, &place.key(name.clone()))?))
        };
        members(value, place)?.iter().map(read).collect()
    }

    fn write(&self) -> Value {
        Value::Table(self.iter().map(|(name, member)| (name.clone(), member.write())).collect())
    }
}

/// Three values, or one for all three.
#[derive(Clone, Debug, PartialEq)]
pub enum Triple<T> {
    /// The same along each axis, or in each channel.
    Same(T),
    /// For x, y and z, or for red, green and blue.
    Each([T; 3]),
}

impl<T> Single for Triple<T> {}
from_formulas!(Triple<Number>, Self::Same);
from_formulas!(Triple<Formula>, Self::Same);

impl<T, U: Into<T>> From<[U; 3]> for Triple<T> {
    fn from(each: [U; 3]) -> Self {
        Self::Each(each.map(U::into))
    }
}

impl<T: Data> Data for Triple<T> {
    fn kind() -> Kind {
        T::kind().or(<[T; 3]>::kind())
    }

    fn read(value: &Value, place: &Place) -> Result<Self> {
        match value {
            Value::List(_) => Data::read(value, place).map(Self::Each),
            _ => T::read(value, place).map(Self::Same),
        }
    }

    fn write(&self) -> Value {
        match self {
            Self::Same(all) => all.write(),
            Self::Each(each) => each.write(),
        }
    }
}

/// A field or a material, by its name or written in place.
#[derive(Clone, Debug, PartialEq)]
pub enum Ref<T> {
    /// One of the scene's `fields` or `materials`.
    Named(String),
    /// For this use alone.
    Inline(Box<T>),
}

impl<T> Single for Ref<T> {}

impl<T> From<&str> for Ref<T> {
    fn from(name: &str) -> Self {
        Self::Named(name.into())
    }
}

impl<T> From<String> for Ref<T> {
    fn from(name: String) -> Self {
        Self::Named(name)
    }
}

macro_rules! refer_to {
    ($typed:ty, $kind:expr) => {
        impl<T: Into<$typed>> From<T> for Ref<$typed> {
            fn from(inline: T) -> Self {
                Self::Inline(Box::new(inline.into()))
            }
        }

        impl Data for Ref<$typed> {
            fn kind() -> Kind {
                $kind
            }

            fn read(value: &Value, place: &Place) -> Result<Self> {
                match value {
                    Value::Table(_) => <$typed>::read(value, place).map(Self::from),
                    _ => text(value, place).map(Self::from),
                }
            }

            fn write(&self) -> Value {
                match self {
                    Self::Named(name) => Value::Text(name.clone()),
                    // A bare type would pass for a name.
                    Self::Inline(inline) => match inline.write() {
                        bare @ Value::Text(_) => Value::Table([("type".into(), bare)].into()),
                        table => table,
                    },
                }
            }
        }
    };
}

refer_to!(Field, Kind::Field);
refer_to!(Material, Kind::Text.or(Material::kind()));

/// How a file wrote a table. It means nothing, but a scene's fingerprint depends on it.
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

    /// For a key that is required, or that another key calls for.
    fn lacks(name: &str) -> Problem {
        let key = Self::spec().keys.into_iter().find(|key| key.name == name);
        Problem::new(
            format!("this {} table has no `{name}`", Self::NAME),
            format!("add `{name}`. {}", key.map_or("", |key| key.doc)),
        )
    }
}

/// The keys of a table that is being read.
#[derive(Clone, Copy)]
pub(crate) struct Keys<'a> {
    value: &'a Value,
    place: &'a Place,
    spelling: Spelling,
}

impl Keys<'_> {
    pub(super) fn refuse_others(&mut self, names: &[&str]) -> Result<()> {
        let tag = match self.spelling {
            Spelling::Bare => return Ok(()),
            Spelling::Tagged => Some("type"),
            Spelling::Plain => None,
        };
        let known = || names.iter().copied().chain(tag);
        match members(self.value, self.place)?.keys().find(|key| !known().any(|name| name == *key))
        {
            Some(key) => {
                Err(Problem::unknown("key", key, known()).at_key(&self.place.key(key.clone())))
            }
            None => Ok(()),
        }
    }

    pub(super) fn optional<T: Data>(self, name: &'static str) -> Result<Option<T>> {
        self.value.get(name).map(|value| T::read(value, &self.place.key(name))).transpose()
    }

    pub(super) fn required<Owner: Table, T: Data>(self, name: &'static str) -> Result<T> {
        self.optional(name)?.ok_or_else(|| Owner::lacks(name).at(self.place))
    }

    pub(super) fn spelling(self) -> Spelling {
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

    fn read(value: &Value, place: &Place) -> Result<Self> {
        T::read_keys(Keys { value, place, spelling: Spelling::Plain })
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
pub(super) fn read_typed<T: Typed>(value: &Value, place: &Place) -> Result<T> {
    let names = || T::specs().into_iter().map(|spec| spec.name);
    let (name, named_at, spelling) = match value {
        Value::Text(name) => (&**name, place.clone(), Spelling::Bare),
        _ => {
            let tag = members(value, place)?.get("type").ok_or_else(|| {
                let help = format!("add one of: {}", Vec::from_iter(names()).join(", "));
                Problem::new(format!("`{}` has no `type`", place.name()), help).at(place)
            })?;
            (text(tag, &place.key("type"))?, place.key("type"), Spelling::Tagged)
        }
    };
    msgeo_graph::deeper(|| T::read_as(name, Keys { value, place, spelling }))
        .unwrap_or_else(|| Err(Problem::unknown(named_at.name(), name, names()).at(&named_at)))
}

pub(super) fn write_typed<T: Table>(table: &T) -> Value {
    let keys = msgeo_graph::deeper(|| table.write_keys());
    if matches!(table.spelling(), Spelling::Bare) && keys.iter().all(|key| key.1.is_none()) {
        return Value::Text(T::NAME.into());
    }
    write_table(Some(T::NAME), keys)
}
