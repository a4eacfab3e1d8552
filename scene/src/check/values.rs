//! Checks on single values, with errors that point at them. They are extension traits of [`At`].

use super::At;
use crate::description::{self, IndexMap, Number, Rule, Triple, Whole};
use crate::error::{Problem, Result, brief};
use crate::formula::{self, Formula};
use crate::limits;
use crate::scope::Scope;
use easy_ext::ext;
use msgeo_description::checking::Written;
use msgeo_diagnostic::Diagnostic;
use msgeo_graph::Sym;
use sdf_core::{M3, Real, V3};
use std::any::Any;
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// A type of key that holds a formula.
pub(crate) trait Numeric {
    fn written(&self) -> &Written;
}

macro_rules! numeric {
    ($($type:ty),*) => {$(
        impl Numeric for $type {
            fn written(&self) -> &Written {
                &self.written
            }
        }
    )*};
}

numeric!(description::Formula, Number, Whole, Rule);

#[ext(CheckAny)]
pub(crate) impl<'a, T> At<'a, T> {
    fn scope(&self) -> &'a Scope {
        &self.context.scope
    }

    /// Checks that a value, which this key can take, lies in a range.
    fn check(&self, value: Sym, least: impl Into<Sym>, most: impl Into<Sym>) -> Result<()> {
        let (least, most) = (least.into(), most.into());
        if (value.abs().lt(f64::INFINITY) & !value.lt(least) & !value.gt(most)).now() {
            return Ok(());
        }
        let [value, least, most] = [value, least, most].map(Sym::now);
        let help = if least > 0.0 && least <= limits::MAGNITUDE.recip() && most >= limits::MAGNITUDE
        {
            "make it greater than 0".into()
        } else if most >= limits::MAGNITUDE {
            format!("make it at least {}", brief(least))
        } else {
            format!("keep it from {} to {}", brief(least), brief(most))
        };
        Err(self
            .fault(format!("`{}` cannot be {}", self.name(), brief(value)), help)
            .coded("out_of_range"))
    }

    fn check_count(&self, count: usize) -> Result<()> {
        if count > limits::ENTRIES {
            let message = format!("`{}` has {count} entries", self.name());
            return Err(self
                .fault(message, format!("keep it to {}", limits::ENTRIES))
                .coded("scene_too_large"));
        }
        Ok(())
    }
}

#[ext(CheckNumeric)]
pub(crate) impl<T: Numeric> At<'_, T> {
    /// Parses a formula in which these names stand for the three coordinates.
    fn formula_in(&self, axes: [&str; 3]) -> Result<Formula> {
        let formula = match self.value.written() {
            &Written::Number(value) => value.into(),
            Written::Text(text) if text.starts_with('#') => {
                return Err(Problem::expected(
                    &self.key_path,
                    "numbers",
                    "[0.8, 0.1, 0.1], for a colour",
                ));
            }
            Written::Text(text) => formula::parse(text, &|name| self.context.grid(name), &|name| {
                self.context.lookup(name, axes)
            })
            .map_err(|problem| self.locate(problem))?,
        };
        match formula.uniform() {
            Some(value) if !value.abs().lt(limits::MAGNITUDE.next_up()).now() => Err(self.fault(
                format!("`{}` comes to {}", self.name(), brief(value.now())),
                format!("use a finite number no larger than {:e}", limits::MAGNITUDE),
            )),
            _ => Ok(formula),
        }
    }

    fn formula(&self) -> Result<Formula> {
        let formula = self.formula_in(["x", "y", "z"])?;
        if !formula.needs_depth() {
            return Ok(formula);
        }
        let container = self.context.container().ok_or_else(|| {
            self.fault(
                "`depth` is known only in a field that fills an object",
                "use x, y and z here, or name a parameter `depth`",
            )
        })?;
        Ok(formula.with_depth(&container.depth().map_err(|problem| self.locate(problem))?))
    }

    fn number(&self) -> Result<Sym> {
        self.formula_in(["x", "y", "z"])?.uniform().ok_or_else(|| {
            self.fault(
                format!("`{}` cannot depend on x, y or z", self.name()),
                "use numbers and parameters only",
            )
        })
    }

    fn within(&self, least: impl Into<Sym>, most: impl Into<Sym>) -> Result<Sym> {
        let number = self.number()?;
        self.check(number, least, most).map(|()| number)
    }

    fn not_negative(&self) -> Result<Sym> {
        self.within(0.0, limits::MAGNITUDE)
    }

    fn positive(&self) -> Result<Sym> {
        self.within(limits::MAGNITUDE.recip(), limits::MAGNITUDE)
    }

    /// A number for each cubic metre, which may be far larger than any length.
    fn per_cubic_metre(&self) -> Result<Sym> {
        match *self.value.written() {
            Written::Number(value) if (1.0..=1e30).contains(&value) => Ok(value.into()),
            _ => self.positive(),
        }
    }
}

#[ext(CheckWhole)]
pub(crate) impl At<'_, Whole> {
    fn whole(&self, least: u32, most: u32) -> Result<u32> {
        let value = self.scope().freeze(self.within(f64::from(least), f64::from(most))?);
        if value.fract() == 0.0 {
            Ok(value as u32)
        } else {
            Err(Problem::expected(&self.key_path, "a whole number", &value.ceil().to_string()))
        }
    }

    /// Any whole number that fits 32 bits, as a seed may be.
    fn any(&self) -> Result<u32> {
        self.whole(0, u32::MAX)
    }
}

#[ext(CheckPath)]
pub(crate) impl At<'_, PathBuf> {
    /// The path, joined to the scene's folder.
    fn file(&self) -> PathBuf {
        self.scope().folder.join(self.value)
    }

    /// What `read` makes of the file, which becomes one of the scene's. It is read only once in each
    /// `way`. `help` is the remedy if that fails.
    fn load<T: Any + Send + Sync>(
        &self,
        way: &str,
        help: impl FnOnce(&msgeo_formats::Error) -> &'static str,
        read: impl FnOnce(&Path) -> msgeo_formats::Result<T>,
    ) -> Result<Arc<T>> {
        let (scope, path) = (self.scope(), self.file());
        let read = |path: &Path| {
            read(path).map_err(|error| {
                let help = help(&error);
                self.file_fault(error, help)
            })
        };
        let (value, file) = scope.loaded.load(&path, way, read).map_err(|it| self.locate(it))?;
        if file.has_changed() {
            let message =
                format!("{} has changed, but the scene keeps what it read earlier", path.display());
            scope.warn(
                Diagnostic::new("input_changed", message).remedy("load the scene again to use it"),
            );
        }
        scope.files.borrow_mut().push((path, file));
        Ok(value)
    }
}

#[ext(CheckList)]
pub(crate) impl<'a, T> At<'a, Vec<T>> {
    fn items(&self) -> Result<Vec<At<'a, T>>> {
        self.check_count(self.value.len())?;
        Ok(self.value.iter().enumerate().map(|(index, item)| self.nth(index, item)).collect())
    }

    /// Checks each item of a list that must not be empty.
    fn several<U>(&self, check: impl FnMut(&At<'a, T>) -> Result<U>) -> Result<Vec<U>> {
        if self.value.is_empty() {
            return Err(self.fault(format!("`{}` is empty", self.name()), "list at least one"));
        }
        self.items()?.iter().map(check).collect()
    }
}

#[ext(CheckNamed)]
pub(crate) impl<'a, T> At<'a, IndexMap<String, T>> {
    fn named(&self) -> Result<Vec<At<'a, T>>> {
        self.check_count(self.value.len()).map(|()| self.members().collect())
    }
}

#[ext(CheckArray)]
pub(crate) impl<'a, T, const N: usize> At<'a, [T; N]> {
    fn each<U>(&self, mut check: impl FnMut(&At<'a, T>) -> Result<U>) -> Result<[U; N]> {
        let checked =
            self.value.iter().enumerate().map(|(index, item)| check(&self.nth(index, item)));
        let mut checked = checked.collect::<Result<Vec<U>>>()?.into_iter();
        Ok(std::array::from_fn(|_| checked.next().expect("there are N")))
    }
}

#[ext(CheckVector)]
pub(crate) impl<T: Numeric> At<'_, [T; 3]> {
    fn vector(&self) -> Result<V3<Sym>> {
        self.each(At::number).map(V3::from)
    }

    fn direction(&self) -> Result<V3<Sym>> {
        let vector = self.vector()?;
        if vector.length().gt(0.0).now() {
            Ok(vector.normalized())
        } else {
            Err(Problem::expected(&self.key_path, "a direction, not all zero", "[0, 1, 0]"))
        }
    }
}

#[ext(CheckMatrix)]
pub(crate) impl At<'_, [[Number; 3]; 3]> {
    fn rows(&self) -> Result<M3<Sym>> {
        self.each(At::vector).map(|rows| M3(rows.into()))
    }
}

#[ext(CheckTriple)]
pub(crate) impl<'a, T> At<'a, Triple<T>> {
    fn triple<U: Clone>(&self, check: impl Fn(&At<'a, T>) -> Result<U>) -> Result<[U; 3]> {
        match self.value {
            Triple::Each(each) => self.with(each).each(check),
            Triple::Same(all) => check(&self.with(all)).map(|all| [all.clone(), all.clone(), all]),
        }
    }
}

#[ext(CheckTripleOfNumbers)]
pub(crate) impl At<'_, Triple<Number>> {
    fn lengths(&self) -> Result<V3<Sym>> {
        self.triple(At::positive).map(V3::from)
    }

    /// Amounts of light or of absorption, one for each colour channel.
    fn amounts(&self) -> Result<V3<Sym>> {
        self.triple(At::not_negative).map(V3::from)
    }
}

/// Checks that a table gives exactly one of some keys, and returns that one.
pub(crate) fn one_of<'a, T, U>(
    table: &At<T>,
    kind: &str,
    keys: &[(&str, Option<At<'a, U>>)],
) -> Result<At<'a, U>> {
    let names = || keys.iter().map(|key| key.0).collect::<Vec<_>>();
    let help = || format!("give exactly one of: {}", names().join(", "));
    let mut given = keys.iter().filter_map(|key| key.1.clone());
    match (given.next(), given.next()) {
        (None, _) => {
            Err(table
                .fault(format!("this {kind} table has no `{}`", names().join("` or `")), help()))
        }
        (Some(only), None) => Ok(only),
        (Some(first), Some(second)) => Err(second.fault(
            format!("`{}` and `{}` cannot both be given", first.name(), second.name()),
            help(),
        )),
    }
}
