//! Arithmetic whose result must land on the same side of a jump in `f32` as in `f64`.
//!
//! A formula that is level between jumps can sit exactly on another function's jump over a whole
//! region, as `floor(x) / 7` does on that of `floor`. A rounding error there would change the picture.

use msgeo_graph::Sym;
use sdf_core::Real;

/// The nearest multiple of a half, if only rounding can have kept a product or quotient from it.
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
