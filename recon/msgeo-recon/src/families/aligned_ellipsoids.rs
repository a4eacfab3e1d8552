//! Overlapping ellipsoids of mixed sizes, which all lie along a scan's principal axes.

use super::mixed_spheres::with_classes;
use super::overlapping_spheres::MOST_FRACTION;
use crate::family::{Family, Model, ScanClues, Starts, Structure};

pub(super) const FAMILY: Family = Family {
    id: "aligned_ellipsoids",
    scan: Some(Starts { priority: 2, models: for_scan }),
    micrograph: None,
    refines: None,
};

fn for_scan(clues: &ScanClues) -> Vec<Model> {
    let is_tried = clues.common.is_anisotropic || clues.is_asked_for;
    let start = |structure: Structure| {
        let name = format!("aligned ellipsoidal {}", structure.particles());
        with_classes(&structure, &name, |class| class).stretched(clues.common.fabric).oriented()
    };
    clues.structures(|fraction| is_tried && fraction < MOST_FRACTION).map(start).collect()
}
