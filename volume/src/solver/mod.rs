//! Krylov solvers with a multigrid preconditioner, for equations on some of a grid's voxels.
//!
//! Several load cases are solved at once, one in each SIMD lane, since they share their matrix.
//! The work is cut into chunks that do not depend on the number of threads, so neither do results.

mod aggregate;
#[cfg(target_arch = "x86_64")]
pub(crate) mod avx;
mod convergence;
mod grid;
mod krylov;
mod lanes;
mod layout;
mod level;
mod multigrid;
mod rigid;
mod sparse;
mod vector;

pub(crate) use convergence::{Convergence, Outcome};
pub(crate) use grid::{GridLevel, Nodes, Stencil};
pub(crate) use krylov::{conjugate_gradients, minres};
pub(crate) use lanes::{Lanes, Simd};
pub(crate) use layout::Layout;
pub(crate) use level::Level;
pub(crate) use multigrid::Multigrid;
pub(crate) use vector::{MAX_LANES, fill, sum_chunks};
