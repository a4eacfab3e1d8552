//! Part of a graph, compiled for the CPU.

use crate::Sym;
use crate::nodes::{Id, with_graph};
use crate::program::{Filler, Operand, Slots};
use crate::tape::{LANES, Register, Tape};
use rayon::prelude::*;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::Arc;

/// Functions of inputs and parameters, compiled for the CPU. It stays valid after its graph is
/// dropped.
#[derive(Clone, Debug)]
pub struct Kernel {
    /// Computes the uniforms from the parameters.
    filler: Arc<Filler>,
    main: Arc<Tape>,
    /// The graph's node for each uniform.
    slots: Arc<[Id]>,
    parameters: Vec<f64>,
    /// The bits of each uniform at those parameters.
    uniforms: Vec<u64>,
}

impl Kernel {
    /// Compiles these outputs of the graph that is being recorded.
    pub fn new(outputs: &[Sym]) -> Self {
        let mut slots = Slots::default();
        let main = Tape::new(&slots.program(outputs));
        let (filler, slots) = (slots.filler().into(), slots.nodes.into());
        Self { filler, main: main.into(), slots, parameters: Vec::new(), uniforms: Vec::new() }
            .refreshed()
    }

    /// A copy with the current parameters of the graph that it was made in. Call it within
    /// [`Recording::replay`](crate::Recording::replay).
    #[must_use]
    pub fn refreshed(&self) -> Self {
        let uniforms = with_graph(|graph| self.slots.iter().map(|&id| graph.observe(id)).collect());
        Self { parameters: crate::parameters(), uniforms, ..self.clone() }
    }

    /// The value that each parameter had in the graph.
    pub fn parameters(&self) -> &[f64] {
        &self.parameters
    }

    /// Roughly how many operations it takes, counting one iteration of each loop that has no fixed
    /// count.
    pub fn cost(&self) -> usize {
        self.main.cost()
    }

    /// A hash of the program and its uniforms, for use as a cache key. It is stable only within one
    /// build.
    pub fn digest(&self) -> u64 {
        let mut hasher = DefaultHasher::new();
        (&self.main, &self.uniforms).hash(&mut hasher);
        hasher.finish()
    }

    /// [`Self::digest`] at other values of the parameters.
    pub fn digest_with(&self, parameters: &[f64]) -> u64 {
        Self { uniforms: self.filler.run(parameters), ..self.clone() }.digest()
    }

    /// Allocates the registers to run it on one thread.
    pub fn runner(&self) -> Runner<'_> {
        let mut runner = Runner { kernel: self, registers: self.main.registers() };
        runner.set_uniforms(&self.uniforms);
        runner
    }

    /// Computes a row of outputs for each of `count` points, using every core.
    /// `input(index, point)` returns one input of one point.
    pub fn rows(&self, count: usize, input: impl Fn(usize, usize) -> f64 + Sync) -> Vec<f64> {
        const JOB: usize = 64 * LANES;
        let width = self.main.outputs.len();
        let mut rows = vec![0.0; count * width];
        rows.par_chunks_mut(JOB * width.max(1)).enumerate().for_each_init(
            || self.runner(),
            |runner, (job, rows)| runner.fill(rows, |index, point| input(index, job * JOB + point)),
        );
        rows
    }
}

/// A kernel with one thread's registers.
pub struct Runner<'a> {
    kernel: &'a Kernel,
    registers: Vec<Register>,
}

impl Runner<'_> {
    /// Gives every parameter another value.
    pub fn set_parameters(&mut self, parameters: &[f64]) {
        self.set_uniforms(&self.kernel.filler.run(parameters));
    }

    fn set_uniforms(&mut self, uniforms: &[u64]) {
        for &(operand, register) in &self.kernel.main.sources {
            if let Operand::Uniform(slot, _) = operand {
                self.registers[register].0.fill(uniforms[slot as usize]);
            }
        }
    }

    /// Fills a row of outputs for each point. `input(index, point)` returns one input of one point.
    pub fn fill(&mut self, rows: &mut [f64], input: impl Fn(usize, usize) -> f64) {
        let main = &self.kernel.main;
        let width = main.outputs.len().max(1);
        for (batch, rows) in rows.chunks_mut(LANES * width).enumerate() {
            let lanes = rows.len() / width;
            for &(operand, register) in &main.sources {
                if let Operand::Input(index) = operand {
                    for (lane, bits) in self.registers[register].0[..lanes].iter_mut().enumerate() {
                        *bits = input(index as usize, batch * LANES + lane).to_bits();
                    }
                }
            }
            main.run(&mut self.registers, lanes);
            for (column, &output) in main.outputs.iter().enumerate() {
                for (row, &bits) in rows.chunks_exact_mut(width).zip(&self.registers[output].0) {
                    row[column] = f64::from_bits(bits);
                }
            }
        }
    }

    /// A quicker [`Self::fill`] for a kernel with one output and the inputs x, y and z. It needs no
    /// bounds check for each point.
    pub fn fill_at(&mut self, points: &[[f64; 3]], results: &mut [f64]) {
        let main = &self.kernel.main;
        for (points, results) in points.chunks(LANES).zip(results.chunks_mut(LANES)) {
            for &(operand, register) in &main.sources {
                if let Operand::Input(axis @ 0..3) = operand {
                    for (lane, point) in self.registers[register].0.iter_mut().zip(points) {
                        *lane = point[axis as usize].to_bits();
                    }
                }
            }
            main.run(&mut self.registers, points.len());
            for (result, &bits) in results.iter_mut().zip(&self.registers[main.outputs[0]].0) {
                *result = f64::from_bits(bits);
            }
        }
    }
}
