//! A fit to a scan.

use super::fitted::ScanMatch;
use super::job::{FitJob, Outcome, remove_unit};
use super::scan_report;
use crate::monitor::Log;
use crate::{Error, Loss, Optimizer, Result, ScanSource, Scene};
use msgeo_diagnostic::{Diagnostic, option, text};
use msgeo_recon::{ScanFit, diagnosed};
use msgeo_volume::{Label, LabelVolume};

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
        let has_two_solids = scan.phases.is_solid.len() == 3
            && model.is_none()
            && self.options.scan.solid_phases.is_empty();
        let mut phases = match scan.labels.filter(|_| has_two_solids) {
            Some(labels) => with_pores_first(&labels, &scan.phases.is_solid),
            None => scan.volume.into_phases(scan.region.as_ref(), false),
        };
        if scan.phases.is_solid.iter().filter(|it| **it).count() > 2
            && self.options.scan.solid_phases.is_empty()
        {
            let warning = Diagnostic::new(
                "more_phases",
                "a fit has at most three phases, so the solids are fitted as one",
            );
            log.warn(warning.remedy(text!(
                "give {} to confirm which they are, or two thresholds",
                option("solid")
            )));
        }
        if let Some(own) = scan.unit.filter(|own| *own != unit) {
            let spacing = phases.spacing().map(|side| side * own.metres() / unit.metres());
            phases = LabelVolume::new(phases.size(), spacing, phases.labels().into())
                .map_err(Error::input)?;
        }
        let lengths = if phases.spacing() == [1.0; 3] { "voxels" } else { "units" };
        let has_unit = scan.unit.is_some();
        let found = diagnosed::fit_phases(&phases, unit, model, &self.settings, self.observer)
            .map_err(|it| self.error(it))?;
        let report =
            self.options.report.as_ref().map(|_| {
                Ok(scan_report::sheet(&found, if has_unit { unit.name() } else { lengths }))
            });
        let ScanFit { mut fit, ranking, fractions, scatter, gradient, .. } = found;
        if !has_unit && model.is_none() {
            remove_unit(
                &mut fit,
                if lengths == "voxels" { lengths } else { "the unit of the scan's spacing" },
            )?;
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

/// Numbers the one phase that is not solid 0, and the solids from 1, in their order.
fn with_pores_first(phases: &LabelVolume, is_solid: &[bool]) -> LabelVolume {
    let pores = is_solid.iter().position(|it| !it).unwrap_or(0) as Label;
    let renumbered = |&phase: &Label| {
        if phase == pores {
            0
        } else if phase < pores {
            phase + 1
        } else {
            phase
        }
    };
    let labels = phases.labels().iter().map(renumbered).collect();
    LabelVolume::new(phases.size(), phases.spacing(), labels).expect("only its labels have changed")
}
