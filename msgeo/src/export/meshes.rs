//! A solid as one mesh, or as a body for each material.

use super::Exported;
use super::exporter::Exporter;
use crate::text::{bytes, grouped};
use crate::{Material, Result, Stage, Target};
use glam::Vec3;
use msgeo_diagnostic::{Diagnostic, Text, option, option_after, text};
use msgeo_formats::stream::{Body, MeshFormat, MeshSource, write_bodies};
use msgeo_solid::{Connectivity, Crumbs, Grid, Isosurface, Occupancy};
use std::path::Path;

/// A mesh above this size gets a hint on how to shrink it.
const LARGE_BYTES: u64 = 200_000_000;

/// A scan is meshed more finely if it would lose more than this share of its volume.
const MAX_VOLUME_ERROR: f64 = 0.0095;
const MAX_REFINED_TRIANGLES: u64 = 20_000_000;

/// The surface of the whole solid.
pub(super) struct SolidSurface {
    pub(super) surface: Isosurface,
    /// The small pieces that were left out of it.
    dropped: Crumbs,
    connectivity: Connectivity,
}

impl Exporter<'_> {
    fn surface_of(&self, target: Target) -> Result<Isosurface> {
        self.log
            .stage(Stage::Sampling, |watch| Isosurface::new(self.scene, target, &self.grid, watch))
    }

    /// Whether flat triangles cut too much off a scan, and there is room for four times as many.
    fn misses_the_volume(&self, surface: &Isosurface) -> Result<bool> {
        if 4 * surface.triangle_count() > MAX_REFINED_TRIANGLES
            || 8 * self.grid.count() > Grid::MAX_VOXELS / 8
        {
            return Ok(false);
        }
        let vertices = Vec::from_iter((0..surface.parts()).flat_map(|part| surface.vertices(part)));
        let cone = |triangle: [u32; 3]| {
            let [a, b, c] = triangle.map(|at| Vec3::from(vertices[at as usize]).as_dvec3());
            a.dot(b.cross(c)) / 6.0
        };
        let own: f64 =
            (0..surface.parts()).flat_map(|part| surface.triangles(part)).map(cone).sum();
        let voxels = self.log.stage(Stage::Sampling, |watch| {
            Occupancy::new(self.scene, self.target, &self.grid, watch)
        })?;
        let wanted = voxels.count() as f64 * self.grid.spacing[0].powi(3);
        Ok((own - wanted).abs() > MAX_VOLUME_ERROR * wanted)
    }

    pub(super) fn surface(&mut self) -> Result<SolidSurface> {
        self.announce("")?;
        let (mut surface, mut dropped) = (self.surface_of(self.target)?, Crumbs::default());
        if self.is_on_a_scans_voxels() && self.misses_the_volume(&surface)? {
            self.log.status("Halving the voxels, to keep the volume of its thin parts");
            self.grid = Grid::new(self.scene, Some(self.grid.spacing[0] / 2.0))?;
            surface = self.surface_of(self.target)?;
        }
        if self.options.drop_crumbs {
            dropped = surface.crumbs();
            surface = surface.without(&dropped)?;
            self.report_dropped(&dropped);
        }
        let connectivity = self.check_pieces(surface.connectivity())?;
        Ok(SolidSurface { surface, dropped, connectivity })
    }

    /// Sharpened and simplified, as far as that is asked for.
    pub(super) fn finished(&mut self, surface: Isosurface) -> Result<Box<dyn MeshSource>> {
        let mut sharpened = None;
        if !self.options.bevel && !self.scene.is_smooth() {
            sharpened = self.log.stage(Stage::Sharpening, |watch| surface.sharpened(watch))?;
            if sharpened.is_none() {
                let message =
                    "this mesh is too large to sharpen, so its edges are bevelled by up to a voxel";
                let remedy = text!(
                    "use {}, or accept that with {}",
                    option_after("a larger", "voxel"),
                    option("bevel")
                );
                self.log.warn(Diagnostic::new("edges_bevelled", message).remedy(remedy));
            }
        }
        let Some(tolerance) = self.options.simplify else {
            return Ok(sharpened.map_or(Box::new(surface), |mesh| Box::new(mesh)));
        };
        self.log.status(format!("Simplifying {} triangles", grouped(surface.triangle_count())));
        let simplified = self.log.stage(Stage::Simplifying, |watch| match sharpened {
            Some(mesh) => mesh.simplified(tolerance, watch),
            None => surface.simplified(tolerance, watch),
        })?;
        Ok(Box::new(simplified))
    }

    /// The materials that get a body of their own; none if the file holds one mesh.
    fn materials_apart(&self, format: MeshFormat) -> Result<Vec<Material>> {
        if format != MeshFormat::ThreeMf || self.target != Target::Solid {
            return Ok(Vec::new());
        }
        let (mut materials, are_labelled) =
            (self.scene.materials()?, self.options.labels.is_some());
        materials.retain(|material| material.is_solid || are_labelled);
        Ok(if materials.len() > 1 || are_labelled { materials } else { Vec::new() })
    }

    pub(super) fn write_mesh(mut self, path: &Path, format: MeshFormat) -> Result<Exported> {
        let SolidSurface { surface, dropped, connectivity } = self.surface()?;
        let (matched_axes, mut materials, mut meshes) =
            (surface.matched_axes(), Vec::new(), Vec::new());
        for material in self.materials_apart(format)? {
            let of = if self.options.labels.is_some() { Target::Material } else { Target::SolidOf };
            let own = self.surface_of(of(material.label))?.without(&dropped)?;
            if own.triangle_count() > 0 {
                meshes.push(self.finished(own)?);
                materials.push(material);
            }
        }
        if meshes.is_empty() {
            meshes.push(self.finished(surface)?);
        }
        let [vertices, triangles] = [MeshSource::vertex_count, MeshSource::triangle_count]
            .map(|count| meshes.iter().map(|mesh| count(&**mesh)).sum());
        let size = format.bytes(triangles);
        let hint = match size > LARGE_BYTES {
            true => text!(
                "; {} or {} makes it smaller",
                option("simplify"),
                option_after("a larger", "voxel")
            ),
            false => Text::default(),
        };
        self.log.status(text!(
            "Writing {} triangles, about {}{}",
            grouped(triangles),
            bytes(size),
            hint
        ));
        if materials.len() > 1 {
            self.log.status("It has a body for each material; have your slicer load them as parts of one object");
        }
        let unit = self.scene.unit().metres();
        let bodies = Vec::from_iter(
            meshes.iter().zip(&materials).map(|(mesh, it)| Body::new(&**mesh, &it.name, it.color)),
        );
        self.log.stage(Stage::Writing, |watch| match bodies[..] {
            [] => format.write(path, &*meshes[0], unit, watch),
            _ => write_bodies(path, &bodies, unit, watch),
        })?;
        Ok(Exported {
            mesh_size: Some([vertices, triangles]),
            matched_axes,
            materials,
            ..self.finish(path, connectivity)
        })
    }
}
