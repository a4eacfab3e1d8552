//! A lattice from a triply periodic minimal surface (TPMS), as a sheet or as a network.

use super::closed_foam::relative_cell;
use crate::family::{Family, Model, Phase, STRUCTURE, ScanClues, Starts, Stretch};
use msgeo_scene::description::MinimalSurface::{self, Diamond, Gyroid, Primitive};
use msgeo_scene::description::{Part, Tpms};

pub(super) const FAMILY: Family = Family {
    id: "tpms_lattice",
    scan: Some(Starts { priority: 6, models: for_scan }),
    micrograph: None,
    refines: None,
};

fn for_scan(clues: &ScanClues) -> Vec<Model> {
    let solid = clues.structure(Phase::Solid);
    let surfaces = MinimalSurface::NAMED
        .iter()
        .filter(|(_, surface)| matches!(surface, Gyroid | Diamond | Primitive));
    let models = surfaces.flat_map(|&(surface_name, surface)| {
        [("sheet", Part::Sheet), ("network", Part::Network)].map(|(part_name, part)| {
            let name = format!("{surface_name} {part_name}");
            let model = Model::new(&solid, &name, 2.5 * relative_cell(&solid), "the period")
                .variant(&name)
                .exact_fraction(&solid, [0.006, 0.99])
                .field(STRUCTURE, Tpms::new(surface, "size").part(part).density("fraction"));
            // A lattice lies along the scan's own axes, whatever the order of its principal ones.
            if clues.common.is_anisotropic {
                model.stretched(along_own_axes(clues.common.fabric))
            } else {
                model
            }
            .oriented()
        })
    });
    models.collect()
}

/// The nearest stretch along x, y and z.
fn along_own_axes(Stretch { long, thin, axes }: Stretch) -> Stretch {
    let [x, y, z] = axes.map(|[a, b, c]| a * a * long + b * b + c * c * thin);
    Stretch { long: x / y, thin: z / y, ..Stretch::NONE }
}
