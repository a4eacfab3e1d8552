//! Takes typed values out of the tree, with errors that point at them.

use super::Scope;
use super::spec::{Absent, Spec};
use super::tree::{Node, Value};
use crate::error::{Problem, Result, brief};
use crate::formula::{self, Formula};
use crate::graph::Sym;
use crate::limits;
use sdf_core::{M3, V3};
use std::rc::Rc;
use std::sync::Arc;

/// The value of one key.
#[derive(Clone)]
pub(crate) struct Entry {
    pub(crate) key: Arc<str>,
    pub(crate) node: Node,
    pub(crate) scope: Rc<Scope>,
}

impl Entry {
    fn child(&self, key: impl Into<Arc<str>>, node: Node) -> Self {
        Self { key: key.into(), node, scope: self.scope.clone() }
    }

    pub(crate) fn fault(&self, message: impl Into<String>, help: impl Into<String>) -> Problem {
        self.locate(Problem::new(message, help))
    }

    /// Points a problem here, unless it already has a place.
    pub(crate) fn locate(&self, problem: Problem) -> Problem {
        if problem.span.is_some() { problem } else { problem.at(self.node.span.clone()) }
    }

    fn expected(&self, what: &str, example: &str) -> Problem {
        self.fault(
            format!("`{}` must be {what}", self.key),
            format!("write it like {} = {example}", self.key),
        )
    }

    pub(crate) fn is_table(&self) -> bool {
        matches!(self.node.value, Value::Table(_))
    }

    pub(crate) fn is_list(&self) -> bool {
        matches!(self.node.value, Value::List(_))
    }

    pub(crate) fn text(&self) -> Result<&str> {
        match &self.node.value {
            Value::Text(text, _) => Ok(text),
            _ => Err(self.expected("text in quotes", "\"name\"")),
        }
    }

    pub(crate) fn path(&self) -> Result<std::path::PathBuf> {
        let path = self.scope.folder.join(self.text()?);
        self.scope.files.borrow_mut().push(path.clone());
        Ok(path)
    }

    pub(crate) fn flag(&self) -> Result<bool> {
        match self.node.value {
            Value::Flag(flag) => Ok(flag),
            _ => Err(self.expected("true or false", "true")),
        }
    }

    pub(crate) fn choice<T: Copy>(&self, named: &[(&str, T)]) -> Result<T> {
        let name = self.text()?;
        let found = named.iter().find(|entry| entry.0 == name).map(|entry| entry.1);
        found.ok_or_else(|| {
            self.locate(Problem::unknown(&self.key, name, named.iter().map(|entry| entry.0)))
        })
    }

    /// A formula whose position is spelled with these names.
    pub(crate) fn formula_in(&self, axes: [&str; 3]) -> Result<Formula> {
        let formula = match &self.node.value {
            &Value::Number(value) => value.into(),
            Value::Text(text, _) if text.starts_with('#') => {
                return Err(self.expected("numbers", "[0.8, 0.1, 0.1], for a colour"));
            }
            Value::Text(text, start) => {
                formula::parse(text, *start, &|name| self.scope.lookup(name, axes))?
            }
            _ => return Err(self.expected("a number, or a formula in quotes", "0.5")),
        };
        match formula.uniform().map(Sym::now) {
            Some(value) if value.is_nan() || value.abs() > limits::MAGNITUDE => Err(self.fault(
                format!("`{}` comes to {}", self.key, brief(value)),
                format!("use a finite number no larger than {:e}", limits::MAGNITUDE),
            )),
            _ => Ok(formula),
        }
    }

    pub(crate) fn formula(&self) -> Result<Formula> {
        self.formula_in(["x", "y", "z"])
    }

    pub(crate) fn number(&self) -> Result<Sym> {
        self.formula()?.uniform().ok_or_else(|| {
            self.fault(
                format!("`{}` cannot depend on x, y or z", self.key),
                "use numbers and parameters only",
            )
        })
    }

    /// Checks that a value, which this entry can take, lies in a range.
    pub(crate) fn check(&self, value: f64, least: f64, most: f64) -> Result<()> {
        if (least..=most).contains(&value) {
            return Ok(());
        }
        let help = if least > 0.0 && least <= limits::MAGNITUDE.recip() && most >= limits::MAGNITUDE
        {
            "make it greater than 0".into()
        } else if most >= limits::MAGNITUDE {
            format!("make it at least {}", brief(least))
        } else {
            format!("keep it from {} to {}", brief(least), brief(most))
        };
        Err(self.fault(format!("`{}` cannot be {}", self.key, brief(value)), help))
    }

    pub(crate) fn within(&self, least: f64, most: f64) -> Result<Sym> {
        let number = self.number()?;
        self.check(number.now(), least, most).map(|()| number)
    }

    pub(crate) fn not_negative(&self) -> Result<Sym> {
        self.within(0.0, limits::MAGNITUDE)
    }

    pub(crate) fn positive(&self) -> Result<Sym> {
        self.within(limits::MAGNITUDE.recip(), limits::MAGNITUDE)
    }

    /// A number for each cubic metre, which may be far larger than any length.
    pub(crate) fn density(&self) -> Result<Sym> {
        match self.node.value {
            Value::Number(value) if (1.0..=1e30).contains(&value) => Ok(value.into()),
            _ => self.positive(),
        }
    }

    pub(crate) fn whole(&self, least: u32, most: u32) -> Result<u32> {
        let value = self.scope.freeze(self.within(least.into(), most.into())?);
        if value.fract() == 0.0 {
            Ok(value as u32)
        } else {
            Err(self.expected("a whole number", &value.ceil().to_string()))
        }
    }

    pub(crate) fn list(&self) -> Result<Vec<Self>> {
        let Value::List(items) = &self.node.value else {
            return Err(self.expected("a list", "[…, …]"));
        };
        self.counted(items.iter().map(|item| self.child(self.key.clone(), item.clone())).collect())
    }

    fn counted(&self, items: Vec<Self>) -> Result<Vec<Self>> {
        if items.len() > limits::ENTRIES {
            let message = format!("`{}` has {} entries", self.key, items.len());
            return Err(self.fault(message, format!("keep it to {}", limits::ENTRIES)));
        }
        Ok(items)
    }

    /// A list that is not empty.
    pub(crate) fn several<T>(&self, read: impl FnMut(&Self) -> Result<T>) -> Result<Vec<T>> {
        let items = self.list()?;
        if items.is_empty() {
            return Err(self.fault(format!("`{}` is empty", self.key), "list at least one"));
        }
        items.iter().map(read).collect()
    }

    pub(crate) fn exactly<T, const N: usize>(
        &self,
        read: impl FnMut(&Self) -> Result<T>,
    ) -> Result<[T; N]> {
        let wrong =
            || self.expected(&format!("a list of {N}"), &format!("[{}]", ["1"; N].join(", ")));
        let items = self.list().map_err(|_| wrong())?;
        items.iter().map(read).collect::<Result<Vec<T>>>()?.try_into().map_err(|_| wrong())
    }

    pub(crate) fn vector(&self) -> Result<V3<Sym>> {
        self.exactly(Self::number).map(V3::from)
    }

    pub(crate) fn direction(&self) -> Result<V3<Sym>> {
        let vector = self.vector()?;
        if vector.length().now() > 0.0 {
            Ok(vector.normalized())
        } else {
            Err(self.expected("a direction, not all zero", "[0, 1, 0]"))
        }
    }

    /// Three numbers, or one for all three.
    pub(crate) fn triple(&self, read: impl Fn(&Self) -> Result<Sym>) -> Result<V3<Sym>> {
        if self.is_list() { self.exactly(read).map(V3::from) } else { read(self).map(V3::splat) }
    }

    pub(crate) fn matrix(&self) -> Result<M3<Sym>> {
        self.exactly(Self::vector).map(|rows| M3(rows.into()))
    }

    /// The members of a table whose keys the user chooses.
    pub(crate) fn named(&self) -> Result<Vec<Self>> {
        if !self.is_table() {
            return Err(self.expected("a table", "{ name = … }"));
        }
        self.counted(
            self.node
                .members()
                .iter()
                .map(|member| self.child(member.name.clone(), member.node.clone()))
                .collect(),
        )
    }

    pub(crate) fn table(&self, spec: &'static Spec) -> Result<Table> {
        self.table_with(spec, None)
    }

    fn table_with(&self, spec: &'static Spec, tag: Option<&str>) -> Result<Table> {
        self.named()?;
        let known = || spec.keys.iter().map(|key| key.name).chain(tag);
        match self.node.members().iter().find(|member| !known().any(|name| name == &*member.name)) {
            Some(member) => {
                Err(Problem::unknown("key", &member.name, known()).at(member.span.clone()))
            }
            None => Ok(Table { entry: self.clone(), spec }),
        }
    }

    /// A table whose `type` picks one of several kinds. A bare name stands for `{ type = name }`.
    pub(crate) fn typed<T: Copy>(&self, kinds: &[(&'static Spec, T)]) -> Result<(Table, T)> {
        let named: Vec<_> = kinds.iter().map(|kind| (kind.0.name, *kind)).collect();
        if self.text().is_ok() {
            let (spec, kind) = self.choice(&named)?;
            return Ok((Table { entry: self.clone(), spec }, kind));
        }
        self.named()?;
        let tag = self.node.member("type").ok_or_else(|| {
            let names: Vec<_> = named.iter().map(|kind| kind.0).collect();
            self.fault(
                format!("`{}` has no `type`", self.key),
                format!("add one of: {}", names.join(", ")),
            )
        })?;
        let (spec, kind) = self.child("type", tag.clone()).choice(&named)?;
        Ok((self.table_with(spec, Some("type"))?, kind))
    }
}

/// A table that has only known keys.
pub(crate) struct Table {
    pub(crate) entry: Entry,
    pub(crate) spec: &'static Spec,
}

impl Table {
    /// The key's value, if the file gives one.
    pub(crate) fn given(&self, name: &str) -> Option<Entry> {
        self.entry.node.member(name).map(|node| self.entry.child(name, node.clone()))
    }

    pub(crate) fn optional<T>(
        &self,
        name: &str,
        read: impl FnOnce(&Entry) -> Result<T>,
    ) -> Result<Option<T>> {
        self.given(name).as_ref().map(read).transpose()
    }

    /// The key's value, or else its default.
    pub(crate) fn get(&self, name: &str) -> Result<Entry> {
        let key = self.spec.keys.iter().find(|key| key.name == name).expect("the key is declared");
        match (self.given(name), key.absent) {
            (Some(entry), _) => Ok(entry),
            (None, Absent::Default(text)) => {
                Ok(self.entry.child(name, Node::literal(text, &self.entry.node.span)))
            }
            (None, _) => Err(self.entry.fault(
                format!("{} has no `{name}`", self.title()),
                format!("add `{name}`. {}", key.doc),
            )),
        }
    }

    /// The one of these keys that the file gives.
    pub(crate) fn one_of(&self, names: &[&str]) -> Result<Entry> {
        let help = format!("give exactly one of: {}", names.join(", "));
        match &names.iter().filter_map(|name| self.given(name)).collect::<Vec<_>>()[..] {
            [] => Err(self
                .entry
                .fault(format!("{} has no `{}`", self.title(), names.join("` or `")), help)),
            [only] => Ok(only.clone()),
            [first, second, ..] => Err(second
                .fault(format!("`{}` and `{}` cannot both be given", first.key, second.key), help)),
        }
    }

    fn title(&self) -> String {
        format!("this {} table", self.spec.name)
    }

    pub(crate) fn seed(&self) -> Result<u32> {
        self.get("seed")?.whole(0, u32::MAX)
    }
}
