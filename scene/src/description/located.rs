//! A value that knows its place, so that whatever refuses it can point there.

use crate::error::Problem;
use crate::place::Place;
use indexmap::IndexMap;

/// For a table, it has a method for each key. `C` is carried along to everything within.
pub(crate) struct Located<'a, T, C> {
    pub(crate) value: &'a T,
    pub(crate) place: Place,
    pub(crate) context: C,
}

impl<T, C: Copy> Clone for Located<'_, T, C> {
    fn clone(&self) -> Self {
        self.with(self.value)
    }
}

impl<'a, T, C: Copy> Located<'a, T, C> {
    /// Another view of what stands here, such as an enum's variant.
    pub(crate) fn with<'b, U>(&self, value: &'b U) -> Located<'b, U, C> {
        Located { value, place: self.place.clone(), context: self.context }
    }

    pub(crate) fn under<U>(&self, key: &'static str, value: &'a U) -> Located<'a, U, C> {
        Located { value, place: self.place.key(key), context: self.context }
    }

    pub(crate) fn nth<U>(&self, index: usize, value: &'a U) -> Located<'a, U, C> {
        Located { value, place: self.place.index(index), context: self.context }
    }

    /// The key that holds it.
    pub(crate) fn name(&self) -> &str {
        self.place.name()
    }

    pub(crate) fn fault(&self, message: impl Into<String>, help: impl Into<String>) -> Problem {
        self.locate(Problem::new(message, help))
    }

    /// Points a problem here, unless it already has a place.
    pub(crate) fn locate(&self, problem: Problem) -> Problem {
        problem.at(&self.place)
    }
}

impl<'a, T, C: Copy> Located<'a, IndexMap<String, T>, C> {
    pub(crate) fn members(&self) -> impl Iterator<Item = Located<'a, T, C>> {
        self.value.iter().map(|(name, value)| Located {
            value,
            place: self.place.key(name.clone()),
            context: self.context,
        })
    }
}
