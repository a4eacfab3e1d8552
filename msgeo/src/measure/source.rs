//! What each statistic is reported from.

use msgeo_solid::measure::Phase;
use msgeo_volume::{Label, LabelVolume};
use serde_json::Value;

use super::particles::Watershed;
use super::voxels::{AXES, Voxels};
use crate::{Measurements, Volume};

pub(super) struct Source<'a> {
    pub(super) voxels: &'a Voxels,
    /// The solid and the pores, as the functions of `msgeo_volume::measure` take them.
    pub(super) labels: &'a LabelVolume,
    /// The quantities that have fields of their own, and have been computed together.
    pub(super) measured: &'a Measurements,
    /// The solid's particles, if they are wanted.
    pub(super) watershed: Option<Watershed>,
}

impl Source<'_> {
    pub(super) fn phase(&self, phase: Label) -> &Phase {
        if phase == Volume::SOLID { &self.measured.solid } else { &self.measured.pores }
    }

    /// An object with a key for each axis that is more than one voxel long.
    pub(super) fn by_axis(&self, value: impl Fn(usize) -> Value) -> Value {
        self.voxels.axes().map(|axis| (AXES[axis], value(axis))).collect()
    }

    /// The lengths of 0, 1, 2… voxels along an axis.
    pub(super) fn lengths(&self, axis: usize, count: usize) -> Value {
        (0..count).map(|voxels| voxels as f64 * self.labels.spacing()[axis]).collect()
    }
}
