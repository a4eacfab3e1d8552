//! Long or flat ellipsoids of like size.

use super::overlapping_spheres::{field, without_field};
use crate::family::{Family, Model, Role, STRUCTURE, ScanClues, Starts, Structure, param};
use msgeo_scene::description::Ellipsoid;

pub(super) const FAMILY: Family = Family {
    id: "ellipsoids",
    scan: Some(Starts { priority: 2, models: for_scan }),
    micrograph: None,
    refines: None,
};

fn for_scan(clues: &ScanClues) -> Vec<Model> {
    let structures = clues.structures(|fraction| fraction < 0.4);
    structures.flat_map(|it| [model(&it, "long", 2.5), model(&it, "flat", 0.4)]).collect()
}

fn model(structure: &Structure, variant: &str, aspect: f64) -> Model {
    let name = format!("{variant} ellipsoidal {}", structure.particles());
    let shape = Ellipsoid::new().radii([1.into(), param("aspect"), 1.into()]);
    without_field(structure, &name, 1.7, "the largest semi-axis")
        .variant(variant)
        .param(Role::Shape, "aspect", aspect, [0.12, 8.0], "length over width")
        .field(STRUCTURE, field().shape(shape))
}
