//! Curved fibres of a finite length and of mixed radii, with a full orientation tensor.

use super::fibres::{self, without_field};
use crate::family::{
    Family, Model, Refinement, Role, SEED, STRUCTURE, ScanClues, Starts, Structure, param,
};
use msgeo_scene::description::{Fibres, Formula, Transform};

pub(super) const FAMILY: Family = Family {
    id: "curled_fibres",
    scan: Some(Starts { priority: 2, models: for_scan }),
    micrograph: None,
    refines: Some(Refinement { parent: fibres::FAMILY.id, growth: 1.0, model }),
};

/// They are slow to build, so they start by themselves only for a sparse solid.
fn for_scan(clues: &ScanClues) -> Vec<Model> {
    let structures =
        clues.structures(|fraction| fraction < if clues.is_asked_for { 0.7 } else { 0.35 });
    structures
        .filter(|it| clues.is_asked_for || it.phase.pick(true, false))
        .map(|it| model(&it))
        .collect()
}

fn model(structure: &Structure) -> Model {
    let (clues, name) = (structure.clues, structure.phase.pick("curled fibres", "curled channels"));
    let [first, middle, last] = clues.orientation.map(|share| share.max(0.01));
    let mut model = without_field(structure, name).param(
        Role::Alignment,
        "along",
        first / middle,
        [0.5, 200.0],
        "the orientation tensor along the first column of `matrix`, over that along the second",
    );
    let mut across = Formula::from(1);
    if !clues.is_section {
        model = model.param(
            Role::Alignment,
            "across",
            last / middle,
            [0.005, 2.0],
            "and along the last",
        );
        across = param("across");
    }
    let curled = field(param("size"), param("fraction"), [param("along"), 1.into(), across])
        .length(2 * param("size") * "aspect")
        .seed(SEED);
    with_shape(model, 0.25, 0.1)
        .param(Role::Shape, "aspect", 60.0, [2.0, 400.0], "length over diameter")
        .field("fibres", curled)
        .field(STRUCTURE, Transform::new("fibres").matrix(clues.fabric.axes))
}

/// Adds the curl and the spread of radii, which start at these values.
pub(super) fn with_shape(model: Model, curl: f64, spread: f64) -> Model {
    model.param(Role::Curl, "curl", curl, [0.0, 1.0], "how far they sway, in radians").param(
        Role::Shape,
        "spread",
        spread,
        [0.0, 0.6],
        "of the radius's logarithm",
    )
}

/// Fibres whose orientation tensor has this diagonal. They still lack a length and a seed.
pub(super) fn field(radius: Formula, fraction: Formula, [x, y, z]: [Formula; 3]) -> Fibres {
    let tensor = [[x, 0.into(), 0.into()], [0.into(), y, 0.into()], [0.into(), 0.into(), z]];
    Fibres::new(radius, fraction).orientation(tensor).curl("curl").spread("spread")
}
