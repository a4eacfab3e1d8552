//! Simplifies each slab by itself, and then the seams between them.

use msgeo_formats::stream::MeshSource;
use rayon::prelude::*;

use super::collapse::Shrinking;
use super::{Isosurface, TRIANGLES_PER_PART, facets, slabs};
use crate::grid::refusal;
use crate::{Result, Watch};

/// Thicker slabs leave fewer seams, and take more memory.
const SLAB_TRIANGLES: [u64; 2] = [1 << 16, 1 << 21];
const MOST_SLABS_AT_ONCE: usize = 4;
/// About the share of the work that the slabs take.
const SLABS_SHARE: f64 = 0.8;

/// A [`Isosurface`] with fewer triangles, and the same topology.
pub struct Simplified {
    vertices: Vec<[f32; 3]>,
    triangles: Vec<[u32; 3]>,
}

impl Simplified {
    /// The most triangles that may be left of the slabs, since they are held in memory.
    pub const MAX_TRIANGLES: usize = 16_000_000;
}

/// What is left of some slabs, with the surface's own numbers for the vertices.
#[derive(Default)]
struct Remains {
    numbers: Vec<u32>,
    vertices: Vec<[f32; 3]>,
    triangles: Vec<[u32; 3]>,
    errors: Vec<f32>,
}

impl Remains {
    /// Takes a mesh whose vertices are numbered from `first`, and of which it owns `owned`.
    fn add(&mut self, mesh: &Shrinking, first: u32, owned: usize) {
        for (number, position) in mesh.vertices().take_while(|vertex| (vertex.0 as usize) < owned) {
            self.numbers.push(first + number);
            self.vertices.push(position);
        }
        for (corners, error) in mesh.triangles() {
            self.triangles.push(corners.map(|number| first + number));
            self.errors.push(error);
        }
    }

    /// Makes the triangles refer to places in `vertices`.
    fn renumbered(mut self) -> Self {
        let numbers = std::mem::take(&mut self.numbers);
        self.triangles.as_flattened_mut().par_iter_mut().for_each(|number| {
            *number = numbers.partition_point(|known| known < number) as u32;
        });
        self
    }
}

impl Isosurface {
    /// Removes vertices for as long as the mesh stays within `tolerance` of where it was.
    pub fn simplified(&self, tolerance: f64, watch: Watch) -> Result<Simplified> {
        if !(tolerance > 0.0 && tolerance.is_finite()) {
            return Err(refusal(&self.scene, "give a tolerance above 0 to simplify to"));
        }
        let stopped = || refusal(&self.scene, "simplifying was stopped");
        let size = (self.triangle_count() / 8).clamp(SLAB_TRIANGLES[0], SLAB_TRIANGLES[1]);
        let (slabs, mut remains) = (slabs(&self.triangles_before, size), Remains::default());
        for round in slabs.chunks(rayon::current_num_threads().min(MOST_SLABS_AT_ONCE)) {
            let shrunk = round.par_iter().map(|layers| {
                let (vertices, triangles) = self.slab(layers.clone());
                let errors = vec![0.0; triangles.len()];
                let mut mesh = Shrinking::new(vertices, triangles, errors, tolerance);
                while mesh.sweep() {}
                mesh
            });
            for (layers, mesh) in round.iter().zip(shrunk.collect::<Vec<_>>()) {
                let [first, end] = [layers.start, layers.end].map(|z| self.vertices_before[z]);
                remains.add(&mesh, first as u32, (end - first) as usize);
            }
            if remains.triangles.len() > Simplified::MAX_TRIANGLES {
                let message = format!(
                    "over {} triangles are left, which is the limit for simplifying; use a larger \
                     tolerance or a larger `voxel` option",
                    Simplified::MAX_TRIANGLES
                );
                return Err(refusal(&self.scene, message));
            }
            let done = round[round.len() - 1].end as f64 / self.signs.size[2] as f64;
            if watch(SLABS_SHARE * done).is_break() {
                return Err(stopped());
            }
        }
        let Remains { vertices, triangles, errors, .. } = remains.renumbered();
        let mut mesh = Shrinking::new(vertices, triangles, errors, tolerance);
        while mesh.sweep() {
            if watch(SLABS_SHARE).is_break() {
                return Err(stopped());
            }
        }
        let mut remains = Remains::default();
        remains.add(&mesh, 0, usize::MAX);
        let Remains { vertices, triangles, .. } = remains.renumbered();
        Ok(Simplified { vertices, triangles })
    }
}

fn part_of<T>(items: &[T], part: usize) -> &[T] {
    items.chunks(TRIANGLES_PER_PART as usize).nth(part).unwrap_or_default()
}

impl MeshSource for Simplified {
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
}
