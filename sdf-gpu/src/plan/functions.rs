//! The functions that are generated for a scene, and that the hand-written shaders call.

use msgeo_graph::Sym;
use msgeo_graph::program::{Program, Slots};
use sdf_core::V3;

/// A function's parameters: each one's name, and whether it has 1 or 3 components.
#[derive(Clone, Debug, Default)]
pub struct Signature(pub Vec<(&'static str, u32)>);

impl Signature {
    /// Adds a `float`, and gives the graph's input for it.
    pub(super) fn scalar(&mut self, name: &'static str) -> Sym {
        Sym::input(self.add(name, 1))
    }

    /// Adds a `vec3`, and gives the graph's inputs for it.
    pub(super) fn vector(&mut self, name: &'static str) -> V3<Sym> {
        Sym::inputs(self.add(name, 3))
    }

    fn add(&mut self, name: &'static str, width: u32) -> u32 {
        let first = self.0.iter().map(|parameter| parameter.1).sum();
        self.0.push((name, width));
        first
    }
}

/// A GLSL function that returns nothing. Its `out` parameters follow its inputs.
#[derive(Clone, Debug)]
pub struct Function {
    /// What shaders call it.
    pub name: String,
    /// Its `in` parameters.
    pub inputs: Signature,
    /// Its `out` parameters.
    pub outputs: Signature,
    /// Its body.
    pub program: Program,
}

/// The functions so far, and the slots of the uniform buffer that they read.
#[derive(Default)]
pub(super) struct Functions {
    pub(super) list: Vec<Function>,
    pub(super) slots: Slots,
}

impl Functions {
    /// Adds a function, and gives its number of operations.
    pub(super) fn define(
        &mut self,
        name: impl Into<String>,
        inputs: &Signature,
        outputs: &[(&'static str, &[Sym])],
    ) -> usize {
        let values = Vec::from_iter(outputs.iter().flat_map(|output| output.1).copied());
        let program = self.slots.program(&values);
        let outputs =
            Signature(outputs.iter().map(|(name, values)| (*name, values.len() as u32)).collect());
        let size = program.unrolled_size();
        self.list.push(Function { name: name.into(), inputs: inputs.clone(), outputs, program });
        size
    }

    /// Adds a function with no inputs, which gives numbers that are the same everywhere.
    pub(super) fn define_uniform(&mut self, name: &str, outputs: &[(&'static str, &[Sym])]) {
        self.define(name, &Signature::default(), outputs);
    }
}
