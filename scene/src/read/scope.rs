//! The names that formulas can use, and what one reading of a scene learns along the way.

use super::spec::{Kind, Spec, maybe, need};
use super::tree::Value;
use super::{Entry, Node};
use crate::error::{Problem, Result, brief};
use crate::formula::{Formula, RESERVED};
use crate::graph::{self, Kernel, LANES, Sym};
use crate::{Unit, limits};
use std::any::Any;
use std::cell::{Cell, RefCell};
use std::collections::HashMap;
use std::path::PathBuf;
use std::rc::Rc;
use std::sync::{Arc, Mutex, PoisonError};

pub(crate) static PARAMETER: Spec = Spec {
    name: "parameter",
    doc: "A number that `fit` may vary, and that `preview` gives a slider.",
    keys: &[
        need("value", Kind::Number, "Its present value."),
        maybe("range", Kind::Exactly(2, &Kind::Number), "The lowest and highest values."),
    ],
};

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

/// Slow results, such as loaded files, kept from one reading of a scene to the next.
#[derive(Default)]
pub(crate) struct Memory(Mutex<HashMap<String, Arc<dyn Any + Send + Sync>>>);

impl Memory {
    const CAPACITY: usize = 256;

    pub(crate) fn recall<T: Any + Send + Sync>(
        &self,
        key: String,
        make: impl FnOnce() -> Result<T>,
    ) -> Result<Arc<T>> {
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
    /// Whether a ranged parameter was used in a way that changing its value cannot follow.
    pub(crate) frozen: Cell<bool>,
    formulas: RefCell<HashMap<Arc<str>, Formula>>,
    derived: RefCell<Vec<(Arc<str>, Node)>>,
    expanding: RefCell<Vec<Arc<str>>>,
}

impl Scope {
    pub(crate) fn new(folder: PathBuf, memory: Arc<Memory>) -> Rc<Self> {
        Rc::new(Self { folder, memory, ..Self::default() })
    }

    /// Reads `[params]`.
    pub(crate) fn declare(
        self: &Rc<Self>,
        entries: &[Entry],
        overrides: &[(String, f64)],
    ) -> Result<()> {
        for (name, value) in overrides {
            if !entries.iter().any(|entry| *entry.key == **name) {
                return Err(Problem::unknown(
                    "parameter",
                    name,
                    entries.iter().map(|entry| &*entry.key),
                ));
            } else if value.is_nan() || value.abs() > limits::MAGNITUDE {
                return Err(Problem::new(
                    format!("`{name}` cannot be set to {value}"),
                    "use a finite number no larger than 1e12",
                ));
            }
        }
        let overriding =
            |entry: &Entry| overrides.iter().rfind(|set| *set.0 == *entry.key).map(|set| set.1);
        for entry in entries {
            check_name(entry)?;
            match (&entry.node.value, overriding(entry)) {
                (Value::Text(..), None) => {
                    self.derived.borrow_mut().push((entry.key.clone(), entry.node.clone()))
                }
                (Value::Text(..), Some(value)) => self.add(entry, value, None),
                (Value::Table(_), value) => {
                    let table = entry.table(&PARAMETER)?;
                    let written = table.get("value")?.number()?.now();
                    self.add(entry, value.unwrap_or(written), table.optional("range", read_range)?);
                }
                (_, value) => self.add(entry, value.unwrap_or(entry.number()?.now()), None),
            }
        }
        entries.iter().try_for_each(|entry| {
            self.lookup(&entry.key, ["x", "y", "z"])
                .map(drop)
                .map_err(|problem| entry.locate(problem))
        })
    }

    fn add(&self, entry: &Entry, value: f64, range: Option<[f64; 2]>) {
        let name = entry.key.to_string();
        if let Some([low, high]) = range.filter(|[low, high]| value < *low || value > *high) {
            self.warn(format!(
                "`{name}` is {}, outside its range of {} to {}",
                brief(value),
                brief(low),
                brief(high)
            ));
        }
        let symbol = Sym::parameter(value);
        self.formulas.borrow_mut().insert(entry.key.clone(), symbol.into());
        self.parameters.borrow_mut().push((Parameter { name, value, range }, symbol));
    }

    pub(crate) fn warn(&self, warning: String) {
        let mut warnings = self.warnings.borrow_mut();
        if !warnings.contains(&warning) {
            warnings.push(warning);
        }
    }

    pub(super) fn lookup(self: &Rc<Self>, name: &str, axes: [&str; 3]) -> Result<Formula> {
        if let Some(axis) = axes.iter().position(|axis| *axis == name) {
            return Ok(Formula::axes()[axis].clone());
        } else if name == "pi" {
            return Ok(std::f64::consts::PI.into());
        } else if let Some(formula) = self.formulas.borrow().get(name) {
            return Ok(formula.clone());
        }
        let derived = self.derived.borrow().clone();
        let Some((key, node)) = derived.iter().find(|entry| &*entry.0 == name).cloned() else {
            let parameters = self.parameters.borrow();
            let known = parameters
                .iter()
                .map(|entry| &*entry.0.name)
                .chain(derived.iter().map(|entry| &*entry.0));
            return Err(Problem::unknown("name", name, known.chain(axes).chain(["pi"])));
        };
        if self.expanding.borrow().contains(&key) {
            let circle = self.expanding.borrow().join(" → ");
            return Err(Problem::new(
                format!("parameters refer to each other in a circle: {circle} → {key}"),
                "give one of them a number",
            ));
        } else if self.expanding.borrow().len() >= limits::PARAMETER_DEPTH {
            let message =
                format!("parameters are derived more than {} deep", limits::PARAMETER_DEPTH);
            return Err(Problem::new(message, "define each before those that use it"));
        }
        self.expanding.borrow_mut().push(key.clone());
        let formula = Entry { key: key.clone(), node, scope: self.clone() }.formula()?;
        self.expanding.borrow_mut().pop();
        self.formulas.borrow_mut().insert(key, formula.clone());
        Ok(formula)
    }

    /// The value now, with all ranges at each end, and with each range at each end alone.
    fn probe(&self, value: Sym) -> Vec<f64> {
        if let Some(known) = value.known() {
            return vec![known];
        }
        let now = graph::parameters();
        let mut sets = vec![now.clone(); 3];
        for (index, (parameter, _)) in self.parameters.borrow().iter().enumerate() {
            for (end, &limit) in parameter.range.iter().flatten().enumerate() {
                sets[1 + end][index] = limit;
                sets.push(now.clone());
                sets.last_mut().expect("just pushed")[index] = limit;
            }
        }
        sets.truncate(LANES);
        Kernel::uniform(&[value], &sets).swap_remove(0)
    }

    /// About the largest that a uniform number gets over the parameters' ranges, and never less
    /// than it is now. Code shaped by this rarely changes when a slider moves.
    pub(crate) fn most(&self, value: Sym) -> f64 {
        self.probe(value).into_iter().fold(f64::NEG_INFINITY, f64::max)
    }

    /// The present value, for a use that cannot follow later changes.
    pub(crate) fn freeze(&self, value: Sym) -> f64 {
        let values = self.probe(value);
        self.frozen.set(self.frozen.get() || values.iter().any(|other| *other != values[0]));
        values[0]
    }
}

fn check_name(entry: &Entry) -> Result<()> {
    let name = &*entry.key;
    let well_formed = name.starts_with(|c: char| !c.is_numeric())
        && name.chars().all(|c| c.is_alphanumeric() || c == '_');
    if well_formed && !RESERVED.contains(&name) {
        return Ok(());
    }
    let help = format!(
        "use letters, digits and _, start with a letter, and avoid {}",
        RESERVED.join(", ")
    );
    Err(entry.fault(format!("`{name}` cannot name a parameter"), help))
}

fn read_range(entry: &Entry) -> Result<[f64; 2]> {
    match entry.exactly(|end| end.number().map(Sym::now))? {
        [low, high] if low < high => Ok([low, high]),
        [low, high] if low == high => {
            Err(entry
                .fault("this range is empty", "widen it, or remove it to keep the value fixed"))
        }
        [high, low] => {
            Err(entry.fault("this range is reversed", format!("write it as [{low}, {high}]")))
        }
    }
}
