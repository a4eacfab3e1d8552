//! Warnings and errors as data.
//!
//! A [`Diagnostic`] has a code for programs to test, and a message and remedies for people to read.
//! Its [`Text`] keeps the names of options apart from its words, so that the command line can show
//! them as flags without searching the message.
//!
//! ```
//! use msgeo_diagnostic::{Diagnostic, setting, text};
//!
//! let (share, depth) = (12, 400);
//! let warning = Diagnostic::new("depth_limit", text!("{share} % of paths were cut short"))
//!     .remedy(text!("try {}", setting("max_depth", depth)));
//!
//! assert_eq!(warning.code(), "depth_limit");
//! assert_eq!(warning.to_string(), "12 % of paths were cut short; try the `max_depth` option at 400");
//! ```

#![forbid(unsafe_code)]

mod diagnostic;
#[doc(hidden)]
pub mod json;
mod text;

pub use diagnostic::Diagnostic;
#[doc(hidden)]
pub use text::{Argument, Builder};
pub use text::{Text, option, option_after, setting, settings};
