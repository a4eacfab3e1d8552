//! TOML text, to and from a [`Value`].

use crate::data::Data;
use crate::error::{Error, Problem};
use crate::key_path::KeyPath;
use crate::value::{Value, deeper};
use indexmap::IndexMap;
use std::collections::VecDeque;
use std::path::Path;
use toml_edit::visit_mut::{VisitMut, visit_table_mut};
use toml_edit::{ArrayOfTables, Document, DocumentMut, Item, Table, TableLike};

type Members = IndexMap<String, Value>;

/// Parses TOML. `path` names the text in errors.
pub fn read(text: &str, path: &Path) -> Result<Value, Error> {
    let document = deeper(|| Document::parse(text)).map_err(|error| {
        let help = "a scene is TOML: `key = value` under `[table]`, with text and formulas in \
                    quotes, and decimals written like 0.5";
        let (problem, span) = (Problem::new(error.message().trim(), help), error.span());
        problem.coded("invalid_toml").caused_by(error).in_file(path, text, span.unwrap_or(0..0))
    })?;
    Ok(of_item(document.as_item()))
}

/// A key's default, from its declaration.
pub(crate) fn default<T: Data>(text: &str) -> T {
    let value = of_value(&text.parse().expect("defaults are valid TOML"));
    T::read(&value, &KeyPath::default()).expect("defaults are of their keys' types")
}

fn members_of(table: &dyn TableLike) -> Members {
    table.iter().map(|(name, item)| (name.into(), of_item(item))).collect()
}

fn of_item(item: &Item) -> Value {
    match item {
        Item::Value(value) => of_value(value),
        Item::Table(table) => Value::Table(members_of(table)),
        Item::ArrayOfTables(tables) => {
            Value::List(tables.iter().map(|table| Value::Table(members_of(table))).collect())
        }
        Item::None => Value::List(Vec::new()),
    }
}

fn of_value(value: &toml_edit::Value) -> Value {
    use toml_edit::Value::*;
    match value {
        Integer(whole) => Value::Number(*whole.value() as f64),
        Float(real) => Value::Number(*real.value()),
        Boolean(flag) => Value::Flag(*flag.value()),
        String(text) => Value::Text(text.value().clone()),
        Datetime(date) => Value::Text(date.value().to_string()),
        Array(items) => Value::List(items.iter().map(of_value).collect()),
        InlineTable(table) => Value::Table(members_of(table)),
    }
}

/// Comments to write, each with the path to its key. Two descriptions may differ in them and be equal.
#[derive(Clone, Debug, Default)]
pub(crate) struct Comments(Vec<(Vec<String>, String)>);

impl PartialEq for Comments {
    fn eq(&self, _: &Self) -> bool {
        true
    }
}

impl Comments {
    pub(crate) fn add(&mut self, key: &[&str], text: &str) {
        // A line break would end the comment, and make the rest a key.
        let text = text.replace(char::is_control, " ");
        self.0.push((key.iter().map(|&name| name.into()).collect(), text));
    }
}

/// Writes a scene by editing an earlier text, which may be empty, so that its comments and order are kept.
pub(crate) fn write(scene: &Value, comments: &Comments, earlier: &str) -> String {
    let mut document: DocumentMut = earlier.parse().unwrap_or_default();
    if let Value::Table(members) = scene {
        patch(document.as_table_mut(), members, &[]);
    }
    let mut heading = String::new();
    for (key, text) in &comments.0 {
        let found = key
            .iter()
            .try_fold(document.as_item_mut(), |item, name| item.as_table_mut()?.get_mut(name));
        match found {
            _ if key.is_empty() && earlier.contains(&format!("# {text}\n")) => {}
            _ if key.is_empty() => heading += &format!("# {text}\n"),
            Some(Item::Value(value)) => value.decor_mut().set_suffix(format!(" # {text}")),
            Some(Item::Table(table)) => table.decor_mut().set_suffix(format!(" # {text}")),
            _ => {}
        }
    }
    heading + &document.to_string()
}

/// Makes a table hold these members, without touching those that it already holds.
fn patch(table: &mut dyn TableLike, members: &Members, keys: &[&str]) {
    let before = members_of(table);
    let is_stale = |name: &String| members.get(name) != before.get(name);
    let mut stale: Vec<_> = (before.iter().filter(|(name, _)| is_stale(name)))
        .filter_map(|(name, value)| Some((value, table.get(name)?.clone())))
        .collect();
    before
        .keys()
        .filter(|name| !members.contains_key(*name))
        .for_each(|name| _ = table.remove(name));
    for (name, value) in members.iter().filter(|(name, _)| is_stale(name)) {
        let keys = [keys, &[name]].concat();
        if let Some(item) = table.get_mut(name) {
            patch_item(item, value, &keys);
        } else if let Some(renamed) =
            stale.iter().position(|(old, item)| *old == value && item.is_table_like())
        {
            table.insert(name, stale.swap_remove(renamed).1);
        } else {
            table.insert(name, new_item(value, &keys));
        }
    }
}

fn patch_item(item: &mut Item, value: &Value, keys: &[&str]) {
    match (item, value) {
        (Item::Table(table), Value::Table(members)) => patch(table, members, keys),
        (Item::Value(toml_edit::Value::InlineTable(table)), Value::Table(members)) => {
            patch(table, members, keys);
            table.fmt();
        }
        (Item::ArrayOfTables(tables), Value::List(items)) if !items.is_empty() => {
            let old = matched(std::mem::take(tables), items);
            for (mut table, item) in old.into_iter().zip(items) {
                if let Value::Table(members) = item {
                    patch(&mut table, members, keys);
                }
                tables.push(table);
            }
        }
        (item, _) => set(item, inline(value)),
    }
}

/// Pairs each item with the old table to edit: an equal one if there is one, or else the next unused one.
fn matched(tables: ArrayOfTables, items: &[Value]) -> Vec<Table> {
    let positions: Vec<_> = tables.iter().map(Table::position).collect();
    let mut left: VecDeque<_> =
        tables.into_iter().map(|table| (Value::Table(members_of(&table)), table)).collect();
    let mut equal = |item: &Value| left.remove(left.iter().position(|old| old.0 == *item)?);
    let equal: Vec<_> = items.iter().map(&mut equal).collect();
    let in_position = |(index, found): (usize, Option<(Value, Table)>)| {
        let mut table = found.or_else(|| left.pop_front()).map_or_else(Table::new, |old| old.1);
        // Tables are written in the order of their positions.
        Moved(positions.get(index).or(positions.last()).copied().flatten())
            .visit_table_mut(&mut table);
        table
    };
    equal.into_iter().enumerate().map(in_position).collect()
}

/// Gives a table, and those within it, one position in the text.
struct Moved(Option<isize>);

impl VisitMut for Moved {
    fn visit_table_mut(&mut self, table: &mut Table) {
        table.set_position(self.0);
        visit_table_mut(self, table);
    }
}

/// Replaces a value, or adds it, and keeps the comment beside it.
pub fn set(slot: &mut Item, value: impl Into<toml_edit::Value>) {
    let mut value = value.into();
    if let Some(old) = slot.as_value() {
        *value.decor_mut() = old.decor().clone();
    }
    *slot = Item::Value(value);
}

/// The scene's own tables, its fields and its objects get headings; the rest is written inline.
fn new_item(value: &Value, keys: &[&str]) -> Item {
    let mut item = match (value, keys) {
        (Value::Table(_), [_] | ["fields", _]) => {
            let mut table = Table::new();
            table.set_implicit(keys == ["fields"]);
            table.into()
        }
        (Value::List(_), ["objects"]) => ArrayOfTables::new().into(),
        _ => Item::None,
    };
    patch_item(&mut item, value, keys);
    item
}

fn inline(value: &Value) -> toml_edit::Value {
    match value {
        &Value::Number(number)
            if (number as i64 as f64).to_bits() == number.to_bits() && number.abs() < 1e15 =>
        {
            (number as i64).into()
        }
        &Value::Number(number) => {
            // The TOML writer would write 1e-30 with all its zeros.
            format!("{number:?}").parse().unwrap_or(number.into())
        }
        &Value::Flag(flag) => flag.into(),
        Value::Text(text) => text.into(),
        Value::List(items) => items.iter().map(inline).collect(),
        Value::Table(members) => {
            members.iter().map(|(name, member)| (name, inline(member))).collect()
        }
    }
}
