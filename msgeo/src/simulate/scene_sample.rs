//! Chooses which part of a scene to solve, and on how many voxels.

use super::options::PropertyOptions;
use super::sample::{Extent, Sample, check_memory};
use crate::monitor::Log;
use crate::{Boundary, Error, Quantity, Result, Scene, Stage, Target};
use msgeo_diagnostic::{Diagnostic, option, option_after, text};
use msgeo_solid::{Grid, Occupancy, Watch};
use msgeo_volume::numeric::quasirandom_point;
use msgeo_volume::{Label, LabelVolume, OUTSIDE};
use std::array::from_fn;
use std::ops::ControlFlow;

/// For each property: the voxels along a side that keep a lattice's cell within a few per cent of
/// its limit, and the most voxels that are chosen unasked.
const CONDUCTIVITY_VOXELS: (f64, f64) = (128.0, 8e6);
const STIFFNESS_VOXELS: (f64, f64) = (64.0, 2.1e6);
const PERMEABILITY_VOXELS: (f64, f64) = (80.0, 2.1e6);
const VOXELS_PER_FEATURE: f64 = 12.0;
/// Walls get this many times the voxels that would just keep them whole.
const WALL_REFINEMENT: f64 = 2.5;
/// A lattice's count of voxels is moved by these steps until its solid fraction is right.
const COUNT_STEPS: [i32; 9] = [0, 2, -2, 4, -4, 6, -6, 8, 10];
/// That is within this share of the true one, which is found at so many points.
const FRACTION_ERROR: f64 = 0.003;
const PROBES: u32 = 1 << 18;
/// Voxels misrepresent a phase if its fraction is off by this share, beyond what the probes can tell.
const MAX_FRACTION_ERROR: f64 = 0.1;
const PROBE_NOISE: f64 = 0.005;
/// A search keeps at least this many voxels along a side, if it has them.
const MIN_ROUGH_SIDE: f64 = 32.0;
/// The side of a grid that is only for a quick look.
const GLIMPSE: usize = 24;

type Corners = [[f64; 3]; 2];

fn sides([low, high]: Corners) -> [f64; 3] {
    from_fn(|axis| high[axis] - low[axis])
}

fn solid_fraction(scene: &Scene, target: Target, grid: &Grid) -> Result<f64> {
    let inside = Occupancy::new(scene, target, grid, &mut |_| ControlFlow::Continue(()))?.count();
    Ok(inside as f64 / grid.count() as f64)
}

/// The same at points that lie on no grid.
fn probed_fraction(scene: &Scene, target: Target, corners: Corners, probes: u32) -> Result<f64> {
    let probe = |index| {
        from_fn(|axis| corners[0][axis] + quasirandom_point(index)[axis] * sides(corners)[axis])
    };
    let evaluator = scene.surface_evaluator(target, Quantity::Value)?;
    let values = evaluator.at(&Vec::from_iter((0..probes).map(probe)));
    Ok(values.iter().filter(|value| **value < 0.0).count() as f64 / f64::from(probes))
}

/// A scene's phases, and the grid that samples them.
pub(super) struct SceneSampling<'a> {
    scene: &'a Scene,
    grid: Grid,
    extent: Extent,
    boundary: Boundary,
    /// Each phase after the pores, with its name.
    solids: Vec<(Target<'static>, String)>,
}

impl<'a> SceneSampling<'a> {
    pub(super) fn new(
        scene: &'a Scene,
        properties: &PropertyOptions,
        voxel: Option<f64>,
    ) -> Result<Self> {
        let solids = solids(scene, properties)?;
        // This refuses a scene with no solid.
        let bounds =
            Grid::new(scene, Some(scene.bounds().map_or(1.0, |it| sides(it).iter().sum())))?.bounds;
        let period = if properties.boundary == Some(Boundary::Plates) {
            None
        } else {
            period_box(scene, bounds)?
        };
        let (extent, boundary) = match period {
            Some(_) => (Extent::Period { is_random: scene.has_period() }, Boundary::Periodic),
            None => (Extent::Box, properties.boundary.unwrap_or(Boundary::Plates)),
        };
        let corners = period.unwrap_or(bounds);
        let grid = match voxel.or(scene.scan_voxel()) {
            Some(voxel) if boundary == Boundary::Plates => Grid::new(scene, Some(voxel))?,
            Some(voxel) => Grid::covering(
                corners,
                sides(corners).map(|side| (side / voxel).round().clamp(1.0, 1e6) as usize),
            ),
            None => default_grid(scene, corners, extent, properties)?,
        };
        Ok(Self { scene, grid, extent, boundary, solids })
    }

    /// The same with half as many voxels along each side.
    pub(super) fn coarser(&self) -> Self {
        self.scaled(0.5)
    }

    /// The same for a search, which a grid that loses the walls would mislead.
    pub(super) fn rough(&self) -> Self {
        self.scaled((MIN_ROUGH_SIDE / (self.grid.count() as f64).cbrt()).clamp(0.5, 1.0))
    }

    fn scaled(&self, factor: f64) -> Self {
        let Grid { origin, size, spacing, .. } = self.grid;
        let corners = [origin, from_fn(|axis| origin[axis] + size[axis] as f64 * spacing[axis])];
        let grid = Grid::covering(corners, size.map(|side| (side as f64 * factor).ceil() as usize));
        Self { grid, solids: self.solids.clone(), ..*self }
    }

    fn phases(&self) -> Vec<(String, bool)> {
        let solids = self.solids.iter().map(|solid| (solid.1.clone(), false));
        [("pores".into(), true)].into_iter().chain(solids).collect()
    }

    /// Refuses a grid that is too large, from a quick look at the phases' fractions.
    pub(super) fn check_memory(&self, wanted: (&PropertyOptions, bool)) -> Result<()> {
        let glimpse = Grid::covering(self.grid.bounds, [GLIMPSE - 1; 3]);
        let solids = self.solids.iter().map(|solid| solid_fraction(self.scene, solid.0, &glimpse));
        let solids = solids.collect::<Result<Vec<_>>>()?;
        let fractions = [vec![1.0 - solids.iter().sum::<f64>()], solids].concat();
        let is_pore = Vec::from_iter(self.phases().iter().map(|phase| phase.1));
        check_memory(self.scene.path(), (self.grid.size, &fractions, &is_pore), wanted)
    }

    pub(super) fn sample(&self, log: &Log) -> Result<Sample> {
        let Self { scene, grid, .. } = self;
        let labels = log.stage(Stage::Sampling, |watch| self.labels(watch))?;
        let sample = Sample {
            name: scene.path().into(),
            labels: LabelVolume::new(grid.size, grid.spacing, labels)
                .map_err(|it| Error::in_file(scene.path(), it))?,
            phases: self.phases(),
            boundary: self.boundary,
            extent: self.extent,
            unit: Some(scene.unit()),
            origin: grid.origin,
            is_scan: scene.scan_voxel().is_some(),
            specimen_fractions: None,
        };
        sample.within_specimen(log)
    }

    /// Warns if the voxels have missed much of a phase, which their solution cannot show.
    pub(super) fn warn_of_wrong_fractions(&self, sample: &Sample, log: &mut Log) -> Result<()> {
        let (size, spacing, low) = (sample.labels.size(), sample.labels.spacing(), sample.origin);
        let corners = [low, from_fn(|axis| low[axis] + size[axis] as f64 * spacing[axis])];
        for ((target, name), own) in self.solids.iter().zip(&sample.fractions()[1..]) {
            let truth = probed_fraction(self.scene, *target, corners, PROBES / 4)?;
            if (own - truth).abs() > PROBE_NOISE + MAX_FRACTION_ERROR * truth.min(1.0 - truth) {
                let message = format!(
                    "the voxels are too large for the structure: {:.1} % of them are `{name}`, against {:.1} % of the scene",
                    100.0 * own,
                    100.0 * truth
                );
                let remedy = text!("use {}", option_after("a smaller", "voxel"));
                log.warn(Diagnostic::new("coarse_voxels", message).remedy(remedy));
                break;
            }
        }
        Ok(())
    }

    fn labels(&self, watch: Watch) -> Result<Vec<Label>> {
        let targets = [Target::Objects].into_iter().chain(self.solids.iter().map(|solid| solid.0));
        let (mut labels, slice) =
            (vec![OUTSIDE; self.grid.count() as usize], self.grid.size[0] * self.grid.size[1]);
        let mut marks = vec![0; slice];
        for (phase, target) in targets.enumerate() {
            let mut watch = |done| watch((phase as f64 + done) / (self.solids.len() + 1) as f64);
            let inside = Occupancy::new(self.scene, target, &self.grid, &mut watch)?;
            for (z, labels) in labels.chunks_mut(slice).enumerate() {
                inside.fill_layer(z, &mut marks);
                labels
                    .iter_mut()
                    .zip(&marks)
                    .filter(|it| *it.1 != 0)
                    .for_each(|it| *it.0 = phase as Label);
            }
        }
        Ok(labels)
    }
}

/// The solid as a whole or, if there are more values than two, each material.
fn solids(scene: &Scene, properties: &PropertyOptions) -> Result<Vec<(Target<'static>, String)>> {
    let counts = [
        ("conductivity", properties.conductivity.len()),
        ("stiffness", properties.stiffness.len()),
    ];
    if counts.iter().all(|(_, count)| [0, 2].contains(count)) {
        return Ok(vec![(Target::Solid, "solid".into())]);
    }
    let materials = scene.materials()?;
    let is_wrong = |count: usize| count != 0 && (count != materials.len() + 1 || count < 3);
    if let Some((name, count)) = counts.into_iter().find(|it| is_wrong(it.1)) {
        let names = Vec::from_iter(materials.iter().map(|it| it.name.escape_debug().to_string()));
        let or = match names.len() {
            0 | 1 => String::new(),
            _ => format!("; or for the pores and then each material: {}", names.join(", ")),
        };
        let fault = Diagnostic::new("invalid_option", text!("{} has {count} values", option(name)))
            .remedy(format!("give them for the pores and then the solid{or}"));
        return Err(Error::in_file(scene.path(), fault));
    }
    Ok(materials
        .into_iter()
        .map(|it| (Target::Material(it.label), it.name.escape_debug().to_string()))
        .collect())
}

/// One period of the solid that lies within its object: at the corner of its box, or in its middle.
fn period_box(scene: &Scene, bounds @ [low, high]: Corners) -> Result<Option<Corners>> {
    let Some(period) = scene.period()? else { return Ok(None) };
    for share in [0.0, 0.5] {
        let first: [f64; 3] =
            from_fn(|axis| low[axis] + share * (sides(bounds)[axis] - period[axis]));
        let corners = [first, from_fn(|axis| (first[axis] + period[axis]).min(high[axis]))];
        if solid_fraction(scene, Target::Objects, &Grid::covering(corners, [GLIMPSE; 3]))? == 1.0 {
            return Ok(Some(corners));
        }
    }
    Ok(None)
}

fn default_grid(
    scene: &Scene,
    corners: Corners,
    extent: Extent,
    properties: &PropertyOptions,
) -> Result<Grid> {
    let needs = [CONDUCTIVITY_VOXELS, STIFFNESS_VOXELS, PERMEABILITY_VOXELS]
        .into_iter()
        .zip(properties.given());
    let (least, most) = needs
        .filter(|it| it.1.1)
        .map(|it| it.0)
        .fold((f64::MAX, f64::MAX), |a, b| (a.0.min(b.0), a.1.min(b.1)));
    let (sides, is_lattice) = (sides(corners), extent == Extent::Period { is_random: false });
    let longest = sides.into_iter().fold(0.0, f64::max);
    let finest = (sides.iter().product::<f64>() / most).cbrt().min(longest / least);
    let of_features = scene.feature_size().map_or(f64::MAX, |size| size / VOXELS_PER_FEATURE);
    let range = [finest, longest / least].map(|voxel| voxel * WALL_REFINEMENT);
    let of_walls = Grid::voxel_for_walls(scene, corners, range)? / WALL_REFINEMENT;
    let voxel = of_features.min(of_walls).max(finest);
    // A cell that is stretched keeps its count, and stretches its voxels, up to a point.
    let counts = sides.map(|side| {
        (side / voxel).max(if is_lattice { least * (3.0 * side / longest).min(1.0) } else { 2.0 })
    });
    let shrink = (most / counts.iter().product::<f64>()).cbrt().min(1.0);
    let grid = |step: i32| {
        let factor = shrink * (1.0 + f64::from(step) / least);
        Grid::covering(
            corners,
            counts.map(|count| 2 * (count * factor / 2.0).round().max(1.0) as usize),
        )
    };
    if !is_lattice {
        return Ok(grid(0));
    }
    // Every strut of a lattice meets the voxels alike, so their errors do not average out.
    let truth = probed_fraction(scene, Target::Solid, corners, PROBES)?;
    let mut best = (f64::MAX, grid(0));
    for grid in COUNT_STEPS.map(grid) {
        let error = (solid_fraction(scene, Target::Solid, &grid)? - truth).abs();
        best = if error < best.0 { (error, grid) } else { best };
        if error <= FRACTION_ERROR * truth.min(1.0 - truth) {
            break;
        }
    }
    Ok(best.1)
}
