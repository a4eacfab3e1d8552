//! Packed spheres that have grown into one another.

use super::packed_spheres::{field, without_fraction};
use crate::family::{Family, Model, Role, STRUCTURE, ScanClues, Starts, Structure};

pub(super) const FAMILY: Family = Family {
    id: "sintered_spheres",
    scan: Some(Starts { priority: 2, models: for_scan }),
    micrograph: None,
    refines: None,
};

fn for_scan(clues: &ScanClues) -> Vec<Model> {
    clues.structures(|fraction| (0.25..0.95).contains(&fraction)).map(|it| model(&it)).collect()
}

fn model(structure: &Structure) -> Model {
    let fraction = structure.fraction();
    let packed = (0.92 * fraction).min(0.6);
    // The first factor is exact for spheres that stay apart. The second allows for their overlap.
    let growth = ((fraction / packed).cbrt() - 1.0) * (1.0 + 7.0 * (fraction - packed).powi(2));
    let name = structure.phase.pick("sintered packed spheres", "joined packed bubbles");
    let meaning = "how much their radii then grow";
    without_fraction(structure, name)
        .param(Role::Shape, "fraction", packed, [0.15, 0.615], "of the volume, before they grow")
        .param(Role::FractionControl, "sinter", growth, [0.002, 0.5], meaning)
        .field(STRUCTURE, field().sinter("sinter"))
}
