//! Formulas, built with Python's operators.

use msgeo::description;
use pyo3::exceptions::PyTypeError;
use pyo3::prelude::*;

/// A formula of parameters and position. Build it with operators, from numbers, text and the
/// names in `msgeo.formula`. Join comparisons with `&`, `|` and `~`.
#[pyclass(frozen, module = "msgeo")]
pub(crate) struct Formula(description::Formula);

#[derive(FromPyObject)]
enum Operand<'py> {
    Formula(PyRef<'py, Formula>),
    Text(String),
    Number(f64),
}

impl From<Operand<'_>> for description::Formula {
    fn from(operand: Operand) -> Self {
        match operand {
            Operand::Formula(formula) => formula.0.clone(),
            Operand::Text(text) => text.into(),
            Operand::Number(number) => number.into(),
        }
    }
}

#[pymethods]
impl Formula {
    #[new]
    fn new(written: Operand) -> Self {
        Self(written.into())
    }

    /// A function, by its name.
    #[staticmethod]
    #[pyo3(signature = (name, *arguments))]
    fn call(name: &str, arguments: Vec<Operand>) -> Self {
        Self(description::Formula::call(name, arguments))
    }

    /// The number, or the text, that a scene file would hold.
    fn plain<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        use pyo3::IntoPyObjectExt;
        match self.0.as_number() {
            Some(number) => number.into_bound_py_any(py),
            None => self.0.to_string().into_bound_py_any(py),
        }
    }

    fn __getnewargs__<'py>(&self, py: Python<'py>) -> PyResult<(Bound<'py, PyAny>,)> {
        Ok((self.plain(py)?,))
    }

    fn __str__(&self) -> String {
        self.0.to_string()
    }

    fn __repr__(&self) -> String {
        format!("Formula({:?})", self.0.to_string())
    }

    fn __bool__(&self) -> PyResult<bool> {
        Err(PyTypeError::new_err(
            "a formula is neither true nor false; join comparisons with & and |, and use \
             msgeo.formula's min and max",
        ))
    }

    /// Makes NumPy's scalars leave their operators to this class.
    #[classattr]
    fn __array_ufunc__() -> Option<bool> {
        None
    }

    fn __neg__(&self) -> Self {
        Self(-&self.0)
    }

    fn __abs__(&self) -> Self {
        Self(description::formula::abs(&self.0))
    }

    fn __invert__(&self) -> Self {
        Self(!self.0.clone())
    }

    fn __pow__(&self, exponent: Operand, _modulus: Option<f64>) -> Self {
        Self(self.0.pow(exponent))
    }

    fn __rpow__(&self, base: Operand, _modulus: Option<f64>) -> Self {
        Self(description::Formula::from(base).pow(&self.0))
    }

    fn __add__(&self, other: Operand) -> Self {
        Self(&self.0 + other)
    }

    fn __radd__(&self, other: Operand) -> Self {
        Self(description::Formula::from(other) + &self.0)
    }

    fn __sub__(&self, other: Operand) -> Self {
        Self(&self.0 - other)
    }

    fn __rsub__(&self, other: Operand) -> Self {
        Self(description::Formula::from(other) - &self.0)
    }

    fn __mul__(&self, other: Operand) -> Self {
        Self(&self.0 * other)
    }

    fn __rmul__(&self, other: Operand) -> Self {
        Self(description::Formula::from(other) * &self.0)
    }

    fn __truediv__(&self, other: Operand) -> Self {
        Self(&self.0 / other)
    }

    fn __rtruediv__(&self, other: Operand) -> Self {
        Self(description::Formula::from(other) / &self.0)
    }

    fn __mod__(&self, other: Operand) -> Self {
        Self(&self.0 % other)
    }

    fn __rmod__(&self, other: Operand) -> Self {
        Self(description::Formula::from(other) % &self.0)
    }

    fn __lt__(&self, other: Operand) -> Self {
        Self(self.0.lt(other))
    }

    fn __le__(&self, other: Operand) -> Self {
        Self(self.0.le(other))
    }

    fn __gt__(&self, other: Operand) -> Self {
        Self(self.0.gt(other))
    }

    fn __ge__(&self, other: Operand) -> Self {
        Self(self.0.ge(other))
    }

    fn __eq__(&self, other: Operand) -> Self {
        Self(self.0.equals(other))
    }

    fn __ne__(&self, other: Operand) -> Self {
        Self(!self.0.equals(other))
    }

    fn __and__(&self, other: Operand) -> Self {
        Self(self.0.and(other))
    }

    fn __or__(&self, other: Operand) -> Self {
        Self(self.0.or(other))
    }
}
