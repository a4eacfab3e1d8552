//! The conductivity, stiffness and permeability of a scene or a scan.

mod json;
mod options;
mod plots;
mod property;
mod sample;
mod scene_sample;
mod table;
mod warnings;

pub use options::{Load, PropertyOptions, SimulateOptions};
pub use property::Property;

use crate::monitor::Log;
use crate::options::{Options, refuse};
use crate::subject::scene_voxel;
use crate::{Boundary, Diagnostic, Monitor, Result, Scene, Subject, Unit, output};
use msgeo_diagnostic::{option, text};
use msgeo_formats::voxel_fields::{self, Field, Placement};
use msgeo_volume::LabelVolume;
use msgeo_volume::resample;
use msgeo_volume::simulate::{Physics, crossed_axes};
use property::MIN_CHECKED_SIDE;
use sample::Sample;
use scene_sample::SceneSampling;
use std::fmt;
use std::path::Path;
use std::time::Instant;

/// The properties, and what they are of. It is displayed as a table.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Simulated {
    /// Each that was asked for: the conductivity, the stiffness and the permeability, in that order.
    pub properties: Vec<Property>,
    /// How long it took.
    pub seconds: f64,
    /// Reasons to doubt them.
    pub warnings: Vec<String>,
    /// The same warnings, with their codes and remedies.
    pub diagnostics: Vec<Diagnostic>,
    sample: Sample,
}

impl Simulated {
    fn named(&self, name: &str) -> Option<&Property> {
        self.properties.iter().find(|property| property.physics.name() == name)
    }

    /// The conductivity, if it was asked for.
    pub fn conductivity(&self) -> Option<&Property> {
        self.named("conductivity")
    }

    /// The stiffness, if it was asked for.
    pub fn stiffness(&self) -> Option<&Property> {
        self.named("stiffness")
    }

    /// The permeability, if it was asked for.
    pub fn permeability(&self) -> Option<&Property> {
        self.named("permeability")
    }

    /// The voxels that were solved, each with its phase.
    pub fn volume(&self) -> &LabelVolume {
        &self.sample.labels
    }

    /// What held their faces.
    pub fn boundary(&self) -> Boundary {
        self.sample.boundary
    }

    /// The unit of their lengths, if that is known.
    pub fn unit(&self) -> Option<Unit> {
        self.sample.unit
    }

    /// As one JSON object.
    pub fn to_json(&self) -> serde_json::Value {
        let mut report = json::report(&self.sample, &self.properties);
        report["seconds"] = self.seconds.into();
        msgeo_diagnostic::json::add_diagnostics(&mut report, &self.diagnostics);
        report
    }
}

impl fmt::Display for Simulated {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&table::report(&self.sample, &self.properties))
    }
}

/// Solves for the conductivity, the stiffness or the permeability, and says how far to trust each.
///
/// ```
/// use msgeo::prelude::*;
///
/// let layers = Expr::new("sin(2 * pi * y)");
/// let cube = Object::new(Cuboid::new().size(2)).fill(Fill::new(layers, Diffuse::new()));
/// let options = SimulateOptions::new().conductivity([1.0, 3.0]);
/// let simulated = simulate(&Description::new().object(cube).build()?, &options, &())?;
///
/// let tensor = &simulated.properties[0].solution.tensor;
/// assert!((tensor[0][0] - 2.0).abs() < 1e-4 && (tensor[1][1] - 1.5).abs() < 1e-4);
/// # Ok::<(), msgeo::Error>(())
/// ```
pub fn simulate(
    subject: impl Into<Subject>,
    options: &SimulateOptions,
    monitor: &impl Monitor,
) -> Result<Simulated> {
    crate::prepare(monitor, || simulate_subject(subject.into(), options, Log::new(monitor)))
}

fn simulate_subject(
    subject: Subject,
    options: &SimulateOptions,
    mut log: Log,
) -> Result<Simulated> {
    let (began, properties) = (Instant::now(), &options.properties);
    check(options)?;
    let outputs = output::Outputs::new(options.plot.iter().chain(&options.output));
    let wanted = (properties, options.wants_fields());
    let (sample, coarse) = match subject {
        Subject::Scene(scene) => {
            outputs.spare(scene.inputs())?;
            let sampling =
                SceneSampling::new(&scene, properties, scene_voxel(&scene, &options.scan)?)?;
            sampling.check_memory(wanted)?;
            let sample = sampling.sample(&log)?;
            sampling.warn_of_wrong_fractions(&sample, &mut log)?;
            let is_resampled = !options.no_checks
                && sample.extent != sample::Extent::InscribedBox
                && !sample.is_scan;
            let coarse =
                is_resampled.then(|| sampling.coarser().sample(&Log::new(&()))).transpose()?;
            (sample, coarse.map(|coarse| coarse.labels))
        }
        Subject::Scan(source) => {
            let sample = Sample::of_scan(source, options, &outputs, &mut log)?;
            let voxels = (sample.labels.size(), &sample.fractions()[..], &sample.is_pore()[..]);
            sample::check_memory(&sample.name, voxels, wanted)?;
            (sample, None)
        }
    };
    sample.warn_of_seams(&mut log);
    sample.warn_of_unlike_box(&mut log);
    let is_checked =
        !options.no_checks && sample.labels.size().iter().any(|side| *side >= MIN_CHECKED_SIDE);
    let coarse = is_checked.then(|| coarse.unwrap_or_else(|| resample::coarsened(&sample.labels)));
    let mut solved = Vec::new();
    for physics in properties.physics(&sample.is_pore()) {
        let ([x, y, z], name) = (sample.labels.size(), physics.name());
        log.status(format!(
            "solving for the {name} on {x} × {y} × {z} voxels; the boundary is {}",
            sample.boundary.name()
        ));
        let mut settings = properties.settings(sample.boundary);
        settings.kept_load = options.wants_fields().then(|| load(options, &sample, &physics));
        let property = solved.push_mut(Property::solve(&sample, physics, &settings, &log)?);
        if let Some(coarse) = coarse.as_ref().filter(|_| property.solution.crosses.contains(&true))
        {
            property.check(&sample, coarse, &settings, &log)?;
        }
        warnings::warn(property, &sample, &mut log);
    }
    if let Some(path) = &options.plot {
        plots::sheet(&sample, &solved).write(path)?;
        log.status(format!("wrote {}", path.display()));
    }
    if let Some(path) = &options.output {
        write_fields(path, &sample, &solved)?;
        log.status(format!("wrote {}", path.display()));
    }
    solved
        .iter_mut()
        .filter(|_| !options.keep_fields)
        .for_each(|it| it.solution.fields = Vec::new());
    let Log { warnings, diagnostics, .. } = log;
    Ok(Simulated {
        properties: solved,
        seconds: began.elapsed().as_secs_f64(),
        warnings,
        diagnostics,
        sample,
    })
}

fn check(options: &SimulateOptions) -> Result<()> {
    options.check_ranges()?;
    options.properties.check()?;
    refuse(
        &[("load", options.load.is_some() && !options.wants_fields())],
        text!("goes with {} or {}", option("plot"), option("output")),
    )?;
    let is_shear = options.load.is_some_and(|load| load as usize >= 3);
    let [(_, conducts), _, (_, flows), ..] = options.properties.given();
    refuse(
        &[("load", is_shear && (conducts || flows))],
        "can be a shear only for a stiffness alone",
    )?;
    options.plot.iter().try_for_each(|path| output::check(path, "png"))?;
    options.output.iter().try_for_each(|path| output::check(path, "vti"))
}

/// The load case whose fields are kept.
fn load(options: &SimulateOptions, sample: &Sample, physics: &Physics) -> usize {
    let first_carried = || {
        let crosses = crossed_axes(&sample.labels, physics, sample.boundary);
        (0..3).find(|&axis| crosses[axis] && sample.labels.size()[axis] > 1).unwrap_or(0)
    };
    options.load.map_or_else(first_carried, |load| load as usize)
}

fn write_fields(path: &Path, sample: &Sample, properties: &[Property]) -> Result<()> {
    let (size, spacing) = (sample.labels.size(), sample.labels.spacing());
    let first_centre = [0, 1, 2].map(|axis| sample.origin[axis] + spacing[axis] / 2.0);
    let placement =
        Placement { size, spacing, first_centre, unit_metres: sample.unit.map(Unit::metres) };
    let fields = properties.iter().flat_map(|it| &it.solution.fields).map(|field| {
        let components: &[_] = match field.components {
            1 => &[],
            3 => &["x", "y", "z"],
            _ => &["xx", "yy", "zz", "yz", "xz", "xy"],
        };
        Field { name: field.name, components, values: &field.values }
    });
    Ok(voxel_fields::write_vti(path, &placement, sample.labels.labels(), &Vec::from_iter(fields))?)
}

/// A scene's properties as JSON, with no checks, for a search that solves it many times. With
/// `is_rough` it has as few as half the voxels along each side.
pub(crate) fn quick_report(
    scene: &Scene,
    (properties, voxel): (&PropertyOptions, Option<f64>),
    is_rough: bool,
    monitor: &dyn Monitor,
) -> Result<(serde_json::Value, Vec<Diagnostic>)> {
    properties.check()?;
    let (sampling, mut log) = (SceneSampling::new(scene, properties, voxel)?, Log::new(monitor));
    sampling.check_memory((properties, false))?;
    let sample = if is_rough { sampling.rough().sample(&log)? } else { sampling.sample(&log)? };
    if !is_rough {
        sampling.warn_of_wrong_fractions(&sample, &mut log)?;
        sample.warn_of_unlike_box(&mut log);
    }
    let settings = properties.settings(sample.boundary);
    let solve = |physics| Property::solve(&sample, physics, &settings, &log);
    let solved =
        properties.physics(&sample.is_pore()).into_iter().map(solve).collect::<Result<Vec<_>>>()?;
    solved.iter().for_each(|property| warnings::warn(property, &sample, &mut log));
    Ok((json::report(&sample, &solved), log.diagnostics))
}
