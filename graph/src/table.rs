//! Numbers that a program looks up: an array on the CPU, and part of a buffer on the GPU.

use crate::nodes::with_graph;
use crate::{Sym, SymInt};
use sdf_core::{Integer, Real};
use std::fmt;
use std::hash::{Hash, Hasher};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

/// A fixed row of numbers. It is cheap to clone, serves any number of graphs, and equals only its
/// own clones.
#[derive(Clone)]
pub struct Table {
    values: Arc<[f32]>,
    serial: u64,
}

impl Table {
    /// The most entries: 128 MiB, which every device allows a buffer.
    pub const MAX_LEN: usize = 1 << 25;

    /// `None` if there are no values, or more than [`Self::MAX_LEN`].
    pub fn new(values: impl Into<Arc<[f32]>>) -> Option<Self> {
        static MADE: AtomicU64 = AtomicU64::new(0);
        let values = values.into();
        (1..=Self::MAX_LEN)
            .contains(&values.len())
            .then(|| Self { values, serial: MADE.fetch_add(1, Ordering::Relaxed) })
    }

    /// The entries.
    pub fn values(&self) -> &[f32] {
        &self.values
    }

    /// One entry. An index beyond either end reads that end, so no device reads out of bounds.
    pub fn read(&self, index: SymInt) -> Sym {
        self.read_run(index, 1)[0]
    }

    /// So many entries in a row, moved as a whole to lie within it. It panics if it has fewer.
    pub fn read_run(&self, start: SymInt, count: usize) -> Vec<Sym> {
        let last = self.values.len().checked_sub(count).expect("the table holds the run");
        let [first, last] = [0, last as i32].map(SymInt::constant);
        let start = SymInt::select(start.lt(first), first, start);
        let start = SymInt::select(last.lt(start), last, start);
        let index = |step: i32| if step == 0 { start } else { start + SymInt::constant(step) };
        (0..count as i32)
            .map(index)
            .map(|at| Sym(with_graph(|graph| graph.load(self, at.0))))
            .collect()
    }

    /// Straight lines between the entries, which stand at 0, 1, 2 and so on; level beyond them.
    pub fn interpolate(&self, position: Sym) -> Sym {
        let position = position.clamp(0.0, (self.values.len() - 1) as f64);
        let (below, share) = (position.floor().to_int(), position.fract());
        self.read(below).mix(self.read(below + SymInt::constant(1)), share)
    }

    /// An entry as the bits of an `f64`. A batch's spare lanes may ask for any index.
    #[inline(always)]
    pub(crate) fn bits(&self, index: u64) -> u64 {
        self.values.get(index as usize).map_or(0, |&value| f64::from(value).to_bits())
    }
}

impl PartialEq for Table {
    fn eq(&self, other: &Self) -> bool {
        self.serial == other.serial
    }
}

impl Eq for Table {}

impl Hash for Table {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.serial.hash(state);
    }
}

impl fmt::Debug for Table {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Table({} entries)", self.values.len())
    }
}
