//! Normals at a mesh's corners, for smooth shading.

use super::Triangle;
use glam::DVec3;
use std::collections::HashMap;

/// For each corner, the mean normal of the faces around it that lie within `crease` radians of its
/// own face. Each is weighted by its angle at the corner, so that the triangulation does not
/// matter.
pub(super) fn at_corners(triangles: &[Triangle], crease: f64) -> Vec<[DVec3; 3]> {
    let normal = |[a, b, c]: &Triangle| (*b - *a).cross(*c - *a).normalize_or_zero();
    let key = |corner: DVec3| (corner + 0.0).to_array().map(f64::to_bits);
    let mut around = HashMap::<_, Vec<(DVec3, f64)>>::new();
    for triangle in triangles.iter().filter(|triangle| normal(triangle) != DVec3::ZERO) {
        for (index, &corner) in triangle.iter().enumerate() {
            let [next, last] = [1, 2].map(|step| triangle[(index + step) % 3] - corner);
            around
                .entry(key(corner))
                .or_default()
                .push((normal(triangle), next.angle_between(last)));
        }
    }
    let least = crease.cos() - 1e-9;
    let shade = |triangle: &Triangle| {
        let own = normal(triangle);
        triangle.map(|corner| {
            let faces = around.get(&key(corner)).into_iter().flatten();
            let alike = faces.filter(|face| face.0.dot(own) >= least);
            alike.map(|&(normal, angle)| normal * angle).sum::<DVec3>().normalize_or(own)
        })
    };
    triangles.iter().map(shade).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_cube_is_smoothed_only_if_its_edges_are_within_the_crease_angle() {
        let file = crate::mesh::cube(1.0);
        let corner = |index: u32| glam::Vec3::from(file.vertices[index as usize]).as_dvec3();
        let triangles = Vec::from_iter(file.triangles.iter().map(|face| face.map(corner)));
        let [flat, smooth] = [89.0_f64, 91.0].map(|it| at_corners(&triangles, it.to_radians()));
        for (at, [a, b, c]) in triangles.into_iter().enumerate() {
            let face = (b - a).cross(c - a).normalize();
            assert!(flat[at].iter().all(|normal| normal.abs_diff_eq(face, 1e-12)));
            // Weighted by angle, the three faces at a corner count equally, however they are cut.
            for (normal, corner) in smooth[at].iter().zip([a, b, c]) {
                assert!(normal.abs_diff_eq(corner.normalize(), 1e-12));
            }
        }
    }
}
