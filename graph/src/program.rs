//! A graph as a list of statements, for the crates that print shaders. Not a stable interface.

use crate::nodes::with_graph;
use crate::schedule::schedule;
use crate::symbol::Sym;

pub use crate::ir::{Carried, Control, Loop, Operand, Program, Statement};
pub use crate::op::{Op, Type};
pub use crate::schedule::Slots;
pub use crate::tape::Filler;

impl Slots {
    /// Schedules a program for `outputs`. Each uniform that it needs is given a slot, and is not
    /// computed by the program.
    pub fn program(&mut self, outputs: &[Sym]) -> Program {
        let outputs: Vec<_> = outputs.iter().map(|output| output.0).collect();
        with_graph(|graph| schedule(graph, &outputs, Some(self)))
    }
}
