//! A scene on a grid, and what there is to say about it.

use super::{ExportOptions, Exported, Phase};
use crate::monitor::Log;
use crate::options::{check_positive, refuse};
use crate::text::{brief, grouped};
use crate::{Error, Result, Scene, Target};
use msgeo_solid::{Connectivity, Crumbs, Grid, thin_share};
use std::path::Path;

/// Above this share of the solid, thin places are walls and not just sharp rims.
const THIN_SHARE: f64 = 0.02;
/// An object this near to the solid, in voxels, touches it.
const TOUCHING: f64 = 0.1;
const MOST_NAMED: usize = 8;

pub(super) struct Sampler<'a> {
    pub(super) scene: &'a Scene,
    pub(super) target: Target<'static>,
    pub(super) grid: Grid,
    pub(super) options: &'a ExportOptions,
    pub(super) log: Log<'a>,
}

impl<'a> Sampler<'a> {
    pub(super) fn new(scene: &'a Scene, options: &'a ExportOptions, log: Log<'a>) -> Result<Self> {
        check_positive("voxel", options.voxel)?;
        check_positive("simplify", options.simplify)?;
        refuse(
            &[("phase", options.phase.is_some() && options.labels.is_some())],
            "means nothing with labels",
        )?;
        let target = if options.phase == Some(Phase::Fill) { Target::Fill } else { Target::Solid };
        Ok(Self { scene, target, grid: Grid::new(scene, options.voxel)?, options, log })
    }

    /// Says what is about to be done, whether the voxel is fine enough, and what is left out.
    pub(super) fn announce(&mut self, size: &str) -> Result<()> {
        let ([x, y, z], voxel) = (self.grid.size, brief(self.grid.spacing[0]));
        let unit = self.scene.unit().name();
        self.log.status(format!("Sampling {x} × {y} × {z} voxels of {voxel} {unit}{size}"));
        let thin = thin_share(self.scene, self.target, &self.grid)?;
        if thin > THIN_SHARE {
            self.log.warn(format!(
                "about {:.0}% of the solid is in walls or grains too thin for voxels of {voxel} \
                 {unit}, and may get holes or vanish; use a smaller `voxel` option",
                100.0 * thin,
            ));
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
        self.log.warn(format!(
            "{subject} left out for having no fill; to include an object, give it `solid = true`"
        ));
    }

    pub(super) fn note_crumbs(&self, crumbs: &Crumbs) {
        let noun = if crumbs.count() == 1 { "crumb" } else { "crumbs" };
        self.log.status(format!("Dropped {} loose {noun}", grouped(crumbs.count())));
    }

    pub(super) fn check_pieces(&mut self, connectivity: Connectivity) -> Result<Connectivity> {
        if connectivity.pieces == 0 {
            let message = "no voxel is in the solid; check that the fill is negative somewhere in \
                           its object and that no later object hides it, or try a smaller `voxel` \
                           option or the other `phase` option";
            return Err(Error::in_file(self.scene.path(), message));
        } else if connectivity.pieces > 1 && self.options.labels.is_none() {
            let percent = 100.0 * connectivity.loose_share;
            self.log.warn(format!(
                "the solid is in {} pieces, and {}% of it is loose from the largest; to print it \
                 as one, thicken it{} give its fill a `skin`",
                grouped(connectivity.pieces),
                if percent < 0.01 { "under 0.01".into() } else { format!("{percent:.2}") },
                if self.options.drop_crumbs { " or" } else { ", use the `drop_crumbs` option, or" },
            ));
        }
        Ok(connectivity)
    }

    pub(super) fn finish(self, written: &Path, connectivity: Connectivity) -> Exported {
        self.log.status(format!("Wrote {}", written.display()));
        Exported {
            output: written.into(),
            sampled: Some((self.grid, connectivity)),
            warnings: [self.scene.warnings(), &self.log.warnings].concat(),
            ..Exported::default()
        }
    }
}
