//! Spheres of like size, placed independently so that they may overlap: a Boolean model.

use crate::family::{Family, Model, Role, SEED, STRUCTURE, ScanClues, Starts, Structure, param};
use crate::rounding::hundredths;
use msgeo_scene::description::{Formula, Particles, Uniform, Union};

pub(super) const FAMILY: Family = Family {
    id: "overlapping_spheres",
    scan: Some(Starts { priority: 2, models: for_scan }),
    micrograph: None,
    refines: None,
};

pub(super) const SIZE_MEANING: &str = "the largest radius";
/// No family of overlapping particles is tried on a phase that fills more than this.
pub(super) const MOST_FRACTION: f64 = 0.9;
/// The field puts one particle in each cell of a grid. Keeping only this share of a finer grid's
/// particles places them nearly as a Poisson process would.
const THINNING: f64 = 0.2;

fn for_scan(clues: &ScanClues) -> Vec<Model> {
    clues.structures(|fraction| fraction < MOST_FRACTION).map(|it| model(&it)).collect()
}

fn model(structure: &Structure) -> Model {
    let name = format!("round {} of like size", structure.particles());
    if structure.fraction() < 0.5 {
        return without_field(structure, &name, 0.85, SIZE_MEANING)
            .field(STRUCTURE, field().accept(THINNING));
    }
    // One thinned grid cannot hold so many, so two grids each take half of them.
    let kept = hundredths((-0.17 * (1.0 - structure.fraction()).ln()).max(THINNING));
    let half =
        |seed: Formula| field().volume_fraction("1 - sqrt(1 - fraction)").accept(kept).seed(seed);
    without_field(structure, &name, 0.6 * structure.relative_chord(), SIZE_MEANING)
        .field("half", half(2 * param(SEED)))
        .field("rest", half(2 * param(SEED) + 1))
        .field(STRUCTURE, Union::new(["half", "rest"]))
}

/// A model with the sizes and the fraction of some particles of like size.
pub(super) fn without_field(
    structure: &Structure,
    name: &str,
    chords: f64,
    meaning: &str,
) -> Model {
    let model = Model::new(structure, name, chords, meaning);
    with_smallest(model.exact_fraction(structure, [0.0005, 0.97]), 0.92)
}

pub(super) fn with_smallest(model: Model, start: f64) -> Model {
    model.param(Role::Shape, "smallest", start, [0.1, 1.0], "radius, over the largest")
}

pub(super) fn field() -> Particles {
    let radius = Uniform::new(param("size") * "smallest", "size");
    Particles::new(radius).volume_fraction("fraction").seed(SEED)
}
