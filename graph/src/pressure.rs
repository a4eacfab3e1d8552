//! Lowers a program's register pressure at the cost of more operations, by rematerialising values
//! and by reordering statements.
//!
//! A sum of many terms is the usual cause of high pressure. Each term's loop invariants stay live
//! throughout a loop, and each term's intermediate values stay live until a later derivative of the
//! sum reads them.

use crate::deeper;
use crate::ir::{Carried, Control, Loop, Operand, Program, Statement};
use crate::op::{Op, Type};
use rustc_hash::{FxHashMap, FxHashSet};

/// A loop that reads more loop invariants than this recomputes them in its body.
const MAX_LIVE_INVARIANTS: usize = 24;
/// The most statements that may be moved earlier in order to end one value's live range.
const MAX_MOVED: usize = 64;

type Definitions = FxHashMap<u32, (Op, [Operand; 3])>;

impl Program {
    /// An equivalent program that needs fewer registers, for a GPU.
    pub fn with_fewer_registers(&self) -> Self {
        let (mut body, mut next) = (self.body.clone(), 0);
        each_defined(&body, &mut |local| next = next.max(local + 1));
        rematerialise(&mut body, &mut Definitions::default(), &mut next);
        prune(&mut body, &mut self.outputs.iter().filter_map(Operand::local).collect());
        reorder(&mut body, &self.outputs);
        Self { body, outputs: self.outputs.clone() }
    }
}

fn each_defined(statements: &[Statement], visit: &mut impl FnMut(u32)) {
    for statement in statements {
        results(statement).into_iter().for_each(&mut *visit);
        if let Statement::Loop(inner) = statement {
            if let Control::Counted { index, .. } = inner.control {
                visit(index);
            }
            each_defined(&inner.body, visit);
        }
    }
}

/// The locals that later statements may read.
fn results(statement: &Statement) -> Vec<u32> {
    match statement {
        Statement::Assign(local, ..) | Statement::Load(local, ..) => vec![*local],
        Statement::Loop(inner) => inner.variables.iter().map(|variable| variable.local).collect(),
    }
}

/// The locals that a statement reads, sorted and without repeats.
fn locals_read(statement: &mut Statement) -> Vec<u32> {
    let mut locals = Vec::new();
    statement.each_read(&mut |operand| locals.extend(operand.local()));
    locals.sort_unstable();
    locals.dedup();
    locals
}

fn rematerialise(statements: &mut [Statement], outer: &mut Definitions, next: &mut u32) {
    for statement in statements.iter_mut() {
        match statement {
            Statement::Assign(local, op, operands) => _ = outer.insert(*local, (*op, *operands)),
            Statement::Load(..) => {}
            Statement::Loop(inner) => {
                let read = inner.body.iter_mut().flat_map(locals_read);
                let invariants: FxHashSet<_> =
                    read.filter(|local| outer.contains_key(local)).collect();
                if invariants.len() > MAX_LIVE_INVARIANTS {
                    copy_into(inner, outer, next);
                }
                rematerialise(&mut inner.body, outer, next);
            }
        }
    }
    statements.iter().flat_map(results).for_each(|local| _ = outer.remove(&local));
}

/// Recomputes a loop's invariants in its body, each where it is first needed.
fn copy_into(inner: &mut Loop, outer: &Definitions, next: &mut u32) {
    let mut copier =
        Copier { outer, next, copies: FxHashMap::default(), body: Vec::new(), zero: None };
    if matches!(inner.control, Control::When(_)) {
        // A shader compiler would merge the copies with the originals, unless it could not tell
        // that they are equal.
        copier.zero = Some(copier.emit(Op::Hidden, [Operand::Constant(0, Type::Real); 3]));
    } else {
        // A shader compiler would hoist the copies again, unless they seemed to change in each
        // iteration.
        let local = copier.new_local();
        let zero = Operand::Local(local);
        let next = copier.emit(Op::Multiply, [zero; 3]);
        inner.variables.push(Carried { local, first: Operand::Constant(0, Type::Real), next });
        copier.zero = Some(zero);
    }
    for mut statement in std::mem::take(&mut inner.body) {
        statement.each_read(&mut |operand| {
            if operand.local().is_some_and(|local| outer.contains_key(&local)) {
                *operand = copier.copy(*operand);
            }
        });
        copier.body.push(statement);
    }
    inner.body = copier.body;
}

struct Copier<'a> {
    outer: &'a Definitions,
    next: &'a mut u32,
    copies: FxHashMap<Operand, Operand>,
    body: Vec<Statement>,
    /// A zero that the shader compiler cannot see through. It is added to what the copies read.
    zero: Option<Operand>,
}

impl Copier<'_> {
    fn new_local(&mut self) -> u32 {
        std::mem::replace(self.next, *self.next + 1)
    }

    fn emit(&mut self, op: Op, operands: [Operand; 3]) -> Operand {
        let local = self.new_local();
        self.body.push(Statement::Assign(local, op, operands));
        Operand::Local(local)
    }

    fn copy(&mut self, operand: Operand) -> Operand {
        if let Some(copy) = self.copies.get(&operand) {
            return *copy;
        }
        let definition = operand.local().and_then(|local| self.outer.get(&local));
        let copy = match (operand, definition, self.zero) {
            (_, Some(&(op, operands)), _) => {
                let operands = operands.map(|operand| deeper(|| self.copy(operand)));
                self.emit(op, operands)
            }
            (Operand::Input(_) | Operand::Local(_), _, Some(zero)) => {
                self.emit(Op::Add, [operand, zero, operand])
            }
            _ => operand,
        };
        *self.copies.entry(operand).or_insert(copy)
    }
}

/// Dead code elimination: drops the assignments that nothing reads.
fn prune(statements: &mut Vec<Statement>, live: &mut FxHashSet<u32>) {
    let kept = std::mem::take(statements).into_iter().rev().filter_map(|mut statement| {
        match &mut statement {
            Statement::Assign(local, ..) if !live.contains(local) => return None,
            Statement::Loop(inner) => {
                live.extend(read_after_a_round(inner).iter().filter_map(Operand::local));
                prune(&mut inner.body, live);
            }
            _ => {}
        }
        live.extend(locals_read(&mut statement));
        Some(statement)
    });
    *statements = kept.collect();
    statements.reverse();
}

fn read_after_a_round(inner: &Loop) -> Vec<Operand> {
    let again = if let Control::Repeat(again) = inner.control { Some(again) } else { None };
    inner.variables.iter().map(|variable| variable.next).chain(again).collect()
}

/// Shortens live ranges. The order is kept, except that a value's last readers are moved earlier.
fn reorder(statements: &mut Vec<Statement>, outputs: &[Operand]) {
    let mut definers = FxHashMap::default();
    for (index, statement) in statements.iter_mut().enumerate() {
        definers.extend(results(statement).into_iter().map(|local| (local, index)));
        if let Statement::Loop(inner) = statement {
            let outputs = read_after_a_round(inner);
            reorder(&mut inner.body, &outputs);
        }
    }
    let count = statements.len();
    let mut order = Reordering {
        needs: Vec::new(),
        readers: vec![Vec::new(); count],
        is_movable: Vec::new(),
        is_placed: vec![false; count],
        placed: Vec::new(),
    };
    for (index, statement) in statements.iter_mut().enumerate() {
        let read =
            locals_read(statement).into_iter().filter_map(|local| definers.get(&local).copied());
        let mut needs = Vec::from_iter(read.filter(|definer| *definer != index));
        needs.dedup();
        needs.iter().for_each(|&definer| order.readers[definer].push(index));
        order.needs.push(needs);
        order.is_movable.push(!matches!(statement, Statement::Loop(_)));
    }
    // An output stays live to the end, so it gets a dummy reader that is never placed.
    outputs
        .iter()
        .filter_map(|it| definers.get(&it.local()?))
        .for_each(|&definer| order.readers[definer].push(count));
    order.is_placed.push(false);
    order.is_movable.push(false);
    (0..count).for_each(|index| order.place(index));
    let mut old = Vec::from_iter(std::mem::take(statements).into_iter().map(Some));
    statements.extend(order.placed.into_iter().filter_map(|index| old[index].take()));
}

/// The dependencies between statements, and the new order so far. Statements are named by their
/// original indices.
struct Reordering {
    needs: Vec<Vec<usize>>,
    readers: Vec<Vec<usize>>,
    is_movable: Vec<bool>,
    is_placed: Vec<bool>,
    placed: Vec<usize>,
}

impl Reordering {
    fn place(&mut self, first: usize) {
        let (mut due, mut touched) = (vec![first], Vec::new());
        loop {
            for index in due {
                if !std::mem::replace(&mut self.is_placed[index], true) {
                    self.placed.push(index);
                    touched.extend(self.needs[index].iter().chain([&index]));
                }
            }
            let Some(value) = touched.pop() else { return };
            due = self.statements_that_free(value).unwrap_or_default();
        }
    }

    /// The statements to place now in order to end a value's live range. `None` if they would raise
    /// the number of live values.
    fn statements_that_free(&self, value: usize) -> Option<Vec<usize>> {
        let waiting = |index: &&usize| !self.is_placed[**index];
        let (mut pending, mut moved) = (
            Vec::from_iter(self.readers[value].iter().filter(waiting).take(MAX_MOVED + 1)),
            Vec::new(),
        );
        while let Some(&index) = pending.pop() {
            if !self.is_movable[index] || moved.len() > MAX_MOVED {
                return None;
            } else if !moved.contains(&index) {
                moved.push(index);
                pending.extend(self.needs[index].iter().filter(waiting));
            }
        }
        let lives_on = |index: &&usize| {
            self.readers[**index].iter().rev().any(|it| !self.is_placed[*it] && !moved.contains(it))
        };
        let read: FxHashSet<_> =
            moved.iter().flat_map(|index| &self.needs[*index]).filter(|it| !waiting(it)).collect();
        let ended = read.into_iter().filter(|it| !lives_on(it)).count();
        let is_gain = moved.iter().filter(lives_on).count() <= ended;
        moved.sort_unstable();
        is_gain.then_some(moved)
    }
}

#[cfg(test)]
mod tests {
    use crate::nodes::with_graph;
    use crate::schedule::schedule;
    use crate::tape::Tape;
    use crate::{Sym, derivatives, record};
    use sdf_core::Real;

    #[test]
    fn a_program_with_fewer_registers_is_longer_and_gives_the_same_bits() {
        record(|| {
            let [x, y] = [0, 1].map(Sym::input);
            let waves = |t: Sym| {
                let wave = |k: f64| ((x * k).sin() * t + y * k).cos();
                (1..40).fold(t * 0.0, |sum, k| sum + wave(f64::from(k)))
            };
            let [t, sum] = Sym::repeat([y * y, x], |[t, sum]| {
                let [inner] = Sym::fold(3, [t], |index, [inner]| [waves(inner + index)]);
                let [chosen] = Sym::when(inner.gt(0.0), [inner], |[inner]| [waves(inner)]);
                ([t + 0.3, sum + chosen], t.lt(2.0))
            });
            let slope = derivatives(&[waves(t)], &[(x, 1.0.into())])[0];
            let outputs = [sum.0, slope.0, waves(x).0];
            let plain = with_graph(|graph| schedule(graph, &outputs, None));
            let for_gpus = plain.with_fewer_registers();
            assert!(for_gpus.unrolled_size() > plain.unrolled_size());
            for point in [[0.3, 0.1], [-1.7, 0.9], [4.0, -2.0]] {
                let run = |program| Tape::new(program).run_once(&point.map(f64::to_bits));
                assert_eq!(run(&for_gpus), run(&plain));
            }
        });
    }
}
