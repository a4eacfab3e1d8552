//! A fit to a scan, and its picture.

use super::{Found, ScanMatch, Search};
use crate::monitor::Log;
use crate::{Loss, Optimizer, Picture, Result, ScanSource, Scene, Volume};
use msgeo_formats::chart::{Plot, Sheet};
use msgeo_recon::ScanFit;

impl Search<'_> {
    pub(super) fn scan(
        &self,
        source: ScanSource,
        model: Option<&Scene>,
        log: &mut Log,
    ) -> Result<Found> {
        if self.options.optimizer != Optimizer::Auto || self.options.loss != Loss::LeastSquares {
            log.warn(
                "a scan has its own search and loss, so the `optimizer` option and the `loss` \
                 option are ignored",
            );
        }
        let scan = source.segment(&self.options.scan, log)?;
        let unit = model.map_or(scan.unit.unwrap_or_default(), Scene::unit);
        let mut volume = scan.volume;
        if let Some(own) = scan.unit.filter(|own| *own != unit) {
            let spacing = volume.spacing().map(|side| side * own.metres() / unit.metres());
            volume = Volume::new(volume.size(), spacing, volume.into_voxels())?;
        }
        let found = msgeo_recon::fit_scan_within(
            &volume,
            scan.region.as_ref(),
            unit,
            model,
            &self.settings,
            self.observer,
        )
        .map_err(|it| self.blame(it))?;
        let sheet = self.options.report.as_ref().map(|_| Ok(report(&found, unit.name())));
        let ScanFit { fit, ranking, fractions, scatter, gradient, .. } = found;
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
        Ok(Found { fit, sheet, scan: Some(scan) })
    }
}

fn report(found: &ScanFit, unit: &str) -> Sheet {
    let mut sheet = Sheet::new(4);
    for (title, section) in ["Scan", &found.ranking[0].0].into_iter().zip(&found.sections) {
        let [width, height, _] = section.size();
        let data =
            section.voxels().iter().map(|voxel| [0.01, 0.6, 1.0][usize::from(*voxel)]).collect();
        sheet.picture(title, &Picture { width, height, channels: 1, data });
    }
    for curves in &found.curves {
        let series =
            vec![("scan".into(), curves.scan.clone()), ("model".into(), curves.model.clone())];
        sheet.plot(&Plot {
            title: curves.title.clone(),
            x_label: unit.into(),
            log_y: false,
            series,
        });
    }
    sheet
}
