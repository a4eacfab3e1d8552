//! The angle of a point in a plane.

use crate::Real;
use core::f64::consts::{FRAC_PI_2, FRAC_PI_4, PI, SQRT_2};

/// The angle from the x axis to (x, y), from -π to π, within 1e-9; 0 at the origin.
pub fn atan2<S: Real>(y: S, x: S) -> S {
    let is_steep = x.abs().lt(y.abs());
    let (rise, run) =
        (S::select(is_steep, x.abs(), y.abs()), S::select(is_steep, y.abs(), x.abs()));
    // Range reduction: measured from the nearer of the axis and the diagonal, the angle is small
    // enough for a short Taylor series.
    let is_diagonal = rise.gt(run * (SQRT_2 - 1.0));
    let tangent =
        S::select(is_diagonal, rise - run, rise) / S::select(is_diagonal, rise + run, run + 1e-30);
    let series = (0..10)
        .rev()
        .fold(S::from(0.0), |sum, n| -(sum * tangent.square()) + 1.0 / f64::from(2 * n + 1));
    let angle = series * tangent + S::select(is_diagonal, FRAC_PI_4, 0.0);
    let angle = S::select(is_steep, -angle + FRAC_PI_2, angle);
    S::select(x.lt(0.0), -angle + PI, angle).signed_as(y)
}
