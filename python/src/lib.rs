//! `msgeo._native`: converts arguments, calls [`msgeo`], and converts the results. The package's
//! Python files give each call its keywords, types and documentation.

mod calls;
mod errors;
mod formula;
mod options;
mod scene;
mod value;
mod work;

use pyo3::prelude::*;

#[pymodule]
mod _native {
    #[pymodule_export]
    use crate::calls::{
        benchmark, command_environment, doctor, evaluate, example, examples, export, find_columns,
        fit, labels, lavapipe_environment, main, measure, merge, mesh, optics, particles, render,
        render_to, sample, scene_of_scan, simulate, voxels,
    };
    #[pymodule_export]
    use crate::{formula::Formula, scene::Scene, work::wait};

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");

    #[pymodule_init]
    fn note_the_process(_module: &pyo3::Bound<pyo3::types::PyModule>) -> pyo3::PyResult<()> {
        crate::work::is_forked();
        Ok(())
    }
}
