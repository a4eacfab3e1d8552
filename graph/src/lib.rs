//! Records what a kernel computes, so that one formula can be run in batches, differentiated or
//! written as a shader.
//!
//! Within [`record`], arithmetic on a [`Sym`] adds nodes to a graph. Common subexpressions are
//! shared and constants are folded as the nodes arrive. A [`Kernel`] then runs part of that graph
//! on the CPU.
//!
//! An *input* differs from point to point. A *parameter* is the same at every point, and can change
//! without a new recording. A value is *uniform* if it depends on no input and on no enclosing
//! loop; uniforms are computed once, ahead of the points.
//!
//! ```
//! use msgeo_graph::{Kernel, Sym, derivatives, record};
//!
//! let kernel = record(|| {
//!     let (x, a) = (Sym::input(0), Sym::parameter(3.0));
//!     let y = a * a * x;
//!     Kernel::new(&[y, derivatives(&[y], &[(a, 1.0.into())])[0]])
//! });
//! assert_eq!(kernel.rows(2, |_, point| [1.0, 2.0][point]), [9.0, 6.0, 18.0, 12.0]);
//! ```

#![forbid(unsafe_code)]

mod derive;
mod ir;
mod kernel;
mod lookup;
mod nodes;
mod op;
mod pressure;
#[doc(hidden)]
pub mod program;
mod replay;
mod schedule;
mod symbol;
mod table;
mod tape;
mod uniform;

pub use derive::{along, derivatives, gradient, wave_vectors};
pub use kernel::{Kernel, Runner};
pub use nodes::{Changes, parameters, record, size};
pub use replay::{Recording, unobserved};
pub use symbol::{Sym, SymInt, SymMask};
pub use table::Table;
pub use tape::LANES;

/// Runs one level of a recursion whose depth depends on a user's input. The stack is grown first if
/// little of it is left.
pub fn deeper<T>(level: impl FnOnce() -> T) -> T {
    stacker::maybe_grow(512 << 10, 8 << 20, level)
}
