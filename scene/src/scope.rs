//! The state of one recording of a scene: its parameters, its files and its warnings.

use crate::description::Unit;
use crate::files::{Files, LoadedFile};
use crate::memory_cache::MemoryCache;
use msgeo_diagnostic::Diagnostic;
use msgeo_graph::{Changes, Sym, SymMask};
use sdf_core::{Real, V3};
use std::cell::{Cell, RefCell};
use std::path::PathBuf;
use std::sync::Arc;

/// The most ends of ranges that are tried one at a time: in general, and for a costly test.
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

/// What is known, and what is collected, while a scene is recorded.
#[derive(Default)]
pub struct Scope {
    pub(crate) folder: PathBuf,
    /// It outlives the recording.
    pub cache: Arc<MemoryCache>,
    pub(crate) unit: Cell<Unit>,
    /// Whether the scene names that unit, and does not just have the default.
    pub(crate) has_unit: Cell<bool>,
    /// These are the graph's first parameters, in order.
    pub(crate) parameters: RefCell<Vec<(Parameter, Sym)>>,
    /// Every file that has been read. It outlives the recording too.
    pub(crate) loaded: Arc<Files>,
    /// The files that the scene refers to, each as it was named.
    pub(crate) files: RefCell<Vec<(PathBuf, Arc<LoadedFile>)>>,
    pub(crate) warnings: RefCell<Vec<Diagnostic>>,
    /// Whether some formula has a jump, which is a discontinuity.
    pub jumps: Cell<bool>,
    /// Whether some field has a `period`.
    pub(crate) repeats: Cell<bool>,
    /// The sides, in their object's coordinates, after which the fields so far may repeat.
    pub(crate) cells: RefCell<Vec<V3<Sym>>>,
    /// The sides of the voxels of the last scan.
    pub(crate) scan_voxel: Cell<Option<V3<Sym>>>,
    /// Whether a ranged parameter was baked into the graph, so that another value needs a new one.
    pub(crate) frozen: Cell<bool>,
}

impl Scope {
    pub(crate) fn new(folder: PathBuf, cache: Arc<MemoryCache>, loaded: Arc<Files>) -> Self {
        Self { folder, cache, loaded, ..Self::default() }
    }

    /// A scope with the same cache and parameters, for work that is deferred.
    pub(crate) fn detached(&self) -> Self {
        Self {
            parameters: self.parameters.clone(),
            ..Self::new(PathBuf::new(), self.cache.clone(), self.loaded.clone())
        }
    }

    pub(crate) fn warn(&self, warning: Diagnostic) {
        let mut warnings = self.warnings.borrow_mut();
        if !warnings.contains(&warning) {
            warnings.push(warning);
        }
    }

    /// A value as it is now, with all parameters at their lowest and at their highest, and with each
    /// parameter alone at each end of its range. `most` limits the number of those last cases.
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

    /// Estimates the largest value of a uniform number over the parameters' ranges. It is never less
    /// than the present value. Code that is sized by this rarely changes when a slider moves.
    pub(crate) fn most(&self, value: Sym) -> f64 {
        self.probe(value, MOST_PROBES).into_iter().fold(f64::NEG_INFINITY, f64::max)
    }

    /// Whether a condition holds now, or at some end of the parameters' ranges.
    pub(crate) fn ever(&self, holds: SymMask) -> bool {
        self.most(Sym::indicator(holds)) > 0.0
    }

    /// [`Self::ever`] with fewer probes, for a costly test that only chooses between correct methods.
    pub(crate) fn likely(&self, holds: SymMask) -> bool {
        holds.now() || self.probe(Sym::indicator(holds), FEW_PROBES).into_iter().any(|it| it > 0.0)
    }

    /// Whether a uniform number depends on some ranged parameter.
    pub(crate) fn varies(&self, value: Sym) -> bool {
        let values = self.probe(value, MOST_PROBES);
        values.iter().any(|other| *other != values[0])
    }

    /// The present value, for a use that bakes it into the graph.
    pub(crate) fn freeze(&self, value: Sym) -> f64 {
        self.frozen.set(self.frozen.get() || self.varies(value));
        value.now()
    }
}
