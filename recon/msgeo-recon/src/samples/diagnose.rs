//! Finds parameters that the data cannot fix.

use crate::least_squares::normal_equations;
use crate::space::Space;
use nalgebra::DMatrix;

/// A direction counts as free if it changes the model this much less than each parameter alone.
const FREE: f64 = 1e-5;

/// `columns` is as [`Residuals::linearise`](crate::least_squares::Residuals::linearise) gives.
/// Parameters with no derivative are passed over.
pub(crate) fn confounded(columns: &DMatrix<f64>, space: &Space) -> Option<String> {
    let curvature = normal_equations(columns, space).2;
    let active: Vec<_> =
        (0..space.len()).filter(|&index| curvature[(index, index)].is_normal()).collect();
    let correlation = DMatrix::from_fn(active.len(), active.len(), |row, column| {
        let (a, b) = (active[row], active[column]);
        curvature[(a, b)] / curvature[(a, a)].sqrt() / curvature[(b, b)].sqrt()
    });
    let modes = Some(correlation)
        .filter(|matrix| !matrix.is_empty())?
        .try_symmetric_eigen(1e-15, 10_000)?;
    let is_loose = |row: usize| {
        (0..active.len()).any(|mode| {
            modes.eigenvalues[mode] < FREE * FREE && modes.eigenvectors[(row, mode)].abs() > 0.02
        })
    };
    let names: Vec<_> = (0..active.len())
        .filter(|&row| is_loose(row))
        .map(|row| &*space.names[active[row]])
        .collect();
    (!names.is_empty()).then(|| {
        format!(
            "the data cannot tell `{}` apart: other values fit as well; fix one, by removing its \
             range",
            names.join("`, `")
        )
    })
}
