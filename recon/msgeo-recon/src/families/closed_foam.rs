//! A foam with walls between its cells.

use crate::family::{
    Family, MicrographClues, Model, Phase, SEED, STRUCTURE, ScanClues, Starts, Structure,
};
use msgeo_scene::description::Foam;

pub(super) const FAMILY: Family = Family {
    id: "closed_foam",
    scan: Some(Starts { priority: 6, models: for_scan }),
    micrograph: Some(Starts { priority: 2, models: for_micrograph }),
    refines: None,
};

fn for_scan(clues: &ScanClues) -> Vec<Model> {
    foam_structures(clues).map(|structure| model(&structure)).collect()
}

fn for_micrograph(clues: &MicrographClues) -> Vec<Model> {
    clues.structures(Phase::Solid, [0.12, 0.3]).iter().map(model).collect()
}

fn model(structure: &Structure) -> Model {
    foam(structure, "closed-cell foam", false)
}

/// The solid, and the voids too if they are the minority.
pub(super) fn foam_structures(clues: &ScanClues) -> impl Iterator<Item = Structure> {
    clues.structures(|_| true).filter(|it| it.phase == Phase::Solid || it.fraction() < 0.5)
}

/// A cell's size is about proportional to this, in chords, since struts fill a fraction that goes
/// as the square of their width over the cell's.
pub(super) fn relative_cell(structure: &Structure) -> f64 {
    1.0 / structure.fraction().min(1.0 - structure.fraction()).max(0.02).sqrt()
}

pub(super) fn foam(structure: &Structure, name: &str, is_open: bool) -> Model {
    let name = format!("{name}{}", structure.phase.pick("", ", as voids"));
    Model::new(structure, &name, 2.0 * relative_cell(structure), "the distance between pores")
        .exact_fraction(structure, [0.006, 0.99])
        .field(STRUCTURE, Foam::new("size").density("fraction").open(is_open).seed(SEED))
}
