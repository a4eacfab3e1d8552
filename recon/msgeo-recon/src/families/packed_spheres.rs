//! Spheres that do not overlap, as in beads, sand or a syntactic foam.

use crate::family::{Family, Model, Role, SEED, STRUCTURE, ScanClues, Starts, Structure, param};
use crate::rounding::hundredths;
use msgeo_scene::description::{LogNormal, Packing};

pub(super) const FAMILY: Family = Family {
    id: "packed_spheres",
    scan: Some(Starts { priority: 2, models: for_scan }),
    micrograph: None,
    refines: None,
};

/// Equal spheres jam at about this volume fraction: random close packing.
const CLOSE_PACKING: f64 = 0.64;

fn for_scan(clues: &ScanClues) -> Vec<Model> {
    let structures = clues.structures(|fraction| (0.03..CLOSE_PACKING).contains(&fraction));
    structures.map(|structure| model(&structure)).collect()
}

fn model(structure: &Structure) -> Model {
    let model =
        without_fraction(structure, structure.phase.pick("packed spheres", "packed bubbles"))
            .exact_fraction(structure, [0.01, 0.63]);
    // For a gap, larger spheres are packed and then shrunk. Those may fill at most 0.56 of space.
    let widest_gap = hundredths(1.0 - (structure.fraction() / 0.56).cbrt()).min(0.3);
    if widest_gap < 0.02 {
        return model.field(STRUCTURE, field());
    }
    let larger = Packing::new(
        LogNormal::new(param("size") / (1 - param("gap")), "spread"),
        param("fraction") / (1 - param("gap")).pow(3),
    );
    model
        .param(Role::Shape, "gap", 0.03, [0.0, widest_gap], "that they keep, over their size")
        .field(STRUCTURE, larger.sinter(-param("gap")).clumping("clumping").seed(SEED))
}

/// A model with the sizes and the clumping of a packing.
pub(super) fn without_fraction(structure: &Structure, name: &str) -> Model {
    Model::new(structure, name, 0.7 * structure.relative_chord().min(2.0), "the middle radius")
        .param(Role::Shape, "spread", 0.04, [0.0, 0.45], "of the radius's logarithm")
        .param(Role::Shape, "clumping", 0.4, [0.0, 1.0], "0 is evenly spread")
}

pub(super) fn field() -> Packing {
    Packing::new(LogNormal::new("size", "spread"), "fraction").clumping("clumping").seed(SEED)
}
