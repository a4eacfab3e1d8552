//! A request for samples.

use std::ops::Range;

/// Samples to add to a film.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Job {
    /// Seeds the random numbers.
    pub seed: u32,
    /// The depth at which a path is stopped; `u32::MAX` for no limit.
    pub max_depth: u32,
    /// The samples' indices. A view that is not averaged takes one sample, however many are asked
    /// for.
    pub samples: Range<u32>,
}
