//! A value with its key path, so that an error in it can point to the right line.

use crate::error::Problem;
use crate::key_path::KeyPath;
use indexmap::IndexMap;
use msgeo_diagnostic::Diagnostic;

/// A value in a description. If it is a table, it has a method for each of its keys.
pub struct Located<'a, T, C> {
    /// The value itself.
    pub value: &'a T,
    /// Where it is in the description.
    pub key_path: KeyPath,
    /// Whatever the checker needs, which is passed on to every value within this one.
    pub context: C,
}

impl<T, C: Copy> Clone for Located<'_, T, C> {
    fn clone(&self) -> Self {
        self.with(self.value)
    }
}

impl<'a, T, C: Copy> Located<'a, T, C> {
    /// Another view of what stands here, such as an enum's variant.
    pub fn with<'b, U>(&self, value: &'b U) -> Located<'b, U, C> {
        Located { value, key_path: self.key_path.clone(), context: self.context }
    }

    /// The value of one of its keys.
    pub fn under<U>(&self, key: &'static str, value: &'a U) -> Located<'a, U, C> {
        Located { value, key_path: self.key_path.key(key), context: self.context }
    }

    /// One of its items.
    pub fn nth<U>(&self, index: usize, value: &'a U) -> Located<'a, U, C> {
        Located { value, key_path: self.key_path.index(index), context: self.context }
    }

    /// The key that holds it.
    pub fn name(&self) -> &str {
        self.key_path.name()
    }

    /// A problem with this value, and its remedy.
    pub fn fault(&self, message: impl Into<String>, help: impl Into<String>) -> Problem {
        self.locate(Problem::new(message, help))
    }

    /// A problem in the file that this value names.
    pub fn file_fault(&self, error: impl Into<Diagnostic>, help: &str) -> Problem {
        self.locate(Problem::of_file(error.into(), help))
    }

    /// Points a problem here, unless it already has a place.
    pub fn locate(&self, problem: Problem) -> Problem {
        problem.at(&self.key_path)
    }
}

impl<'a, T, C: Copy> Located<'a, IndexMap<String, T>, C> {
    /// Its named entries, in order.
    pub fn members(&self) -> impl Iterator<Item = Located<'a, T, C>> {
        self.value.iter().map(|(name, value)| Located {
            value,
            key_path: self.key_path.key(name.clone()),
            context: self.context,
        })
    }
}
