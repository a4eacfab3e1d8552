//! The bounding box that a mesh is clipped to, and which pairs of its faces are periodic.

use glam::{DVec3, Vec3};

/// A set of its faces is a byte, with a bit for each low face, and then one for each high face.
#[derive(Clone, Copy)]
pub(super) struct Bounds {
    pub(super) corners: [Vec3; 2],
    /// The longest side of a voxel.
    pub(super) voxel: f64,
    /// A bit for each axis across which the solid repeats.
    pub(super) periodic_axes: u8,
}

impl Bounds {
    pub(super) fn faces_at(&self, point: Vec3) -> u8 {
        (point.cmpeq(self.corners[0]).bitmask() | point.cmpeq(self.corners[1]).bitmask() << 3) as u8
    }

    /// The faces that contain all of these points.
    pub(super) fn faces_of(&self, points: &[Vec3]) -> u8 {
        points.iter().fold(u8::MAX, |all, point| all & self.faces_at(*point))
    }

    pub(super) fn periodic_faces_at(&self, point: Vec3) -> u8 {
        self.faces_at(point) & (self.periodic_axes | self.periodic_axes << 3)
    }

    pub(super) fn outward_normals(faces: u8) -> impl Iterator<Item = DVec3> {
        let normal = |face: usize| DVec3::AXES[face % 3] * if face < 3 { -1.0 } else { 1.0 };
        (0..6).filter(move |face| faces >> face & 1 == 1).map(normal)
    }

    /// Each set of axes along which something in these faces has a periodic image.
    pub(super) fn shifts(faces: u8) -> impl Iterator<Item = u8> {
        let axes = (faces | faces >> 3) & 7;
        (1..8).filter(move |shift| shift & !axes == 0)
    }

    pub(super) fn shifted(&self, mut point: Vec3, axes: u8) -> Vec3 {
        for axis in (0..3).filter(|axis| axes >> axis & 1 == 1) {
            point[axis] = self.corners[usize::from(point[axis] == self.corners[0][axis])][axis];
        }
        point
    }

    /// The nearest point within the box, if that is within a tenth of a voxel.
    pub(super) fn snap_inside(&self, point: DVec3) -> Option<Vec3> {
        let held = point.as_vec3().clamp(self.corners[0], self.corners[1]);
        (held.as_dvec3().distance(point) < 0.1 * self.voxel).then_some(held)
    }

    /// Triangles nearer than this could cross once their coordinates are moved and rounded.
    pub(super) fn clearance(&self) -> f64 {
        let [low, high] = self.corners;
        f64::from(low.abs().max(high.abs()).max_element() * f32::EPSILON)
    }
}
