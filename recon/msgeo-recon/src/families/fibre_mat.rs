//! Long fibres that lie in a mat, with the width and the directions that were measured in a micrograph.

use super::curled_fibres::{field, with_shape};
use super::fibres::without_field;
use crate::family::{Family, MicrographClues, Model, Phase, Role, STRUCTURE, Staging, Starts, Streaks, param};
use crate::rounding::rounded;
use msgeo_scene::description::Transform;

pub(super) const FAMILY: Family = Family {
    id: "fibre_mat",
    scan: None,
    micrograph: Some(Starts { priority: 0, models: for_micrograph }),
    refines: None,
};

/// A view from above shows only the product of the fraction and the depth that is seen, so this is assumed.
const FRACTION: f64 = 0.15;
/// A ridge looks about this many times as wide as the median fibre, since the thick ones stand out.
const WIDENING: f64 = 1.6;
/// The fibres' length in radii, and their orientation tensor across the mat, over that across their direction.
const LENGTH: i32 = 400;
const TILT: f64 = 0.02;

fn for_micrograph(clues: &MicrographClues) -> Vec<Model> {
    let Some(Streaks { radius, angle, share_along }) = clues.streaks else { return Vec::new() };
    let solid = clues.common.structure(Phase::Solid, FRACTION);
    // Each change of these needs a new mat, so they are tried in turn and not fitted.
    let forms = [("curled fibres of mixed widths", 0.4, 0.45), ("straight fibres of mixed widths", 0.08, 0.45), ("curled fibres", 0.4, 0.12), ("straight fibres", 0.08, 0.12)];
    let model = |(form, curl, spread): (&str, f64, f64)| {
        let radius = radius / (1.0 + (WIDENING - 1.0) * spread / forms[0].2);
        let fibres = field([param("along"), 1.into(), TILT.into()]).length(LENGTH * param("size"));
        let meaning = "the orientation tensor along their commonest direction, over that across it";
        with_shape(without_field(&solid, &format!("mat of {form}")), curl, spread)
            .param(Role::LengthScale, "size", radius, [radius / 4.0, radius * 4.0], "the median radius")
            .param(Role::Alignment, "along", share_along / (1.001 - share_along), [1.0, 200.0], meaning)
            .field("fibres", fibres)
            .field(STRUCTURE, Transform::new("fibres").rotate([0.0, 0.0, rounded(angle.to_degrees(), 3)]))
            .variant(form)
            .staged(Staging::Mat)
    };
    forms.map(model).into()
}
