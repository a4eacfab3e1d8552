//! Long fibres that lie in a mat, with the width and the directions that were measured in a micrograph.

use super::curled_fibres::{field, with_shape};
use super::fibres::without_field;
use crate::family::{
    Family, MicrographClues, Model, Phase, Role, SEED, STRUCTURE, Staging, Starts, Streaks, param,
};
use crate::rounding::rounded;
use msgeo_scene::description::{Formula, Transform, Union};

pub(super) const FAMILY: Family = Family {
    id: "fibre_mat",
    scan: None,
    micrograph: Some(Starts { priority: 0, models: for_micrograph }),
    refines: None,
};

/// A view from above shows only the product of the fraction and the depth that is seen, so this is assumed.
const FRACTION: f64 = 0.15;
/// In a mat of mixed widths, the thick fibres are so many times as wide as the thin, and have this share of the volume.
const THICKNESS: f64 = 2.0;
const THICK_SHARE: f64 = 0.3;
/// The fibres' length in radii. Long ones get a wide tile, whose repeats a picture does not show.
const LENGTH: i32 = 1500;
/// Their orientation tensor across the mat, over that across their commonest direction.
const TILT: f64 = 0.003;

fn for_micrograph(clues: &MicrographClues) -> Vec<Model> {
    let Some(streaks) = clues.streaks else { return Vec::new() };
    let forms = [true, false].into_iter().filter(|is_mixed| *is_mixed || streaks.are_sure);
    forms.map(|is_mixed| model(clues, streaks, is_mixed)).collect()
}

fn model(clues: &MicrographClues, streaks: Streaks, is_mixed: bool) -> Model {
    let form = if is_mixed { "fibres of mixed widths" } else { "fibres" };
    let solid = clues.common.structure(Phase::Solid, FRACTION);
    let fibres = |radius: Formula, fraction: Formula, seed: Formula| {
        let length = LENGTH * &radius;
        field(radius, fraction, [param("along"), 1.into(), TILT.into()]).length(length).seed(seed)
    };
    // The thick fibres stand out, so the ridges' width is theirs.
    let (radius, meaning) = (
        streaks.radius,
        if is_mixed { "the median radius of the thick fibres" } else { "the median radius" },
    );
    let model = with_shape(
        without_field(&solid, &format!("{form} in a mat")),
        0.25,
        if is_mixed { 0.25 } else { 0.15 },
    )
    .param(Role::LengthScale, "size", radius, [radius / 4.0, radius * 4.0], meaning)
    .param(
        Role::Alignment,
        "along",
        streaks.share_along / (1.001 - streaks.share_along),
        [1.0, 200.0],
        "the orientation tensor along their commonest direction, over that across it",
    );
    let (size, fraction) = (param("size"), param("fraction"));
    let model = match is_mixed {
        true => model
            .field(
                "thin",
                fibres(&size / THICKNESS, (1.0 - THICK_SHARE) * &fraction, 2 * param(SEED)),
            )
            .field("thick", fibres(size, THICK_SHARE * fraction, 2 * param(SEED) + 1))
            .field("fibres", Union::new(["thin", "thick"])),
        false => model.field("fibres", fibres(size, fraction, param(SEED))),
    };
    let turned =
        Transform::new("fibres").rotate([0.0, 0.0, rounded(streaks.angle.to_degrees(), 3)]);
    model.field(STRUCTURE, turned).variant(form).staged(Staging::Mat)
}
