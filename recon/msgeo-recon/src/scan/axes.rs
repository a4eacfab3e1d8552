//! The directions in which a scan is stretched.

use msgeo_solid::Volume;
use nalgebra::{Matrix3, Vector3};

/// The scan's principal axes as columns, from that crossed by the least boundary to that crossed
/// by the most, and how much crosses each.
pub(super) fn principal_axes(scan: &Volume) -> (Matrix3<f64>, [f64; 3]) {
    let (size @ [width, height, _], spacing) = (scan.size(), scan.spacing());
    if size.iter().any(|side| *side < 3) {
        return (Matrix3::identity(), [1.0; 3]);
    }
    let mut tensor = Matrix3::identity() * 1e-12;
    let inner = size.map(|side| side - 2);
    let count: usize = inner.iter().product();
    for index in (0..count).step_by((count / 300_000) | 1) {
        let corner = [index % inner[0], index / inner[0] % inner[1], index / inner[0] / inner[1]];
        let around = (0..27).map(|near| [near % 3, near / 3 % 3, near / 9]);
        let code = |[x, y, z]: &[usize; 3]| {
            scan.voxels()[((corner[2] + z) * height + corner[1] + y) * width + corner[0] + x]
        };
        if around.clone().any(|near| code(&near) == super::OUTSIDE) {
            continue;
        }
        let gradient: Vector3<f64> = around
            .filter(|near| code(near) != 0)
            .map(|near| {
                Vector3::from_fn(|axis, _| (near[axis] as f64 - 1.0) / spacing[axis])
                    * near.map(|step| [1.0, 2.0, 1.0][step]).iter().product::<f64>()
            })
            .sum();
        tensor += gradient * gradient.transpose();
    }
    let modes = tensor.symmetric_eigen();
    let mut order = [0, 1, 2];
    order.sort_by(|&a, &b| modes.eigenvalues[a].total_cmp(&modes.eigenvalues[b]));
    (
        Matrix3::from_columns(&order.map(|mode| modes.eigenvectors.column(mode))),
        order.map(|mode| modes.eigenvalues[mode]),
    )
}
