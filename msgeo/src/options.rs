//! Declares the options of a call, and checks them.

use crate::{Error, Result};
use msgeo_diagnostic::{Diagnostic, Text, option, text};

/// A struct that starts from its defaults, with a method to set each field. Those in braces may be
/// absent, those in round brackets too and take text, and those in square ones always have a value.
macro_rules! options {
    (
        $(#[doc = $doc:literal])+
        $options:ident {
            $($(#[doc = $key_doc:literal])+ $key:ident: $type:ty,)*
        } (
            $($(#[doc = $text_doc:literal])+ $text:ident: $text_type:ty,)*
        ) [
            $($(#[doc = $plain_doc:literal])+ $plain:ident: $plain_type:ty,)*
        ]
    ) => {
        $(#[doc = $doc])+
        #[derive(Clone, Debug, Default)]
        #[non_exhaustive]
        pub struct $options {
            $($(#[doc = $key_doc])+ pub $key: Option<$type>,)*
            $($(#[doc = $text_doc])+ pub $text: Option<$text_type>,)*
            $($(#[doc = $plain_doc])+ pub $plain: $plain_type,)*
        }

        impl $options {
            /// The defaults.
            pub fn new() -> Self {
                Self::default()
            }

            $($(#[doc = $key_doc])+ #[must_use] pub fn $key(self, $key: $type) -> Self {
                Self { $key: Some($key), ..self }
            })*

            $($(#[doc = $text_doc])+ #[must_use] pub fn $text(self, $text: impl Into<$text_type>) -> Self {
                Self { $text: Some($text.into()), ..self }
            })*

            $($(#[doc = $plain_doc])+ #[must_use] pub fn $plain(self, $plain: $plain_type) -> Self {
                Self { $plain, ..self }
            })*
        }
    };
}

/// An enum that is parsed from, and shown as, one word for each variant.
macro_rules! words {
    ($(#[$meta:meta])* $kind:ident { $($(#[$meaning:meta])* $variant:ident = $word:literal,)* }) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        $(#[$meta])*
        #[non_exhaustive]
        pub enum $kind { $($(#[$meaning])* $variant,)* }

        impl $kind {
            /// Every variant's word.
            pub const WORDS: &[&str] = &[$($word),*];
        }

        impl std::str::FromStr for $kind {
            type Err = String;

            fn from_str(text: &str) -> std::result::Result<Self, String> {
                match text {
                    $($word => Ok(Self::$variant),)*
                    _ => Err(format!("use one of: {}", Self::WORDS.join(", "))),
                }
            }
        }

        impl std::fmt::Display for $kind {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.write_str(match self { $(Self::$variant => $word),* })
            }
        }
    };
}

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
        |number| (1e-12..=1e12).contains(&number),
        "a number above 0, from 1e-12 to 1e12",
    )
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
