//! Sharpens a whole mesh: finds its creases, and has them mended in rounds.

use std::collections::HashSet;

use glam::{DVec3, Vec3};
use msgeo_formats::stream::MeshSource;
use rayon::prelude::*;

use super::contact::NONE;
use super::creases::{BATCH, Crease, Plane, PlaneFinder, are_alike};
use super::editable::REMOVED;
use super::sharpener::{IN_FACE, Sharpener};
use super::zone::Zone;
use super::{Isosurface, WholeMesh};
use crate::error::stopped;
use crate::{Result, Watch};

/// The most triangles near sharp edges, each of which takes about 100 bytes.
const MAX_EDITED: usize = 4_000_000;
/// Splitting an edge can uncover a corner, and that a few edges more.
const ROUNDS: usize = 8;
const TRIANGLES_AT_ONCE: usize = 1 << 20;
const CREASES_AT_ONCE: usize = 16 * BATCH;

impl Isosurface {
    /// The most triangles of a mesh that is sharpened, since it is held in memory.
    pub const MAX_SHARPENED: u64 = 20_000_000;

    /// With the solid's sharp edges and corners. `None` if it is too large for that.
    pub fn sharpened(&self, watch: Watch) -> Result<Option<WholeMesh>> {
        let mut report = |done: f64| {
            watch(done).continue_value().ok_or_else(|| stopped(&self.scene, "sharpening"))
        };
        if self.triangle_count() > Self::MAX_SHARPENED {
            return Ok(None);
        }
        let finder = PlaneFinder { value: &self.placer.value, bounds: self.placer.bounds };
        let mut mesh = self.gathered(|done| report(0.2 * done))?;
        let normals = normals(&mesh, &finder, |done| report(0.2 + 0.3 * done))?;
        let plane = |mesh: &WholeMesh, vertex: u32| {
            let [point, normal] =
                [&mesh.vertices, &normals].map(|all| Vec3::from(all[vertex as usize]).as_dvec3());
            (normal != DVec3::ZERO).then_some(Plane { point, normal })
        };
        let mut creases = Vec::new();
        for (done, triangles) in mesh.triangles.chunks(TRIANGLES_AT_ONCE).enumerate() {
            let edges = triangles
                .par_iter()
                .flat_map_iter(|&[a, b, c]| [[a, b], [b, c], [c, a]])
                .filter(|ends| ends[0] < ends[1]);
            let mut found: Vec<_> = (edges.filter_map(|ends| {
                let [a, b] = [plane(&mesh, ends[0])?, plane(&mesh, ends[1])?];
                (!are_alike(a.normal, b.normal)).then(|| {
                    Crease::new(
                        ends,
                        &[a, b].map(|it| it.point.as_vec3()),
                        vec![a, b],
                        &mesh.bounds,
                    )
                })
            }))
            .collect();
            finder.confirm(&mut found);
            let has_an_end_on_it = |crease: &Crease| {
                let at =
                    |end: usize| Vec3::from(mesh.vertices[crease.ends[end] as usize]).as_dvec3();
                (0..2).any(|end| {
                    crease.planes[1 - end].height(at(end)).abs() < IN_FACE * mesh.bounds.voxel
                })
            };
            creases.extend(
                found.into_iter().filter(|crease| crease.tip.is_some() || has_an_end_on_it(crease)),
            );
            if creases.len() > MAX_EDITED / 4 {
                return Ok(None);
            }
            report(0.5 + 0.2 * (done * TRIANGLES_AT_ONCE) as f64 / mesh.triangles.len() as f64)?;
        }

        let zone = Zone::around(&creases, mesh.bounds);
        let is_near =
            |slot: &u32| zone.has(mesh.vertices[mesh.triangles[*slot as usize][0] as usize]);
        let slots: Vec<u32> =
            (0..mesh.triangles.len() as u32).into_par_iter().filter(is_near).collect();
        if slots.len() > MAX_EDITED {
            return Ok(None);
        }
        let (editable, mut numbers) = mesh.extract(&slots);
        let planes = numbers.iter().map(|&vertex| Vec::from_iter(plane(&mesh, vertex))).collect();
        let mut renumbered = vec![NONE; mesh.vertices.len()];
        (0..).zip(&numbers).for_each(|(own, &vertex)| renumbered[vertex as usize] = own);
        creases
            .iter_mut()
            .for_each(|crease| crease.ends = crease.ends.map(|end| renumbered[end as usize]));
        drop((normals, renumbered));

        let mut sharpener =
            Sharpener { mesh: editable, planes, zone: &zone, flipped: HashSet::new() };
        for round in 0..ROUNDS {
            let (mut left, mut latest) = (Vec::new(), Vec::new());
            for (done, some) in creases.chunks(CREASES_AT_ONCE).enumerate() {
                // Mending takes one thread, so the others confirm what it last left.
                let (next, ()) =
                    rayon::join(|| sharpener.mend(some), || finder.confirm(&mut latest));
                left.extend(std::mem::replace(&mut latest, next));
                // Each round has about half as much to do as the last.
                let rounds = round as f64 + (done * CREASES_AT_ONCE) as f64 / creases.len() as f64;
                report(1.0 - 0.3 * 0.5_f64.powf(rounds))?;
            }
            finder.confirm(&mut latest);
            left.extend(latest);
            creases = left;
        }
        let (edited, known) = (sharpener.mesh, numbers.len());
        numbers.extend((mesh.vertices.len() as u32..).take(edited.positions.len() - known));
        numbers
            .iter()
            .zip(&edited.positions[..known])
            .for_each(|(&vertex, position)| mesh.vertices[vertex as usize] = *position);
        mesh.vertices.reserve_exact(edited.positions.len() - known);
        mesh.vertices.extend(&edited.positions[known..]);
        mesh.triangles.reserve_exact(edited.triangles.len() - slots.len());
        let mut triangles = edited
            .triangles
            .iter()
            .filter(|it| **it != REMOVED)
            .map(|it| it.map(|own| numbers[own as usize]));
        slots
            .iter()
            .zip(&mut triangles)
            .for_each(|(&slot, triangle)| mesh.triangles[slot as usize] = triangle);
        mesh.triangles.extend(triangles);
        Ok(Some(mesh))
    }

    fn gathered(&self, mut report: impl FnMut(f64) -> Result<()>) -> Result<WholeMesh> {
        let mut vertices = Vec::with_capacity(self.vertex_count() as usize);
        let mut triangles = Vec::with_capacity(self.triangle_count() as usize);
        let at_once = 2 * rayon::current_num_threads();
        for first in (0..self.parts()).step_by(at_once) {
            let parts = (first..self.parts().min(first + at_once)).into_par_iter();
            for part in
                parts.map(|part| (self.vertices(part), self.triangles(part))).collect::<Vec<_>>()
            {
                vertices.extend(part.0);
                triangles.extend(part.1);
            }
            report(first as f64 / self.parts() as f64)?;
        }
        Ok(WholeMesh { scene: self.scene.clone(), bounds: self.placer.bounds, vertices, triangles })
    }
}

/// The field's normal at each vertex; zero for one that only caps have.
fn normals(
    mesh: &WholeMesh,
    finder: &PlaneFinder,
    mut report: impl FnMut(f64) -> Result<()>,
) -> Result<Vec<[f32; 3]>> {
    let mut normals = vec![[0.0; 3]; mesh.vertices.len()];
    for triangle in &mesh.triangles {
        let corners @ [a, b, c] = triangle.map(|vertex| Vec3::from(mesh.vertices[vertex as usize]));
        if mesh.bounds.faces_of(&corners) == 0 {
            let (scale, [b, c]) = (mesh.bounds.voxel.recip() as f32, [b - a, c - a]);
            for normal in triangle.map(|vertex| vertex as usize) {
                normals[normal] =
                    (Vec3::from(normals[normal]) + (b * scale).cross(c * scale)).into();
            }
        }
    }
    let rounds =
        normals.chunks_mut(TRIANGLES_AT_ONCE / 2).zip(mesh.vertices.chunks(TRIANGLES_AT_ONCE / 2));
    let count = rounds.len();
    for (done, (normals, vertices)) in rounds.enumerate() {
        let batches = normals.par_chunks_mut(BATCH).zip(vertices.par_chunks(BATCH));
        batches.for_each_init(
            || finder.value.worker(),
            |worker, (normals, vertices)| {
                let wide = |vector: &[f32; 3]| Vec3::from(*vector).as_dvec3();
                let points = Vec::from_iter(
                    vertices
                        .iter()
                        .map(wide)
                        .zip(normals.iter().map(wide))
                        .filter(|it| it.1 != DVec3::ZERO),
                );
                for (normal, plane) in normals
                    .iter_mut()
                    .filter(|it| **it != [0.0; 3])
                    .zip(finder.planes(worker, &points))
                {
                    *normal = plane.normal.as_vec3().into();
                }
            },
        );
        report(done as f64 / count as f64)?;
    }
    Ok(normals)
}
