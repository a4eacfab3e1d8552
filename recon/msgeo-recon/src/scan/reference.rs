//! The voxels of a scan on which its verdict rests, and parts of a model that are sampled alike.

use super::figures::{Conduction, Conductor, Figures, LEAST_CONDUCTIVITY};
use crate::tracker::IsLate;
use msgeo_scene::{Scene, Target};
use msgeo_solid::{Grid, voxelise_watched};
use msgeo_volume::measure::specific_surface;
use msgeo_volume::numeric::quasirandom_point;
use msgeo_volume::resample::{cropped, inscribed_box, subsampled};
use msgeo_volume::{LabelVolume, OUTSIDE};
use rayon::prelude::*;
use std::array::from_fn;
use std::ops::ControlFlow;

/// The most voxels that are compared, which is 228³, or half as many with two solids. That bounds the
/// time, and keeps a tile small enough for a scene's text to hold.
const MOST_VOXELS: usize = 12_000_000;
/// Those of a comparison that is made after the time is up.
const HURRIED_VOXELS: usize = 150_000;
/// A scan of fewer voxels than this is quick enough as it is.
const FEW_VOXELS: usize = 1_200_000;
/// Voxels are left out only while this many lie along a mean chord of the rarest phase.
const CHORD_VOXELS: f64 = 8.0;
/// Nor may that change the scan's surface, or a conductivity, by more than these shares.
const SURFACE_CHANGE: f64 = 0.025;
const CONDUCTIVITY_CHANGE: f64 = 0.04;

pub(super) struct Reference {
    /// A box within the specimen, perhaps with only every few of its voxels.
    pub(super) volume: LabelVolume,
    /// Its middle, from that of the scan.
    centre: [f64; 3],
    /// None for a section.
    pub(super) conductors: Vec<Conductor>,
    pub(super) figures: Figures,
}

/// The mean chord of the rarest phase, by Cauchy's formula, in a voxel's longest sides.
pub(super) fn shortest_chord(volume: &LabelVolume) -> f64 {
    let chord = |phase: usize| {
        let fraction = volume.count(phase as u8) as f64 / volume.count_inside() as f64;
        4.0 * fraction / specific_surface(volume, phase as u8)
    };
    let chord = (0..volume.phase_count()).map(chord).fold(f64::MAX, f64::min);
    chord / volume.spacing().into_iter().fold(0.0, f64::max)
}

/// The middle of a volume, with its longest sides cut down until it has at most so many voxels.
fn middle(volume: &LabelVolume, most: usize) -> LabelVolume {
    let mut sizes = (1..=volume.size().into_iter().max().unwrap_or(1))
        .rev()
        .map(|longest| volume.size().map(|side| side.min(longest)));
    let size = sizes.find(|size| size.iter().product::<usize>() <= most).unwrap_or([1; 3]);
    let start = |axis: usize| (volume.size()[axis] - size[axis]) / 2;
    cropped(volume, from_fn(|axis| start(axis)..start(axis) + size[axis]))
        .expect("it holds no mask")
}

/// The longest stride that still resolves a volume.
fn stride(volume: &LabelVolume) -> usize {
    let sample = middle(volume, MOST_VOXELS);
    let (chord, surface) = (shortest_chord(&sample), specific_surface(&sample, 0));
    let resolves = |stride: &usize| {
        volume.labels().len() / (stride - 1).pow(3) > FEW_VOXELS
            && *stride as f64 * CHORD_VOXELS <= chord
            && volume.size().iter().all(|side| side / stride >= 32)
            && (specific_surface(&subsampled(&sample, *stride), 0) / surface - 1.0).abs()
                < SURFACE_CHANGE
    };
    (2..).take_while(resolves).last().unwrap_or(1)
}

/// The least stride that leaves at most so many voxels.
pub(super) fn stride_for(size: [usize; 3], most: usize) -> usize {
    (1..)
        .find(|stride| size.iter().map(|side| side.div_ceil(*stride)).product::<usize>() <= most)
        .unwrap_or(1)
}

impl Reference {
    /// `None` if `is_late` stops it, or if the specimen holds no box with every phase in it.
    pub(super) fn new(scan: &LabelVolume, is_late: IsLate) -> Option<Self> {
        Self::with_stride(scan, stride, is_late)
    }

    /// One that is quick to measure, since voxels are left out even if that blurs the features.
    pub(super) fn coarse(scan: &LabelVolume) -> Option<Self> {
        Self::with_stride(scan, |it| stride_for(it.size(), HURRIED_VOXELS), &|| false)
    }

    fn with_stride(
        scan: &LabelVolume,
        stride: fn(&LabelVolume) -> usize,
        is_late: IsLate,
    ) -> Option<Self> {
        (!is_late()).then_some(())?;
        let (mut centre, mut inner) = ([0.0; 3], None);
        if scan.labels().contains(&OUTSIDE) {
            let ranges = inscribed_box(scan)?;
            centre = from_fn(|axis| {
                let voxels =
                    (ranges[axis].start + ranges[axis].end) as f64 - scan.size()[axis] as f64;
                voxels / 2.0 * scan.spacing()[axis]
            });
            inner = Some(cropped(scan, ranges)?);
        }
        let inner = inner.as_ref().unwrap_or(scan);
        let volume = middle(
            &subsampled(inner, stride(inner)),
            MOST_VOXELS / (scan.phase_count() - 1).max(1),
        );
        (0..scan.phase_count()).all(|phase| volume.count(phase as u8) > 0).then_some(())?;
        let mut conductors = Conductor::all(scan.phase_count());
        conductors.retain(|_| scan.size()[2] > 1);
        let conductivities =
            conductors.par_iter_mut().map(|it| cheapest_solve(it, &volume, is_late));
        let figures = Figures::new(&volume, &conductivities.collect::<Option<Vec<_>>>()?);
        Some(Self { volume, centre, conductors, figures })
    }

    /// A model's phases at the same voxels. A section lies at another height for each `part`.
    pub(super) fn voxels_of(
        &self,
        model: &Scene,
        part: usize,
        is_late: IsLate,
    ) -> Option<LabelVolume> {
        let (size, spacing, mut centre) = (self.volume.size(), self.volume.spacing(), self.centre);
        if size[2] == 1 {
            centre[2] = (quasirandom_point(part as u32)[0] - 0.5)
                * 0.9
                * model.bounds().map_or(0.0, |[low, high]| high[2] - low[2]);
        }
        let corner = |sign: f64| {
            from_fn(|axis| centre[axis] + sign * size[axis] as f64 * spacing[axis] / 2.0)
        };
        phases(
            model,
            &Grid::covering([-1.0, 1.0].map(corner), size),
            self.volume.phase_count(),
            is_late,
        )
    }

    pub(super) fn figures_of(&self, volume: &LabelVolume, is_late: IsLate) -> Option<Figures> {
        Figures::of(volume, &self.conductors, is_late)
    }
}

/// A model's phases on a grid. If there are three, the last is the material with the label 2.
pub(super) fn phases(
    model: &Scene,
    grid: &Grid,
    count: usize,
    is_late: IsLate,
) -> Option<LabelVolume> {
    let mut watch = |_| if is_late() { ControlFlow::Break(()) } else { ControlFlow::Continue(()) };
    let mut voxels =
        |target| Some(voxelise_watched(model, target, grid, &mut watch).ok()?.into_voxels());
    let mut labels = voxels(Target::Solid)?;
    let second = if count > 2 { voxels(Target::SolidOf(2))? } else { Vec::new() };
    labels.iter_mut().for_each(|label| *label = u8::from(*label != 0));
    labels
        .iter_mut()
        .zip(second)
        .for_each(|(label, second)| *label += *label & u8::from(second != 0));
    LabelVolume::new(grid.size, grid.spacing, labels).ok()
}

/// A conductor's conductivities. It is given a stride of 2 if that hardly changes them.
fn cheapest_solve(
    conductor: &mut Conductor,
    volume: &LabelVolume,
    is_late: IsLate,
) -> Option<Conduction> {
    let fine = conductor.conduction(volume, is_late)?;
    if volume.labels().len() <= FEW_VOXELS || volume.size().iter().any(|side| *side < 32) {
        return Some(fine);
    }
    conductor.stride = 2;
    let coarse = conductor.conduction(volume, is_late)?;
    let is_alike = |axis: usize| {
        fine.along_axes[axis] > LEAST_CONDUCTIVITY
            && (coarse.along_axes[axis] / fine.along_axes[axis] - 1.0).abs() < CONDUCTIVITY_CHANGE
    };
    if (0..3).all(is_alike) {
        return Some(coarse);
    }
    conductor.stride = 1;
    Some(fine)
}
