//! Spheres of like size, one to each cell of a jittered grid.

use super::overlapping_spheres::{MOST_FRACTION, SIZE_MEANING, field, without_field};
use crate::family::{
    Family, MicrographClues, Model, Phase, Role, STRUCTURE, ScanClues, Starts, Structure,
};

pub(super) const FAMILY: Family = Family {
    id: "evenly_spaced_spheres",
    scan: Some(Starts { priority: 2, models: for_scan }),
    micrograph: Some(Starts { priority: 4, models: for_micrograph }),
    refines: None,
};

fn for_scan(clues: &ScanClues) -> Vec<Model> {
    clues.structures(|fraction| fraction < MOST_FRACTION).map(|it| model(&it)).collect()
}

fn for_micrograph(clues: &MicrographClues) -> Vec<Model> {
    let cut = clues.structures(Phase::Solid, [0.3, 0.55]).map(|solid| model(&solid));
    let whole_spheres = field().jitter("jitter").accept(clues.below_top(1.0, "size"));
    let unbroken = cut.clone().map(|it| it.field(STRUCTURE, whole_spheres.clone()).unbroken());
    let voids = clues.structures(Phase::Voids, [0.4, 0.75]).map(|voids| model(&voids));
    [cut, unbroken, voids].concat()
}

fn model(structure: &Structure) -> Model {
    let name = format!("round {}, evenly spaced", structure.particles());
    without_field(structure, &name, 0.85, SIZE_MEANING)
        .param(Role::Shape, "jitter", 0.8, [0.0, 1.0], "0 is a lattice")
        .field(STRUCTURE, field().jitter("jitter"))
}
