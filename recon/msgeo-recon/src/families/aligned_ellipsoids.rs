//! Overlapping ellipsoids of mixed sizes, which all lie along a scan's principal axes.

use super::mixed_spheres::model;
use super::overlapping_spheres::MOST_FRACTION;
use crate::family::{Family, Model, ScanClues, Starts, Structure};

pub(super) const FAMILY: Family = Family {
    id: "aligned_ellipsoids",
    scan: Some(Starts { priority: 2, models: for_scan }),
    micrograph: None,
    refines: None,
};

fn for_scan(clues: &ScanClues) -> Vec<Model> {
    let Some(stretch) = clues.common.stretch else { return Vec::new() };
    let start = |structure: Structure| {
        model(&structure, &format!("aligned ellipsoidal {}", structure.particles()), Some(stretch))
    };
    clues.structures(|fraction| fraction < MOST_FRACTION).map(start).collect()
}
