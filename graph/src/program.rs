//! Orders a graph into statements, each in the outermost loop where it can stand.
//!
//! This joins the graph to the crates that print shaders, and is not a stable interface.

use crate::nodes::{Form, Graph, Id, Node, with_graph};
pub use crate::op::{Op, Type};
use crate::tape::Tape;
use crate::{Sym, Table, deeper};
use rustc_hash::{FxBuildHasher, FxHashMap};
use std::collections::BTreeSet;
use std::hash::BuildHasher;

/// Something that a statement reads.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Operand {
    /// A literal, as the bits of an `f64`, an `i32` or a mask.
    Constant(u64, Type),
    /// One of the program's real inputs.
    Input(u32),
    /// A number that is the same at every point, worked out beforehand.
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
    /// Set before the loop, and again after each round.
    pub variables: Vec<Carried>,
    /// One round.
    pub body: Vec<Statement>,
}

/// How often a loop's body runs.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Control {
    /// A fixed number of times, with the round's number in a real local.
    Counted {
        /// The number of rounds.
        count: u32,
        /// The local.
        index: u32,
    },
    /// Once, and again while this holds.
    Repeat(Operand),
    /// Once if this holds.
    When(Operand),
}

/// A real variable of a loop.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Carried {
    /// Its local.
    pub local: u32,
    /// Its value before the first round.
    pub first: Operand,
    /// Its value after a round; never another variable of the same loop.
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
    /// Visits each operand that it reads, those within a loop too.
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
    /// Its operations, with each counted loop written out, and any other run once.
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

    /// Each table that it reads, as often as it does.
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

/// Works out the numbers in some [`Slots`].
#[derive(Clone, Debug, Default)]
pub struct Filler(Tape);

impl Filler {
    /// The bits of each slot.
    pub fn run(&self, parameters: &[f64]) -> Vec<u64> {
        self.0.run_once(&parameters.iter().map(|value| value.to_bits()).collect::<Vec<_>>())
    }
}

/// The uniform numbers that some programs have asked for.
#[derive(Default)]
pub struct Slots {
    pub(crate) nodes: Vec<Id>,
    index: FxHashMap<Id, u32>,
    /// A loop that the program runs itself, though it is uniform.
    kept: Option<Id>,
}

impl Slots {
    pub(crate) fn around_loop(owner: Id) -> Self {
        Self { kept: Some(owner), ..Self::default() }
    }

    fn takes(&self, node: Node) -> bool {
        !matches!(node, Node::Result(owner, _) if Some(owner) == self.kept)
    }

    /// A program for `outputs` that leaves all uniform work to these slots.
    pub fn program(&mut self, outputs: &[Sym]) -> Program {
        let outputs: Vec<_> = outputs.iter().map(|output| output.0).collect();
        with_graph(|graph| schedule(graph, &outputs, Some(self)))
    }

    /// What fills the slots, from the parameters.
    pub fn filler(&self) -> Filler {
        Filler(Tape::new(&with_graph(|graph| schedule(graph, &self.nodes, None))))
    }

    /// The type of each slot.
    pub fn types(&self) -> Vec<Type> {
        with_graph(|graph| self.nodes.iter().map(|&id| graph.type_of(id)).collect())
    }

    fn slot(&mut self, id: Id) -> u32 {
        *self.index.entry(id).or_insert_with(|| {
            self.nodes.push(id);
            self.nodes.len() as u32 - 1
        })
    }
}

pub(crate) fn schedule(graph: &Graph, outputs: &[Id], slots: Option<&mut Slots>) -> Program {
    let mut scheduler = Scheduler {
        graph,
        live: live_variables(graph, outputs),
        slots,
        placed: vec![None; graph.len()],
        outlines: FxHashMap::default(),
        variables: FxHashMap::default(),
        blocks: vec![(None, Vec::new())],
        locals: 0,
    };
    let outputs = outputs.iter().map(|&id| scheduler.operand(id)).collect();
    Program { body: scheduler.blocks.swap_remove(0).1, outputs }
}

/// The variables of each loop that the outputs need.
fn live_variables(graph: &Graph, outputs: &[Id]) -> FxHashMap<Id, BTreeSet<u32>> {
    let mut live = FxHashMap::<Id, BTreeSet<u32>>::default();
    let (mut pending, mut seen) = (outputs.to_vec(), vec![false; graph.len()]);
    while let Some(id) = pending.pop() {
        match graph.node(id) {
            _ if std::mem::replace(&mut seen[id as usize], true) => {}
            Node::Apply(_, arguments) => pending.extend(arguments),
            Node::Mark(argument) | Node::Load(_, argument) => pending.push(argument),
            Node::Variable(owner, variable) | Node::Result(owner, variable) => {
                live.entry(owner).or_default().insert(variable);
                let recorded = &graph.loops[owner as usize];
                pending.extend(<[Id; 2]>::from(recorded.variables[variable as usize]));
                if let Form::Repeat { again: mask } | Form::When { mask } = recorded.form {
                    pending.push(mask);
                }
            }
            _ => {}
        }
    }
    live
}

/// Stands for a loop's index among its variables.
const INDEX: u32 = u32::MAX;

/// A node's height, and a hash of its form without its uniform numbers.
type Outline = (u32, u64);

struct Scheduler<'a> {
    graph: &'a Graph,
    live: FxHashMap<Id, BTreeSet<u32>>,
    slots: Option<&'a mut Slots>,
    placed: Vec<Option<Operand>>,
    outlines: FxHashMap<Id, Outline>,
    variables: FxHashMap<(Id, u32), u32>,
    /// The unfinished blocks, outermost first, each with its loop's depth.
    blocks: Vec<(Option<u32>, Vec<Statement>)>,
    locals: u32,
}

impl Scheduler<'_> {
    fn operand(&mut self, id: Id) -> Operand {
        self.placed[id as usize].unwrap_or_else(|| {
            let operand = deeper(|| self.new_operand(id));
            *self.placed[id as usize].insert(operand)
        })
    }

    fn new_operand(&mut self, id: Id) -> Operand {
        let depends = self.graph.depends(id);
        match (self.graph.node(id), &mut self.slots) {
            (Node::Constant(bits, of), _) => Operand::Constant(bits, of),
            (node, Some(slots)) if depends.is_uniform() && slots.takes(node) => {
                Operand::Uniform(slots.slot(id), self.graph.type_of(id))
            }
            (Node::Input(index) | Node::Parameter(index), _) => Operand::Input(index),
            (Node::Mark(plain), _) => self.operand(plain),
            (Node::Apply(op, arguments), _) => {
                let operands =
                    self.in_usual_order(op, arguments).map(|argument| self.operand(argument));
                let local = self.new_local();
                self.place(depends.loops, Statement::Assign(local, op, operands));
                Operand::Local(local)
            }
            (Node::Load(table, index), _) => {
                let (index, local) = (self.operand(index), self.new_local());
                let table = self.graph.tables[table as usize].clone();
                self.place(depends.loops, Statement::Load(local, table, index));
                Operand::Local(local)
            }
            (Node::Index(owner), _) => Operand::Local(self.variables[&(owner, INDEX)]),
            (Node::Variable(owner, variable) | Node::Result(owner, variable), _) => {
                if !self.variables.contains_key(&(owner, INDEX)) {
                    self.place_loop(owner);
                }
                Operand::Local(self.variables[&(owner, variable)])
            }
        }
    }

    /// Where the order is free, the taller argument comes first, and ties go by form. So programs
    /// that differ only in their numbers have the same statements, whatever was recorded before them.
    fn in_usual_order(&mut self, op: Op, [a, b, c]: [Id; 3]) -> [Id; 3] {
        if op.commutes() && self.slots.is_some() && self.outline(b) > self.outline(a) {
            [b, a, b]
        } else {
            [a, b, c]
        }
    }

    fn outline(&mut self, id: Id) -> Outline {
        if self.graph.depends(id).is_uniform() {
            return (0, 0);
        } else if let Some(known) = self.outlines.get(&id) {
            return *known;
        }
        let hash = |parts: (u8, u32, [u64; 3])| FxBuildHasher.hash_one(parts);
        let depth = |owner: Id| u64::from(self.graph.loops[owner as usize].depth);
        let outline = match self.graph.node(id) {
            Node::Apply(op, arguments) => deeper(|| {
                let parts =
                    self.in_usual_order(op, arguments).map(|argument| self.outline(argument));
                let height = parts.iter().fold(0, |most, part| part.0.max(most));
                (height + 1, hash((0, op as u32, parts.map(|part| part.1))))
            }),
            Node::Mark(plain) => deeper(|| self.outline(plain)),
            Node::Load(table, index) => {
                let column = self.graph.tables[table as usize].storage().1.map_or(4, u32::from);
                let (height, form) = deeper(|| self.outline(index));
                (height + 1, hash((1, column, [form; 3])))
            }
            Node::Input(index) => (1, hash((2, index, [0; 3]))),
            Node::Index(owner) => (1, hash((3, 0, [depth(owner); 3]))),
            Node::Variable(owner, variable) => (1, hash((4, variable, [depth(owner); 3]))),
            // A loop is taken to be taller than what it is combined with.
            Node::Result(owner, variable) => (1 << 20, hash((5, variable, [depth(owner); 3]))),
            Node::Constant(..) | Node::Parameter(_) => (0, 0),
        };
        *self.outlines.entry(id).or_insert(outline)
    }

    fn new_local(&mut self) -> u32 {
        self.locals += 1;
        self.locals - 1
    }

    fn place(&mut self, loops: u64, statement: Statement) {
        let depth = loops.checked_ilog2();
        let block = self.blocks.iter().rposition(|block| block.0 == depth).unwrap_or(0);
        self.blocks[block].1.push(statement);
    }

    fn place_loop(&mut self, id: Id) {
        let recorded = &self.graph.loops[id as usize];
        let live = self.live[&id].clone();
        let first_local = self.locals;
        for &variable in live.iter().chain([&INDEX]) {
            let local = self.new_local();
            self.variables.insert((id, variable), local);
        }
        let own = first_local..self.locals;

        self.blocks.push((Some(recorded.depth), Vec::new()));
        let control = match recorded.form {
            Form::Counted(count) => Control::Counted { count, index: own.end - 1 },
            Form::Repeat { again } => Control::Repeat(self.operand(again)),
            Form::When { mask } => Control::When(self.operand(mask)),
        };
        let mut variables = Vec::new();
        for (variable, local) in live.into_iter().zip(own.clone()) {
            let (first, next) = recorded.variables[variable as usize];
            let (first, mut next) = (self.operand(first), self.operand(next));
            if matches!(next, Operand::Local(other) if own.contains(&other)) {
                let copy = self.new_local();
                self.place(1 << recorded.depth, Statement::Assign(copy, Op::Copy, [next; 3]));
                next = Operand::Local(copy);
            }
            variables.push(Carried { local, first, next });
        }
        let body = self.blocks.pop().map(|block| block.1).unwrap_or_default();
        self.place(recorded.depends.loops, Statement::Loop(Loop { control, variables, body }));
    }
}
