//! A SIMD interpreter: it runs each operation of a program over a whole batch of points before the
//! next.

use crate::Table;
use crate::ir::{Control, Loop, Operand, Program, Statement};
use crate::op::{Op, Type};
use rustc_hash::FxHashMap;
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};

/// The points in a batch: enough to amortise the interpreter's overhead, and few enough to stay in
/// the cache.
pub const LANES: usize = 128;

#[derive(Clone, Copy)]
#[repr(align(64))]
pub(crate) struct Register(pub(crate) [u64; LANES]);

#[derive(Clone, Debug, Hash)]
enum Step {
    Apply(Op, usize, [usize; 3]),
    Load {
        table: Table,
        target: usize,
        index: usize,
    },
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
    /// Runs the body while the mask holds in any lane, or at most once if `once` is set.
    While {
        mask: usize,
        once: bool,
        body: Vec<Step>,
    },
}

/// A program with its registers assigned.
#[derive(Clone, Debug, Default, Hash)]
pub(crate) struct Tape {
    steps: Vec<Step>,
    /// The registers that are filled from outside.
    pub(crate) sources: Vec<(Operand, usize)>,
    pub(crate) outputs: Vec<usize>,
    registers: usize,
}

#[derive(Default)]
struct Allocator {
    tape: Tape,
    assigned: FxHashMap<Operand, usize>,
    free: Vec<usize>,
}

fn each_read(statement: &Statement, visit: &mut impl FnMut(Operand)) {
    match statement {
        Statement::Assign(_, _, operands) => operands.iter().copied().for_each(visit),
        &Statement::Load(_, _, index) => visit(index),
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

    /// Allocates registers for a block. A local's register is freed after its last read, unless the
    /// local is in `kept`.
    fn block(&mut self, statements: &[Statement], kept: &[Operand]) -> Vec<Step> {
        let mut last_read = FxHashMap::default();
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
                &Statement::Load(local, ref table, index) => {
                    let (index, target) = (self.read(index), self.define(local));
                    steps.push(Step::Load { table: table.clone(), target, index });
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

    fn inner_loop(&mut self, inner: &Loop, steps: &mut Vec<Step>) {
        for variable in &inner.variables {
            let first = self.read(variable.first);
            steps.push(Step::Apply(Op::Copy, self.define(variable.local), [first; 3]));
        }
        let mut kept: Vec<_> = inner.variables.iter().map(|variable| variable.next).collect();
        let always = self.read(Operand::Constant(u64::MAX, Type::Mask));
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
            Step::Load { table, target, index } => {
                let (results, read) = split(registers, *target, padded);
                let indices = read(*index);
                // In a loop over a table, every lane reads the same entry.
                if indices.iter().fold(0, |unlike, index| unlike | index ^ indices[0]) == 0 {
                    results.fill(table.bits(indices[0]));
                    continue;
                }
                for (result, &index) in results.iter_mut().zip(indices) {
                    *result = table.bits(index);
                }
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

/// [`run`] for a single point, with registers of one word so that they all fit in the L1 cache.
#[multiversion::multiversion(targets("x86_64+sse4.1"))]
fn run_one(steps: &[Step], registers: &mut [u64]) {
    for step in steps {
        match step {
            &Step::Apply(op, target, [a, b, c]) => {
                registers[target] = op.evaluate(registers[a], registers[b], registers[c]);
            }
            Step::Load { table, target, index } => {
                registers[*target] = table.bits(registers[*index]);
            }
            &Step::Update { target, mask, source } if registers[mask] != 0 => {
                registers[target] = registers[source];
            }
            Step::Update { .. } => {}
            Step::Counted { count, index, body } => {
                for round in 0..*count {
                    registers[*index] = f64::from(round).to_bits();
                    run_one(body, registers);
                }
            }
            Step::While { mask, once, body } => {
                while registers[*mask] != 0 {
                    run_one(body, registers);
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

    pub(crate) fn registers(&self) -> Vec<Register> {
        let mut registers = vec![Register([0; LANES]); self.registers];
        for &(operand, register) in &self.sources {
            if let Operand::Constant(bits, _) = operand {
                registers[register].0.fill(bits);
            }
        }
        registers
    }

    pub(crate) fn run(&self, registers: &mut [Register], lanes: usize) {
        run(&self.steps, registers, lanes);
    }

    /// The bits of each output at one point. `given` holds the bits of its inputs, or of its
    /// uniforms.
    pub(crate) fn run_once(&self, given: &[u64]) -> Vec<u64> {
        let mut registers = vec![0; self.registers];
        for &(operand, register) in &self.sources {
            registers[register] = match operand {
                Operand::Constant(bits, _) => bits,
                Operand::Input(index) | Operand::Uniform(index, _) => given[index as usize],
                Operand::Local(_) => 0,
            };
        }
        run_one(&self.steps, &mut registers);
        self.outputs.iter().map(|&output| registers[output]).collect()
    }

    pub(crate) fn digest(&self) -> u64 {
        BuildHasherDefault::<DefaultHasher>::new().hash_one(self)
    }

    /// Roughly how many operations it takes, counting one iteration of each loop that has no fixed
    /// count.
    pub(crate) fn cost(&self) -> usize {
        fn of(steps: &[Step]) -> usize {
            let each = |step: &Step| match step {
                Step::Counted { count, body, .. } => *count as usize * of(body),
                Step::While { body, .. } => of(body),
                _ => 1,
            };
            steps.iter().map(each).sum()
        }
        of(&self.steps)
    }
}

/// The program that computes the uniforms in a set of slots from the parameters.
#[derive(Clone, Debug, Default)]
pub struct Filler(pub(crate) Tape);

impl Filler {
    /// The bits of each slot.
    pub fn run(&self, parameters: &[f64]) -> Vec<u64> {
        self.0.run_once(&parameters.iter().map(|value| value.to_bits()).collect::<Vec<_>>())
    }
}
