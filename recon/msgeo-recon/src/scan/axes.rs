//! The directions in which a scan is stretched.

use msgeo_solid::Volume;
use nalgebra::{Matrix3, Vector3};

/// About this many voxels are sampled. A choice: the axes only set a start.
const MOST_VOXELS: usize = 300_000;

/// The eigenvectors of a scan's structure tensor, which is the summed outer product of its gradient.
pub(super) struct PrincipalAxes {
    /// As columns, from the axis that crosses the least interface to the one that crosses the most.
    pub(super) axes: Matrix3<f64>,
    pub(super) eigenvalues: [f64; 3],
}

impl PrincipalAxes {
    pub(super) fn of(scan: &Volume) -> Self {
        let (size @ [width, height, _], spacing) = (scan.size(), scan.spacing());
        if size[0].min(size[1]) < 3 {
            return Self { axes: Matrix3::identity(), eigenvalues: [1.0; 3] };
        }
        let mut tensor = Matrix3::identity() * 1e-12;
        let inner = size.map(|side| side.max(3) - 2);
        let count: usize = inner.iter().product();
        for index in (0..count).step_by((count / MOST_VOXELS) | 1) {
            let corner =
                [index % inner[0], index / inner[0] % inner[1], index / inner[0] / inner[1]];
            let around = (0..27).map(|near| [near % 3, near / 3 % 3, near / 9]);
            let label = |[x, y, z]: &[usize; 3]| {
                let z = (corner[2] + z).min(size[2] - 1);
                scan.voxels()[(z * height + corner[1] + y) * width + corner[0] + x]
            };
            if around.clone().any(|near| label(&near) == super::OUTSIDE) {
                continue;
            }
            // The Sobel operator.
            let gradient: Vector3<f64> = around
                .filter(|near| label(near) != 0)
                .map(|near| {
                    Vector3::from_fn(|axis, _| (near[axis] as f64 - 1.0) / spacing[axis])
                        * near.map(|step| [1.0, 2.0, 1.0][step]).iter().product::<f64>()
                })
                .sum();
            tensor += gradient * gradient.transpose();
        }
        if size[2] == 1 {
            // A section's features are taken to be as deep as they are wide.
            tensor[(2, 2)] = 0.999 * tensor.symmetric_eigenvalues().max();
        }
        let modes = tensor.symmetric_eigen();
        let mut order = [0, 1, 2];
        order.sort_by(|&a, &b| modes.eigenvalues[a].total_cmp(&modes.eigenvalues[b]));
        Self {
            axes: Matrix3::from_columns(&order.map(|mode| modes.eigenvectors.column(mode))),
            eigenvalues: order.map(|mode| modes.eigenvalues[mode]),
        }
    }
}
