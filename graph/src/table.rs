//! Numbers that a program looks up: an array on the CPU, and part of a buffer on the GPU.

use std::fmt;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, OnceLock};

/// An immutable array of numbers. It is cheap to clone, and any number of graphs can read it.
/// Equality is by identity: a table equals only its own clones.
#[derive(Clone)]
pub struct Table {
    values: Arc<[f32]>,
    serial: u64,
    /// A hash of the values, computed on first use.
    digest: Arc<OnceLock<u64>>,
    /// If set, this is a view of one column of a table of quads: entry `n` is
    /// `values[4 * n + column]`.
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

    /// The underlying table of a load, and the component (0 to 3) that it takes if it reads quads.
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

    /// An entry as the bits of an `f64`. A batch's spare lanes may ask for any index.
    #[inline(always)]
    pub(crate) fn bits(&self, index: u64) -> u64 {
        let index = self.column.map_or(index, |column| index.wrapping_mul(4) | u64::from(column));
        self.values.get(index as usize).map_or(0, |&value| f64::from(value).to_bits())
    }
}

impl PartialEq for Table {
    fn eq(&self, other: &Self) -> bool {
        (self.serial, self.column) == (other.serial, other.column)
    }
}

impl Eq for Table {}

/// Hashes the values and not the identity, so that a program's digest is the same in every process.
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
