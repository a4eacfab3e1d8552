//! Curved fibres of a finite length and of mixed radii.

use super::fibres::{self, field, without_field};
use crate::family::{Family, Model, Refinement, Role, STRUCTURE, Structure, param};

pub(super) const FAMILY: Family = Family {
    id: "curled_fibres",
    scan: None,
    micrograph: None,
    refines: Some(Refinement { parent: fibres::FAMILY.id, growth: 1.0, model }),
};

fn model(structure: &Structure) -> Model {
    let curled =
        field(structure).length(2 * param("size") * "aspect").curl("curl").spread("spread");
    without_field(structure, structure.phase.pick("curled fibres", "curled channels"))
        .param(Role::Shape, "aspect", 60.0, [2.0, 400.0], "length over diameter")
        .param(Role::Shape, "curl", 0.25, [0.0, 1.0], "how far they sway, in radians")
        .param(Role::Shape, "spread", 0.1, [0.0, 0.6], "of the radius's logarithm")
        .field(STRUCTURE, curled)
}
