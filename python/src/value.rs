//! Dictionaries, lists and numbers, to and from a description's [`Value`].

use crate::errors::bad_input;
use msgeo::Diagnostic;
use msgeo::description::Value;
use pyo3::IntoPyObjectExt;
use pyo3::prelude::*;
use pyo3::types::{PyBool, PyDict, PyList, PyString};

/// Far deeper than fields may be nested.
const DEEPEST: usize = 80;

fn refuse(message: impl Into<String>, remedy: &str) -> PyErr {
    bad_input(Diagnostic::new("invalid_value", message.into()).remedy(remedy))
}

/// `place` is the path of keys that leads to it, for errors.
pub(crate) fn read(object: &Bound<PyAny>, place: &str, depth: usize) -> PyResult<Value> {
    if depth > DEEPEST {
        Err(refuse(format!("the scene is nested over {DEEPEST} deep"), "name its inner fields"))
    } else if let Ok(flag) = object.cast::<PyBool>() {
        Ok(Value::Flag(flag.is_true()))
    } else if object.is_instance_of::<PyString>() {
        object.extract().map(Value::Text)
    } else if let Ok(list) = object.cast::<PyList>() {
        let item = |(index, item)| read(&item, &format!("{place}[{index}]"), depth + 1);
        list.iter().enumerate().map(item).collect::<PyResult<_>>().map(Value::List)
    } else if let Ok(table) = object.cast::<PyDict>() {
        let member = |(key, value): (Bound<PyAny>, _)| {
            Ok((key.str()?.to_string(), read(&value, &format!("{place}.{key}"), depth + 1)?))
        };
        table.iter().map(member).collect::<PyResult<_>>().map(Value::Table)
    } else {
        object.extract().map(Value::Number).map_err(|_| {
            let (place, kind) = (place.trim_start_matches('.'), object.get_type());
            refuse(
                format!("<scene>: {place}: a scene cannot hold this {kind}"),
                "use numbers, text, lists and tables",
            )
        })
    }
}

pub(crate) fn write<'py>(py: Python<'py>, value: &Value) -> PyResult<Bound<'py, PyAny>> {
    match value {
        &Value::Number(number) if number.fract() == 0.0 && (1.0..1e15).contains(&number.abs()) => {
            (number as i64).into_bound_py_any(py)
        }
        Value::Number(number) => number.into_bound_py_any(py),
        Value::Flag(flag) => flag.into_bound_py_any(py),
        Value::Text(text) => text.into_bound_py_any(py),
        Value::List(items) => items
            .iter()
            .map(|item| write(py, item))
            .collect::<PyResult<Vec<_>>>()?
            .into_bound_py_any(py),
        Value::Table(members) => {
            let table = PyDict::new(py);
            members.iter().try_for_each(|(key, member)| table.set_item(key, write(py, member)?))?;
            Ok(table.into_any())
        }
        _ => Err(refuse("this package is older than the scene's values", "upgrade it")),
    }
}
