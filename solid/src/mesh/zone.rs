//! The part of a mesh that lies near sharp edges, which is all that sharpening edits.

use glam::{IVec3, Vec3};

use super::bounds::Bounds;
use super::contact::Aabb;
use super::creases::Crease;

/// The side of a block, in voxels. An edit reaches less far than this from the crease that it began
/// with.
const BLOCK: f32 = 4.0;

/// A set of blocks of voxels.
pub(super) struct Zone {
    bounds: Bounds,
    size: IVec3,
    blocks: Vec<bool>,
}

impl Zone {
    pub(super) fn around(creases: &[Crease], bounds: Bounds) -> Self {
        let size = ((bounds.corners[1] - bounds.corners[0]) / (BLOCK * bounds.voxel as f32))
            .as_ivec3()
            + 1;
        let mut zone = Self { bounds, size, blocks: vec![false; size.element_product() as usize] };
        for middle in creases.iter().map(|crease| crease.middle.as_vec3()) {
            Vec::from_iter(zone.near([middle; 2], BLOCK + 1.0))
                .into_iter()
                .for_each(|block| zone.blocks[block] = true);
        }
        zone
    }

    /// The blocks within `reach` voxels of a box.
    fn near(&self, [low, high]: Aabb, reach: f32) -> impl Iterator<Item = usize> + use<> {
        let (voxel, size) = (self.bounds.voxel as f32, self.size);
        let block = |point: Vec3| {
            ((point - self.bounds.corners[0]) / (BLOCK * voxel))
                .as_ivec3()
                .clamp(IVec3::ZERO, size - 1)
        };
        let (low, high) = (block(low - reach * voxel), block(high + reach * voxel));
        let rows = (low.z..=high.z)
            .flat_map(move |z| (low.y..=high.y).map(move |y| (z * size.y + y) * size.x));
        rows.flat_map(move |row| (low.x..=high.x).map(move |x| (row + x) as usize))
    }

    pub(super) fn has(&self, point: [f32; 3]) -> bool {
        self.near([point.into(); 2], 0.0).all(|block| self.blocks[block])
    }

    /// Whether every triangle that could reach into a box has its first corner in the zone.
    pub(super) fn holds(&self, within: Aabb) -> bool {
        self.near(within, 1.01).all(|block| self.blocks[block])
    }
}
