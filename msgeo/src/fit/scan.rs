//! A fit to a scan.

use super::charts;
use super::fitted::ScanMatch;
use super::job::{FitJob, Outcome, without_unit};
use crate::monitor::Log;
use crate::{Loss, Optimizer, Result, ScanSource, Scene, Volume};
use msgeo_diagnostic::{Diagnostic, option, text};
use msgeo_recon::{ScanFit, diagnosed};

impl FitJob<'_> {
    pub(super) fn scan(
        &self,
        source: ScanSource,
        model: Option<&Scene>,
        log: &mut Log,
    ) -> Result<Outcome> {
        if self.options.optimizer != Optimizer::Auto || self.options.loss != Loss::LeastSquares {
            let message = text!(
                "a scan has its own search and loss, so {} and {} are ignored",
                option("optimizer"),
                option("loss")
            );
            log.warn(Diagnostic::new("option_ignored", message));
        }
        let scan = source.segment(&self.options.scan, &self.options.outputs(), log)?;
        let unit = model.map_or(scan.unit.unwrap_or_default(), Scene::unit);
        let mut volume = scan.volume;
        if let Some(own) = scan.unit.filter(|own| *own != unit) {
            let spacing = volume.spacing().map(|side| side * own.metres() / unit.metres());
            volume = Volume::new(volume.size(), spacing, volume.into_voxels())?;
        }
        let lengths = if volume.spacing() == [1.0; 3] { "voxel" } else { "unit" };
        let has_unit = scan.unit.is_some();
        let found = diagnosed::fit_scan(
            &volume,
            scan.region.as_ref(),
            unit,
            model,
            &self.settings,
            self.observer,
        )
        .map_err(|it| self.error(it))?;
        let report = self
            .options
            .report
            .as_ref()
            .map(|_| Ok(charts::of_scan(&found, if has_unit { unit.name() } else { lengths })));
        let ScanFit { mut fit, ranking, fractions, scatter, gradient, .. } = found;
        if !has_unit && model.is_none() {
            let what = if lengths == "voxel" { "voxels" } else { "the unit of the scan's spacing" };
            fit.scene = without_unit(&fit.scene, what)?;
        }
        let (threshold, solid) = scan.phases.boundary();
        let scan = ScanMatch {
            ranking,
            threshold,
            solid,
            fractions,
            phases: scan.phases,
            scatter,
            gradient,
        };
        Ok(Outcome { fit, report, scan: Some(scan), targets: Vec::new() })
    }
}
