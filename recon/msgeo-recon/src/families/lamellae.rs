//! Wavy layers that fork and end, as in a battery's separator, pearlite or a freeze-cast ceramic.

use super::gaussian_field::field;
use crate::family::{Family, Model, Phase, Role, STRUCTURE, ScanClues, Starts, Stretch, param};
use msgeo_scene::description::Transform;

pub(super) const FAMILY: Family = Family {
    id: "lamellae",
    scan: Some(Starts { priority: 1, models: for_scan }),
    micrograph: None,
    refines: None,
};

/// Features are tried as layers if they are at most this thin, relative to their greatest extent.
const FLAT: f64 = 0.7;

fn for_scan(clues: &ScanClues) -> Vec<Model> {
    let (solid, Stretch { long, thin, axes }) =
        (clues.structure(Phase::Solid), clues.common.fabric);
    if thin > FLAT * long && !clues.is_asked_for {
        return Vec::new();
    }
    let layers = field("fraction").cones([0.into(), 0.into(), param("tilt")]);
    let turned = Transform::new("layers").scale([param("long"), 1.into(), 1.into()]).matrix(axes);
    // A layer's mean chord is twice its thickness.
    let period = 0.5 / solid.fraction().min(1.0 - solid.fraction()).max(0.15);
    // Normals within θ of an axis give eigenvalues in the ratio θ²/4, and `thin` is about that to the power 2/3.
    let tilt = (2.0 * thin.powf(0.75)).to_degrees();
    let model = Model::new(&solid, "lamellae", period, "from one layer to the next")
        .exact_fraction(&solid, [0.006, 0.994])
        .param(Role::Shape, "tilt", tilt, [1.0, 75.0], "the most that they lean, in degrees")
        .param(Role::Shape, "spread", 0.6, [0.0, 2.0], "of their spacing, in octaves")
        .param(
            Role::Shape,
            "long",
            long.sqrt(),
            [0.3, 20.0],
            "the stretch along the first column of `matrix`; the last is their normal",
        )
        .field("layers", layers)
        .field(STRUCTURE, turned);
    vec![model.oriented()]
}
