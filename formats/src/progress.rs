//! How a caller follows and stops long work.

use std::ops::ControlFlow;

/// A progress callback. It is given the fraction of the work that is done, and may stop the work.
pub type Watch<'a> = &'a mut dyn FnMut(f64) -> ControlFlow<()>;
