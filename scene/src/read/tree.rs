//! TOML as a tree that is cheap to clone and knows where each value stands.

use crate::error::{Problem, Result};
use std::ops::Range;
use std::sync::Arc;
use toml_edit::{Document, Item, TableLike};

#[derive(Clone, Debug)]
pub(crate) struct Node {
    pub(crate) span: Range<usize>,
    pub(crate) value: Value,
}

#[derive(Clone, Debug)]
pub(crate) enum Value {
    Number(f64),
    Flag(bool),
    /// With the place of its first character.
    Text(Arc<str>, usize),
    List(Arc<[Node]>),
    Table(Arc<[Member]>),
}

#[derive(Clone, Debug)]
pub(crate) struct Member {
    pub(crate) name: Arc<str>,
    pub(crate) span: Range<usize>,
    pub(crate) node: Node,
}

impl Node {
    pub(crate) fn parse(text: &str) -> Result<Self> {
        let document = Document::parse(text).map_err(|error| {
            let help = "a scene is TOML: `key = value` under `[table]`, with text and formulas in \
                        quotes, and decimals written like 0.5";
            Problem::new(error.message().trim(), help).at(error.span().unwrap_or(0..0))
        })?;
        Ok(of_table(document.as_table(), 0..0, text))
    }

    /// A default, which takes the place of the table that left it out.
    pub(crate) fn literal(text: &str, span: &Range<usize>) -> Self {
        of_value(&text.parse().expect("defaults are valid TOML"), span.clone(), "")
    }

    pub(crate) fn members(&self) -> &[Member] {
        match &self.value {
            Value::Table(members) => members,
            _ => &[],
        }
    }

    pub(crate) fn member(&self, name: &str) -> Option<&Self> {
        self.members().iter().find(|member| &*member.name == name).map(|member| &member.node)
    }
}

fn of_table(table: &dyn TableLike, span: Range<usize>, text: &str) -> Node {
    let members = table.iter().map(|(name, item)| {
        let span = table.key(name).and_then(toml_edit::Key::span).unwrap_or(span.clone());
        Member { name: name.into(), node: of_item(item, span.clone(), text), span }
    });
    Node { value: Value::Table(members.collect()), span }
}

fn of_item(item: &Item, fallback: Range<usize>, text: &str) -> Node {
    let section =
        |table: &toml_edit::Table| of_table(table, table.span().unwrap_or(fallback.clone()), text);
    match item {
        Item::Value(value) => of_value(value, fallback, text),
        Item::Table(table) => section(table),
        Item::ArrayOfTables(tables) => {
            Node { value: Value::List(tables.iter().map(section).collect()), span: fallback }
        }
        Item::None => Node { value: Value::List([].into()), span: fallback },
    }
}

fn of_value(value: &toml_edit::Value, fallback: Range<usize>, text: &str) -> Node {
    use toml_edit::Value::*;
    let span = value.span().filter(|_| !text.is_empty()).unwrap_or(fallback);
    let value = match value {
        Integer(whole) => Value::Number(*whole.value() as f64),
        Float(real) => Value::Number(*real.value()),
        Boolean(flag) => Value::Flag(*flag.value()),
        String(string) => {
            let quotes = text.get(span.clone()).and_then(|raw| raw.find(string.value().as_str()));
            Value::Text(string.value().as_str().into(), span.start + quotes.unwrap_or(1))
        }
        Datetime(date) => Value::Text(date.value().to_string().into(), span.start),
        Array(items) => {
            Value::List(items.iter().map(|item| of_value(item, span.clone(), text)).collect())
        }
        InlineTable(table) => return of_table(table, span, text),
    };
    Node { span, value }
}
