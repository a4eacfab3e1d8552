//! An option's value as a user gave it, before it has a Rust type.

use crate::Volume;
use std::ffi::OsString;
use std::path::PathBuf;

#[derive(Clone, Copy)]
pub enum Input<'a> {
    /// What followed a flag: nothing for a switch, a word for each item of a list, or one word.
    Words(&'a [OsString]),
    /// The value of a keyword argument.
    Value(&'a dyn Value),
}

/// A dynamically typed value, such as a Python object. A method gives `None` if the value cannot be
/// read in that way.
pub trait Value {
    fn is_none(&self) -> bool;
    fn boolean(&self) -> Option<bool>;
    fn integer(&self) -> Option<i128>;
    fn number(&self) -> Option<f64>;
    fn text(&self) -> Option<String>;
    fn path(&self) -> Option<PathBuf>;
    /// The items of a list, a tuple or an array, whose order has a meaning.
    fn sequence(&self) -> Option<Vec<Box<dyn Value + '_>>>;
    /// The items of any collection, including a set or an iterator, but not the letters of a text.
    fn items(&self) -> Option<Vec<Box<dyn Value + '_>>>;
    /// The keys and values of a dictionary of texts.
    fn entries(&self) -> Option<Vec<(String, String)>> {
        None
    }
    /// An array of voxels, or the reason why the array is not a valid one.
    fn volume(&self) -> Option<Result<Volume, String>>;
}
