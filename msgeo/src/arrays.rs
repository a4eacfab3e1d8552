//! Arrays for a scene to hold.

use crate::description::PackedArray;
use crate::{Error, Result};
use msgeo_diagnostic::Diagnostic;

/// Packs numbers as the `data` of a grid or a volume. `shape` is (z, y, x), (y, x) or (x), and x
/// varies fastest.
pub fn pack_array(shape: &[usize], values: &[f32]) -> Result<PackedArray> {
    if shape.iter().try_fold(1_usize, |all, side| all.checked_mul(*side)) != Some(values.len()) {
        let message = format!("{} values do not make an array of shape {shape:?}", values.len());
        return Err(Error::input(Diagnostic::new("shape_mismatch", message)));
    }
    Ok(msgeo_formats::packed::of_floats(shape, values).into())
}
