//! A foam whose cells are rounded voids that touch one another.

use super::touching_grains::{ROUNDED, model};
use crate::family::{Family, Model, Phase, ScanClues, Starts};

pub(super) const FAMILY: Family = Family {
    id: "rounded_foam",
    scan: Some(Starts { priority: 3, models: for_scan }),
    micrograph: None,
    refines: None,
};

fn for_scan(clues: &ScanClues) -> Vec<Model> {
    let voids = Some(clues.structure(Phase::Voids)).filter(|voids| voids.fraction() > 0.5);
    voids.iter().map(|voids| model(voids, "foam of rounded cells", ROUNDED, "fraction")).collect()
}
