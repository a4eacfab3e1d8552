//! Arithmetic whose result must land on the same side of a jump in `f32` as in `f64`.
//!
//! A piecewise constant formula can sit exactly on another function's discontinuity over a whole
//! region, as `floor(x) / 7` does on that of `floor`. A rounding error there would change the
//! picture.

use msgeo_graph::Sym;
use sdf_core::Real;

/// Snaps a product or a quotient to the nearest multiple of a half, if it is within rounding error
/// of one.
pub(super) fn snapped(value: Sym) -> Sym {
    let nearest = (value * 2.0 + 0.5).floor() * 0.5;
    Sym::select((value - nearest).abs().lt(value.rounding()), nearest, value)
}

/// The remainder with the sign of the divisor. That of an exact multiple is zero.
pub(super) fn exact_modulo(number: Sym, divisor: Sym) -> Sym {
    let remainder = number - divisor * (number / divisor).floor();
    // The quotient may have been rounded across a whole number, either way.
    let (own, whole) = (remainder.signed_as(divisor), divisor.abs());
    let slack = number.rounding().min(whole * 1e-3) + whole * 2e-12;
    let excess = Sym::indicator(!own.lt(whole - slack)) - Sym::indicator(own.lt(-slack));
    let mended = remainder - divisor * excess;
    Sym::select(mended.abs().lt(slack), 0.0, mended)
}

#[cfg(test)]
mod tests {
    use super::*;
    use msgeo_graph::record;

    #[test]
    fn a_whole_multiple_of_a_decimal_has_no_remainder() {
        record(|| {
            for times in -50..=50 {
                let remainder = exact_modulo((f64::from(times) / 10.0).into(), 0.1.into());
                assert_eq!(remainder.now(), 0.0, "{times} tenths");
            }
            assert_eq!(exact_modulo((-7.0).into(), 3.0.into()).now(), 2.0);
            assert_eq!(exact_modulo(7.0.into(), (-3.0).into()).now(), -2.0);
        });
    }

    #[test]
    fn only_rounding_errors_are_snapped() {
        record(|| {
            assert_eq!(snapped((49.0 * (1.0 / 49.0)).into()).now(), 1.0);
            assert_eq!(snapped((1.0 - 1e-12).into()).now(), 1.0 - 1e-12);
        });
    }
}
