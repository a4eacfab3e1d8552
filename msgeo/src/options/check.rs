//! Errors for options that are out of range, or that do not apply.

use crate::{Error, Result};
use msgeo_diagnostic::{Diagnostic, Text, option, text};
use std::ops::RangeInclusive;

/// Lengths, times and factors must lie within this.
pub(super) const POSITIVE: RangeInclusive<f64> = 1e-12..=1e12;

fn check<T: Copy + std::fmt::Display>(
    name: &'static str,
    values: impl IntoIterator<Item = T>,
    is_allowed: impl Fn(T) -> bool,
    remedy: &str,
) -> Result<()> {
    match values.into_iter().find(|value| !is_allowed(*value)) {
        Some(value) => {
            let message = text!("{} cannot be {value}", option(name));
            Err(Error::input(
                Diagnostic::new("invalid_option", message).remedy(text!("give {remedy}")),
            ))
        }
        None => Ok(()),
    }
}

pub(crate) fn check_count(
    name: &'static str,
    counts: impl IntoIterator<Item = u32>,
    most: u32,
) -> Result<()> {
    check(
        name,
        counts,
        |count| (1..=most).contains(&count),
        &format!("a whole number from 1 to {most}"),
    )
}

pub(crate) fn check_positive(
    name: &'static str,
    numbers: impl IntoIterator<Item = f64>,
) -> Result<()> {
    check(
        name,
        numbers,
        |number| POSITIVE.contains(&number),
        "a number above 0, from 1e-12 to 1e12",
    )
}

pub(crate) fn check_positive_or_zero(name: &'static str, number: Option<f64>) -> Result<()> {
    let is_allowed = |number| number == 0.0 || POSITIVE.contains(&number);
    check(name, number, is_allowed, "0, or a number from 1e-12 to 1e12")
}

pub(crate) fn check_finite(
    name: &'static str,
    numbers: impl IntoIterator<Item = f64>,
) -> Result<()> {
    check(name, numbers, f64::is_finite, "a finite number")
}

/// Refuses the first of some options that is given. `why` follows its name, and is a `text!` if it
/// names another option.
pub(crate) fn refuse(options: &[(&'static str, bool)], why: impl Into<Text>) -> Result<()> {
    let Some((name, _)) = options.iter().find(|(_, is_given)| *is_given) else { return Ok(()) };
    let message = text!("{} {}", option(name), why.into());
    Err(Error::input(Diagnostic::new("inapplicable_option", message).remedy("leave it out")))
}
