//! Records what a kernel computes, so that one formula can be batched, differentiated or
//! written as GLSL.
//!
//! Arithmetic on a [`Sym`] adds nodes to the current thread's graph. Equal nodes are shared and
//! constants are folded as they arrive.

mod derive;
mod op;
mod program;
mod symbol;
mod tape;

pub(crate) use derive::{along, derivatives, gradient, wave_vectors};
pub use op::{Op, Type};
pub(crate) use program::Slots;
pub use program::{Carried, Control, Loop, Operand, Program, Statement};
pub(crate) use symbol::{Sym, SymInt, SymMask};
pub(crate) use tape::{Kernel, LANES, Runner, Tape};

use std::cell::RefCell;
use std::collections::HashMap;

type Id = u32;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Node {
    Constant(u64, Type),
    /// Differs from point to point.
    Input(u32),
    /// The same at every point, but may change without a new recording.
    Parameter(u32),
    /// Unused arguments repeat the first.
    Apply(Op, [Id; 3]),
    /// Equal to its argument; something to differentiate by.
    Mark(Id),
    /// A loop's variable, from within.
    Variable(Id, u32),
    /// A loop's variable, once the loop has ended.
    Result(Id, u32),
    /// A counted loop's index.
    Index(Id),
}

/// What a node's value depends on.
#[derive(Clone, Copy, Default)]
struct Depends {
    inputs: bool,
    parameters: bool,
    /// Bit n stands for the enclosing loop at depth n.
    loops: u64,
}

impl Depends {
    fn and(self, other: Self) -> Self {
        Self {
            inputs: self.inputs | other.inputs,
            parameters: self.parameters | other.parameters,
            loops: self.loops | other.loops,
        }
    }
    fn is_uniform(self) -> bool {
        !self.inputs && self.loops == 0
    }
}

#[derive(Clone, Copy)]
enum Form {
    Counted(u32),
    Repeat { again: Id },
    When { mask: Id },
}

struct RecordedLoop {
    form: Form,
    depth: u32,
    depends: Depends,
    /// Each variable's first and next value.
    variables: Vec<(Id, Id)>,
}

#[derive(Default)]
struct Graph {
    nodes: Vec<(Node, Depends)>,
    shared: HashMap<Node, Id>,
    loops: Vec<RecordedLoop>,
    depth: u32,
    parameters: Vec<f64>,
}

thread_local!(static GRAPH: RefCell<Graph> = RefCell::default());

fn with_graph<T>(action: impl FnOnce(&mut Graph) -> T) -> T {
    GRAPH.with_borrow_mut(action)
}

/// Runs `action` with a fresh graph. No [`Sym`] may outlive it.
pub(crate) fn record<T>(action: impl FnOnce() -> T) -> T {
    struct Restore(Graph);
    impl Drop for Restore {
        fn drop(&mut self) {
            with_graph(|graph| std::mem::swap(graph, &mut self.0));
        }
    }
    let _outer = Restore(GRAPH.take());
    action()
}

/// The present value of each parameter.
pub(crate) fn parameters() -> Vec<f64> {
    with_graph(|graph| graph.parameters.clone())
}

/// How many nodes have been recorded.
pub(crate) fn size() -> usize {
    with_graph(|graph| graph.nodes.len())
}

impl Graph {
    fn node(&self, id: Id) -> Node {
        self.nodes[id as usize].0
    }

    fn depends(&self, id: Id) -> Depends {
        self.nodes[id as usize].1
    }

    fn push(&mut self, node: Node, depends: Depends) -> Id {
        self.nodes.push((node, depends));
        self.nodes.len() as Id - 1
    }

    fn share(&mut self, node: Node, depends: Depends) -> Id {
        if let Some(&id) = self.shared.get(&node) {
            return id;
        }
        let id = self.push(node, depends);
        self.shared.insert(node, id);
        id
    }

    fn constant(&mut self, bits: u64, of: Type) -> Id {
        self.share(Node::Constant(bits, of), Depends::default())
    }

    fn real(&mut self, value: f64) -> Id {
        self.constant(value.to_bits(), Type::Real)
    }

    fn bits(&self, id: Id) -> Option<u64> {
        match self.node(id) {
            Node::Constant(bits, _) => Some(bits),
            _ => None,
        }
    }

    fn type_of(&self, id: Id) -> Type {
        match self.node(id) {
            Node::Constant(_, of) => of,
            Node::Apply(op, _) => op.result(),
            _ => Type::Real,
        }
    }

    fn apply(&mut self, op: Op, arguments: &[Id]) -> Id {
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
            let depends = ids.iter().fold(Depends::default(), |all, &id| all.and(self.depends(id)));
            self.share(Node::Apply(op, ids), depends)
        })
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

    fn open_loop(&mut self) -> Id {
        let recorded = RecordedLoop {
            form: Form::Counted(0),
            depth: self.depth,
            depends: Depends::default(),
            variables: Vec::new(),
        };
        self.loops.push(recorded);
        self.depth += 1;
        self.loops.len() as Id - 1
    }

    fn within_loop(&mut self, id: Id, node: Node) -> Id {
        let loops = 1 << self.loops[id as usize].depth;
        self.share(node, Depends { loops, ..Depends::default() })
    }

    /// Adds what these nodes depend on, apart from the loop itself, to what the loop depends on.
    fn loop_uses(&mut self, id: Id, used: impl IntoIterator<Item = Id>) {
        let recorded = &self.loops[id as usize];
        let mut depends =
            used.into_iter().fold(recorded.depends, |all, id| all.and(self.depends(id)));
        depends.loops &= (1 << recorded.depth) - 1;
        self.loops[id as usize].depends = depends;
    }

    fn close_loop(&mut self, id: Id, form: Form, variables: Vec<(Id, Id)>) {
        self.depth -= 1;
        let control = match form {
            Form::Counted(_) => None,
            Form::Repeat { again: mask } | Form::When { mask } => Some(mask),
        };
        self.loop_uses(
            id,
            variables.iter().flat_map(|&(first, next)| [first, next]).chain(control),
        );
        let recorded = &mut self.loops[id as usize];
        (recorded.form, recorded.variables) = (form, variables);
    }

    fn result(&mut self, id: Id, variable: u32) -> Id {
        self.share(Node::Result(id, variable), self.loops[id as usize].depends)
    }
}
