//! Numbers that a program looks up: an array on the CPU, and part of a buffer on the GPU.

use crate::nodes::with_graph;
use crate::{Sym, SymInt};
use sdf_core::{Integer, Real};
use std::fmt;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, OnceLock};

/// A fixed row of numbers. It is cheap to clone, serves any number of graphs, and equals only its
/// own clones.
#[derive(Clone)]
pub struct Table {
    values: Arc<[f32]>,
    serial: u64,
    /// Of the values, once something asks for it.
    digest: Arc<OnceLock<u64>>,
    /// If set, entry `n` is this one of the `n`th four values.
    column: Option<u8>,
}

impl Table {
    /// The most entries: 128 MiB, which every device allows a buffer.
    pub const MAX_LEN: usize = 1 << 25;

    /// `None` if there are no values, or more than [`Self::MAX_LEN`].
    pub fn new(values: impl Into<Arc<[f32]>>) -> Option<Self> {
        static MADE: AtomicU64 = AtomicU64::new(0);
        let values = values.into();
        (1..=Self::MAX_LEN).contains(&values.len()).then(|| Self {
            values,
            serial: MADE.fetch_add(1, Ordering::Relaxed),
            digest: Arc::default(),
            column: None,
        })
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
        let start = at_most(start, last);
        let index = |step: i32| if step == 0 { start } else { start + SymInt::constant(step) };
        (0..count as i32)
            .map(index)
            .map(|at| Sym(with_graph(|graph| graph.load(self, at.0))))
            .collect()
    }

    /// Four entries, counting in fours, which a device fetches for the price of one. An index beyond
    /// either end reads that end. It panics if there are fewer than four.
    pub fn read_quad(&self, index: SymInt) -> [Sym; 4] {
        let last = (self.values.len() / 4).checked_sub(1).expect("the table holds a quad");
        let index = at_most(index, last);
        [0, 1, 2, 3].map(|column| {
            Sym(with_graph(|graph| graph.load(&self.viewed_as(Some(column)), index.0)))
        })
    }

    /// For a table that a program loads from: the table that it was made as, and which of each four
    /// entries the load takes, if its index counts in fours.
    #[doc(hidden)]
    pub fn storage(&self) -> (Self, Option<u8>) {
        (self.viewed_as(None), self.column)
    }

    /// The inverse of [`Self::storage`].
    #[doc(hidden)]
    #[must_use]
    pub fn viewed_as(&self, column: Option<u8>) -> Self {
        Self { column, ..self.clone() }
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
        let index = self.column.map_or(index, |column| index.wrapping_mul(4) | u64::from(column));
        self.values.get(index as usize).map_or(0, |&value| f64::from(value).to_bits())
    }
}

fn at_most(index: SymInt, last: usize) -> SymInt {
    index.greater(SymInt::constant(0)).lesser(SymInt::constant(last as i32))
}

impl PartialEq for Table {
    fn eq(&self, other: &Self) -> bool {
        (self.serial, self.column) == (other.serial, other.column)
    }
}

impl Eq for Table {}

/// By its values, so that a program's digest is the same in every process.
impl Hash for Table {
    fn hash<H: Hasher>(&self, state: &mut H) {
        let digest = self.digest.get_or_init(|| {
            let mut hasher = DefaultHasher::new();
            for run in self.values.chunks(1024) {
                u32::hash_slice(
                    &Vec::from_iter(run.iter().map(|value| value.to_bits())),
                    &mut hasher,
                );
            }
            hasher.finish()
        });
        (digest, self.column).hash(state);
    }
}

impl fmt::Debug for Table {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "Table({} entries)", self.values.len())
    }
}
