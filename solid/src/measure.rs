//! The statistics of a two-phase volume, gathered in one struct.
//!
//! The `msgeo-volume` crate computes them. It has a function for each quantity, for any number of
//! phases, and [`Volume::to_labels`] gives the volume that those functions take.

use std::ops::ControlFlow;

pub use msgeo_volume::measure::{Chords, Pieces, Sizes, Statistic};
use msgeo_volume::measure::{
    LineCounts, PhaseBoundary, connected_components, local_thickness, report_progress,
    volume_fraction,
};
use msgeo_volume::{Label, LabelVolume};

use crate::error::invalid;
use crate::{Result, Volume, Watch};

/// Everything that is measured of a volume. Lengths are in the unit of its spacing.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Measurements {
    /// How many voxels were counted.
    pub voxel_count: usize,
    /// The fraction of them that is solid.
    pub solid_fraction: f64,
    /// The area between solid and pores, per unit of total volume. For a section one voxel thick,
    /// it is 4/π times [`Self::specific_perimeter`], which holds if the material is isotropic.
    pub specific_surface: f64,
    /// For a section one voxel thick, the length of the outlines per unit of area.
    pub specific_perimeter: Option<f64>,
    /// Along x, y and z, the probability that two voxels 0, 1, 2… steps apart are both solid.
    pub two_point: [Vec<f64>; 3],
    /// The solid.
    pub solid: Phase,
    /// The pores.
    pub pores: Phase,
}

/// What is measured of the solid and of the pores alike.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Phase {
    /// The chord lengths along x, y and z.
    pub chords: [Chords; 3],
    /// Wall thicknesses, or pore diameters.
    pub sizes: Sizes,
    /// The connected components.
    pub pieces: Pieces,
}

impl Measurements {
    /// Measures a whole volume.
    pub fn of(volume: &Volume) -> Result<Self> {
        Self::watched(volume, None, &mut |_| ControlFlow::Continue(()))
    }

    /// Measures only the voxels that are solid in `region`, which must be of the same size.
    /// The region's own surface is not counted.
    pub fn within(volume: &Volume, region: &Volume) -> Result<Self> {
        Self::watched(volume, Some(region), &mut |_| ControlFlow::Continue(()))
    }

    /// Like [`Self::of`] or [`Self::within`], and reports its progress. Stopping it is an error.
    pub fn watched(volume: &Volume, region: Option<&Volume>, watch: Watch) -> Result<Self> {
        Self::only(&[], volume, region, watch)
    }

    /// Like [`Self::watched`], for some statistics alone. The others are left empty or NaN.
    pub fn only(
        wanted: &[Statistic],
        volume: &Volume,
        region: Option<&Volume>,
        watch: Watch,
    ) -> Result<Self> {
        let labels = volume.to_labels(region).map_err(invalid)?;
        Self::of_labels(wanted, &labels, watch).map_err(invalid)
    }

    /// The same for the result of [`Volume::to_labels`], with an error that keeps its code.
    #[doc(hidden)]
    pub fn of_labels(
        wanted: &[Statistic],
        volume: &LabelVolume,
        watch: Watch,
    ) -> msgeo_volume::Result<Self> {
        report_progress(watch, 0.0)?;
        let wants = |statistic: Statistic| statistic.is_among(wanted);
        // These three statistics share one pass along each axis.
        let needs_lines =
            [Statistic::Surface, Statistic::Correlation, Statistic::Chords].into_iter().any(wants);
        let correlated = wants(Statistic::Correlation).then_some(Volume::SOLID);
        let mut lines: [LineCounts; 3] = Default::default();
        for (axis, counts) in lines.iter_mut().enumerate().filter(|_| needs_lines) {
            *counts = LineCounts::along(volume, axis, correlated);
            report_progress(watch, 0.05 * (axis + 1) as f64)?;
        }
        let boundary = match wants(Statistic::Surface) {
            true => PhaseBoundary::from_lines(volume, Volume::SOLID, &lines),
            false => PhaseBoundary::unmeasured(volume),
        };
        report_progress(watch, 0.2)?;
        let pieces = |phase| match wants(Statistic::Pieces) {
            true => connected_components(volume, phase),
            false => Pieces::default(),
        };
        let (solid_pieces, pore_pieces) =
            rayon::join(|| pieces(Volume::SOLID), || pieces(Volume::PORE));
        let mut phase = |phase: Label, pieces, start: f64| -> msgeo_volume::Result<Phase> {
            let sizes = match wants(Statistic::Sizes) {
                true => local_thickness(volume, phase, &mut |done| watch(start + 0.4 * done))?,
                false => Sizes::default(),
            };
            Ok(Phase { chords: lines.each_ref().map(|it| it.chords(phase)), sizes, pieces })
        };
        Ok(Self {
            voxel_count: volume.count_inside(),
            solid_fraction: volume_fraction(volume, Volume::SOLID),
            specific_surface: boundary.specific_surface(),
            specific_perimeter: boundary.specific_perimeter(),
            two_point: lines.each_ref().map(LineCounts::two_point),
            solid: phase(Volume::SOLID, solid_pieces, 0.2)?,
            pores: phase(Volume::PORE, pore_pieces, 0.6)?,
        })
    }
}
