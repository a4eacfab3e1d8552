//! Parallel fibres that do not overlap, as in a unidirectional composite.

use crate::family::{Family, Model, Role, SEED, STRUCTURE, ScanClues, Starts, Structure};
use msgeo_scene::description::{LogNormal, Packing};

pub(super) const FAMILY: Family = Family {
    id: "packed_fibres",
    scan: Some(Starts { priority: 2, models: for_scan }),
    micrograph: None,
    refines: None,
};

fn for_scan(clues: &ScanClues) -> Vec<Model> {
    let is_aligned = clues.common.alignment.degree > 0.55 || clues.is_asked_for;
    clues.structures(|fraction| is_aligned && fraction < 0.7).map(|it| model(&it)).collect()
}

fn model(structure: &Structure) -> Model {
    let name = structure.phase.pick("packed parallel fibres", "packed parallel channels");
    let packing = Packing::new(LogNormal::new("size", "spread"), "fraction");
    // A cylinder's mean chord is its diameter.
    Model::new(structure, name, 0.5, "the radius")
        .exact_fraction(structure, [0.0005, 0.7])
        .param(Role::Shape, "spread", 0.08, [0.0, 0.45], "of the radius's logarithm")
        .field(STRUCTURE, packing.axis(structure.clues.alignment.axis).seed(SEED))
        .oriented()
}
