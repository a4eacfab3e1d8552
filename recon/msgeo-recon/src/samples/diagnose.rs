//! The warnings of a fit to samples: a poor fit, and parameters that the data do not determine.

use super::POOR;
use super::data::Samples;
use super::field::FieldProblem;
use crate::least_squares::{NormalEquations, Residuals};
use crate::space::ParameterSpace;
use msgeo_diagnostic::{Diagnostic, option, text};
use nalgebra::DMatrix;

/// A combination of parameters is undetermined if it changes the model by less than this share of what
/// each does alone. A choice: it is small enough to flag only exact trade-offs, such as a product a × b.
const UNDETERMINED: f64 = 1e-5;
/// A parameter is named if its component in such a combination exceeds this. A choice.
const INVOLVED: f64 = 0.02;

pub(super) fn warnings(
    field: &FieldProblem,
    samples: &Samples,
    values: &[f64],
    residual: f64,
) -> Vec<Diagnostic> {
    let (mut comparison, space) = (field.compare_with(samples), field.space);
    let mut warnings = Vec::from_iter((residual > POOR).then(|| poor_fit(residual)));
    if field.tracker.must_stop() {
        return [warnings, space.bound_warnings(values)].concat();
    }
    let predicted = comparison.predict(values);
    let mut has_no_effect = |index: usize| {
        space.bounds[index].iter().all(|&end| {
            comparison.predict(&[&values[..index], &[end], &values[index + 1..]].concat())
                == predicted
        })
    };
    warnings.extend((0..space.len()).filter(|&index| has_no_effect(index)).map(|index| {
        let name = &space.names[index];
        let message = format!("`{name}` has no effect on this field, so its value means nothing");
        Diagnostic::new("parameter_without_effect", message)
    }));
    warnings.extend(space.bound_warnings(values));
    warnings.extend(confounded(&comparison.linearise(values), space));
    warnings
}

fn poor_fit(residual: f64) -> Diagnostic {
    let message =
        format!("the fit is poor: it is off by {:.0} % of the samples' spread", residual * 100.0);
    Diagnostic::new("poor_fit", message)
        .remedy_after(". ", "unless they are that noisy, check the model and its ranges")
        .remedy_after(", ", text!("try {}", option("pose")))
        .remedy_after(", or ", "allow more time")
}

/// Warns of parameters whose derivatives are linearly dependent. `columns` is as
/// [`Residuals::linearise`] gives it. Parameters with no derivative are left out.
pub(crate) fn confounded(columns: &DMatrix<f64>, space: &ParameterSpace) -> Option<Diagnostic> {
    let curvature = NormalEquations::new(columns, space).curvature;
    let active: Vec<_> =
        (0..space.len()).filter(|&index| curvature[(index, index)].is_normal()).collect();
    let correlation = DMatrix::from_fn(active.len(), active.len(), |row, column| {
        let (a, b) = (active[row], active[column]);
        curvature[(a, b)] / curvature[(a, a)].sqrt() / curvature[(b, b)].sqrt()
    });
    let modes = Some(correlation)
        .filter(|matrix| !matrix.is_empty())?
        .try_symmetric_eigen(1e-15, 10_000)?;
    let is_undetermined = |row: usize| {
        (0..active.len()).any(|mode| {
            modes.eigenvalues[mode] < UNDETERMINED * UNDETERMINED
                && modes.eigenvectors[(row, mode)].abs() > INVOLVED
        })
    };
    let names: Vec<_> = (0..active.len())
        .filter(|&row| is_undetermined(row))
        .map(|row| &*space.names[active[row]])
        .collect();
    (!names.is_empty()).then(|| {
        let names = names.join("`, `");
        let message = format!("the data cannot tell `{names}` apart: other values fit as well");
        Diagnostic::new("parameters_confounded", message).remedy("fix one, by removing its range")
    })
}
