//! A mesh that is held in memory.

use msgeo_formats::stream::MeshSource;
use msgeo_scene::Scene;

use super::bounds::Bounds;
use super::contact::NONE;
use super::editable::Editable;
use super::{TRIANGLES_PER_PART, facets};

/// An [`Isosurface`](super::Isosurface) after sharpening or simplifying, with the same topology.
pub struct WholeMesh {
    pub(super) scene: Scene,
    pub(super) bounds: Bounds,
    pub(super) vertices: Vec<[f32; 3]>,
    pub(super) triangles: Vec<[u32; 3]>,
}

impl WholeMesh {
    /// The most triangles that may be left of the slabs in simplifying, since they are held in
    /// memory.
    pub const MAX_TRIANGLES: usize = 16_000_000;

    /// Some of the triangles as a mesh of their own, and the numbers that its vertices have here.
    pub(super) fn extract(&self, slots: &[u32]) -> (Editable, Vec<u32>) {
        let (mut renumbered, mut numbers) = (vec![NONE; self.vertices.len()], Vec::new());
        let mut renumber = |vertex: u32| {
            if renumbered[vertex as usize] == NONE {
                renumbered[vertex as usize] = numbers.len() as u32;
                numbers.push(vertex);
            }
            renumbered[vertex as usize]
        };
        let triangles =
            slots.iter().map(|&slot| self.triangles[slot as usize].map(&mut renumber)).collect();
        let positions = numbers.iter().map(|&vertex| self.vertices[vertex as usize]).collect();
        (Editable::new(positions, triangles, self.bounds), numbers)
    }
}

fn part_of<T>(items: &[T], part: usize) -> &[T] {
    items.chunks(TRIANGLES_PER_PART as usize).nth(part).unwrap_or_default()
}

impl MeshSource for WholeMesh {
    fn vertex_count(&self) -> u64 {
        self.vertices.len() as u64
    }

    fn triangle_count(&self) -> u64 {
        self.triangles.len() as u64
    }

    fn parts(&self) -> usize {
        self.triangles.len().max(self.vertices.len()).div_ceil(TRIANGLES_PER_PART as usize)
    }

    fn vertices(&self, part: usize) -> Vec<[f32; 3]> {
        part_of(&self.vertices, part).to_vec()
    }

    fn triangles(&self, part: usize) -> Vec<[u32; 3]> {
        part_of(&self.triangles, part).to_vec()
    }

    fn facets(&self, part: usize) -> Vec<[[f32; 3]; 3]> {
        facets(&self.vertices, part_of(&self.triangles, part))
    }

    fn lowest_corner(&self) -> [f32; 3] {
        self.bounds.corners[0].into()
    }
}
