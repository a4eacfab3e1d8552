//! Thin walls along a level set of a Gaussian random field.

use super::gaussian_field::{field, with_spread};
use crate::family::{Family, Model, Role, STRUCTURE, ScanClues, Starts, param};
use msgeo_scene::description::Shell;

pub(super) const FAMILY: Family = Family {
    id: "gaussian_walls",
    scan: Some(Starts { priority: 5, models: for_scan }),
    micrograph: None,
    refines: None,
};

fn for_scan(clues: &ScanClues) -> Vec<Model> {
    let walls = clues.structure(clues.minority());
    let meaning = "about the walls' share of the volume";
    let model = Model::new(&walls, "walls of a random field", 7.0, "the middle wavelength")
        .param(Role::FractionControl, "fraction", walls.fraction(), [0.005, 0.8], meaning)
        .param(Role::Shape, "level", 0.35, [0.02, 0.5], "the share on their one side")
        .field("blobs", field("level"));
    // The walls' volume is their thickness times the level set's area, which the divisor approximates.
    let level = param("level");
    let thickness = 0.13 * param("fraction") * "size" / (&level * (1 - &level)).pow(0.8);
    vec![with_spread(model).field(STRUCTURE, Shell::new("blobs", thickness))]
}
