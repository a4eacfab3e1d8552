//! A thresholded Gaussian random field, as in a gel or a spinodal glass.

use crate::family::{
    Family, MicrographClues, Model, Phase, Role, SEED, STRUCTURE, ScanClues, Starts, Structure,
};
use msgeo_scene::description::Spinodoid;

pub(super) const FAMILY: Family = Family {
    id: "gaussian_field",
    // It can have any solid fraction, so it comes first: a search that is stopped at once returns it.
    scan: Some(Starts { priority: 0, models: for_scan }),
    micrograph: Some(Starts { priority: 5, models: for_micrograph }),
    refines: None,
};

fn for_scan(clues: &ScanClues) -> Vec<Model> {
    vec![model(&clues.structure(Phase::Solid))]
}

fn for_micrograph(clues: &MicrographClues) -> Vec<Model> {
    // A shader's time to compile grows faster than its number of waves.
    let with_few_waves =
        |solid: &Structure| model(solid).field(STRUCTURE, field("fraction").waves(32));
    clues.structures(Phase::Solid, [0.3, 0.6]).iter().map(with_few_waves).collect()
}

fn model(solid: &Structure) -> Model {
    let model = Model::new(solid, "Gaussian random field", 3.5, "the middle wavelength")
        .exact_fraction(solid, [0.006, 0.994]);
    with_spread(model).field(STRUCTURE, field("fraction"))
}

pub(super) fn with_spread(model: Model) -> Model {
    model.param(Role::Shape, "spread", 1.0, [0.0, 3.0], "of wavelengths, in octaves")
}

/// The field, cut at the level that leaves the parameter `fraction` of space inside it.
pub(super) fn field(fraction: &str) -> Spinodoid {
    Spinodoid::new("size").density(fraction).spread("spread").waves(96).seed(SEED)
}
