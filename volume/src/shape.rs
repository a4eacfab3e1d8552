//! The checks on a volume's size and spacing.

use msgeo_diagnostic::Diagnostic;

use crate::Result;

/// Checks that there are voxels, and that there are as many as `size` says.
pub(crate) fn check_size(size: [usize; 3], count: usize) -> Result<()> {
    let expected = size.iter().try_fold(1, |product: usize, &side| product.checked_mul(side));
    if count == 0 || expected != Some(count) {
        let message = format!("{count} voxels do not make a volume of size {size:?}");
        return Err(Diagnostic::new("shape_mismatch", message));
    }
    Ok(())
}

pub(crate) fn check_spacing(spacing: [f64; 3]) -> Result<()> {
    if !spacing.iter().all(|side| side.is_finite() && *side > 0.0) {
        let message = format!("a voxel's sides must be above 0: {spacing:?}");
        return Err(Diagnostic::new("invalid_spacing", message));
    }
    Ok(())
}
