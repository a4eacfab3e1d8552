//! The statistics of a scene or a scan.

mod json;
mod options;
mod particles;
mod plots;
mod quantities;
mod section;
mod source;
mod structure;
mod table;
mod voxels;

pub use options::MeasureOptions;

use crate::monitor::Log;
use crate::options::Options;
use crate::scan::Segmented;
use crate::subject::scene_voxel;
use crate::text::brief;
use crate::{
    Error, Measurements, Monitor, Phases, Result, ScanOptions, Scene, Stage, Subject, Target, Unit,
    Volume, output,
};
use msgeo_diagnostic::{Diagnostic, option, option_after, text};
use msgeo_solid::{Grid, voxelise_watched};
use section::Section;
use std::fmt;
use voxels::{ScanDetails, Voxels};

/// Walls or pores of fewer voxels than this are too coarse to measure well.
const MIN_VOXELS_ACROSS: f64 = 3.0;

/// The statistics, and what they are of. It is displayed as a table.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Measured {
    /// Fractions, surface, sizes, correlation and connectivity.
    pub measurements: Measurements,
    /// Reasons to doubt them.
    pub warnings: Vec<String>,
    /// The same warnings, with their codes and remedies.
    pub diagnostics: Vec<crate::Diagnostic>,
    voxels: Voxels,
    sections: Vec<Section>,
}

impl Measured {
    /// The unit of its lengths, if that is known.
    pub fn unit(&self) -> Option<Unit> {
        self.voxels.unit
    }

    /// The voxels that were measured.
    pub fn volume(&self) -> &Volume {
        &self.voxels.volume
    }

    /// Those of them that were counted, unless all were.
    pub fn region(&self) -> Option<&Volume> {
        self.voxels.region.as_ref()
    }

    /// For a scan, its thresholds and each phase's fraction.
    pub fn phases(&self) -> Option<&Phases> {
        self.voxels.scan.as_ref().map(|scan| &scan.phases)
    }

    /// Every quantity that was measured, with the curves, as one JSON object.
    pub fn to_json(&self) -> serde_json::Value {
        let mut report = json::report(&self.voxels, &self.measurements, &self.sections);
        msgeo_diagnostic::json::add_diagnostics(&mut report, &self.diagnostics);
        report
    }
}

impl fmt::Display for Measured {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&table::report(&self.voxels, &self.measurements, &self.sections))
    }
}

/// Measures porosity, surface, sizes, correlation and connectivity.
pub fn measure(
    subject: impl Into<Subject>,
    options: &MeasureOptions,
    monitor: &impl Monitor,
) -> Result<Measured> {
    crate::prepare(monitor, || measure_subject(subject.into(), options, Log::new(monitor)))
}

fn measure_subject(subject: Subject, options: &MeasureOptions, mut log: Log) -> Result<Measured> {
    options.check_ranges()?;
    let plot = options.plot.as_deref();
    plot.map(|plot| output::check(plot, "png")).transpose()?;
    let outputs = output::Outputs::new(plot);
    let (name, voxels) = match subject {
        Subject::Scene(scene) => {
            outputs.spare(scene.inputs())?;
            (scene.path().to_owned(), sample(&scene, &options.scan, &log)?)
        }
        Subject::Scan(source) => {
            let name = source.name().to_owned();
            let Segmented { volume, region, unit, phases, greys, labels, .. } =
                source.segment(&options.scan, &outputs, &mut log)?;
            (
                name,
                Voxels { volume, region, unit, scan: Some(ScanDetails { phases, greys, labels }) },
            )
        }
    };
    let (measurements, sections) = log.stage(Stage::Measuring, |watch| {
        quantities::measure(&voxels, &options.only, watch)
            .map_err(|fault| Error::in_file(&name, fault))
    })?;
    warn_if_coarse(&voxels, &measurements, &mut log);
    if let Some(plot) = plot {
        plots::sheet(&voxels, &measurements, &options.only).write(plot)?;
        log.status(format!("wrote {}", plot.display()));
    }
    Ok(Measured {
        measurements,
        warnings: log.warnings,
        diagnostics: log.diagnostics,
        voxels,
        sections,
    })
}

fn sample(scene: &Scene, options: &ScanOptions, log: &Log) -> Result<Voxels> {
    let (path, grid) = (scene.path(), Grid::new(scene, scene_voxel(scene, options)?)?);
    let ([x, y, z], side, unit) = (grid.size, brief(grid.spacing[0]), scene.unit().name());
    log.status(text!(
        "{}: {x} × {y} × {z} voxels of {side} {unit} (see {})",
        path.display(),
        option("voxel")
    ));
    let voxelise =
        |target| log.stage(Stage::Sampling, |watch| voxelise_watched(scene, target, &grid, watch));
    let (volume, objects) = (voxelise(Target::Solid)?, voxelise(Target::Objects)?);
    let region = objects.voxels().contains(&0).then_some(objects);
    Ok(Voxels { volume, region, unit: Some(scene.unit()), scan: None })
}

fn warn_if_coarse(voxels: &Voxels, measured: &Measurements, log: &mut Log) {
    let voxel = voxels.axes().map(|axis| voxels.volume.spacing()[axis]).fold(0.0, f64::max);
    for (name, phase, none) in
        [("solid", &measured.solid, 0.0), ("pore space", &measured.pores, 1.0)]
    {
        if measured.solid_fraction == none {
            let remedy = text!("if there should be, use {}", option_after("a smaller", "voxel"));
            log.warn(
                Diagnostic::new("missing_phase", format!("there is no {name}")).remedy(remedy),
            );
        } else if phase.sizes.quantile(0.5).is_some_and(|size| size < MIN_VOXELS_ACROSS * voxel) {
            let message = format!(
                "most of the {name} is under {MIN_VOXELS_ACROSS} voxels across, so its \
                 surface, sizes and pieces are rough"
            );
            log.warn(Diagnostic::new("coarse_voxels", message).remedy("finer voxels would help"));
        }
    }
}
