//! The voxels that are measured, and where they came from.

use crate::scan::{GreyLevels, Phases};
use crate::{Unit, Volume};
use msgeo_volume::LabelVolume;

pub(super) const AXES: [&str; 3] = ["x", "y", "z"];

#[derive(Clone, Debug)]
pub(super) struct Voxels {
    pub(super) volume: Volume,
    /// A scene's objects or a scan's mask, unless they fill their box.
    pub(super) region: Option<Volume>,
    pub(super) unit: Option<Unit>,
    /// `None` for a scene.
    pub(super) scan: Option<ScanDetails>,
}

#[derive(Clone, Debug)]
pub(super) struct ScanDetails {
    pub(super) phases: Phases,
    pub(super) greys: GreyLevels,
    /// Each voxel's phase, if there are more than two.
    pub(super) labels: Option<LabelVolume>,
}

impl Voxels {
    pub(super) fn region_name(&self) -> &'static str {
        match (&self.region, &self.scan) {
            (None, _) => "box",
            (_, None) => "objects",
            _ => "mask",
        }
    }

    pub(super) fn unit_name(&self) -> &'static str {
        let unnamed = if self.volume.spacing() == [1.0; 3] { "voxel" } else { "unit" };
        self.unit.map_or(unnamed, Unit::name)
    }

    /// The axes that are more than one voxel long.
    pub(super) fn axes(&self) -> impl Iterator<Item = usize> {
        (0..3).filter(|&axis| self.volume.size()[axis] > 1)
    }
}
