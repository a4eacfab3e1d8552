//! A solid as one mesh, or as a body for each material.

use super::Exported;
use super::sampler::Sampler;
use crate::text::{bytes, grouped};
use crate::{Material, Result, Stage, Target};
use msgeo_formats::stream::{Body, MeshFormat, MeshSource, write_bodies};
use msgeo_solid::{Connectivity, Crumbs, Isosurface};
use std::path::Path;

/// A mesh above this size earns a hint on how to shrink it.
const LARGE_BYTES: u64 = 200_000_000;

impl Sampler<'_> {
    fn surface_of(&self, target: Target) -> Result<Isosurface> {
        self.log
            .stage(Stage::Sampling, |watch| Isosurface::new(self.scene, target, &self.grid, watch))
    }

    /// The whole, without the crumbs that it also gives.
    pub(super) fn surface(&mut self) -> Result<(Isosurface, Crumbs, Connectivity)> {
        self.announce("")?;
        let (mut surface, mut crumbs) = (self.surface_of(self.target)?, Crumbs::default());
        if self.options.drop_crumbs {
            crumbs = surface.crumbs();
            surface = surface.without(&crumbs)?;
            self.note_crumbs(&crumbs);
        }
        let connectivity = self.check_pieces(surface.connectivity())?;
        Ok((surface, crumbs, connectivity))
    }

    /// Sharpened and simplified, as far as that is asked for.
    pub(super) fn finished(&mut self, surface: Isosurface) -> Result<Box<dyn MeshSource>> {
        let mut sharpened = None;
        if !self.options.bevel && !self.scene.is_smooth() {
            sharpened = self.log.stage(Stage::Sharpening, |watch| surface.sharpened(watch))?;
            if sharpened.is_none() {
                self.log.warn(
                    "this mesh is too large to sharpen, so its edges are bevelled by up to a voxel; \
                     use a larger `voxel` option, or accept that with the `bevel` option",
                );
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

    /// Those that get a body of their own; none if the file holds one mesh.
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
        let (surface, crumbs, connectivity) = self.surface()?;
        let (matched_axes, mut materials, mut meshes) =
            (surface.matched_axes(), Vec::new(), Vec::new());
        for material in self.materials_apart(format)? {
            let of = if self.options.labels.is_some() { Target::Material } else { Target::SolidOf };
            let own = self.surface_of(of(material.label))?.without(&crumbs)?;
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
        let hint = "; the `simplify` option or a larger `voxel` option makes it smaller";
        let hint = if size > LARGE_BYTES { hint } else { "" };
        self.log.status(format!(
            "Writing {} triangles, about {}{hint}",
            grouped(triangles),
            bytes(size)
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
