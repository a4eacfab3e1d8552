//! What meshes and voxels share: the grid that samples a scene, and the warnings about it.

use super::{ExportOptions, Exported, Phase};
use crate::monitor::Log;
use crate::options::{Options, refuse};
use crate::text::{brief, grouped};
use crate::{Error, Result, Scene, Target};
use msgeo_diagnostic::{Diagnostic, option, option_after, text};
use msgeo_solid::{Connectivity, Crumbs, Grid, thin_share};
use std::path::Path;

/// Above this fraction of the solid, thin places are walls and not just sharp rims.
const THIN_SHARE: f64 = 0.02;
/// An object this near to the solid, in voxels, touches it.
const TOUCHING: f64 = 0.1;
const MOST_NAMED: usize = 8;

pub(super) struct Exporter<'a> {
    pub(super) scene: &'a Scene,
    pub(super) target: Target<'static>,
    pub(super) grid: Grid,
    pub(super) options: &'a ExportOptions,
    pub(super) log: Log<'a>,
}

impl<'a> Exporter<'a> {
    pub(super) fn new(scene: &'a Scene, options: &'a ExportOptions, log: Log<'a>) -> Result<Self> {
        options.check_ranges()?;
        refuse(
            &[("phase", options.phase.is_some() && options.labels.is_some())],
            "means nothing with labels",
        )?;
        let target = if options.phase == Some(Phase::Fill) { Target::Fill } else { Target::Solid };
        Ok(Self { scene, target, grid: Grid::new(scene, options.voxel)?, options, log })
    }

    /// The same for voxels, which need not be cubes if they are a scan's.
    pub(super) fn of_voxels(
        scene: &'a Scene,
        options: &'a ExportOptions,
        log: Log<'a>,
    ) -> Result<Self> {
        let mut exporter = Self::new(scene, options, log)?;
        if let Some(spacing) = scene.scan_spacing().filter(|_| exporter.is_on_a_scans_voxels()) {
            exporter.grid = exporter.grid.with_spacing(spacing);
        }
        Ok(exporter)
    }

    pub(super) fn is_on_a_scans_voxels(&self) -> bool {
        self.options.voxel.is_none() && self.scene.scan_voxel().is_some()
    }

    /// Says what is about to be done, whether the voxel is fine enough, and what is left out.
    pub(super) fn announce(&mut self, size: &str) -> Result<()> {
        let ([x, y, z], sides) = (self.grid.size, self.grid.spacing.map(brief));
        let voxel = if sides[1..] == sides[..2] { sides[0].clone() } else { sides.join(" × ") };
        let unit = self.scene.unit().name();
        self.log.status(format!("Sampling {x} × {y} × {z} voxels of {voxel} {unit}{size}"));
        let thin = thin_share(self.scene, self.target, &self.grid)?;
        if thin > THIN_SHARE && !self.is_on_a_scans_voxels() {
            let message = format!(
                "about {:.0}% of the solid is in walls or grains too thin for voxels of {voxel} \
                 {unit}, and may get holes or vanish",
                100.0 * thin,
            );
            let remedy = text!("use {}", option_after("a smaller", "voxel"));
            self.log.warn(Diagnostic::new("coarse_voxels", message).remedy(remedy));
        }
        if self.target == Target::Solid {
            self.warn_of_left_out(&self.scene.left_out(TOUCHING * self.grid.spacing[0])?);
        }
        Ok(())
    }

    fn warn_of_left_out(&mut self, objects: &[usize]) {
        let named =
            Vec::from_iter(objects.iter().take(MOST_NAMED).map(|index| (index + 1).to_string()))
                .join(", ");
        let subject = match objects.len() {
            0 => return,
            1 => format!("object {named} touches the solid, but is"),
            count @ 2..=MOST_NAMED => format!("{count} objects ({named}) touch the solid, but are"),
            count => format!("{count} objects ({named}, …) touch the solid, but are"),
        };
        self.log.warn(
            Diagnostic::new("objects_left_out", format!("{subject} left out for having no fill"))
                .remedy("to include an object, give it `solid = true`"),
        );
    }

    pub(super) fn report_dropped(&self, crumbs: &Crumbs) {
        let noun = if crumbs.count() == 1 { "piece" } else { "pieces" };
        self.log.status(format!("Dropped {} loose {noun}", grouped(crumbs.count())));
    }

    pub(super) fn check_pieces(&mut self, connectivity: Connectivity) -> Result<Connectivity> {
        if connectivity.pieces == 0 {
            let remedy = text!(
                "check that the fill is negative somewhere in its object and that no later object \
                 hides it, or try {} or {}",
                option_after("a smaller", "voxel"),
                option_after("the other", "phase")
            );
            let error = Diagnostic::new("empty_solid", "no voxel is in the solid").remedy(remedy);
            return Err(Error::in_file(self.scene.path(), error));
        } else if connectivity.pieces > 1 && self.options.labels.is_none() {
            let percent = 100.0 * connectivity.loose_share;
            let message = format!(
                "the solid is in {} pieces, and {}% of it is loose from the largest",
                grouped(connectivity.pieces),
                if percent < 0.01 { "under 0.01".into() } else { format!("{percent:.2}") },
            );
            let or = match self.options.drop_crumbs {
                true => text!(" or"),
                false => text!(", use {}, or", option("drop_crumbs")),
            };
            let remedy = text!("to print it as one, thicken it{} give its fill a `skin`", or);
            self.log.warn(Diagnostic::new("disconnected_solid", message).remedy(remedy));
        }
        Ok(connectivity)
    }

    pub(super) fn finish(self, written: &Path, connectivity: Connectivity) -> Exported {
        self.log.status(format!("Wrote {}", written.display()));
        Exported {
            output: written.into(),
            sampled: Some((self.grid, connectivity)),
            warnings: [self.scene.warnings(), &self.log.warnings].concat(),
            diagnostics: [self.scene.diagnostics(), &self.log.diagnostics].concat(),
            ..Exported::default()
        }
    }
}
