//! Needles or platelets of mixed sizes, which point every way. Both look long in a section, as carbides do.

use super::mixed_spheres::with_classes;
use crate::family::{Family, Model, Role, ScanClues, Starts, Structure, param};
use msgeo_scene::description::Ellipsoid;

pub(super) const FAMILY: Family = Family {
    id: "long_particles",
    scan: Some(Starts { priority: 2, models: for_scan }),
    micrograph: None,
    refines: None,
};

/// They are slow to sample, so a volume is left to the ellipsoids of like size.
fn for_scan(clues: &ScanClues) -> Vec<Model> {
    let is_tried = clues.common.is_section || clues.is_asked_for;
    let structures = clues
        .structures(|fraction| is_tried && fraction < if clues.is_asked_for { 0.5 } else { 0.3 });
    structures.flat_map(|it| [model(&it, "long", 2.5), model(&it, "flat", 0.45)]).collect()
}

fn model(structure: &Structure, variant: &str, aspect: f64) -> Model {
    let name = format!("{variant} {} of mixed sizes", structure.phase.pick("particles", "voids"));
    let shape = Ellipsoid::new().radii([1.into(), param("aspect"), 1.into()]);
    with_classes(structure, &name, |class| class.shape(shape.clone())).variant(variant).param(
        Role::Shape,
        "aspect",
        aspect,
        [0.12, 8.0],
        "length over width",
    )
}
