//! From a scene file's text to checked numbers and formulas.

mod entry;
mod region;
mod scope;
pub(crate) mod spec;
mod tree;

pub(crate) use entry::{Entry, Table};
pub(crate) use region::Region;
pub use scope::Parameter;
pub(crate) use scope::{Memory, PARAMETER, Scope};
pub(crate) use tree::{Node, Value};
