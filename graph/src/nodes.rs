//! The graph that is being recorded.

use crate::Table;
use crate::op::{Op, Type};
use crate::tape::{Filler, Tape};
use rustc_hash::FxHashMap;
use std::cell::RefCell;
use std::sync::Arc;

pub(crate) type Id = u32;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) enum Node {
    Constant(u64, Type),
    /// Differs from point to point.
    Input(u32),
    /// The same at every point, but may change without a new recording.
    Parameter(u32),
    /// Unused arguments repeat the first.
    Apply(Op, [Id; 3]),
    /// An entry of one of the tables, by an index that lies within it.
    Load(u32, Id),
    /// A copy of its argument that is never shared, to serve as a variable of differentiation.
    Mark(Id),
    /// A loop's variable, as its body sees it.
    Variable(Id, u32),
    /// A loop's variable, once the loop has ended.
    Result(Id, u32),
    /// A counted loop's index.
    Index(Id),
}

/// What a node's value depends on.
#[derive(Clone, Copy, Default)]
pub(crate) struct Dependencies {
    pub(crate) inputs: bool,
    pub(crate) parameters: bool,
    /// Bit n stands for the enclosing loop at depth n.
    pub(crate) loops: u64,
}

impl Dependencies {
    fn and(self, other: Self) -> Self {
        Self {
            inputs: self.inputs | other.inputs,
            parameters: self.parameters | other.parameters,
            loops: self.loops | other.loops,
        }
    }
    pub(crate) fn is_uniform(self) -> bool {
        !self.inputs && self.loops == 0
    }
}

#[derive(Clone, Copy)]
pub(crate) enum LoopKind {
    Counted(u32),
    Repeat { again: Id },
    When { mask: Id },
}

pub(crate) struct RecordedLoop {
    pub(crate) kind: LoopKind,
    pub(crate) depth: u32,
    pub(crate) depends: Dependencies,
    /// Each variable's initial value, and its value after an iteration.
    pub(crate) variables: Vec<(Id, Id)>,
}

/// A compiled loop that depends on no input.
pub(crate) struct UniformLoop {
    pub(crate) tape: Tape,
    pub(crate) digest: u64,
    /// The nodes that it reads.
    pub(crate) given: Vec<Id>,
    /// The nodes that it computes.
    pub(crate) results: Vec<Id>,
}

/// New values for some parameters, each with the parameter's index.
pub type Changes = Vec<(usize, f64)>;

/// A value that was read while recording, and so may have shaped the graph.
pub(crate) enum Observation {
    /// A node, and the bits that it had.
    Value(Id, u64),
    /// The bits of a filler's one uniform, after each of several changes to the parameters.
    Varied { filler: Filler, changes: Vec<Changes>, bits: Vec<u64> },
}

#[derive(Default)]
pub(crate) struct Graph {
    nodes: Vec<(Node, Dependencies)>,
    /// Finds common subexpressions.
    shared: FxHashMap<Node, Id>,
    constants: usize,
    pub(crate) loops: Vec<RecordedLoop>,
    pub(crate) depth: u32,
    pub(crate) parameters: Vec<f64>,
    pub(crate) tables: Vec<Table>,
    /// The bits of each uniform node that has been evaluated at the current parameters.
    pub(crate) uniform_cache: Vec<Option<u64>>,
    pub(crate) uniform_loops: FxHashMap<Id, Arc<UniformLoop>>,
    pub(crate) observations: Vec<Observation>,
}

thread_local!(static GRAPH: RefCell<Graph> = RefCell::default());

pub(crate) fn with_graph<T>(action: impl FnOnce(&mut Graph) -> T) -> T {
    GRAPH.with_borrow_mut(action)
}

/// Runs `action` with a fresh graph. No [`Sym`](crate::Sym) may outlive it.
pub fn record<T>(action: impl FnOnce() -> T) -> T {
    within(&mut Graph::default(), action)
}

/// Makes `graph` the thread's current graph while `action` runs.
pub(crate) fn within<T>(graph: &mut Graph, action: impl FnOnce() -> T) -> T {
    struct Restore<'a>(&'a mut Graph);
    impl Drop for Restore<'_> {
        fn drop(&mut self) {
            with_graph(|own| std::mem::swap(own, self.0));
        }
    }
    with_graph(|own| std::mem::swap(own, graph));
    let _outer = Restore(graph);
    action()
}

/// The current value of each parameter.
pub fn parameters() -> Vec<f64> {
    with_graph(|graph| graph.parameters.clone())
}

/// How many nodes have been recorded, not counting constants.
pub fn size() -> usize {
    with_graph(|graph| graph.len() - graph.constants)
}

impl Graph {
    pub(crate) fn len(&self) -> usize {
        self.nodes.len()
    }

    pub(crate) fn find(&self, node: Node) -> Option<Id> {
        self.shared.get(&node).copied()
    }

    pub(crate) fn node(&self, id: Id) -> Node {
        self.nodes[id as usize].0
    }

    pub(crate) fn depends(&self, id: Id) -> Dependencies {
        self.nodes[id as usize].1
    }

    pub(crate) fn push(&mut self, node: Node, depends: Dependencies) -> Id {
        self.nodes.push((node, depends));
        self.nodes.len() as Id - 1
    }

    /// Returns an equal node if there is one, and otherwise adds this one.
    pub(crate) fn share(&mut self, node: Node, depends: Dependencies) -> Id {
        *self.shared.entry(node).or_insert_with(|| {
            self.constants += usize::from(matches!(node, Node::Constant(..)));
            self.nodes.push((node, depends));
            self.nodes.len() as Id - 1
        })
    }

    pub(crate) fn constant(&mut self, bits: u64, of: Type) -> Id {
        self.share(Node::Constant(bits, of), Dependencies::default())
    }

    pub(crate) fn real(&mut self, value: f64) -> Id {
        self.constant(value.to_bits(), Type::Real)
    }

    pub(crate) fn bits(&self, id: Id) -> Option<u64> {
        match self.node(id) {
            Node::Constant(bits, _) => Some(bits),
            _ => None,
        }
    }

    pub(crate) fn type_of(&self, id: Id) -> Type {
        match self.node(id) {
            Node::Constant(_, of) => of,
            Node::Apply(op, _) => op.result(),
            _ => Type::Real,
        }
    }

    pub(crate) fn apply(&mut self, op: Op, arguments: &[Id]) -> Id {
        let mut ids = [arguments[0]; 3];
        ids[..arguments.len()].copy_from_slice(arguments);
        if let [Some(a), Some(b), Some(c)] = ids.map(|id| self.bits(id)) {
            return self.constant(op.evaluate(a, b, c), op.result());
        }
        if op.commutes() {
            // A constant goes second, where `simplify` looks for it.
            let rank = |id: Id| (self.bits(id).is_some(), id);
            if rank(ids[0]) > rank(ids[1]) {
                ids = [ids[1], ids[0], ids[1]];
            }
        }
        self.simplify(op, ids).unwrap_or_else(|| {
            let depends =
                ids.iter().fold(Dependencies::default(), |all, &id| all.and(self.depends(id)));
            self.share(Node::Apply(op, ids), depends)
        })
    }

    pub(crate) fn load(&mut self, table: &Table, index: Id) -> Id {
        if let Some(index) = self.bits(index) {
            return self.constant(table.bits(index), Type::Real);
        }
        let number = self.tables.iter().position(|known| known == table).unwrap_or_else(|| {
            self.tables.push(table.clone());
            self.tables.len() - 1
        });
        self.share(Node::Load(number as u32, index), self.depends(index))
    }

    fn simplify(&mut self, op: Op, [a, b, c]: [Id; 3]) -> Option<Id> {
        let is = |id: Id, value: f64| self.bits(id).map(f64::from_bits) == Some(value);
        let beyond = |id: Id, sign: f64| {
            self.bits(id).is_some_and(|bits| f64::from_bits(bits) * sign >= sdf_core::FAR)
        };
        let truth = |id: Id| self.bits(id).map(|bits| bits != 0);
        match op {
            Op::Add | Op::Subtract if is(b, 0.0) => Some(a),
            Op::Subtract if is(a, 0.0) => Some(self.apply(Op::Negate, &[b])),
            Op::Multiply | Op::Divide if is(b, 1.0) => Some(a),
            Op::Multiply if is(b, 0.0) => Some(b),
            Op::Multiply if is(b, -1.0) => Some(self.apply(Op::Negate, &[a])),
            Op::Divide if is(a, 0.0) => Some(a),
            Op::Min if a == b || beyond(b, 1.0) => Some(a),
            Op::Max if a == b || beyond(b, -1.0) => Some(a),
            Op::IntAdd | Op::IntSubtract | Op::Xor if self.bits(b) == Some(0) => Some(a),
            Op::IntMultiply | Op::Quotient if self.bits(b) == Some(1) => Some(a),
            Op::And => truth(b).map(|holds| if holds { a } else { b }),
            Op::Or => truth(b).map(|holds| if holds { b } else { a }),
            Op::Select | Op::IntSelect if b == c => Some(b),
            Op::Select | Op::IntSelect => truth(a).map(|holds| if holds { b } else { c }),
            Op::Negate | Op::Not => match self.node(a) {
                Node::Apply(inner, [twice, ..]) if inner == op => Some(twice),
                _ => None,
            },
            _ => None,
        }
    }

    pub(crate) fn open_loop(&mut self) -> Id {
        let recorded = RecordedLoop {
            kind: LoopKind::Counted(0),
            depth: self.depth,
            depends: Dependencies::default(),
            variables: Vec::new(),
        };
        self.loops.push(recorded);
        self.depth += 1;
        self.loops.len() as Id - 1
    }

    /// Adds a node that changes in each iteration of loop `id`.
    pub(crate) fn loop_node(&mut self, id: Id, node: Node) -> Id {
        let loops = 1 << self.loops[id as usize].depth;
        self.share(node, Dependencies { loops, ..Dependencies::default() })
    }

    /// Adds these nodes' dependencies to the loop's, leaving out the loop itself and those within
    /// it.
    pub(crate) fn loop_uses(&mut self, id: Id, used: impl IntoIterator<Item = Id>) {
        let recorded = &self.loops[id as usize];
        let mut depends =
            used.into_iter().fold(recorded.depends, |all, id| all.and(self.depends(id)));
        depends.loops &= (1 << recorded.depth) - 1;
        self.loops[id as usize].depends = depends;
    }

    pub(crate) fn close_loop(&mut self, id: Id, kind: LoopKind, variables: Vec<(Id, Id)>) {
        self.depth -= 1;
        let control = match kind {
            LoopKind::Counted(_) => None,
            LoopKind::Repeat { again: mask } | LoopKind::When { mask } => Some(mask),
        };
        self.loop_uses(
            id,
            variables.iter().flat_map(|&(first, next)| [first, next]).chain(control),
        );
        let recorded = &mut self.loops[id as usize];
        (recorded.kind, recorded.variables) = (kind, variables);
    }

    pub(crate) fn result(&mut self, id: Id, variable: u32) -> Id {
        self.share(Node::Result(id, variable), self.loops[id as usize].depends)
    }
}
