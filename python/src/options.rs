//! A call's keyword arguments, as the options that the library declares.

use crate::errors::bad_input;
use msgeo::Volume;
use msgeo::options::{Input, Options, Value};
use msgeo_diagnostic::{Diagnostic, option, text};
use pyo3::prelude::*;
use pyo3::types::{PyDict, PyString};
use std::path::PathBuf;

/// A keyword that is absent or `None` leaves its option at the default.
pub(crate) fn read<O: Options>(keywords: &Bound<PyDict>) -> PyResult<O> {
    let mut options = O::default();
    for declared in O::declarations() {
        let name = declared.metadata.name;
        if let Some(value) = keywords.get_item(name)?.filter(|value| !value.is_none()) {
            declared.set(&mut options, Input::Value(&Object(value.clone()))).map_err(|remedy| {
                let message = text!("{} cannot be {value:?}", option(name));
                bad_input(Diagnostic::new("invalid_option", message).remedy(remedy))
            })?;
        }
    }
    Ok(options)
}

struct Object<'py>(Bound<'py, PyAny>);

fn boxed<'a>(objects: Vec<Bound<'a, PyAny>>) -> Vec<Box<dyn Value + 'a>> {
    objects.into_iter().map(|object| Box::new(Object(object)) as _).collect()
}

impl Value for Object<'_> {
    fn is_none(&self) -> bool {
        self.0.is_none()
    }

    fn boolean(&self) -> Option<bool> {
        self.0.extract().ok()
    }

    fn integer(&self) -> Option<i128> {
        self.0.extract().ok()
    }

    fn number(&self) -> Option<f64> {
        self.0.extract().ok()
    }

    fn text(&self) -> Option<String> {
        self.0.extract().ok()
    }

    fn path(&self) -> Option<PathBuf> {
        self.0.extract().ok()
    }

    fn sequence(&self) -> Option<Vec<Box<dyn Value + '_>>> {
        self.0.extract().ok().map(boxed)
    }

    fn items(&self) -> Option<Vec<Box<dyn Value + '_>>> {
        let items = self.0.try_iter().ok().filter(|_| !self.0.is_instance_of::<PyString>())?;
        items.collect::<PyResult<_>>().ok().map(boxed)
    }

    fn entries(&self) -> Option<Vec<(String, String)>> {
        self.0.cast::<PyDict>().ok()?.items().extract().ok()
    }

    /// `msgeo._arrays.mask` gives an array as its size along x, y and z, and its bytes.
    fn volume(&self) -> Option<Result<Volume, String>> {
        let (size, voxels) = self.0.extract::<([usize; 3], Vec<u8>)>().ok()?;
        Some(Volume::new(size, [1.0; 3], voxels).map_err(|error| error.to_string()))
    }
}
