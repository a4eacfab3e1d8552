//! A scene's solid as a closed, manifold, outward-facing mesh, by marching cubes.
//!
//! The signs at the nodes of a grid alone decide the triangles, so that no rounding can open the
//! mesh, and its size is known before a vertex is placed. The outermost nodes lie on the scene's
//! bounds, where flat caps close the surface.

mod bounds;
mod cases;
mod collapse;
mod contact;
mod creases;
mod crossings;
mod editable;

mod layer;
mod periodic;
mod sharpen;
mod sharpener;
mod simplify;
mod whole;
mod zone;

use std::ops::Range;

use msgeo_diagnostic::{Diagnostic, option_after, text};
use msgeo_formats::stream::MeshSource;
use msgeo_scene::{Scene, Target};
use rayon::prelude::*;

use crate::error::in_scene;
use crate::sampling::{Bits, sample};
use crate::{Connectivity, Crumbs, Grid, Result, Watch};
use crossings::VertexPlacer;
pub use whole::WholeMesh;

/// Small enough that a few encoded parts for each core take little memory.
const TRIANGLES_PER_PART: u64 = 1 << 18;

/// The boundary of a solid, whose vertices and triangles are made on demand, slab by slab.
///
/// Sharp edges are bevelled, except those on the bounds, until it is [sharpened](Self::sharpened).
/// No two vertices are equal, even in single precision, and no triangle is degenerate.
pub struct Isosurface {
    scene: Scene,
    signs: Bits,
    placer: VertexPlacer,
    /// How many come before each layer of nodes, and then how many there are in all.
    vertices_before: Vec<u64>,
    triangles_before: Vec<u64>,
    parts: Vec<Range<usize>>,
}

impl Isosurface {
    /// The most triangles that a surface may have.
    pub const MAX_TRIANGLES: u64 = 1_000_000_000;

    /// Samples a solid or a fill at the corners of the grid's voxels, stretched to its bounds.
    pub fn new(scene: &Scene, target: Target, grid: &Grid, watch: Watch) -> Result<Self> {
        let mut placer = VertexPlacer::new(scene, target, grid)?;
        let mut signs = sample(scene, target, &placer.lattice, watch)?;
        placer.bounds.periodic_axes =
            periodic::match_faces(&mut signs, &placer.value, &placer.lattice, &placer.nodes);
        Self::of_signs(scene, signs, placer)
    }

    fn of_signs(scene: &Scene, signs: Bits, placer: VertexPlacer) -> Result<Self> {
        let layers = (0..signs.size[2]).into_par_iter();
        let counts: Vec<_> = layers.map(|z| layer::count(&signs, z)).collect();
        let [vertices_before, triangles_before] = [0, 1].map(|kind| {
            let totals = counts.iter().scan(0, |total, count| {
                *total += count[kind];
                Some(*total)
            });
            std::iter::once(0).chain(totals).collect::<Vec<u64>>()
        });
        let triangles = triangles_before[counts.len()];
        if triangles > Self::MAX_TRIANGLES {
            let message = format!(
                "the mesh would have {triangles} triangles, and the limit is {}",
                Self::MAX_TRIANGLES
            );
            let fault = Diagnostic::new("too_large", message)
                .remedy(text!("use {}", option_after("a larger", "voxel")));
            return Err(in_scene(scene, fault));
        }
        let parts = slabs(&triangles_before, TRIANGLES_PER_PART);
        Ok(Self { scene: scene.clone(), signs, placer, vertices_before, triangles_before, parts })
    }

    /// The solid's connected components. A closed cavity does not count as one.
    pub fn connectivity(&self) -> Connectivity {
        Connectivity::of(&self.signs)
    }

    /// For x, y and z: whether the solid repeats across its bounds, whose two faces then have the
    /// same triangles.
    pub fn matched_axes(&self) -> [bool; 3] {
        std::array::from_fn(|axis| self.placer.bounds.periodic_axes >> axis & 1 == 1)
    }

    /// The pieces that are far smaller than the largest. In a scene with a period, pieces join
    /// across periodic faces.
    pub fn crumbs(&self) -> Crumbs {
        Crumbs::of(
            &self.signs,
            self.matched_axes().map(|is_matched| is_matched && self.scene.has_period()),
        )
    }

    /// Removes the [`Crumbs`] that were found in a surface on the same grid.
    pub fn without(mut self, crumbs: &Crumbs) -> Result<Self> {
        crumbs.clear(&mut self.signs);
        self.placer.bounds.periodic_axes &= periodic::equal_faces(&self.signs);
        Self::of_signs(&self.scene, self.signs, self.placer)
    }

    fn vertices_of(&self, layers: Range<usize>) -> Vec<[f32; 3]> {
        let count = self.vertices_before[layers.end] - self.vertices_before[layers.start];
        let mut vertices = Vec::with_capacity(count as usize);
        layers.for_each(|z| self.placer.place_layer(&self.signs, z, &mut vertices));
        vertices
    }

    /// The layers' first vertex is numbered `first`.
    fn triangles_of(&self, layers: Range<usize>, first: u32) -> Vec<[u32; 3]> {
        let count = self.triangles_before[layers.end] - self.triangles_before[layers.start];
        let mut triangles = Vec::with_capacity(count as usize);
        layer::triangulate(&self.signs, layers, first, &mut triangles);
        triangles
    }

    /// A slab as a mesh of its own, with the next layer's vertices after those that it owns.
    fn slab(&self, layers: Range<usize>) -> (Vec<[f32; 3]>, Vec<[u32; 3]>) {
        let reached = layers.start..self.signs.size[2].min(layers.end + 1);
        (self.vertices_of(reached), self.triangles_of(layers, 0))
    }
}

impl MeshSource for Isosurface {
    fn vertex_count(&self) -> u64 {
        self.vertices_before[self.signs.size[2]]
    }

    fn triangle_count(&self) -> u64 {
        self.triangles_before[self.signs.size[2]]
    }

    fn parts(&self) -> usize {
        self.parts.len()
    }

    fn vertices(&self, part: usize) -> Vec<[f32; 3]> {
        self.vertices_of(self.parts[part].clone())
    }

    fn triangles(&self, part: usize) -> Vec<[u32; 3]> {
        let layers = &self.parts[part];
        self.triangles_of(layers.clone(), self.vertices_before[layers.start] as u32)
    }

    fn facets(&self, part: usize) -> Vec<[[f32; 3]; 3]> {
        let (vertices, triangles) = self.slab(self.parts[part].clone());
        facets(&vertices, &triangles)
    }

    fn lowest_corner(&self) -> [f32; 3] {
        self.placer.bounds.corners[0].into()
    }
}

fn facets(vertices: &[[f32; 3]], triangles: &[[u32; 3]]) -> Vec<[[f32; 3]; 3]> {
    triangles.iter().map(|corners| corners.map(|index| vertices[index as usize])).collect()
}

/// Groups the layers into slabs of about this many triangles.
fn slabs(triangles_before: &[u64], triangles: u64) -> Vec<Range<usize>> {
    let (mut slabs, mut start, layers) = (Vec::new(), 0, triangles_before.len() - 1);
    for end in 1..=layers {
        // The top layer is no seam: all its triangles are in the slab below, which must own it.
        let is_seam = end + 1 < layers;
        if end == layers || is_seam && triangles_before[end] - triangles_before[start] >= triangles
        {
            slabs.push(start..end);
            start = end;
        }
    }
    slabs
}

#[cfg(test)]
mod tests {
    #[test]
    fn the_top_layer_is_never_a_slab_of_its_own() {
        assert_eq!(super::slabs(&[0, 10, 20, 30, 30], 10), [0..1, 1..2, 2..4]);
    }
}
