//! Errors, which are those of descriptions.

pub use msgeo_description::Error;
pub(crate) use msgeo_description::checking::brief;
pub use msgeo_description::checking::{Problem, Result};

/// For the wildcard that a `match` on an enum of `msgeo-description` needs. Such a `match` denies
/// `clippy::wildcard_enum_match_arm`, so that a variant with no arm of its own fails the lints.
pub(crate) fn unhandled(variant: &impl std::fmt::Debug) -> ! {
    unreachable!("each variant has an arm, but for {variant:?}")
}
