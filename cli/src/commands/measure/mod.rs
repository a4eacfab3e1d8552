//! `measure`: the statistics of a scene or a scan.

mod json;
mod plots;
mod table;

use std::path::{Path, PathBuf};

use clap::Args;
use msgeo_formats::{Error, extension};
use msgeo_scene::{Target, Unit};
use msgeo_solid::measure::Measurements;
use msgeo_solid::{Grid, Volume, voxelise};

use crate::arguments::Overrides;
use crate::console::{self, brief};
use crate::failure::{Failure, Result};
use crate::output;
use crate::scan::ScanArguments;

const AXES: [&str; 3] = ["x", "y", "z"];
/// Walls or pores of fewer voxels than this are too coarse to measure well.
const FEWEST_VOXELS_ACROSS: f64 = 3.0;

#[derive(Args)]
pub(crate) struct Arguments {
    /// A scene (.toml), or a scan: TIFF, NPY, PNG, raw voxels or a folder of numbered slices
    #[arg(value_name = "SCENE|SCAN")]
    input: PathBuf,
    /// Print one JSON object, with the curves, in place of the table
    #[arg(long)]
    json: bool,
    /// Also draw a slice and the curves
    #[arg(long, value_name = "OUT.png")]
    plot: Option<PathBuf>,
    #[command(flatten)]
    overrides: Overrides,
    #[command(flatten)]
    scan: ScanArguments,
}

/// What is measured.
struct Subject {
    volume: Volume,
    /// A scene's objects, unless they fill their box.
    region: Option<Volume>,
    unit: Option<Unit>,
    /// A scan's threshold, and whether its solid is bright.
    segmentation: Option<(f64, bool)>,
}

impl Subject {
    fn unit_name(&self) -> &'static str {
        let unnamed = if self.volume.spacing() == [1.0; 3] { "voxel" } else { "unit" };
        self.unit.map_or(unnamed, Unit::name)
    }

    /// The axes that are more than one voxel long.
    fn axes(&self) -> impl Iterator<Item = usize> {
        (0..3).filter(|&axis| self.volume.size()[axis] > 1)
    }
}

pub(crate) fn run(arguments: &Arguments) -> Result<()> {
    if let Some(plot) = &arguments.plot {
        output::check(plot, "png")?;
        output::check_is_not(plot, &arguments.input)?;
    }
    let is_scene = extension(&arguments.input) == "toml";
    let subject = if is_scene { sample_scene(arguments)? } else { load_scan(arguments)? };
    let measured = match &subject.region {
        Some(region) => Measurements::within(&subject.volume, region),
        None => Measurements::of(&subject.volume),
    };
    let measured = measured.map_err(|error| Error::input(&arguments.input, error.to_string()))?;
    warn_if_coarse(&subject, &measured);
    if let Some(plot) = &arguments.plot {
        plots::sheet(&subject, &measured).write(plot)?;
        console::say(format_args!("wrote {}", plot.display()));
    }
    if arguments.json {
        console::print(json::report(&subject, &measured))
    } else {
        console::print(table::report(&subject, &measured))
    }
}

fn load_scan(arguments: &Arguments) -> Result<Subject> {
    if !arguments.overrides.is_empty() {
        return Err(misplaced(&arguments.input, "--set", "scan"));
    }
    let scan = arguments.scan.load(&arguments.input)?;
    let segmentation = Some((scan.threshold, scan.solid_is_bright));
    Ok(Subject { volume: scan.volume, region: None, unit: scan.unit, segmentation })
}

fn sample_scene(arguments: &Arguments) -> Result<Subject> {
    let path = &arguments.input;
    if let Some(flag) = arguments.scan.flag_only_for_scans() {
        return Err(misplaced(path, flag, "scene"));
    }
    let voxel = match arguments.scan.voxel {
        Some([x, y, z]) if x != y || y != z => {
            return Err(
                Error::input(path, "a scene's voxels are cubes; give --voxel one size").into()
            );
        }
        sides => sides.map(|[side, ..]| side),
    };
    let scene = arguments.overrides.load(path)?;
    for (plot, file) in
        arguments.plot.iter().flat_map(|plot| scene.files().iter().map(move |file| (plot, file)))
    {
        output::check_is_not(plot, file)?;
    }
    let grid = Grid::new(&scene, voxel)?;
    let ([x, y, z], side, unit) = (grid.size, brief(grid.spacing[0]), scene.unit().name());
    console::say(format_args!(
        "{}: {x} × {y} × {z} voxels of {side} {unit} (see --voxel)",
        path.display()
    ));
    let volume = voxelise(&scene, Target::Solid, &grid)?;
    let objects = voxelise(&scene, Target::Objects, &grid)?;
    let region = objects.voxels().contains(&0).then_some(objects);
    Ok(Subject { volume, region, unit: Some(scene.unit()), segmentation: None })
}

fn misplaced(path: &Path, flag: &str, kind: &str) -> Failure {
    Error::input(path, format!("{flag} means nothing for a {kind}; leave it out")).into()
}

fn warn_if_coarse(subject: &Subject, measured: &Measurements) {
    let voxel = subject.axes().map(|axis| subject.volume.spacing()[axis]).fold(0.0, f64::max);
    for (name, phase) in [("solid", &measured.solid), ("pore space", &measured.pores)] {
        if phase.pieces.count == 0 {
            console::warn(format_args!(
                "there is no {name}; if there should be, use a smaller --voxel"
            ));
        } else if phase.sizes.quantile(0.5).is_some_and(|size| size < FEWEST_VOXELS_ACROSS * voxel)
        {
            console::warn(format_args!(
                "most of the {name} is under {FEWEST_VOXELS_ACROSS} voxels across, so its \
                 surface, sizes and pieces are rough; finer voxels would help"
            ));
        }
    }
}
