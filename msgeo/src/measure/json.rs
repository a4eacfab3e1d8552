//! The measurements as one JSON object.

use serde_json::{Value, json};

use super::section::{PHASES, Section};
use super::voxels::Voxels;
use crate::{Measurements, Shade, Statistic, Unit};

pub(super) fn report(voxels: &Voxels, measured: &Measurements, sections: &[Section]) -> Value {
    let spacing = voxels.volume.spacing();
    let boundary = voxels.scan.as_ref().map(|scan| scan.phases.boundary());
    let mut report = json!({
        "unit": voxels.unit.map(Unit::name),
        "size": voxels.volume.size(),
        "spacing": spacing,
        "threshold": boundary.map(|(threshold, _)| threshold),
        "solid_is_bright": boundary.map(|(_, solid)| solid == Shade::Bright),
        "region": voxels.region_name(),
        "volume": measured.voxel_count as f64 * spacing.iter().product::<f64>(),
        "solid_fraction": measured.solid_fraction,
        "porosity": 1.0 - measured.solid_fraction,
    });
    // A phase's few numbers about its pieces come before its long curves.
    let mut sections = Vec::from_iter(sections);
    sections.sort_by_key(|section| section.statistic != Statistic::Pieces);
    for (key, value) in sections.iter().flat_map(|section| &section.keys) {
        report[key] = value.clone();
    }
    for (index, (name, _)) in PHASES.into_iter().enumerate() {
        report[name] = sections.iter().flat_map(|it| it.phase_keys[index].clone()).collect();
    }
    voxels.scan.iter().for_each(|scan| scan.phases.add_to(&mut report));
    report
}
