//! Reuses a recorded graph with other values of its parameters.
//!
//! The code that records a graph can depend on a parameter only by reading a value, as `Sym::now`
//! does, and the graph logs each such read. If new parameters give the same result for every read,
//! that code would record the same graph. So it is not run again.

use crate::nodes::{Changes, Graph, Id, Observation, with_graph, within};
use crate::tape::Filler;

impl Graph {
    /// Reads the bits of a uniform node, and logs the read.
    pub(crate) fn observe(&mut self, id: Id) -> u64 {
        let bits = self.uniform_bits(id);
        if self.depends(id).parameters {
            self.observations.push(Observation::Value(id, bits));
        }
        bits
    }

    pub(crate) fn varied(&self, filler: &Filler, changes: &[Changes]) -> Vec<u64> {
        let after = |changes: &Changes| {
            let mut parameters = self.parameters.clone();
            changes.iter().for_each(|&(index, value)| parameters[index] = value);
            filler.run(&parameters)[0]
        };
        changes.iter().map(after).collect()
    }

    fn observations_hold(&mut self) -> bool {
        let observations = std::mem::take(&mut self.observations);
        let hold = observations.iter().all(|observation| match observation {
            Observation::Value(id, bits) => self.uniform_bits(*id) == *bits,
            Observation::Varied { filler, changes, bits } => self.varied(filler, changes) == *bits,
        });
        self.observations = observations;
        hold
    }
}

/// Runs `work` without logging the values that it reads. They must not shape the graph, or else
/// each replay must run the work again.
pub fn unobserved<T>(work: impl FnOnce() -> T) -> T {
    let count = with_graph(|graph| graph.observations.len());
    let result = work();
    with_graph(|graph| graph.observations.truncate(count));
    result
}

/// A graph that is kept after it has been recorded.
pub struct Recording(Graph);

impl Recording {
    /// As [`record`](crate::record), but the [`Sym`](crate::Sym)s stay valid in each replay.
    pub fn new<T>(action: impl FnOnce() -> T) -> (Self, T) {
        let mut graph = Graph::default();
        let result = within(&mut graph, action);
        (Self(graph), result)
    }

    /// Changes some parameters, and runs `action` with the graph. It returns `None` if a logged
    /// read now has another result, so that the graph must be recorded again.
    pub fn replay<T>(&mut self, changes: &[(usize, f64)], action: impl FnOnce() -> T) -> Option<T> {
        changes.iter().for_each(|&(index, value)| self.0.parameters[index] = value);
        self.0.uniform_cache.clear();
        self.0.observations_hold().then(|| within(&mut self.0, || unobserved(action)))
    }
}
