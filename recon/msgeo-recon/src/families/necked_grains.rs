//! Distinct grains of widely mixed sizes, which touch at narrow necks, as in a battery's electrode.
//!
//! One packing cannot hold such different sizes. So coarse grains are packed first, and a packing of
//! fine ones is kept wherever it has room between them.

use crate::family::{
    Family, Model, Phase, Role, SEED, STRUCTURE, ScanClues, Starts, everywhere, param,
};
use msgeo_scene::description::{Difference, Formula, LogNormal, Offset, Packing, Union};

pub(super) const FAMILY: Family = Family {
    id: "necked_grains",
    scan: Some(Starts { priority: 2, models: for_scan }),
    micrograph: None,
    refines: None,
};

fn for_scan(clues: &ScanClues) -> Vec<Model> {
    let solid = clues.structure(Phase::Solid);
    if !(0.2..0.75).contains(&solid.fraction()) {
        return Vec::new();
    }
    let packing = |radius: Formula, fraction: &str, seed: Formula| {
        Packing::new(LogNormal::new(radius, 0.25), fraction).sinter("neck").clumping(0.7).seed(seed)
    };
    let coarse = packing(param("size") * "ratio", "coarse", 2 * param(SEED));
    let fine = packing("size".into(), "fraction", 2 * param(SEED) + 1).within("room");
    let share = 0.5 * solid.fraction();
    let model =
        Model::new(&solid, "grains with necks", 0.5, "the middle radius of the fine grains")
            .param(Role::Shape, "ratio", 2.0, [1.1, 6.0], "that of the coarse ones, over that")
            .param(Role::Shape, "coarse", share, [0.02, 0.56], "their share of the volume")
            .param(
                Role::FractionControl,
                "fraction",
                share / (1.0 - 1.7 * share),
                [0.02, 0.58],
                "the fine ones' share of the room that is left",
            )
            .param(
                Role::Shape,
                "neck",
                0.05,
                [0.003, 0.3],
                "how much the radii grow after they touch",
            )
            .param(
                Role::Shape,
                "clearance",
                0.5,
                [0.05, 0.98],
                "of a fine grain's centre from the coarse ones, in its radii",
            )
            .field("coarse", coarse)
            .field("crowded", Offset::new("coarse", param("size") * "clearance"))
            .field("everywhere", everywhere())
            .field("room", Difference::new(["everywhere", "crowded"]))
            .field("fine", fine)
            .field(STRUCTURE, Union::new(["coarse", "fine"]));
    vec![model]
}
