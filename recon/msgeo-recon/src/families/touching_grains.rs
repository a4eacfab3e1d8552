//! Grains that partition space and touch one another, as in sandstone or a sinter.

use crate::family::{
    Family, MicrographClues, Model, Phase, Role, SEED, STRUCTURE, ScanClues, Starts, Structure,
};
use msgeo_scene::description::Grains;

pub(super) const FAMILY: Family = Family {
    id: "touching_grains",
    scan: Some(Starts { priority: 1, models: for_scan }),
    micrograph: Some(Starts { priority: 0, models: for_micrograph }),
    refines: None,
};

const NAME: &str = "touching grains";
pub(super) const SIZE_MEANING: &str = "the distance between their centres";

/// Starting values for the shape of the grains.
#[derive(Clone, Copy)]
pub(super) struct GrainShape {
    roundness: f64,
    sphericity: f64,
    cement: f64,
    roughness: f64,
    unevenness: f64,
}

pub(super) const ROUNDED: GrainShape =
    GrainShape { roundness: 0.8, sphericity: 0.5, cement: 0.3, roughness: 0.15, unevenness: 0.15 };
const CEMENTED: GrainShape =
    GrainShape { roundness: 0.5, sphericity: 0.1, cement: 0.7, roughness: 0.6, unevenness: 0.4 };
const BROKEN: GrainShape =
    GrainShape { roundness: 0.3, sphericity: 0.1, cement: 0.1, roughness: 0.15, unevenness: 0.3 };

fn for_scan(clues: &ScanClues) -> Vec<Model> {
    let solid = clues.structure(Phase::Solid);
    if solid.fraction() <= 0.25 && !clues.is_asked_for {
        return Vec::new();
    }
    [ROUNDED, CEMENTED, BROKEN].map(|shape| model(&solid, NAME, shape, "fraction")).into()
}

fn for_micrograph(clues: &MicrographClues) -> Vec<Model> {
    let shape = GrainShape { roundness: 0.55, sphericity: 0.25, ..ROUNDED };
    let cut = clues.structures(Phase::Solid, [0.62, 0.8]).map(|solid| {
        // These three make each ray several times slower to trace.
        let model = model(&solid, NAME, shape, "fraction");
        model.fixed("cement", 0).fixed("roughness", 0).fixed("unevenness", 0)
    });
    let whole_grains = field("fraction").accept(clues.below_top(0.8, "size"));
    let unbroken = cut.clone().map(|it| it.field(STRUCTURE, whole_grains.clone()).unbroken());
    [cut, unbroken].concat()
}

/// `filled` is a formula for the fraction of space that the grains fill.
pub(super) fn model(structure: &Structure, name: &str, shape: GrainShape, filled: &str) -> Model {
    let model = Model::new(structure, name, 1.2 * structure.relative_chord() + 0.8, SIZE_MEANING)
        .exact_fraction(structure, [0.006, 1.0]);
    with_shape(model, shape).field(STRUCTURE, field(filled))
}

pub(super) fn with_shape(model: Model, shape: GrainShape) -> Model {
    let parameters = [
        ("spread", 0.3, "of sizes"),
        ("roundness", shape.roundness, "of edges and corners"),
        ("sphericity", shape.sphericity, "1 is a ball that its neighbours flatten"),
        ("cement", shape.cement, "around contacts"),
        ("roughness", shape.roughness, "of the faces"),
        ("unevenness", shape.unevenness, "of the pores' width"),
    ];
    parameters.into_iter().fold(model, |model, (name, start, meaning)| {
        model.param(Role::Shape, name, start, [0.0, 1.0], meaning)
    })
}

pub(super) fn field(filled: &str) -> Grains {
    Grains::new("size", filled)
        .roundness("roundness")
        .sphericity("sphericity")
        .spread("spread")
        .cement("cement")
        .roughness("roughness")
        .unevenness("unevenness")
        .seed(SEED)
}
