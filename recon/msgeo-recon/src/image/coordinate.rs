//! Coordinates for parameters, in which a step of one length matters about equally for all of them.
//!
//! A parameter with a positive range has its logarithm, so a step of 0.1 changes it by about a tenth.
//! Any other has its value. Either is scaled so that its range is at least `LEAST_SPAN` long.

/// A choice: a longer span would make the steps of a parameter with a narrow range more cautious.
const LEAST_SPAN: f64 = 1.5;

fn unit([low, high]: [f64; 2]) -> f64 {
    if low > 0.0 { ((high / low).ln() / LEAST_SPAN).min(1.0) } else { (high - low) / LEAST_SPAN }
        .max(1e-300)
}

pub(super) fn coordinate(value: f64, bounds: [f64; 2]) -> f64 {
    (if bounds[0] > 0.0 { value.ln() } else { value }) / unit(bounds)
}

/// The inverse of [`coordinate`], clamped to the bounds.
pub(super) fn value(coordinate: f64, bounds: [f64; 2]) -> f64 {
    let scaled = coordinate * unit(bounds);
    (if bounds[0] > 0.0 { scaled.exp() } else { scaled }).max(bounds[0]).min(bounds[1])
}
