//! Uses a recording again with other values of its parameters.
//!
//! Code that records a graph can learn of the parameters only by asking for present values, and
//! each answer is noted. If other parameters give all the same answers, that code would record the
//! same graph, so it need not run.

use crate::nodes::{Graph, Id, with_graph, within};
use crate::program::Filler;

/// Other values for some parameters, by their indices.
pub type Changes = Vec<(usize, f64)>;

/// An answer that may have steered a recording.
pub(crate) enum Observation {
    /// A node's bits.
    Present(Id, u64),
    /// What a filler's one slot comes to after each of some changes.
    Varied(Filler, Vec<Changes>, Vec<u64>),
}

impl Graph {
    /// The bits of a uniform node, which are noted.
    pub(crate) fn observe(&mut self, id: Id) -> u64 {
        let bits = self.present(id);
        if self.depends(id).parameters {
            self.observations.push(Observation::Present(id, bits));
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
            Observation::Present(id, bits) => self.present(*id) == *bits,
            Observation::Varied(filler, changes, bits) => self.varied(filler, changes) == *bits,
        });
        self.observations = observations;
        hold
    }
}

/// Runs work whose present values steer nothing, or that each replay does again.
pub fn unobserved<T>(work: impl FnOnce() -> T) -> T {
    let count = with_graph(|graph| graph.observations.len());
    let result = work();
    with_graph(|graph| graph.observations.truncate(count));
    result
}

/// A graph that is kept after it has been recorded.
pub struct Recording(Graph);

impl Recording {
    /// As [`record`](crate::record), but the [`Sym`](crate::Sym)s stay good for each replay.
    pub fn new<T>(action: impl FnOnce() -> T) -> (Self, T) {
        let mut graph = Graph::default();
        let result = within(&mut graph, action);
        (Self(graph), result)
    }

    /// Changes some parameters, and runs `action` with the graph. `None` if the code that recorded
    /// it might now do otherwise.
    pub fn replay<T>(&mut self, changes: &[(usize, f64)], action: impl FnOnce() -> T) -> Option<T> {
        changes.iter().for_each(|&(index, value)| self.0.parameters[index] = value);
        self.0.present.clear();
        self.0.observations_hold().then(|| within(&mut self.0, || unobserved(action)))
    }
}
