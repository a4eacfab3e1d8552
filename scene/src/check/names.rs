//! The names that formulas can use: the scene's parameters and grids.

use super::At;
use super::container::Container;
use super::values::*;
use crate::description::{self, IndexMap, Number, Param, formula::FUNCTIONS, formula::NAMES};
use crate::error::{Problem, Result, brief, unhandled};
use crate::formula::Formula;
use crate::limits;
use crate::scope::{Parameter, Scope};
use msgeo_description::checking::KeyPath;
use msgeo_diagnostic::Diagnostic;
use msgeo_graph::Sym;
use sdf_core::Real;
use std::cell::RefCell;
use std::collections::HashMap;

/// The name of the depth below an object's surface. A parameter may take it, and then shadows that.
const DEPTH: &str = "depth";
const OPERATORS: [&str; 3] = ["and", "or", "not"];

pub struct Names {
    pub(crate) scope: Scope,
    formulas: RefCell<HashMap<String, Formula>>,
    /// Each grid's value at x, y and z.
    grids: RefCell<IndexMap<String, Formula>>,
    /// Parameters that are formulas of others, which may come later.
    derived: RefCell<IndexMap<String, (description::Formula, KeyPath)>>,
    expanding: RefCell<Vec<String>>,
    container: RefCell<Option<Container>>,
}

impl Names {
    pub(crate) fn new(scope: Scope) -> Self {
        Self {
            scope,
            formulas: RefCell::default(),
            grids: RefCell::default(),
            derived: RefCell::default(),
            expanding: RefCell::default(),
            container: RefCell::default(),
        }
    }

    pub(crate) fn container(&self) -> Option<Container> {
        self.container.borrow().clone()
    }

    /// Does some work with another container.
    pub(crate) fn within<T>(&self, container: Option<Container>, work: impl FnOnce() -> T) -> T {
        let outer = self.container.replace(container);
        let result = work();
        self.container.replace(outer);
        result
    }

    #[deny(clippy::wildcard_enum_match_arm)]
    pub(crate) fn declare(
        &self,
        params: &At<IndexMap<String, Param>>,
        overrides: &[(String, f64)],
    ) -> Result<()> {
        for (name, value) in overrides {
            if !params.value.contains_key(name) {
                return Err(Problem::unknown(
                    "parameter",
                    name,
                    params.value.keys().map(String::as_str),
                ));
            } else if value.is_nan() || value.abs() > limits::MAGNITUDE {
                return Err(Problem::new(
                    format!("`{name}` cannot be set to {value}"),
                    "use a finite number no larger than 1e12",
                ));
            }
        }
        let params = params.named()?;
        for param in &params {
            check_name(param, "parameter")?;
            let name = param.name();
            let set = overrides.iter().rfind(|set| set.0 == name).map(|set| set.1);
            match param.value {
                Param::Ranged(ranged) => {
                    let ranged = param.with(ranged);
                    let written = ranged.value().number()?.now();
                    self.add(
                        name,
                        set.unwrap_or(written),
                        ranged.range().as_ref().map(range).transpose()?,
                    );
                }
                Param::Plain(number) if number.as_number().is_some() => {
                    self.add(name, set.unwrap_or(param.with(number).number()?.now()), None);
                }
                Param::Plain(_) if let Some(value) = set => self.add(name, value, None),
                Param::Plain(formula) => {
                    self.derived
                        .borrow_mut()
                        .insert(name.into(), (formula.clone(), param.key_path.clone()));
                }
                other => unhandled(other),
            }
        }
        Ok(())
    }

    /// Gives formulas one of the names that a grid defines.
    pub(crate) fn declare_grid<T>(&self, grid: &At<T>, name: String, value: Formula) -> Result<()> {
        check_name(grid, "grid")?;
        let is_taken = self.formulas.borrow().contains_key(&name)
            || self.derived.borrow().contains_key(&name)
            || FUNCTIONS.iter().any(|function| function.name == name);
        if is_taken || self.grids.borrow_mut().insert(name.clone(), value).is_some() {
            let message = format!("`{name}` already names a parameter, a function or a grid");
            return Err(grid.fault(message, "give this grid another name"));
        }
        Ok(())
    }

    pub(super) fn grid(&self, name: &str) -> Option<Formula> {
        self.grids.borrow().get(name).cloned()
    }

    /// Checks the parameters that are formulas, once all that they can name is declared.
    pub(crate) fn expand(&self, params: &At<IndexMap<String, Param>>) -> Result<()> {
        params.named()?.iter().try_for_each(|param| {
            self.lookup(param.name(), ["x", "y", "z"])
                .map(drop)
                .map_err(|problem| param.locate(problem))
        })
    }

    fn add(&self, name: &str, value: f64, range: Option<[f64; 2]>) {
        let (name, symbol) = (name.to_owned(), Sym::parameter(value));
        if let Some([low, high]) =
            range.filter(|&[low, high]| (symbol.lt(low) | symbol.gt(high)).now())
        {
            let [value, low, high] = [symbol.now(), low, high].map(brief);
            let message = format!("`{name}` is {value}, outside its range of {low} to {high}");
            self.scope.warn(Diagnostic::new("parameter_out_of_range", message));
        }
        self.formulas.borrow_mut().insert(name.clone(), symbol.into());
        self.scope.parameters.borrow_mut().push((Parameter { name, value, range }, symbol));
    }

    pub(super) fn lookup(&self, name: &str, axes: [&str; 3]) -> Result<Formula> {
        if let Some(axis) = axes.iter().position(|axis| *axis == name) {
            return Ok(Formula::axes()[axis].clone());
        } else if name == "pi" {
            return Ok(std::f64::consts::PI.into());
        } else if let Some(formula) = self.formulas.borrow().get(name) {
            return Ok(formula.clone());
        } else if let Some(formula) = self.grid(name) {
            return Ok(formula);
        }
        let derived = self.derived.borrow();
        let Some((value, place)) = derived.get(name) else {
            if name == DEPTH {
                return Ok(Formula::depth());
            }
            let parameters = self.scope.parameters.borrow();
            let grids = self.grids.borrow();
            let known = parameters
                .iter()
                .map(|entry| &entry.0.name)
                .chain(derived.keys())
                .chain(grids.keys());
            return Err(Problem::unknown(
                "name",
                name,
                known.map(String::as_str).chain(axes).chain(["pi", DEPTH]),
            ));
        };
        if self.expanding.borrow().iter().any(|outer| outer == name) {
            let circle = self.expanding.borrow().join(" → ");
            return Err(Problem::new(
                format!("parameters refer to each other in a circle: {circle} → {name}"),
                "give one of them a number",
            ));
        } else if self.expanding.borrow().len() >= limits::PARAMETER_DEPTH {
            let message =
                format!("parameters are derived more than {} deep", limits::PARAMETER_DEPTH);
            return Err(Problem::new(message, "define each before those that use it"));
        }
        self.expanding.borrow_mut().push(name.into());
        let formula =
            At { value, key_path: place.clone(), context: self }.formula_in(["x", "y", "z"])?;
        self.expanding.borrow_mut().pop();
        self.formulas.borrow_mut().insert(name.into(), formula.clone());
        Ok(formula)
    }
}

fn check_name<T>(param: &At<T>, kind: &str) -> Result<()> {
    let (name, reserved) =
        (param.name(), || NAMES.iter().chain(&OPERATORS).copied().filter(|name| *name != DEPTH));
    let well_formed = name.starts_with(|c: char| !c.is_numeric())
        && name.chars().all(|c| c.is_alphanumeric() || c == '_');
    if well_formed && reserved().all(|word| word != name) {
        return Ok(());
    }
    let reserved = Vec::from_iter(reserved()).join(", ");
    let help = format!("use letters, digits and _, start with a letter, and avoid {reserved}");
    Err(param.fault(format!("`{name}` cannot name a {kind}"), help))
}

fn range(ends: &At<[Number; 2]>) -> Result<[f64; 2]> {
    match ends.each(|end| end.number().map(Sym::now))? {
        [low, high] if low < high => Ok([low, high]),
        [low, high] if low == high => {
            Err(ends.fault("this range is empty", "widen it, or remove it to keep the value fixed"))
        }
        [high, low] => {
            Err(ends.fault("this range is reversed", format!("write it as [{low}, {high}]")))
        }
    }
}
