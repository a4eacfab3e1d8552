//! Kinds of key that many tables have: a triple, and a reference to a field or a material.

use super::formula::{Formula, Number};
use crate::data::{Data, Single};
use crate::error::Result;
use crate::key_path::KeyPath;
use crate::spec::Kind;
use crate::value::Value;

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

    fn read(value: &Value, key_path: &KeyPath) -> Result<Self> {
        match value {
            Value::List(_) => Data::read(value, key_path).map(Self::Each),
            _ => T::read(value, key_path).map(Self::Same),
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
