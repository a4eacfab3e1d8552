//! Normals at a mesh's corners, for smooth shading.

use super::Triangle;
use glam::DVec3;
use std::collections::HashMap;

/// For each corner, the mean normal of the faces around it that lie within `crease` radians of its
/// own face. Each counts by its angle there, so that the triangulation does not matter.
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
