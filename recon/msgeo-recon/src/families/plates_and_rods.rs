//! Rods along the edges of a foam's cells, with plates across some of their faces, as in trabecular bone.

use super::closed_foam::relative_cell;
use crate::family::{Family, Model, Phase, Role, SEED, STRUCTURE, ScanClues, Starts, param};
use msgeo_scene::description::{Foam, Intersection, Spinodoid, Union};

pub(super) const FAMILY: Family = Family {
    id: "plates_and_rods",
    scan: Some(Starts { priority: 3, models: for_scan }),
    micrograph: None,
    refines: None,
};

fn for_scan(clues: &ScanClues) -> Vec<Model> {
    let solid = clues.structure(Phase::Solid);
    if solid.fraction() > 0.55 {
        return Vec::new();
    }
    let foam = || Foam::new("size").jitter(1).seed(SEED);
    let rods = foam().open(true).density(param("fraction") * "rods");
    // The walls that are kept hold the rest of the solid.
    let walls = foam().density("min(fraction * (1 - 0.7 * rods) / plates, 0.9)");
    let kept =
        Spinodoid::new(param("size") * "patch").density("plates").spread(0.5).waves(24).seed(SEED);
    let fillet = param("size") * "rounding";
    let model = Model::new(
        &solid,
        "plates and rods",
        1.8 * relative_cell(&solid),
        "the distance between pores",
    )
    .param(
        Role::FractionControl,
        "fraction",
        0.9 * solid.fraction(),
        [0.02, 0.8],
        "about the solid's share of the volume",
    )
    .param(Role::Shape, "rods", 0.5, [0.3, 0.98], "their share of the solid")
    .param(Role::Shape, "plates", 0.5, [0.05, 0.98], "the share of the cells' walls that is kept")
    .param(
        Role::Shape,
        "patch",
        1.5,
        [0.4, 4.0],
        "from one hole in the walls to the next, in cells",
    )
    .param(Role::Shape, "rounding", 0.04, [0.005, 0.2], "of the joints, in cells")
    .field("rods", rods)
    .field("walls", walls)
    .field("kept", kept)
    .field("plates", Intersection::new(["walls", "kept"]).smooth(&fillet))
    .field(STRUCTURE, Union::new(["rods", "plates"]).smooth(fillet));
    vec![model]
}
