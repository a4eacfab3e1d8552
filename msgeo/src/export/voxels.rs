//! A solid as voxels, plain or labelled.

use super::exporter::Exporter;
use super::{Exported, LabelKind};
use crate::text::bytes;
use crate::{Error, Result, Stage, Volume};
use msgeo_diagnostic::{Diagnostic, option_after, text};
use msgeo_formats::stream::{LabelSource, VoxelFormat, VoxelSource, slice_folder};
use msgeo_solid::{Crumbs, Labels, Occupancy};
use std::path::Path;

/// The most bytes of voxels that are held in memory.
const MOST_HELD: u64 = 1 << 31;

impl Exporter<'_> {
    /// The voxels of the solid, and the small pieces that were left out of it.
    fn occupancy(&self) -> Result<(Occupancy, Crumbs)> {
        let mut solid = self.log.stage(Stage::Sampling, |watch| {
            Occupancy::new(self.scene, self.target, &self.grid, watch)
        })?;
        let mut dropped = Crumbs::default();
        if self.options.drop_crumbs {
            dropped = solid.crumbs();
            solid.remove(&dropped);
            self.report_dropped(&dropped);
        }
        Ok((solid, dropped))
    }

    fn labels(&self, dropped: &Crumbs) -> Result<Labels> {
        let sample = if self.options.labels == Some(LabelKind::Particle) {
            Labels::of_particles
        } else {
            Labels::of_materials
        };
        let mut labels =
            self.log.stage(Stage::Sampling, |watch| sample(self.scene, &self.grid, watch))?;
        labels.remove(dropped);
        Ok(labels)
    }

    fn check_fits_in_memory(&self, bytes_each: u64) -> Result<()> {
        let (count, most) = (self.grid.count(), MOST_HELD / bytes_each);
        if count > most {
            let message =
                format!("{count} voxels are more than the {most} that are held in memory");
            let remedy = text!("export them, or use {}", option_after("a larger", "voxel"));
            return Err(Error::in_file(
                self.scene.path(),
                Diagnostic::new("too_large", message).remedy(remedy),
            ));
        }
        Ok(())
    }

    pub(super) fn volume(mut self) -> Result<Volume> {
        self.check_fits_in_memory(1)?;
        self.announce("")?;
        Ok(self.occupancy()?.0.volume(&self.grid)?)
    }

    pub(super) fn label_array(mut self) -> Result<([usize; 3], Vec<u32>)> {
        self.check_fits_in_memory(4)?;
        self.announce("")?;
        let dropped =
            if self.options.drop_crumbs { self.occupancy()?.1 } else { Crumbs::default() };
        let (labels, depth) = (self.labels(&dropped)?, self.grid.size[2]);
        let mut all = Vec::with_capacity(self.grid.count() as usize);
        self.log.stage(Stage::Writing, |watch| {
            (0..depth).try_for_each(|z| {
                all.extend(labels.layer(z));
                watch((z + 1) as f64 / depth as f64).continue_value().ok_or_else(Error::interrupted)
            })
        })?;
        Ok((self.grid.size, all))
    }

    pub(super) fn write_voxels(mut self, path: &Path, format: VoxelFormat) -> Result<Exported> {
        let grid = self.grid;
        format.check(path, grid.size)?;
        let (written, size) = match format {
            VoxelFormat::Slices => (slice_folder(path), format!(", as {} pictures", grid.size[2])),
            _ if self.options.labels.is_some() => (path.to_owned(), String::new()),
            _ => (path.to_owned(), format!(", about {}", bytes(grid.count()))),
        };
        self.announce(&size)?;
        let (solid, dropped) = self.occupancy()?;
        let connectivity = self.check_pieces(solid.connectivity())?;
        let source = VoxelSource {
            size: grid.size,
            spacing: grid.spacing,
            first_centre: grid.centre([0; 3]),
            unit_metres: if self.scene.is_unit_known() {
                self.scene.unit().metres()
            } else {
                f64::NAN
            },
            fill_layer: &|z, layer| solid.fill_layer(z, layer),
        };
        let labels = self.options.labels.map(|_| self.labels(&dropped)).transpose()?;
        self.log.stage(Stage::Writing, |watch| match &labels {
            Some(labels) => format.write_labels(
                path,
                &source,
                LabelSource { highest: labels.highest(), layer: &|z| labels.layer(z) },
                watch,
            ),
            None => format.write(path, &source, watch),
        })?;
        let materials = if self.options.labels == Some(LabelKind::Material) {
            self.scene.materials()?
        } else {
            Vec::new()
        };
        let volume_fraction = Some(solid.count() as f64 / grid.count() as f64);
        Ok(Exported { volume_fraction, materials, ..self.finish(&written, connectivity) })
    }
}
