//! Overlapping spheres in three classes of size, as the voids in cement are.

use super::overlapping_spheres::MOST_FRACTION;
use crate::family::{Family, Model, Role, SEED, STRUCTURE, ScanClues, Starts, Structure, param};
use msgeo_scene::description::{Formula, Particles, Uniform, Union};

pub(super) const FAMILY: Family = Family {
    id: "mixed_spheres",
    scan: Some(Starts { priority: 2, models: for_scan }),
    micrograph: None,
    refines: None,
};

fn for_scan(clues: &ScanClues) -> Vec<Model> {
    let start = |structure: Structure| {
        // The aligned ellipsoids are these, stretched.
        with_classes(
            &structure,
            &format!("round {} of mixed sizes", structure.particles()),
            |class| class,
        )
        .oriented()
    };
    clues.structures(|fraction| fraction < MOST_FRACTION).map(start).collect()
}

/// `shaped` may give each class of particles a shape.
pub(super) fn with_classes(
    structure: &Structure,
    name: &str,
    shaped: impl Fn(Particles) -> Particles,
) -> Model {
    // The classes overlap independently, so the fractions of space that they leave multiply.
    let fraction = |part: f64| 1.0 - (1.0 - structure.fraction()).powf(part);
    let class = |radius: Formula, fraction: &str, seed: Formula| {
        shaped(
            Particles::new(Uniform::new(0.55 * &radius, radius))
                .volume_fraction(fraction)
                .seed(seed),
        )
    };
    let (size, ratio, seed) = (param("size"), param("ratio"), 3 * param(SEED));
    let (range, meaning) = ([0.0002, 0.8], "of the volume, in the smallest class");
    Model::new(structure, name, 0.7, "the largest radius in the smallest class")
        .param(Role::Shape, "ratio", 1.7, [1.0, 5.0], "from one class of sizes to the next")
        .param(Role::FractionControl, "fraction", fraction(0.5), range, meaning)
        .param(Role::Shape, "middling", fraction(0.35), range, "in the next")
        .param(Role::Shape, "large", fraction(0.15), range, "in the largest")
        .field("small", class(size.clone(), "fraction", seed.clone()))
        .field("middling", class(&size * &ratio, "middling", &seed + 1))
        .field("large", class(&size * ratio.pow(2), "large", &seed + 2))
        .field(STRUCTURE, Union::new(["small", "middling", "large"]))
}
