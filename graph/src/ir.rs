//! The intermediate representation: a list of statements, ready to run or to print as a shader.

use crate::op::{Op, Type};
use crate::table::Table;

/// Something that a statement reads.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Operand {
    /// A literal, as the bits of an `f64`, an `i32` or a mask.
    Constant(u64, Type),
    /// One of the program's real inputs.
    Input(u32),
    /// A number that is the same at every point, computed beforehand.
    Uniform(u32, Type),
    /// The result of an earlier statement, or a loop's variable.
    Local(u32),
}

impl Operand {
    /// Its number, if it is a local.
    pub fn local(&self) -> Option<u32> {
        if let Self::Local(local) = *self { Some(local) } else { None }
    }
}

/// One step of a program.
#[derive(Clone, Debug, PartialEq)]
pub enum Statement {
    /// Sets a new local. Unused operands repeat the first.
    Assign(u32, Op, [Operand; 3]),
    /// Sets a new local to an entry of a table. The index lies within it.
    Load(u32, Table, Operand),
    /// Runs statements any number of times.
    Loop(Loop),
}

/// A loop or branch. Its variables keep their last values after it.
#[derive(Clone, Debug, PartialEq)]
pub struct Loop {
    /// How often the body runs.
    pub control: Control,
    /// The loop-carried variables, set before the loop and again after each iteration.
    pub variables: Vec<Carried>,
    /// The statements of one iteration.
    pub body: Vec<Statement>,
}

/// How often a loop's body runs.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Control {
    /// A fixed number of times, with the iteration's index in a real local.
    Counted {
        /// The number of iterations.
        count: u32,
        /// The local that holds the index.
        index: u32,
    },
    /// Once, and again while this mask holds.
    Repeat(Operand),
    /// Once if this mask holds, and otherwise never.
    When(Operand),
}

/// A loop-carried variable, which is always real.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Carried {
    /// Its local.
    pub local: u32,
    /// Its value before the first iteration.
    pub first: Operand,
    /// Its value after an iteration; never another variable of the same loop.
    pub next: Operand,
}

/// A straight list of statements, ready to run or to print.
#[derive(Clone, Debug, PartialEq)]
pub struct Program {
    /// The statements.
    pub body: Vec<Statement>,
    /// The real results.
    pub outputs: Vec<Operand>,
}

fn unrolled_size(statements: &[Statement]) -> usize {
    let size = |statement: &Statement| {
        if let Statement::Loop(inner) = statement { inner.unrolled_size() } else { 1 }
    };
    statements.iter().map(size).fold(1, usize::saturating_add)
}

impl Statement {
    /// Visits each operand that it reads, including those in a loop's body.
    pub fn each_read(&mut self, visit: &mut impl FnMut(&mut Operand)) {
        match self {
            Self::Assign(_, _, operands) => operands.iter_mut().for_each(visit),
            Self::Load(_, _, index) => visit(index),
            Self::Loop(Loop { control, variables, body }) => {
                if let Control::Repeat(mask) | Control::When(mask) = control {
                    visit(mask);
                }
                variables
                    .iter_mut()
                    .flat_map(|it| [&mut it.first, &mut it.next])
                    .for_each(&mut *visit);
                body.iter_mut().for_each(|statement| statement.each_read(visit));
            }
        }
    }
}

impl Loop {
    /// The number of operations, with each counted loop unrolled, and any other loop counted once.
    pub fn unrolled_size(&self) -> usize {
        let rounds = if let Control::Counted { count, .. } = self.control { count } else { 1 };
        unrolled_size(&self.body).saturating_mul(rounds as usize)
    }
}

impl Program {
    /// As [`Loop::unrolled_size`].
    pub fn unrolled_size(&self) -> usize {
        unrolled_size(&self.body)
    }

    /// The tables that it reads, once for each read.
    pub fn tables(&self) -> Vec<&Table> {
        fn of(statements: &[Statement]) -> Vec<&Table> {
            let each = statements.iter().flat_map(|statement| match statement {
                Statement::Assign(..) => Vec::new(),
                Statement::Load(_, table, _) => vec![table],
                Statement::Loop(inner) => of(&inner.body),
            });
            each.collect()
        }
        of(&self.body)
    }
}
