//! Touching grains with fine pores in them, as in limestone.

use super::porous_round_grains::PorousGrains;
use super::touching_grains::{self, ROUNDED, SIZE_MEANING, field, with_shape};
use crate::family::{Family, Model, Refinement, STRUCTURE, ScanClues, Starts, Structure};

pub(super) const FAMILY: Family = Family {
    id: "porous_touching_grains",
    scan: Some(Starts { priority: 4, models: for_scan }),
    micrograph: None,
    // The fine pores take over some of the parent's surface, so the grains start larger.
    refines: Some(Refinement { parent: touching_grains::FAMILY.id, growth: 1.25, model: refined }),
};

const NAME: &str = "porous touching grains";

fn for_scan(clues: &ScanClues) -> Vec<Model> {
    let Some(grains) = PorousGrains::of(clues) else { return Vec::new() };
    let size = 1.3 * clues.plateau.length / (1.0 - grains.fraction).max(0.15).powf(0.7);
    let model = with_shape(grains.model(NAME, size, SIZE_MEANING), ROUNDED);
    vec![grains.with_pores(model.field(STRUCTURE, field("fraction")))]
}

fn refined(solid: &Structure) -> Model {
    // The grains fill more, to make up for their pores.
    touching_grains::model(solid, NAME, ROUNDED, "min(fraction / (1 - porosity), 1)")
        .with_fine_pores(0.07, solid.clues.chord * 0.3)
}
