//! The statistics of a scene or a scan.

mod json;
mod options;
mod plots;
mod table;

pub use options::MeasureOptions;

use crate::monitor::Log;
use crate::options::{check_positive, refuse};
use crate::scan::{Greys, Segmented};
use crate::text::brief;
use crate::{
    Error, ErrorKind, Measurements, Monitor, Phases, Result, ScanOptions, ScanSource, Scene, Stage,
    Statistic, Target, Unit, Volume, output,
};
use msgeo_solid::{Grid, voxelise_watched};
use std::fmt;
use std::path::{Path, PathBuf};

const AXES: [&str; 3] = ["x", "y", "z"];
/// Walls or pores of fewer voxels than this are too coarse to measure well.
const FEWEST_VOXELS_ACROSS: f64 = 3.0;

/// What to measure. A scene, a path, a [`Scan`](crate::Scan) and a [`Volume`] each convert to it.
#[derive(Debug)]
#[non_exhaustive]
pub enum Subject {
    /// Its solid, within its objects.
    Scene(Scene),
    /// A scan.
    Scan(ScanSource),
}

impl From<&Scene> for Subject {
    fn from(scene: &Scene) -> Self {
        Self::Scene(scene.clone())
    }
}

impl From<ScanSource> for Subject {
    fn from(scan: ScanSource) -> Self {
        Self::Scan(scan)
    }
}

macro_rules! scans {
    ($($source:ty),*) => {$(
        impl From<$source> for Subject {
            fn from(scan: $source) -> Self {
                Self::Scan(scan.into())
            }
        }
    )*};
}

scans!(&str, &Path, &PathBuf, crate::Scan, Volume);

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
    specimen: Specimen,
}

impl Measured {
    /// Of its lengths, if that is known.
    pub fn unit(&self) -> Option<Unit> {
        self.specimen.unit
    }

    /// The voxels that were measured.
    pub fn volume(&self) -> &Volume {
        &self.specimen.volume
    }

    /// Those of them that were counted, unless all were.
    pub fn region(&self) -> Option<&Volume> {
        self.specimen.region.as_ref()
    }

    /// For a scan, its thresholds and each phase's fraction.
    pub fn phases(&self) -> Option<&Phases> {
        self.specimen.scan.as_ref().map(|scan| &scan.0)
    }

    /// As one JSON object, with the curves.
    pub fn to_json(&self) -> serde_json::Value {
        let mut report = json::report(&self.specimen, &self.measurements);
        crate::report::add_diagnostics(&mut report, &self.diagnostics);
        report
    }
}

impl fmt::Display for Measured {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&table::report(&self.specimen, &self.measurements))
    }
}

#[derive(Clone, Debug)]
struct Specimen {
    volume: Volume,
    /// A scene's objects or a scan's mask, unless they fill their box.
    region: Option<Volume>,
    unit: Option<Unit>,
    scan: Option<(Phases, Greys)>,
    wanted: Vec<Statistic>,
}

impl Specimen {
    fn has(&self, statistic: Statistic) -> bool {
        statistic.is_among(&self.wanted)
    }

    fn region_name(&self) -> &'static str {
        match (&self.region, &self.scan) {
            (None, _) => "box",
            (_, None) => "objects",
            _ => "mask",
        }
    }

    fn unit_name(&self) -> &'static str {
        let unnamed = if self.volume.spacing() == [1.0; 3] { "voxel" } else { "unit" };
        self.unit.map_or(unnamed, Unit::name)
    }

    /// The axes that are more than one voxel long.
    fn axes(&self) -> impl Iterator<Item = usize> {
        (0..3).filter(|&axis| self.volume.size()[axis] > 1)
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
    let plot = options.plot.as_deref();
    plot.map(|plot| output::check(plot, "png")).transpose()?;
    let (name, mut specimen) = match subject {
        Subject::Scene(scene) => {
            plot.map(|plot| output::check_spares(plot, &scene)).transpose()?;
            (scene.path().to_owned(), sample(&scene, &options.scan, &log)?)
        }
        Subject::Scan(source) => {
            for input in
                options.scan.mask_file().map(PathBuf::as_path).into_iter().chain([source.name()])
            {
                plot.map(|plot| output::check_is_not(plot, input)).transpose()?;
            }
            let name = source.name().to_owned();
            let Segmented { volume, region, unit, phases, greys } =
                source.segment(&options.scan, &mut log)?;
            (
                name,
                Specimen { volume, region, unit, scan: Some((phases, greys)), wanted: Vec::new() },
            )
        }
    };
    specimen.wanted.clone_from(&options.only);
    let measurements = log
        .stage(Stage::Measuring, |watch| {
            Measurements::only(&options.only, &specimen.volume, specimen.region.as_ref(), watch)
        })
        .map_err(|error| {
            if error.kind() == ErrorKind::Input { Error::in_file(&name, error) } else { error }
        })?;
    warn_if_coarse(&specimen, &measurements, &mut log);
    if let Some(plot) = plot {
        plots::sheet(&specimen, &measurements).write(plot)?;
        log.status(format!("wrote {}", plot.display()));
    }
    Ok(Measured { measurements, warnings: log.warnings, diagnostics: log.diagnostics, specimen })
}

fn sample(scene: &Scene, options: &ScanOptions, log: &Log) -> Result<Specimen> {
    let path = scene.path();
    refuse(&options.only_for_scans(), "means nothing for a scene")
        .map_err(|it| Error::in_file(path, it))?;
    check_positive("voxel", options.voxel.into_iter().flatten())?;
    if options.voxel.is_some_and(|[x, y, z]| x != y || y != z) {
        return Err(Error::in_file(
            path,
            "a scene's voxels are cubes; give the `voxel` option one size",
        ));
    }
    let grid = Grid::new(scene, options.voxel.map(|[side, ..]| side))?;
    let ([x, y, z], side, unit) = (grid.size, brief(grid.spacing[0]), scene.unit().name());
    log.status(format!(
        "{}: {x} × {y} × {z} voxels of {side} {unit} (see the `voxel` option)",
        path.display()
    ));
    let voxelise =
        |target| log.stage(Stage::Sampling, |watch| voxelise_watched(scene, target, &grid, watch));
    let (volume, objects) = (voxelise(Target::Solid)?, voxelise(Target::Objects)?);
    let region = objects.voxels().contains(&0).then_some(objects);
    Ok(Specimen { volume, region, unit: Some(scene.unit()), scan: None, wanted: Vec::new() })
}

fn warn_if_coarse(specimen: &Specimen, measured: &Measurements, log: &mut Log) {
    let voxel = specimen.axes().map(|axis| specimen.volume.spacing()[axis]).fold(0.0, f64::max);
    for (name, phase, none) in
        [("solid", &measured.solid, 0.0), ("pore space", &measured.pores, 1.0)]
    {
        if measured.solid_fraction == none {
            log.warn(format!(
                "there is no {name}; if there should be, use a smaller `voxel` option"
            ));
        } else if phase.sizes.quantile(0.5).is_some_and(|size| size < FEWEST_VOXELS_ACROSS * voxel)
        {
            log.warn(format!(
                "most of the {name} is under {FEWEST_VOXELS_ACROSS} voxels across, so its \
                 surface, sizes and pieces are rough; finer voxels would help"
            ));
        }
    }
}
