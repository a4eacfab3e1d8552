//! Straight, endless fibres that may overlap, as in felt or paper. As voids they are channels.

use crate::family::{
    Family, MicrographClues, Model, Phase, Role, SEED, STRUCTURE, ScanClues, Starts, Structure,
};
use msgeo_scene::description::Fibres;

pub(super) const FAMILY: Family = Family {
    id: "fibres",
    scan: Some(Starts { priority: 2, models: for_scan }),
    micrograph: Some(Starts { priority: 1, models: for_micrograph }),
    refines: None,
};

fn for_scan(clues: &ScanClues) -> Vec<Model> {
    clues.structures(|fraction| fraction < 0.7).map(|structure| model(&structure)).collect()
}

fn for_micrograph(clues: &MicrographClues) -> Vec<Model> {
    clues.structures(Phase::Solid, [0.08, 0.25]).iter().map(model).collect()
}

fn model(structure: &Structure) -> Model {
    without_field(structure, structure.phase.pick("fibres", "straight channels"))
        .field(STRUCTURE, field(structure).directions(20))
}

/// A model with the radius, the fraction and the alignment of some fibres.
pub(super) fn without_field(structure: &Structure, name: &str) -> Model {
    let clues = structure.clues;
    // One section gives an isotropic model.
    let range = if clues.is_section { [-0.001, 0.001] } else { [-1.0, 1.0] };
    let meaning = "1 along the axis, -1 across it";
    // A cylinder's mean chord is its diameter.
    Model::new(structure, name, 0.5, "the radius").exact_fraction(structure, [0.0005, 0.95]).param(
        Role::Alignment,
        "alignment",
        clues.alignment.degree,
        range,
        meaning,
    )
}

pub(super) fn field(structure: &Structure) -> Fibres {
    let axis = structure.clues.alignment.axis;
    Fibres::new("size", "fraction").axis(axis).alignment("alignment").seed(SEED)
}
