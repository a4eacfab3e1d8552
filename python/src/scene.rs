//! A checked scene.

use crate::errors::{self, exception};
use crate::value;
use crate::work::prepare;
use msgeo::{Description, LoadedFile, Overview};
use pyo3::prelude::*;
use std::path::PathBuf;

#[pyclass(frozen, module = "msgeo._native")]
pub(crate) struct Scene(pub(crate) msgeo::Scene);

type Overrides = Vec<(String, f64)>;
/// A path, a digest, and the contents unless they are large.
type StoredFile = (PathBuf, String, Option<Vec<u8>>);

#[pymethods]
impl Scene {
    #[staticmethod]
    fn load(path: PathBuf, overrides: Overrides, listener: &Bound<PyAny>) -> PyResult<Self> {
        prepare(listener, || msgeo::Scene::load_with(&path, &overrides)).map(Self)
    }

    #[staticmethod]
    fn parse(
        text: &str,
        path: PathBuf,
        overrides: Overrides,
        listener: &Bound<PyAny>,
    ) -> PyResult<Self> {
        prepare(listener, || msgeo::Scene::parse_with(text, &path, &overrides)).map(Self)
    }

    #[staticmethod]
    fn restore(
        text: &str,
        path: PathBuf,
        files: Vec<StoredFile>,
        listener: &Bound<PyAny>,
    ) -> PyResult<Self> {
        let files = files.into_iter().map(|it| LoadedFile::restored(it.0, it.1, it.2)).collect();
        prepare(listener, || msgeo::Scene::restore(text, &path, files)).map(Self)
    }

    #[staticmethod]
    fn from_dict(data: &Bound<PyAny>, path: PathBuf, listener: &Bound<PyAny>) -> PyResult<Self> {
        let description = Description::from_value(&value::read(data, "", 0)?).map_err(exception)?;
        prepare(listener, || msgeo::Scene::new(description, &path)).map(Self)
    }

    fn with_dict(&self, data: &Bound<PyAny>, listener: &Bound<PyAny>) -> PyResult<Self> {
        let description = Description::from_value(&value::read(data, "", 0)?).map_err(exception)?;
        prepare(listener, || self.0.with_description(description)).map(Self)
    }

    fn with_parameters(&self, values: Overrides, listener: &Bound<PyAny>) -> PyResult<Self> {
        prepare(listener, || self.0.with_parameters(&values)).map(Self)
    }

    fn to_dict<'py>(&self, py: Python<'py>) -> PyResult<Bound<'py, PyAny>> {
        value::write(py, &self.0.description().to_value())
    }

    fn to_toml(&self, destination: PathBuf) -> String {
        self.0.to_toml(&destination, None)
    }

    fn save(&self, py: Python, path: PathBuf) -> PyResult<()> {
        py.detach(|| self.0.save(&path)).map_err(exception)
    }

    fn path(&self) -> PathBuf {
        self.0.path().into()
    }

    fn absolute_path(&self) -> PathBuf {
        self.0.absolute_path().into()
    }

    fn loaded_files(&self) -> Vec<StoredFile> {
        let stored = |it: &LoadedFile| (it.path.clone(), it.digest.clone(), it.contents.clone());
        self.0.loaded_files().map(stored).collect()
    }

    fn fingerprint(&self, py: Python) -> String {
        py.detach(|| self.0.fingerprint())
    }

    fn warnings<'py>(&self, py: Python<'py>) -> PyResult<Vec<Bound<'py, PyAny>>> {
        self.0.diagnostics().iter().map(|it| errors::warning(py, it)).collect()
    }

    fn overview(&self) -> String {
        Overview(&self.0).to_string()
    }

    fn overview_json(&self) -> String {
        Overview(&self.0).to_json().to_string()
    }
}
