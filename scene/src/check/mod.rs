//! From a description's values to checked numbers and formulas in the graph.

mod container;
mod names;
mod values;

pub(crate) use container::Container;
pub(crate) use names::Names;
pub(crate) use values::*;

/// A value in the description, with the names that its formulas can use.
pub(crate) type At<'a, T> = msgeo_description::checking::Located<'a, T, &'a Names>;
