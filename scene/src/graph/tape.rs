//! Runs a program on a batch of points, one operation over all of them at a time.

use super::program::schedule;
use super::{Control, Op, Operand, Program, Slots, Statement, Sym};
use std::collections::HashMap;
use std::hash::{DefaultHasher, Hash, Hasher};

/// Points in a batch: enough to hide the interpreter, few enough to stay in the cache.
pub(crate) const LANES: usize = 128;

#[derive(Clone, Copy)]
#[repr(align(64))]
struct Register([u64; LANES]);

#[derive(Clone, Debug)]
enum Step {
    Apply(Op, usize, [usize; 3]),
    /// Overwrites a register in the lanes where a mask holds.
    Update {
        target: usize,
        mask: usize,
        source: usize,
    },
    Counted {
        count: u32,
        index: usize,
        body: Vec<Step>,
    },
    /// Runs the body, and clears the mask or repeats, while the mask holds in any lane.
    While {
        mask: usize,
        once: bool,
        body: Vec<Step>,
    },
}

/// A program with its registers assigned.
#[derive(Clone, Debug, Default)]
pub(crate) struct Tape {
    steps: Vec<Step>,
    /// The registers that are filled from outside.
    sources: Vec<(Operand, usize)>,
    outputs: Vec<usize>,
    registers: usize,
}

#[derive(Default)]
struct Allocator {
    tape: Tape,
    assigned: HashMap<Operand, usize>,
    free: Vec<usize>,
}

fn each_read(statement: &Statement, visit: &mut impl FnMut(Operand)) {
    match statement {
        Statement::Assign(_, _, operands) => operands.iter().copied().for_each(visit),
        Statement::Loop(inner) => {
            if let Control::Repeat(mask) | Control::When(mask) = inner.control {
                visit(mask);
            }
            inner.variables.iter().flat_map(|v| [v.first, v.next]).for_each(&mut *visit);
            inner.body.iter().for_each(|statement| each_read(statement, visit));
        }
    }
}

impl Allocator {
    fn fresh(&mut self) -> usize {
        self.tape.registers += 1;
        self.tape.registers - 1
    }

    fn define(&mut self, local: u32) -> usize {
        let register = self.free.pop().unwrap_or_else(|| self.fresh());
        self.assigned.insert(Operand::Local(local), register);
        register
    }

    fn read(&mut self, operand: Operand) -> usize {
        self.assigned.get(&operand).copied().unwrap_or_else(|| {
            let register = self.fresh();
            self.tape.sources.push((operand, register));
            self.assigned.insert(operand, register);
            register
        })
    }

    /// Translates a block. Its locals' registers are reused after their last reads, bar `kept`.
    fn block(&mut self, statements: &[Statement], kept: &[Operand]) -> Vec<Step> {
        let mut last_read = HashMap::new();
        for (position, statement) in statements.iter().enumerate() {
            each_read(statement, &mut |operand| _ = last_read.insert(operand, position));
        }
        let mut dying = vec![Vec::new(); statements.len()];
        let mut steps = Vec::new();
        for (position, statement) in statements.iter().enumerate() {
            let defined = match statement {
                &Statement::Assign(local, op, operands) => {
                    let sources = operands.map(|operand| self.read(operand));
                    steps.push(Step::Apply(op, self.define(local), sources));
                    vec![local]
                }
                Statement::Loop(inner) => {
                    self.inner_loop(inner, &mut steps);
                    inner.variables.iter().map(|variable| variable.local).collect()
                }
            };
            for local in
                defined.into_iter().map(Operand::Local).filter(|local| !kept.contains(local))
            {
                dying[last_read.get(&local).copied().unwrap_or(position)]
                    .push(self.assigned[&local]);
            }
            self.free.append(&mut dying[position]);
        }
        steps
    }

    fn inner_loop(&mut self, inner: &super::Loop, steps: &mut Vec<Step>) {
        for variable in &inner.variables {
            let first = self.read(variable.first);
            steps.push(Step::Apply(Op::Copy, self.define(variable.local), [first; 3]));
        }
        let mut kept: Vec<_> = inner.variables.iter().map(|variable| variable.next).collect();
        let always = self.read(Operand::Constant(u64::MAX, super::Type::Mask));
        let control = self.fresh();
        match inner.control {
            Control::Counted { index, .. } => {
                _ = self.assigned.insert(Operand::Local(index), control)
            }
            Control::When(mask) => steps.push(Step::Apply(Op::Copy, control, [self.read(mask); 3])),
            Control::Repeat(again) => {
                kept.push(again);
                steps.push(Step::Apply(Op::Copy, control, [always; 3]));
            }
        }
        let mut body = self.block(&inner.body, &kept);
        let mask = if matches!(inner.control, Control::Counted { .. }) { always } else { control };
        for variable in &inner.variables {
            let (target, source) =
                (self.read(Operand::Local(variable.local)), self.read(variable.next));
            body.push(Step::Update { target, mask, source });
        }
        steps.push(match inner.control {
            Control::Counted { count, .. } => Step::Counted { count, index: control, body },
            Control::When(_) => Step::While { mask, once: true, body },
            Control::Repeat(again) => {
                let (again, both) = (self.read(again), self.fresh());
                body.extend([
                    Step::Apply(Op::And, both, [mask, again, mask]),
                    Step::Apply(Op::Copy, mask, [both; 3]),
                ]);
                Step::While { mask, once: false, body }
            }
        });
    }
}

#[multiversion::multiversion(targets(
    "x86_64+avx2+avx512f+avx512dq+avx512vl",
    "x86_64+avx2",
    "x86_64+sse4.1"
))]
fn run(steps: &[Step], registers: &mut [Register], lanes: usize) {
    /// One register to write, and a way to read the others.
    #[inline(always)]
    fn split<'a>(
        registers: &'a mut [Register],
        target: usize,
        lanes: usize,
    ) -> (&'a mut [u64], impl Fn(usize) -> &'a [u64]) {
        let (below, rest) = registers.split_at_mut(target);
        let (written, above) = rest.split_at_mut(1);
        let (below, above) = (&*below, &*above);
        (&mut written[0].0[..lanes], move |index| {
            &if index < target { &below[index] } else { &above[index - target - 1] }.0[..lanes]
        })
    }
    // Whole vectors are quicker than a scalar tail; the spare lanes hold harmless leftovers.
    let padded = if lanes == 1 { 1 } else { lanes.next_multiple_of(32) };
    for step in steps {
        match step {
            &Step::Apply(op, target, [a, b, c]) => {
                let (results, read) = split(registers, target, padded);
                op.evaluate_all(results, [read(a), read(b), read(c)]);
            }
            &Step::Update { target, mask, source } => {
                let (results, read) = split(registers, target, padded);
                for ((result, mask), source) in results.iter_mut().zip(read(mask)).zip(read(source))
                {
                    *result = (mask & source) | (!mask & *result);
                }
            }
            Step::Counted { count, index, body } => {
                for round in 0..*count {
                    registers[*index].0[..padded].fill(f64::from(round).to_bits());
                    run(body, registers, lanes);
                }
            }
            Step::While { mask, once, body } => {
                while registers[*mask].0[..lanes].iter().any(|&holds| holds != 0) {
                    run(body, registers, lanes);
                    if *once {
                        break;
                    }
                }
            }
        }
    }
}

impl Tape {
    pub(crate) fn new(program: &Program) -> Self {
        let mut allocator = Allocator::default();
        allocator.tape.steps = allocator.block(&program.body, &program.outputs);
        allocator.tape.outputs =
            program.outputs.iter().map(|&output| allocator.read(output)).collect();
        allocator.tape
    }

    fn registers(&self) -> Vec<Register> {
        let mut registers = vec![Register([0; LANES]); self.registers];
        for &(operand, register) in &self.sources {
            if let Operand::Constant(bits, _) = operand {
                registers[register].0.fill(bits);
            }
        }
        registers
    }

    fn run(&self, registers: &mut [Register], lanes: usize, input: impl Fn(usize, usize) -> f64) {
        for &(operand, register) in &self.sources {
            if let Operand::Input(index) = operand {
                for (lane, value) in registers[register].0[..lanes].iter_mut().enumerate() {
                    *value = input(index as usize, lane).to_bits();
                }
            }
        }
        run(&self.steps, registers, lanes);
    }

    /// The bits of each output for one set of inputs.
    pub(crate) fn run_once(&self, inputs: &[f64]) -> Vec<u64> {
        let mut registers = self.registers();
        self.run(&mut registers, 1, |index, _| inputs[index]);
        self.outputs.iter().map(|&output| registers[output].0[0]).collect()
    }
}

/// Functions of inputs and parameters, compiled for the CPU. It outlives its graph.
#[derive(Clone, Debug)]
pub(crate) struct Kernel {
    filler: Tape,
    main: Tape,
    pub(crate) parameters: Vec<f64>,
}

impl Kernel {
    pub(crate) fn new(outputs: &[Sym]) -> Self {
        let mut slots = Slots::default();
        let main = Tape::new(&slots.program(outputs));
        Self { filler: Tape::new(&slots.filler()), main, parameters: super::parameters() }
    }

    /// The values of each output, which must be uniform, for each set of parameters.
    pub(crate) fn uniform(outputs: &[Sym], sets: &[Vec<f64>]) -> Vec<Vec<f64>> {
        let tape =
            Tape::new(&schedule(&outputs.iter().map(|output| output.0).collect::<Vec<_>>(), None));
        let mut registers = tape.registers();
        tape.run(&mut registers, sets.len(), |index, lane| sets[lane][index]);
        let lanes = |&output: &usize| {
            registers[output].0[..sets.len()].iter().copied().map(f64::from_bits).collect()
        };
        tape.outputs.iter().map(lanes).collect()
    }

    /// About how many operations one round of its innermost search takes.
    pub(crate) fn cost(&self) -> usize {
        fn of(steps: &[Step]) -> usize {
            let each = |step: &Step| match step {
                Step::Counted { count, body, .. } => *count as usize * of(body),
                Step::While { body, .. } => of(body),
                _ => 1,
            };
            steps.iter().map(each).sum()
        }
        of(&self.main.steps)
    }

    /// Equal for kernels that do the same with their present parameters.
    pub(crate) fn digest(&self) -> u64 {
        let mut hasher = DefaultHasher::new();
        (format!("{:?}", self.main), self.filler.run_once(&self.parameters)).hash(&mut hasher);
        hasher.finish()
    }

    pub(crate) fn runner(&self) -> Runner<'_> {
        let mut runner = Runner {
            kernel: self,
            registers: self.main.registers(),
            filler_registers: self.filler.registers(),
        };
        runner.set_parameters(&self.parameters);
        runner
    }

    /// Every output at `count` points, a row for each point. `input(index, point)` feeds it.
    pub(crate) fn table(
        &self,
        count: usize,
        input: impl Fn(usize, usize) -> f64 + Sync,
    ) -> Vec<f64> {
        use rayon::prelude::*;
        const JOB: usize = 64 * LANES;
        let width = self.main.outputs.len();
        let mut table = vec![0.0; count * width];
        table.par_chunks_mut(JOB * width).enumerate().for_each_init(
            || self.runner(),
            |runner, (job, rows)| runner.fill(rows, |index, point| input(index, job * JOB + point)),
        );
        table
    }
}

/// A kernel with one thread's registers.
pub(crate) struct Runner<'a> {
    kernel: &'a Kernel,
    registers: Vec<Register>,
    filler_registers: Vec<Register>,
}

impl Runner<'_> {
    pub(crate) fn set_parameters(&mut self, parameters: &[f64]) {
        let filler = &self.kernel.filler;
        filler.run(&mut self.filler_registers, 1, |index, _| parameters[index]);
        for &(operand, register) in &self.kernel.main.sources {
            if let Operand::Uniform(slot, _) = operand {
                self.registers[register]
                    .0
                    .fill(self.filler_registers[filler.outputs[slot as usize]].0[0]);
            }
        }
    }

    /// Fills a row of outputs for each point.
    pub(crate) fn fill(&mut self, rows: &mut [f64], input: impl Fn(usize, usize) -> f64) {
        let main = &self.kernel.main;
        let width = main.outputs.len();
        for (batch, rows) in rows.chunks_mut(LANES * width).enumerate() {
            main.run(&mut self.registers, rows.len() / width, |index, lane| {
                input(index, batch * LANES + lane)
            });
            for (column, &output) in main.outputs.iter().enumerate() {
                for (row, &bits) in rows.chunks_exact_mut(width).zip(&self.registers[output].0) {
                    row[column] = f64::from_bits(bits);
                }
            }
        }
    }

    /// [`Self::fill`] for one output of x, y and z, with no bounds check for each point.
    pub(crate) fn fill_at(&mut self, points: &[[f64; 3]], results: &mut [f64]) {
        let main = &self.kernel.main;
        for (points, results) in points.chunks(LANES).zip(results.chunks_mut(LANES)) {
            for &(operand, register) in &main.sources {
                if let Operand::Input(axis @ 0..3) = operand {
                    for (lane, point) in self.registers[register].0.iter_mut().zip(points) {
                        *lane = point[axis as usize].to_bits();
                    }
                }
            }
            run(&main.steps, &mut self.registers, points.len());
            for (result, &bits) in results.iter_mut().zip(&self.registers[main.outputs[0]].0) {
                *result = f64::from_bits(bits);
            }
        }
    }
}
