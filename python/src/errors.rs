//! Diagnostics as Python's exceptions and warnings, whose classes are in `msgeo._errors`.

use msgeo::{Diagnostic, ErrorKind, Text};
use pyo3::prelude::*;
use pyo3::types::PyDict;

fn instance<'py>(py: Python<'py>, class: &str, of: &Diagnostic) -> PyResult<Bound<'py, PyAny>> {
    let keywords = PyDict::new(py);
    keywords.set_item("code", of.code())?;
    keywords.set_item("message", of.message().plain())?;
    keywords.set_item("remedies", Vec::from_iter(of.remedies().map(Text::plain)))?;
    py.import("msgeo._errors")?.getattr(class)?.call((of.to_string(),), Some(&keywords))
}

pub(crate) fn warning<'py>(py: Python<'py>, of: &Diagnostic) -> PyResult<Bound<'py, PyAny>> {
    instance(py, "ResultWarning", of)
}

pub(crate) fn exception(error: impl Into<msgeo::Error>) -> PyErr {
    let error = error.into();
    let class = if error.kind() == ErrorKind::Input { "InputError" } else { "Error" };
    Python::attach(|py| {
        instance(py, class, &error.diagnostic()).map_or_else(|it| it, PyErr::from_value)
    })
}

pub(crate) fn bad_input(diagnostic: Diagnostic) -> PyErr {
    exception(msgeo::Error::from_diagnostic(ErrorKind::Input, diagnostic))
}
