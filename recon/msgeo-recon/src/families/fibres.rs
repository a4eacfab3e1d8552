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
    let clues = structure.clues;
    // A section shows only an alignment within its plane.
    let range = match (clues.is_section, clues.is_anisotropic) {
        (true, true) => [0.0, 1.0],
        (true, false) => [-0.001, 0.001],
        _ => [-1.0, 1.0],
    };
    let field = Fibres::new("size", "fraction").axis(clues.alignment.axis).alignment("alignment");
    without_field(structure, structure.phase.pick("fibres", "straight channels"))
        .param(
            Role::Alignment,
            "alignment",
            clues.alignment.degree,
            range,
            "1 along the axis, -1 across it",
        )
        .field(STRUCTURE, field.directions(20).seed(SEED))
}

/// A model with the radius and the fraction of some fibres.
pub(super) fn without_field(structure: &Structure, name: &str) -> Model {
    // A cylinder's mean chord is its diameter.
    Model::new(structure, name, 0.5, "the radius")
        .exact_fraction(structure, [0.0005, 0.95])
        .oriented()
}
