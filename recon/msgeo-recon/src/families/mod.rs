//! The built-in families, one to a file.
//!
//! To add one, write a file that defines its `FAMILY`, declare the module here, and add it to [`ALL`].
//!
//! The starting values, ranges and priorities in these files are choices, unless a comment derives
//! them. A poor start costs rounds of the search, and can get the right family eliminated early.
//! `benches/scan_families.py` and `benches/pictures.py` check that the right one is still found.

mod aligned_ellipsoids;
mod choice;
mod closed_foam;
mod curled_fibres;
mod ellipsoids;
mod evenly_spaced_spheres;
mod fibre_mat;
mod fibres;
mod gaussian_field;
mod gaussian_walls;
mod lamellae;
mod long_particles;
mod mixed_spheres;
mod necked_grains;
mod open_foam;
mod overlapping_spheres;
mod packed_fibres;
mod packed_spheres;
mod plates_and_rods;
mod porous_round_grains;
mod porous_touching_grains;
mod powder;
mod rounded_foam;
mod sintered_spheres;
mod touching_grains;
mod tpms_lattice;

pub(crate) use choice::{Choice, EXAMPLE_NAME};

use crate::family::{Family, MicrographClues, Model, ModelId, ScanClues, Start, Starts};

/// The family of endless fibres that point every way.
pub(crate) const STRAIGHT_FIBRES: &str = fibres::FAMILY.id;
/// The family that can have any solid fraction.
pub(crate) const ANY_FRACTION: &str = gaussian_field::FAMILY.id;

/// Families of equal priority are tried in this order.
const ALL: &[Family] = &[
    gaussian_field::FAMILY,
    touching_grains::FAMILY,
    lamellae::FAMILY,
    fibres::FAMILY,
    curled_fibres::FAMILY,
    packed_fibres::FAMILY,
    packed_spheres::FAMILY,
    sintered_spheres::FAMILY,
    necked_grains::FAMILY,
    overlapping_spheres::FAMILY,
    evenly_spaced_spheres::FAMILY,
    ellipsoids::FAMILY,
    mixed_spheres::FAMILY,
    aligned_ellipsoids::FAMILY,
    long_particles::FAMILY,
    plates_and_rods::FAMILY,
    rounded_foam::FAMILY,
    porous_touching_grains::FAMILY,
    porous_round_grains::FAMILY,
    gaussian_walls::FAMILY,
    closed_foam::FAMILY,
    open_foam::FAMILY,
    tpms_lattice::FAMILY,
    fibre_mat::FAMILY,
    powder::FAMILY,
];

/// Every family's starts for one kind of data, each with its priority.
fn starts<C>(clues: &C, of: fn(&Family) -> &Option<Starts<C>>) -> Vec<(u8, Start)> {
    let mut all = Vec::new();
    for family in ALL {
        if let Some(Starts { priority, models }) = of(family) {
            all.extend(models(clues).into_iter().map(|model| (*priority, family.start(model))));
        }
    }
    all
}

/// The starts for a scan, by priority. Within a priority, models of the minority phase come first.
pub(crate) fn for_scan(clues: &ScanClues) -> Vec<Start> {
    let mut all = starts(clues, |family| &family.scan);
    all.sort_by_key(|(priority, start)| (*priority, start.id.phase != clues.minority()));
    all.into_iter()
        .map(|(_, Start { id, model })| Start { id, model: like_scan(model, clues) })
        .collect()
}

/// Stretches a model if the scan's features are.
fn like_scan(model: Model, clues: &ScanClues) -> Model {
    if clues.common.is_anisotropic && !model.is_oriented {
        model.stretched(clues.common.fabric)
    } else {
        model
    }
}

/// The starts for a micrograph, by priority.
pub(crate) fn for_micrograph(clues: &MicrographClues) -> Vec<Start> {
    let mut all = starts(clues, |family| &family.micrograph);
    all.sort_by_key(|(priority, _)| *priority);
    all.into_iter().map(|(_, start)| start).collect()
}

/// The models that refine another, each with the factor by which it multiplies that one's length scale.
pub(crate) fn refinements(parent: &ModelId, clues: &ScanClues) -> Vec<(Start, f64)> {
    let each = ALL.iter().filter_map(|family| {
        let refinement = family.refines.as_ref().filter(|it| it.parent == parent.family)?;
        let model = (refinement.model)(&clues.structure(parent.phase));
        Some((family.start(like_scan(model, clues)), refinement.growth))
    });
    each.collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::family::{Role, STRETCHED};
    use itertools::Itertools;
    use msgeo_scene::description::Param;

    fn every_start() -> Vec<Start> {
        [for_micrograph(&MicrographClues::typical()), choice::every_scan_start()].concat()
    }

    #[test]
    fn identifiers_are_distinct_and_every_family_is_tried() {
        assert!(ALL.iter().map(|family| family.id).all_unique());
        let starts = every_start();
        for Family { id, refines, .. } in ALL {
            assert!(id.chars().all(|it| it.is_ascii_lowercase() || it == '_'), "{id}");
            assert!(starts.iter().any(|start| start.id.family == *id), "{id} never starts");
            if let Some(refinement) = refines {
                assert!(ALL.iter().any(|other| other.id == refinement.parent), "{id}");
            }
        }
    }

    #[test]
    fn each_line_of_a_ranking_has_its_own_name() {
        let lines = every_start()
            .into_iter()
            .map(|start| (start.id, start.model.name.replace(STRETCHED, "")))
            .unique();
        let lines = Vec::from_iter(lines);
        assert!(lines.iter().map(|(id, _)| id).all_unique(), "a variant is not marked: {lines:?}");
        // The walls of a random field are of the minority phase, so one ranking has only one of them.
        for [a, b] in lines.iter().array_combinations().filter(|[a, b]| a.1 == b.1) {
            assert_eq!((a.0.family, b.0.family), (gaussian_walls::FAMILY.id, a.0.family));
        }
    }

    #[test]
    fn every_model_builds() {
        for Start { model, .. } in every_start().into_iter().unique_by(|start| start.id.clone()) {
            let scene = model.scene(1.0).unwrap_or_else(|error| panic!("{}: {error}", model.name));
            assert!(scene.bounds().is_some(), "{}", model.name);
        }
    }

    #[test]
    fn roles_name_real_parameters_and_each_model_has_one_scale_and_one_fraction() {
        for Start { model, .. } in every_start() {
            let (name, roles, params) = (&model.name, &model.roles, &model.description.params);
            let declared = Vec::from_iter(roles.iter().map(|(name, _)| name));
            assert_eq!(declared, Vec::from_iter(params.keys()), "{name}");
            let count = |test: fn(Role) -> bool| roles.iter().filter(|it| test(it.1)).count();
            assert_eq!(count(|role| role == Role::LengthScale), 1, "{name}");
            assert_eq!(count(Role::sets_fraction), 1, "{name}");
            for (parameter, _) in roles.iter().filter(|(_, role)| *role != Role::Shape) {
                assert!(matches!(params[parameter], Param::Ranged(_)), "{parameter} of {name}");
            }
        }
    }
}
