//! What the builder of formulas and their parser must agree on.
#![allow(missing_docs)]

use std::ops::RangeInclusive;
use std::sync::Arc;

/// How tightly each kind of operator binds.
pub mod precedence {
    /// For text that may hold any operator.
    pub const UNKNOWN: u8 = 0;
    pub const OR: u8 = 1;
    pub const AND: u8 = 2;
    pub const NOT: u8 = 3;
    pub const COMPARISON: u8 = 4;
    pub const SUM: u8 = 5;
    pub const PRODUCT: u8 = 6;
    pub const SIGN: u8 = 7;
    pub const POWER: u8 = 8;
    pub const ATOM: u8 = 9;
}

/// A formula as it was given.
#[derive(Clone, Debug, PartialEq)]
pub enum Written {
    Number(f64),
    Text(Arc<str>),
}

/// A function that formulas can call.
pub struct Function {
    pub name: &'static str,
    pub doc: &'static str,
    pub arguments: &'static [&'static str],
    /// How many arguments it may take.
    pub counts: RangeInclusive<usize>,
}
