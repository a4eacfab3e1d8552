//! Declares each option once, for Rust, the command line and Python.
//!
//! The `options!` macro turns a list of fields into a struct with setters, and into a list of
//! [`Declaration`]s. The command builds its flags from that list. The Python package converts its
//! keywords through it, and its typed keywords are generated from it.

#[macro_use]
mod declaration;
#[macro_use]
mod words;
mod check;
mod input;
mod metadata;
pub mod parse;
#[cfg(test)]
#[allow(unreachable_pub)]
mod tests;
pub(crate) mod types;

pub(crate) use check::{check_count, check_finite, check_positive, check_positive_or_zero, refuse};
pub use declaration::{Declaration, Options};
pub(crate) use declaration::{Declare, Included, RustOnly};
pub use input::{Input, Value};
pub use metadata::{Metadata, Syntax};
