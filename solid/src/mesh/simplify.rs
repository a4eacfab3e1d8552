//! Simplifies each slab by itself, and then the seams between them.

use msgeo_diagnostic::{Diagnostic, option_after, text};
use msgeo_formats::stream::MeshSource;
use msgeo_scene::Scene;
use rayon::prelude::*;

use super::bounds::Bounds;
use super::collapse::Decimator;
use super::editable::Editable;
use super::{Isosurface, WholeMesh, slabs};
use crate::error::{in_scene, stopped};
use crate::{Result, Watch};

/// Thicker slabs leave fewer seams, and take more memory.
const SLAB_TRIANGLES: [u64; 2] = [1 << 16, 1 << 21];
const MAX_SLABS_AT_ONCE: usize = 4;
/// About the share of the work that the slabs take.
const SLABS_SHARE: f64 = 0.8;
const ANY_HEIGHT: [f32; 2] = [f32::NEG_INFINITY, f32::INFINITY];

struct Slab {
    mesh: Editable,
    /// Its vertices' indices in the whole mesh.
    numbers: Vec<u32>,
    /// No other slab's triangle can cross one that lies between these.
    free_heights: [f32; 2],
}

/// The triangles of a whole mesh that make one slab, and their range along z.
#[derive(Clone)]
struct SlabTriangles {
    slots: Vec<u32>,
    low: f32,
    high: f32,
}

/// What is left of some slabs, with the whole mesh's numbers for the vertices.
#[derive(Default)]
struct SimplifiedSlabs {
    vertices: Vec<(u32, [f32; 3])>,
    triangles: Vec<[u32; 3]>,
    errors: Vec<f32>,
}

impl SimplifiedSlabs {
    fn add(&mut self, mesh: &Decimator, number: impl Fn(u32) -> u32) {
        self.vertices.extend(mesh.vertices().map(|(vertex, position)| (number(vertex), position)));
        for (corners, error) in mesh.triangles() {
            self.triangles.push(corners.map(&number));
            self.errors.push(error);
        }
    }

    /// Takes each vertex once, and makes the triangles refer to their places.
    fn take_vertices(&mut self) -> Vec<[f32; 3]> {
        let mut vertices = std::mem::take(&mut self.vertices);
        vertices.par_sort_unstable_by_key(|vertex| vertex.0);
        vertices.dedup_by_key(|vertex| vertex.0);
        self.triangles.as_flattened_mut().par_iter_mut().for_each(|number| {
            *number = vertices.partition_point(|known| known.0 < *number) as u32;
        });
        vertices.into_iter().map(|vertex| vertex.1).collect()
    }
}

fn slab_size(mesh: &impl MeshSource) -> u64 {
    (mesh.triangle_count() / 8).clamp(SLAB_TRIANGLES[0], SLAB_TRIANGLES[1])
}

impl Isosurface {
    /// Removes vertices for as long as the mesh stays within `tolerance` of where it was, and no
    /// triangles cross.
    pub fn simplified(&self, tolerance: f64, watch: Watch) -> Result<WholeMesh> {
        let slabs = slabs(&self.triangles_before, slab_size(self));
        let slab = |index: usize| {
            let ((vertices, triangles), first) =
                (self.slab(slabs[index].clone()), self.vertices_before[slabs[index].start] as u32);
            let numbers = (first..).take(vertices.len()).collect();
            Slab {
                mesh: Editable::new(vertices, triangles, self.placer.bounds),
                numbers,
                free_heights: ANY_HEIGHT,
            }
        };
        simplify((&self.scene, self.placer.bounds), slabs.len(), slab, tolerance, watch)
    }
}

impl WholeMesh {
    /// As [`Isosurface::simplified`].
    pub fn simplified(&self, tolerance: f64, watch: Watch) -> Result<Self> {
        let heights =
            |triangle: &[u32; 3]| triangle.map(|vertex| self.vertices[vertex as usize][2]);
        // Most triangles are in the order of their layers.
        let mut cuts = Vec::from_iter(
            self.triangles
                .iter()
                .step_by(slab_size(self) as usize)
                .skip(1)
                .map(|it| heights(it)[0]),
        );
        cuts.sort_unstable_by(f32::total_cmp);
        let empty =
            SlabTriangles { slots: Vec::new(), low: f32::INFINITY, high: f32::NEG_INFINITY };
        let mut slabs = vec![empty; cuts.len() + 1];
        for (slot, [a, b, c]) in (0..).zip(self.triangles.iter().map(heights)) {
            let SlabTriangles { slots, low, high } =
                &mut slabs[cuts.partition_point(|cut| *cut <= a)];
            (*low, *high) = (low.min(a).min(b).min(c), high.max(a).max(b).max(c));
            slots.push(slot);
        }
        let slab = |index: usize| {
            let ((mesh, numbers), clearance) =
                (self.extract(&slabs[index].slots), 4.0 * self.bounds.clearance() as f32);
            let below = slabs[..index].iter().fold(ANY_HEIGHT[0], |most, slab| most.max(slab.high));
            let above =
                slabs[index + 1..].iter().fold(ANY_HEIGHT[1], |least, slab| least.min(slab.low));
            Slab { mesh, numbers, free_heights: [below + clearance, above - clearance] }
        };
        simplify((&self.scene, self.bounds), slabs.len(), slab, tolerance, watch)
    }
}

fn simplify(
    (scene, bounds): (&Scene, Bounds),
    count: usize,
    slab: impl Fn(usize) -> Slab + Sync,
    tolerance: f64,
    watch: Watch,
) -> Result<WholeMesh> {
    if !(tolerance > 0.0 && tolerance.is_finite()) {
        let fault =
            Diagnostic::new("invalid_option", format!("the tolerance cannot be {tolerance}"))
                .remedy("give a tolerance above 0 to simplify to");
        return Err(in_scene(scene, fault));
    }
    let mut report =
        |done: f64| watch(done).continue_value().ok_or_else(|| stopped(scene, "simplifying"));
    let (at_once, mut remains) =
        (rayon::current_num_threads().min(MAX_SLABS_AT_ONCE), SimplifiedSlabs::default());
    for round in (0..count).step_by(at_once).map(|first| first..count.min(first + at_once)) {
        let shrunk = round.clone().into_par_iter().map(|index| {
            let Slab { mesh, numbers, free_heights } = slab(index);
            let errors = vec![0.0; mesh.triangles.len()];
            let mut mesh = Decimator::new(mesh, errors, free_heights, tolerance);
            while mesh.sweep() {}
            (mesh, numbers)
        });
        for (mesh, numbers) in shrunk.collect::<Vec<_>>() {
            remains.add(&mesh, |vertex| numbers[vertex as usize]);
        }
        if remains.triangles.len() > WholeMesh::MAX_TRIANGLES {
            let message = format!(
                "over {} triangles are left, which is the limit for simplifying",
                WholeMesh::MAX_TRIANGLES
            );
            let fault = Diagnostic::new("too_large", message)
                .remedy(text!("use a larger tolerance or {}", option_after("a larger", "voxel")));
            return Err(in_scene(scene, fault));
        }
        report(SLABS_SHARE * round.end as f64 / count as f64)?;
    }
    let joined = Editable::new(remains.take_vertices(), remains.triangles, bounds);
    let mut mesh = Decimator::new(joined, remains.errors, ANY_HEIGHT, tolerance);
    while mesh.sweep() {
        report(SLABS_SHARE)?;
    }
    let mut remains = SimplifiedSlabs::default();
    remains.add(&mesh, |vertex| vertex);
    Ok(WholeMesh {
        scene: scene.clone(),
        bounds,
        vertices: remains.take_vertices(),
        triangles: remains.triangles,
    })
}
