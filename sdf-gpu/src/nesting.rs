//! Finds the locals that can be printed within the expression that reads them.
//!
//! Each named local becomes a variable in SPIR-V, with a store and a load. Mesa inlines functions
//! before it removes those, so they take most of the memory that a large shader needs to compile.

use msgeo_graph::program::{Control, Op, Operand, Program, Statement};
use std::collections::{HashMap, HashSet};

/// Compilers parse an expression by recursion.
const DEEPEST: u32 = 12;

/// The locals that are read once, with no loop in between. None of them is among those `kept`.
pub(crate) fn nested_locals(program: &Program, kept: &HashSet<u32>) -> HashSet<u32> {
    let mut reads = HashMap::new();
    count_reads(&program.body, &mut reads);
    count(&program.outputs, &mut reads);
    let mut nested = HashSet::new();
    nest(
        &program.body,
        &|local| reads.get(&local) == Some(&1) && !kept.contains(&local),
        &mut nested,
    );
    nested
}

fn count(operands: &[Operand], reads: &mut HashMap<u32, u32>) {
    for local in operands.iter().filter_map(Operand::local) {
        *reads.entry(local).or_default() += 1;
    }
}

fn count_reads(statements: &[Statement], reads: &mut HashMap<u32, u32>) {
    for statement in statements {
        match statement {
            Statement::Assign(_, op, operands) => count(&operands[..op.arity()], reads),
            Statement::Load(_, _, index) => count(&[*index], reads),
            Statement::Loop(inner) => {
                if let Control::Repeat(mask) | Control::When(mask) = inner.control {
                    count(&[mask], reads);
                }
                inner.variables.iter().for_each(|it| count(&[it.first, it.next], reads));
                count_reads(&inner.body, reads);
            }
        }
    }
}

fn nest(statements: &[Statement], may_nest: &impl Fn(u32) -> bool, nested: &mut HashSet<u32>) {
    let mut depths = HashMap::new();
    for statement in statements {
        match statement {
            Statement::Assign(local, op, operands) => {
                let mut depth = 1;
                // These are macros, which may repeat their arguments.
                let takes_expressions = !matches!(op, Op::Min | Op::Max);
                let read = operands[..op.arity()].iter().filter_map(Operand::local);
                for operand in read.filter(|_| takes_expressions) {
                    if let Some(inner) = depths.remove(&operand) {
                        nested.insert(operand);
                        depth = depth.max(inner + 1);
                    }
                }
                if may_nest(*local) && depth < DEEPEST && *op != Op::Precise {
                    depths.insert(*local, depth);
                }
            }
            Statement::Load(..) => {}
            Statement::Loop(inner) => {
                depths.clear();
                nest(&inner.body, may_nest, nested);
            }
        }
    }
}
