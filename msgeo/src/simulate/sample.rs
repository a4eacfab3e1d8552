//! The voxels that are solved, and where they came from.

use super::options::{PropertyOptions, SimulateOptions};
use crate::monitor::Log;
use crate::output::Outputs;
use crate::scan::Segmented;
use crate::{Boundary, Error, Result, ScanSource, Unit, memory};
use msgeo_diagnostic::{Diagnostic, option, option_after, setting, text};
use msgeo_volume::measure::volume_fraction;
use msgeo_volume::{Label, LabelVolume, OUTSIDE};
use msgeo_volume::{resample, simulate};
use std::path::{Path, PathBuf};

/// Opposite faces do not match if they differ this many times as much as any two slices that touch.
const SEAM: f64 = 1.5;
/// A box stands for its specimen if no phase's fraction differs by more than this.
const MAX_BOX_DIFFERENCE: f64 = 0.05;

/// Which part of its subject a sample is.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Extent {
    Box,
    /// One period of a scene. Unless that is random, it is exactly representative.
    Period {
        is_random: bool,
    },
    /// A box within a specimen or an object that has another shape.
    InscribedBox,
}

impl Extent {
    pub(super) fn name(self) -> &'static str {
        match self {
            Self::Box => "box",
            Self::Period { .. } => "period",
            Self::InscribedBox => "inscribed box",
        }
    }
}

#[derive(Clone, Debug)]
pub(super) struct Sample {
    /// The file that errors name.
    pub(super) name: PathBuf,
    pub(super) labels: LabelVolume,
    /// What each phase is called, and whether a fluid flows through it.
    pub(super) phases: Vec<(String, bool)>,
    pub(super) boundary: Boundary,
    pub(super) extent: Extent,
    pub(super) unit: Option<Unit>,
    /// The lowest corner of the first voxel.
    pub(super) origin: [f64; 3],
    pub(super) is_scan: bool,
    /// The phases' fractions in the whole specimen, if this is a box within one.
    pub(super) specimen_fractions: Option<Vec<f64>>,
}

impl Sample {
    pub(super) fn of_scan(
        source: ScanSource,
        options: &SimulateOptions,
        outputs: &Outputs,
        log: &mut Log,
    ) -> Result<Self> {
        let (name, properties) = (source.name().to_owned(), &options.properties);
        let Segmented { volume, region, unit, phases, labels, .. } =
            source.segment_into(properties.phase_count(), &options.scan, outputs, log)?;
        let count = phases.fractions.len();
        for (given, option_name) in [
            (properties.conductivity.len(), "conductivity"),
            (properties.stiffness.len(), "stiffness"),
        ] {
            if ![0, count].contains(&given) {
                let message =
                    text!("it has {count} phases, but {} gives {given}", option(option_name));
                let fault = Diagnostic::new("invalid_option", message);
                return Err(Error::in_file(
                    &name,
                    fault.remedy("give one value for each, from the darkest"),
                ));
            }
        }
        if options.scan.names_the_solid() && !properties.permeability {
            let message = text!(
                "each phase has its own value, from the darkest, so {} affects only the porosity",
                option("solid")
            );
            log.warn(Diagnostic::new("option_ignored", message));
        }
        let labels = match labels {
            Some(labels) => labels,
            None => volume.into_phases(region.as_ref(), phases.is_solid[0]),
        };
        let names = (1..).map(|number| format!("phase {number}"));
        let sample = Self {
            name,
            labels,
            phases: names.zip(phases.is_solid.iter().map(|is_solid| !is_solid)).collect(),
            boundary: properties.boundary.unwrap_or(Boundary::Plates),
            extent: Extent::Box,
            unit,
            origin: [0.0; 3],
            is_scan: true,
            specimen_fractions: None,
        };
        sample.within_specimen(log)
    }

    /// Plates need flat faces, so any other specimen gives way to a box within it.
    pub(super) fn within_specimen(self, log: &Log) -> Result<Self> {
        if !self.labels.labels().contains(&OUTSIDE) {
            return Ok(self);
        }
        let Some(ranges) = resample::inscribed_box(&self.labels) else {
            let fault =
                Diagnostic::new("empty_region", "no box fits in the middle of the specimen");
            return Err(self.fault(fault.remedy(match self.is_scan {
                true => "cut out a part that is all material",
                false => "solve one object at a time, or fill the space between them with another",
            })));
        };
        let origin = [0, 1, 2].map(|axis| {
            self.origin[axis] + ranges[axis].start as f64 * self.labels.spacing()[axis]
        });
        let labels = resample::cropped(&self.labels, ranges).expect("the box is in the specimen");
        let share = 100.0 * labels.labels().len() as f64 / self.labels.count_inside() as f64;
        log.status(format!("taking a box within the specimen, which holds {share:.0} % of it"));
        let specimen_fractions = Some(self.fractions());
        Ok(Self { labels, origin, extent: Extent::InscribedBox, specimen_fractions, ..self })
    }

    /// Warns if it is a box that is unlike the rest of its specimen, as within a skin.
    pub(super) fn warn_of_unlike_box(&self, log: &mut Log) {
        let Some(whole) = &self.specimen_fractions else { return };
        let mut phases = self.phases.iter().zip(self.fractions()).zip(whole);
        if let Some((((name, _), own), whole)) =
            phases.find(|((_, own), whole)| (own - *whole).abs() > MAX_BOX_DIFFERENCE)
        {
            let message = format!(
                "only a box within it was solved, and that is unlike the whole: {:.0} % of it is `{name}`, against {:.0} %",
                100.0 * own,
                100.0 * whole
            );
            let remedy = "solve a part that is uniform, such as a fill without its skin";
            log.warn(Diagnostic::new("small_sample", message).remedy(remedy));
        }
    }

    pub(super) fn fault(&self, fault: Diagnostic) -> Error {
        Error::in_file(&self.name, fault)
    }

    pub(super) fn fractions(&self) -> Vec<f64> {
        (0..self.phases.len()).map(|phase| volume_fraction(&self.labels, phase as Label)).collect()
    }

    pub(super) fn is_pore(&self) -> Vec<bool> {
        self.phases.iter().map(|phase| phase.1).collect()
    }

    pub(super) fn unit_name(&self) -> &'static str {
        let unnamed = if self.labels.spacing() == [1.0; 3] { "voxel" } else { "unit" };
        self.unit.map_or(unnamed, Unit::name)
    }

    /// Warns if it is wrapped around although its opposite faces do not match.
    pub(super) fn warn_of_seams(&self, log: &mut Log) {
        if self.boundary != Boundary::Periodic || matches!(self.extent, Extent::Period { .. }) {
            return;
        }
        let has_seam = |axis: &usize| {
            let changes = resample::changes_between_slices(&self.labels, *axis);
            let (seam, within) = changes.split_last().expect("it has a slice");
            *seam as f64 > SEAM * within.iter().copied().max().unwrap_or(0) as f64
        };
        let axes = Vec::from_iter((0..3).filter(has_seam).map(|axis| ["x", "y", "z"][axis]));
        if !axes.is_empty() {
            let message = format!(
                "it does not repeat along {}, so wrapping it cuts its paths and lowers the result",
                crate::text::listed(axes)
            );
            log.warn(
                Diagnostic::new("not_periodic", message)
                    .remedy(text!("use {}", setting("boundary", "plates"))),
            );
        }
    }
}

/// Refuses voxels that could not be solved in the memory that is free.
pub(super) fn check_memory(
    name: &Path,
    (size, fractions, is_pore): ([usize; 3], &[f64], &[bool]),
    (properties, wants_fields): (&PropertyOptions, bool),
) -> Result<()> {
    let mut settings = properties.settings(Boundary::Plates);
    settings.kept_load = wants_fields.then_some(0);
    properties.physics(is_pore).iter().try_for_each(|physics| {
        let [x, y, z] = size;
        let job = format!("the {} of {x} × {y} × {z} voxels", physics.name());
        memory::check(&job, simulate::memory(size, fractions, physics, &settings)).map_err(
            |fault| {
                let remedy = text!(
                    "cut a scan down with {}, or give a scene {}",
                    option("crop"),
                    option_after("a larger", "voxel")
                );
                Error::in_file(name, fault.remedy(remedy))
            },
        )
    })
}
