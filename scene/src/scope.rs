//! What one recording of a scene learns along the way, and what it keeps for the next.

use crate::description::Unit;

use msgeo_graph::{Changes, Sym, SymMask};
use sdf_core::Real;
use std::any::Any;
use std::cell::{Cell, RefCell};
use std::collections::HashMap;
use std::path::PathBuf;
use std::sync::{Arc, Mutex, PoisonError};

/// No more ends of ranges than this are probed alone.
const MOST_PROBES: usize = 125;
const FEW_PROBES: usize = 4;

/// A named number from `[params]`.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Parameter {
    /// Its name in formulas.
    pub name: String,
    /// Its present value.
    pub value: f64,
    /// What a fit or a slider may set it to.
    pub range: Option<[f64; 2]>,
}

/// Slow results, such as loaded files, kept from one recording of a scene to the next.
#[derive(Default)]
pub(crate) struct Memory(Mutex<HashMap<String, Arc<dyn Any + Send + Sync>>>);

impl Memory {
    const CAPACITY: usize = 256;

    pub(crate) fn recall<T: Any + Send + Sync, E>(
        &self,
        key: String,
        make: impl FnOnce() -> Result<T, E>,
    ) -> Result<Arc<T>, E> {
        let kept = || self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let found = kept().get(&key).cloned();
        if let Some(Ok(value)) = found.map(Arc::downcast) {
            return Ok(value);
        }
        let value = Arc::new(make()?);
        let mut kept = kept();
        if kept.len() >= Self::CAPACITY {
            kept.retain(|_, value| Arc::strong_count(value) > 1);
        }
        kept.insert(key, value.clone());
        Ok(value)
    }
}

#[derive(Default)]
pub(crate) struct Scope {
    pub(crate) folder: PathBuf,
    pub(crate) memory: Arc<Memory>,
    pub(crate) unit: Cell<Unit>,
    /// These are the graph's first parameters, in order.
    pub(crate) parameters: RefCell<Vec<(Parameter, Sym)>>,
    /// The files that the scene refers to.
    pub(crate) files: RefCell<Vec<PathBuf>>,
    pub(crate) warnings: RefCell<Vec<String>>,
    /// Whether some formula has a jump.
    pub(crate) jumps: Cell<bool>,
    /// Whether some field has a `period`.
    pub(crate) repeats: Cell<bool>,
    /// Whether a ranged parameter was used in a way that changing its value cannot follow.
    pub(crate) frozen: Cell<bool>,
}

impl Scope {
    pub(crate) fn new(folder: PathBuf, memory: Arc<Memory>) -> Self {
        Self { folder, memory, ..Self::default() }
    }

    /// One with the same memory and parameters, for work that is put off.
    pub(crate) fn detached(&self) -> Self {
        Self {
            parameters: self.parameters.clone(),
            ..Self::new(PathBuf::new(), self.memory.clone())
        }
    }

    pub(crate) fn warn(&self, warning: String) {
        let mut warnings = self.warnings.borrow_mut();
        if !warnings.contains(&warning) {
            warnings.push(warning);
        }
    }

    /// The value now, with all ranges at each end, and with each range at each end alone, up to so many of those.
    fn probe(&self, value: Sym, most: usize) -> Vec<f64> {
        let parameters = self.parameters.borrow();
        if value.known().is_some() || parameters.iter().all(|entry| entry.0.range.is_none()) {
            return vec![value.now()];
        }
        let (mut together, mut alone) = (vec![Changes::new(); 2], Vec::new());
        for (index, (parameter, _)) in parameters.iter().enumerate() {
            for (end, &limit) in parameter.range.iter().flatten().enumerate() {
                together[end].push((index, limit));
                alone.push(vec![(index, limit)]);
            }
        }
        // With one range, its ends have been tried together.
        alone.truncate(if alone.len() > 2 { most } else { 0 });
        [vec![value.now()], value.varied(&[together, alone].concat())].concat()
    }

    /// About the largest that a uniform number gets over the parameters' ranges, and never less
    /// than it is now. Code shaped by this rarely changes when a slider moves.
    pub(crate) fn most(&self, value: Sym) -> f64 {
        self.probe(value, MOST_PROBES).into_iter().fold(f64::NEG_INFINITY, f64::max)
    }

    /// Whether something holds now, or for some of those values.
    pub(crate) fn ever(&self, holds: SymMask) -> bool {
        self.most(Sym::indicator(holds)) > 0.0
    }

    /// Likewise, but with fewer probes: for a dear test whose answer only chooses between right methods.
    pub(crate) fn likely(&self, holds: SymMask) -> bool {
        holds.now() || self.probe(Sym::indicator(holds), FEW_PROBES).into_iter().any(|it| it > 0.0)
    }

    /// Whether a uniform number follows some ranged parameter.
    pub(crate) fn varies(&self, value: Sym) -> bool {
        let values = self.probe(value, MOST_PROBES);
        values.iter().any(|other| *other != values[0])
    }

    /// The present value, for a use that cannot follow later changes.
    pub(crate) fn freeze(&self, value: Sym) -> f64 {
        self.frozen.set(self.frozen.get() || self.varies(value));
        value.now()
    }
}
