//! Evaluates uniform nodes at the current parameters, and caches their values.

use crate::deeper;
use crate::nodes::{Graph, Id, Node, UniformLoop};
use crate::schedule::{Slots, schedule};
use crate::tape::Tape;
use rustc_hash::FxHashMap;
use std::cell::RefCell;
use std::sync::Arc;

/// The most loops whose results a thread caches.
const CACHED_LOOPS: usize = 256;

/// A hash of a loop's code, and the bits of the values that it reads.
type CacheKey = (u64, Vec<u64>);

// A scene is recorded again whenever a parameter changes, and most of its loops then give the same
// results. So this cache outlives a graph.
thread_local!(static LOOP_CACHE: RefCell<FxHashMap<CacheKey, Vec<u64>>> = RefCell::default());

impl Graph {
    /// The bits of a node that depends on no input.
    pub(crate) fn uniform_bits(&mut self, id: Id) -> u64 {
        let node = match self.node(id) {
            Node::Constant(bits, _) => return bits,
            Node::Parameter(index) => return self.parameters[index as usize].to_bits(),
            _ if let Some(&Some(bits)) = self.uniform_cache.get(id as usize) => return bits,
            node => node,
        };
        let bits = deeper(|| match node {
            Node::Apply(op, arguments) => {
                let [a, b, c] = arguments.map(|argument| self.uniform_bits(argument));
                op.evaluate(a, b, c)
            }
            Node::Load(table, index) => {
                let index = self.uniform_bits(index);
                self.tables[table as usize].bits(index)
            }
            Node::Mark(plain) => self.uniform_bits(plain),
            Node::Result(owner, _) => self.run_loop(owner, id),
            _ => panic!("only a uniform node has a single value"),
        });
        self.store(id, bits);
        bits
    }

    fn store(&mut self, id: Id, bits: u64) {
        self.uniform_cache.resize(self.len(), None);
        self.uniform_cache[id as usize] = Some(bits);
    }

    /// Evaluates all of a loop's uniform results at once, and returns the wanted one.
    fn run_loop(&mut self, owner: Id, wanted: Id) -> u64 {
        // Differentiating a loop gives it more results.
        let known = self.uniform_loops.get(&owner).filter(|it| it.results.contains(&wanted));
        let compiled = known.cloned().unwrap_or_else(|| self.compile_loop(owner));
        let key =
            (compiled.digest, compiled.given.iter().map(|&id| self.uniform_bits(id)).collect());
        LOOP_CACHE.with_borrow_mut(|known| {
            if known.len() >= CACHED_LOOPS {
                known.clear();
            }
            let values = known.entry(key).or_insert_with_key(|key| compiled.tape.run_once(&key.1));
            compiled.results.iter().zip(values).for_each(|(&id, bits)| self.store(id, *bits));
        });
        self.uniform_bits(wanted)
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
