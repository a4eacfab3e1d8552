//! Orders a graph's nodes into statements. Each goes in the outermost loop where it can stand, so
//! loop-invariant work is hoisted.

use crate::deeper;
use crate::ir::{Carried, Control, Loop, Operand, Program, Statement};
use crate::nodes::{Graph, Id, LoopKind, Node, with_graph};
use crate::op::{Op, Type};
use crate::tape::{Filler, Tape};
use rustc_hash::{FxBuildHasher, FxHashMap};
use std::collections::BTreeSet;
use std::hash::BuildHasher;

/// The uniforms that one or more programs read. Each has a numbered slot.
#[derive(Default)]
pub struct Slots {
    pub(crate) nodes: Vec<Id>,
    index: FxHashMap<Id, u32>,
    /// A loop that the program runs itself, although it is uniform.
    kept: Option<Id>,
}

impl Slots {
    pub(crate) fn around_loop(owner: Id) -> Self {
        Self { kept: Some(owner), ..Self::default() }
    }

    fn takes(&self, node: Node) -> bool {
        !matches!(node, Node::Result(owner, _) if Some(owner) == self.kept)
    }

    /// Compiles the program that computes the slots from the parameters.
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
                if let LoopKind::Repeat { again: mask } | LoopKind::When { mask } = recorded.kind {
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

/// The structure of the expression under a node, ignoring the values of its uniforms.
#[derive(Clone, Copy, Default, PartialEq, Eq, PartialOrd, Ord)]
struct Outline {
    height: u32,
    hash: u64,
}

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
                    self.in_canonical_order(op, arguments).map(|argument| self.operand(argument));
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

    /// Puts the arguments of a commutative operation in canonical order: the taller expression
    /// first, with ties broken by its hash. So programs that differ only in their numbers get the
    /// same statements, whatever was recorded before them.
    fn in_canonical_order(&mut self, op: Op, [a, b, c]: [Id; 3]) -> [Id; 3] {
        if op.commutes() && self.slots.is_some() && self.outline(b) > self.outline(a) {
            [b, a, b]
        } else {
            [a, b, c]
        }
    }

    fn outline(&mut self, id: Id) -> Outline {
        if self.graph.depends(id).is_uniform() {
            return Outline::default();
        } else if let Some(known) = self.outlines.get(&id) {
            return *known;
        }
        let of = |height, kind: u8, detail: u32, children: [u64; 3]| Outline {
            height,
            hash: FxBuildHasher.hash_one((kind, detail, children)),
        };
        let depth = |owner: Id| u64::from(self.graph.loops[owner as usize].depth);
        let outline = match self.graph.node(id) {
            Node::Apply(op, arguments) => deeper(|| {
                let parts =
                    self.in_canonical_order(op, arguments).map(|argument| self.outline(argument));
                let height = parts.iter().fold(0, |most, part| part.height.max(most));
                of(height + 1, 0, op as u32, parts.map(|part| part.hash))
            }),
            Node::Mark(plain) => deeper(|| self.outline(plain)),
            Node::Load(table, index) => {
                let column = self.graph.tables[table as usize].storage().1.map_or(4, u32::from);
                let Outline { height, hash } = deeper(|| self.outline(index));
                of(height + 1, 1, column, [hash; 3])
            }
            Node::Input(index) => of(1, 2, index, [0; 3]),
            Node::Index(owner) => of(1, 3, 0, [depth(owner); 3]),
            Node::Variable(owner, variable) => of(1, 4, variable, [depth(owner); 3]),
            // A loop is taken to be taller than what it is combined with.
            Node::Result(owner, variable) => of(1 << 20, 5, variable, [depth(owner); 3]),
            Node::Constant(..) | Node::Parameter(_) => Outline::default(),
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
        let control = match recorded.kind {
            LoopKind::Counted(count) => Control::Counted { count, index: own.end - 1 },
            LoopKind::Repeat { again } => Control::Repeat(self.operand(again)),
            LoopKind::When { mask } => Control::When(self.operand(mask)),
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
