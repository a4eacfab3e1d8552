//! The scene's named fields, and the context in which a field is built.

use super::{HORIZON, SharedField, build};
use crate::check::*;
use crate::description::{Field, Formula, Number, Ref};
use crate::error::{Problem, Result, brief};
use crate::formula::{self, Bounded, Domain};
use crate::limits;
use crate::region::Region;
use crate::scope::Scope;
use msgeo_graph::{self as graph, Sym};
use sdf_core::{Real, V3};
use std::cell::{Cell, RefCell};
use std::collections::HashSet;

/// A field's name, or a field written in place.
pub(crate) type FieldAt<'a> = At<'a, Ref<Field>>;

pub struct Library<'a> {
    pub(crate) entries: Vec<FieldAt<'a>>,
    /// The stack of fields that are being built, outermost first; `None` for one with no name.
    building: RefCell<Vec<Option<String>>>,
    uses: Cell<usize>,
    used: RefCell<HashSet<String>>,
}

/// What a field's parent requires of it, with the scene's scope and names.
#[derive(Clone, Copy)]
pub(crate) struct Context<'a> {
    pub(crate) scope: &'a Scope,
    pub(super) names: &'a Names,
    pub(super) library: &'a Library<'a>,
    /// The box in which the field must be valid.
    pub(crate) region: Region,
    /// The value must be correct this far outside the surface.
    pub(crate) reach: Sym,
    /// The distance to particles is exact for this many cells, and is clamped beyond. With `None`,
    /// the value far from particles depends on how they are searched, but the surface does not.
    pub(crate) horizon: Option<f64>,
}

impl<'a> Library<'a> {
    pub(crate) fn new(entries: Vec<FieldAt<'a>>) -> Self {
        Self { entries, building: RefCell::default(), uses: Cell::new(0), used: RefCell::default() }
    }

    /// Builds a top-level field.
    pub(crate) fn build(
        &self,
        field: &FieldAt,
        (region, container): (Region, Option<Container>),
        horizon: Option<f64>,
    ) -> Result<SharedField> {
        self.uses.set(0);
        let (scope, names) = (field.scope(), field.context);
        names.within(container, || {
            Context { scope, names, library: self, region, reach: 0.0.into(), horizon }.field(field)
        })
    }

    /// The fields that nothing has built yet.
    pub(crate) fn unused(&self) -> Vec<&FieldAt<'a>> {
        self.entries.iter().filter(|entry| !self.used.borrow().contains(entry.name())).collect()
    }

    pub(crate) fn find(&self, name: &str) -> Result<&FieldAt<'a>> {
        let found = self.entries.iter().find(|entry| entry.name() == name);
        found.ok_or_else(|| Problem::unknown("field", name, self.entries.iter().map(At::name)))
    }
}

impl Context<'_> {
    pub(crate) fn field(self, field: &FieldAt) -> Result<SharedField> {
        let library = self.library;
        let (definition, name) = match field.value {
            Ref::Inline(_) => (field, None),
            Ref::Named(name) => {
                (library.find(name).map_err(|problem| field.locate(problem))?, Some(name.clone()))
            }
        };
        library.uses.set(library.uses.get() + 1);
        if name.is_some() && library.building.borrow().contains(&name) {
            let building = library.building.borrow();
            let circle: Vec<_> = building.iter().chain([&name]).flatten().cloned().collect();
            let message = format!("fields refer to each other in a circle: {}", circle.join(" → "));
            return Err(field.fault(message, "build one of them from other fields"));
        } else if library.building.borrow().len() >= limits::FIELD_DEPTH
            || library.uses.get() > limits::FIELD_USES
        {
            let message = format!(
                "fields are nested over {} deep, or expand to over {} uses",
                limits::FIELD_DEPTH,
                limits::FIELD_USES
            );
            return Err(field.fault(message, "combine fewer fields"));
        }
        library.used.borrow_mut().extend(name.clone());
        library.building.borrow_mut().push(name);
        let built = graph::deeper(|| match definition.value {
            Ref::Inline(inline) => build(&definition.with(&**inline), self),
            Ref::Named(_) => self.field(definition),
        });
        library.building.borrow_mut().pop();
        check_size().and(built).map_err(|problem| definition.locate(problem))
    }

    pub(super) fn reaching(self, further: Sym) -> Self {
        Self { reach: self.reach + further.max(0.0), ..self }
    }

    /// The context for a parent that uses the field's value, and not only its surface.
    pub(super) fn for_values(self) -> Self {
        Self { horizon: HORIZON, reach: 0.0.into(), ..self }
    }

    pub(super) fn bounded(self, formula: &At<Formula>) -> Result<Bounded> {
        let checked = formula.formula()?;
        self.try_in_domain(|domain| Bounded::new(checked.clone(), domain, self.scope))
            .map_err(|problem| formula.locate(problem))
    }

    pub(super) fn chance(self, entry: &At<Formula>) -> Result<formula::Formula> {
        let chance = entry.formula()?;
        self.try_in_domain(|domain| chance.check_defined(domain))
            .map_err(|problem| entry.locate(problem))?;
        chance.uniform().map_or(Ok(()), |value| entry.check(value, 0.0, 1.0)).map(|()| chance)
    }

    /// Runs a check over the whole box, which is quick. If that fails, runs it again over only the
    /// part within the object's shape.
    pub(super) fn try_in_domain<T>(self, attempt: impl Fn(&Domain) -> Result<T>) -> Result<T> {
        attempt(&self.region.into()).or_else(|problem| {
            let container = self.names.container().filter(|_| !self.region.open);
            let Some((shape, container)) = container.and_then(|it| Some((it.shape().ok()?, it)))
            else {
                return Err(problem);
            };
            let margin = shape.bound_within(self.region).slope * self.region.size() * 2e-3;
            attempt(&Domain { region: self.region, shape: Some((shape - container.slack, margin)) })
        })
    }

    /// Runs `build` with a changed view of the containing object, as under a transform or a warp.
    pub(super) fn with_container<T>(
        self,
        change: impl FnOnce(Container) -> Option<Container>,
        build: impl FnOnce() -> T,
    ) -> T {
        self.names.within(self.names.container().and_then(change), build)
    }

    /// Reads a period, which must be at least `least` and not too many cells long.
    pub(super) fn period(self, entry: &At<Number>, least: Sym, cell: Sym) -> Result<Sym> {
        self.scope.repeats.set(true);
        let period = entry.within(least, cell * limits::CELLS_IN_A_PERIOD)?;
        self.may_repeat_after(V3::splat(period));
        Ok(period)
    }

    /// The number of cells in a period. It must be a whole multiple of `cluster`.
    pub(super) fn cells_in(self, period: &At<Number>, cell: Sym, cluster: u32) -> Result<u32> {
        let (length, own) = (self.scope.freeze(period.positive()?), self.scope.freeze(cell));
        let count = (length / own / f64::from(cluster)).round().max(1.0) * f64::from(cluster);
        if (length / own - count).abs() > 1e-6 * count {
            let parts =
                if cluster > 1 { format!("clusters of {cluster} cells") } else { "cells".into() };
            return Err(period.fault(
                format!(
                    "a period of {} is not a whole number of {parts} of {}",
                    brief(length),
                    brief(own)
                ),
                format!("make it {}, or make `cell` \"{length}/{count}\"", count * own),
            ));
        }
        self.period(period, 0.0.into(), cell).map(|_| count as u32)
    }

    /// Checks that the region is not so many cells wide that their indices overflow.
    pub(super) fn check_cell(self, key: &At<Number>, cell: Sym) -> Result<Sym> {
        let across = self.region.extent() / cell;
        if across.gt(limits::CELLS_ACROSS).now() {
            let help = format!(
                "keep it to {:e}, with larger cells or a smaller object",
                limits::CELLS_ACROSS
            );
            return Err(key.fault(
                format!("the object reaches {} cells from its centre", brief(across.now())),
                help,
            ));
        }
        self.may_repeat_after(V3::splat(cell));
        Ok(cell)
    }

    /// Notes lengths along x, y and z that are worth testing as the period of the solid.
    pub(super) fn may_repeat_after(self, sides: V3<Sym>) {
        self.scope.cells.borrow_mut().push(sides);
    }

    pub(super) fn cell(self, key: &At<Number>) -> Result<Sym> {
        self.check_cell(key, key.positive()?)
    }
}

/// The error for a key that would keep a field from repeating.
pub(super) fn not_periodic<T>(key: &At<T>) -> Problem {
    key.fault(
        format!("`{}` varies from place to place, so the field cannot repeat", key.name()),
        "make it the same everywhere, or remove `period`",
    )
}

/// Refuses a graph that has grown too large.
pub fn check_size() -> Result<()> {
    if graph::size() > limits::OPERATIONS {
        let message =
            format!("the scene's fields expand to over {} operations", limits::OPERATIONS);
        return Err(Problem::new(message, "use fewer fields or shorter formulas"));
    }
    Ok(())
}
