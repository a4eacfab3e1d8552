//! The values of uniform nodes with the parameters as they are, each worked out once.

use crate::deeper;
use crate::nodes::{Graph, Id, Node};
use crate::program::{Slots, schedule};
use crate::tape::Tape;
use rustc_hash::FxHashMap;
use std::cell::RefCell;
use std::sync::Arc;

/// Loops whose results a thread remembers.
const REMEMBERED: usize = 256;

/// A loop that is the same at every point, compiled.
pub(crate) struct UniformLoop {
    tape: Tape,
    digest: u64,
    /// The nodes that it reads, and those that it gives.
    given: Vec<Id>,
    results: Vec<Id>,
}

/// A loop's digest, and the numbers that it starts from.
type Work = (u64, Vec<u64>);

// A scene is recorded again whenever a parameter changes, and most of its loops come out the same.
thread_local!(static RESULTS: RefCell<FxHashMap<Work, Vec<u64>>> = RefCell::default());

impl Graph {
    /// The bits of a node that depends on no input.
    pub(crate) fn present(&mut self, id: Id) -> u64 {
        let node = match self.node(id) {
            Node::Constant(bits, _) => return bits,
            Node::Parameter(index) => return self.parameters[index as usize].to_bits(),
            _ if let Some(&Some(bits)) = self.present.get(id as usize) => return bits,
            node => node,
        };
        let bits = deeper(|| match node {
            Node::Apply(op, arguments) => {
                let [a, b, c] = arguments.map(|argument| self.present(argument));
                op.evaluate(a, b, c)
            }
            Node::Load(table, index) => {
                let index = self.present(index);
                self.tables[table as usize].bits(index)
            }
            Node::Mark(plain) => self.present(plain),
            Node::Result(owner, _) => self.run_loop(owner, id),
            _ => panic!("only what is the same at every point has one present value"),
        });
        self.keep(id, bits);
        bits
    }

    fn keep(&mut self, id: Id, bits: u64) {
        self.present.resize(self.len(), None);
        self.present[id as usize] = Some(bits);
    }

    /// Works out all of a loop's uniform results at once, and gives one of them.
    fn run_loop(&mut self, owner: Id, wanted: Id) -> u64 {
        // Differentiating a loop gives it more results.
        let known = self.uniform_loops.get(&owner).filter(|it| it.results.contains(&wanted));
        let compiled = known.cloned().unwrap_or_else(|| self.compile_loop(owner));
        let work = (compiled.digest, compiled.given.iter().map(|&id| self.present(id)).collect());
        RESULTS.with_borrow_mut(|known| {
            if known.len() >= REMEMBERED {
                known.clear();
            }
            let values =
                known.entry(work).or_insert_with_key(|work| compiled.tape.run_once(&work.1));
            compiled.results.iter().zip(values).for_each(|(&id, bits)| self.keep(id, *bits));
        });
        self.present(wanted)
    }

    fn compile_loop(&mut self, owner: Id) -> Arc<UniformLoop> {
        let count = self.loops[owner as usize].variables.len() as u32;
        let results = (0..count).filter_map(|variable| self.find(Node::Result(owner, variable)));
        let results: Vec<_> = results.filter(|&id| self.depends(id).is_uniform()).collect();
        let mut slots = Slots::around_loop(owner);
        let tape = Tape::new(&schedule(self, &results, Some(&mut slots)));
        let compiled =
            Arc::new(UniformLoop { digest: tape.digest(), tape, given: slots.nodes, results });
        self.uniform_loops.insert(owner, compiled.clone());
        compiled
    }
}
