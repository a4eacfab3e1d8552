//! Which way a phase's fibres, struts or plates run, from the normals of its surface.

use std::array::from_fn;

use nalgebra::{Matrix3, Vector3};

use super::surface::{area_share, codes, mean_over_faces};
use crate::{Label, LabelVolume};

/// Beyond this many voxels, only some faces are looked at.
const MAX_SEARCHED_VOXELS: usize = 1 << 20;

/// The directions of a phase. Each tensor has a trace of 1.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Orientation {
    /// The orientation tensor: the mean of p pᵀ over the directions p of fibres, by their area. It
    /// is a third of the identity if no direction is preferred. Plates count as all their directions.
    pub tensor: [[f64; 3]; 3],
    /// Its eigenvalues, from the largest.
    pub principal_values: [f64; 3],
    /// The unit direction of each of those.
    pub principal_directions: [[f64; 3]; 3],
    /// The mean of n nᵀ over the surface's unit normals.
    pub normal_tensor: [[f64; 3]; 3],
}

/// The orientation of a phase, if it has a surface. In a section, it is that within the plane.
pub fn orientation(volume: &LabelVolume, phase: Label) -> Option<Orientation> {
    let (codes, mut normals) = (codes(volume, phase), Matrix3::zeros());
    for axis in (0..3).filter(|&axis| volume.size()[axis] > 1) {
        let outer = |normal: [f64; 3]| -> [f64; 9] {
            from_fn(|at| normal[at / 3] * normal[at % 3] * area_share(normal))
        };
        let (mean, faces) =
            mean_over_faces(volume, (&codes, axis, MAX_SEARCHED_VOXELS), |_| true, outer)
                .unwrap_or_default();
        normals += Matrix3::from_row_slice(&mean) * faces / volume.spacing()[axis];
    }
    let is_spanned = Vector3::from(volume.size().map(|side| f64::from(side > 1)));
    if normals.trace() <= 0.0 || is_spanned.sum() < 2.0 {
        return None;
    }
    normals /= normals.trace();
    // A fibre's normals spread evenly over the directions across it.
    let mut modes = (Matrix3::from_diagonal(&is_spanned) - normals * (is_spanned.sum() - 1.0))
        .symmetric_eigen();
    modes.eigenvalues.apply(|value| *value = value.max(0.0));
    modes.eigenvalues /= modes.eigenvalues.sum();
    let mut order = [0, 1, 2];
    order.sort_by(|&a, &b| modes.eigenvalues[b].total_cmp(&modes.eigenvalues[a]));
    let direction = |mode: usize| {
        let vector = modes.eigenvectors.column(mode);
        (vector * vector[vector.iamax()].signum()).map(|part| part + 0.0).into()
    };
    Some(Orientation {
        tensor: modes.recompose().into(),
        principal_values: order.map(|mode| modes.eigenvalues[mode]),
        principal_directions: order.map(direction),
        normal_tensor: normals.into(),
    })
}
