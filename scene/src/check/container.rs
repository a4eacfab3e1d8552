//! The object that a field is being built for, as the field's formulas see it.

use crate::error::Result;
use crate::formula::{Binary, Formula, Opaque};
use msgeo_graph::Sym;
use std::rc::Rc;

#[derive(Clone)]
pub(crate) struct Container {
    /// Gives the signed distance to the object's shape, which may take a while.
    pub(crate) distance: Rc<dyn Fn() -> Result<Opaque>>,
    /// The point at which to evaluate that distance, as formulas of the present field's coordinates.
    pub(crate) at: [Formula; 3],
    /// How far outside the shape the field may be evaluated, because of warps around it.
    pub(crate) slack: Sym,
}

impl Container {
    /// The signed distance to the shape, which is negative inside.
    pub(crate) fn shape(&self) -> Result<Formula> {
        Ok(Formula::opaque((self.distance)()?, self.at.clone()))
    }

    pub(super) fn depth(&self) -> Result<Formula> {
        Ok((-self.shape()?).combine(Binary::Max, 0.0))
    }

    /// For a field whose point is at `outer` in the present coordinates.
    pub(crate) fn seen_from(self, outer: &[Formula; 3]) -> Self {
        Self { at: self.at.each_ref().map(|part| part.of(outer)), ..self }
    }
}
