//! A foam of struts, whose cells are open to one another.

use super::closed_foam::{foam, foam_structures};
use crate::family::{Family, MicrographClues, Model, Phase, ScanClues, Starts, Structure};

pub(super) const FAMILY: Family = Family {
    id: "open_foam",
    scan: Some(Starts { priority: 6, models: for_scan }),
    micrograph: Some(Starts { priority: 3, models: for_micrograph }),
    refines: None,
};

fn for_scan(clues: &ScanClues) -> Vec<Model> {
    foam_structures(clues).map(|structure| model(&structure)).collect()
}

fn for_micrograph(clues: &MicrographClues) -> Vec<Model> {
    clues.structures(Phase::Solid, [0.06, 0.2]).iter().map(model).collect()
}

fn model(structure: &Structure) -> Model {
    foam(structure, "open-cell foam", true)
}
