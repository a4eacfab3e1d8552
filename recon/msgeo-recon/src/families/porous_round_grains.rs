//! Overlapping round grains with fine pores in them.

use super::overlapping_spheres::{SIZE_MEANING, field, with_smallest};
use crate::family::{Family, Model, Phase, Plateau, Role, STRUCTURE, ScanClues, Starts, Structure};

pub(super) const FAMILY: Family = Family {
    id: "porous_round_grains",
    scan: Some(Starts { priority: 4, models: for_scan }),
    micrograph: None,
    refines: None,
};

/// A lower plateau in the correlation shows no second scale.
const LOWEST_PLATEAU: f64 = 0.2;

fn for_scan(clues: &ScanClues) -> Vec<Model> {
    let Some(grains) = PorousGrains::of(clues) else { return Vec::new() };
    let model = grains.model("porous round grains", 1.2 * clues.plateau.length, SIZE_MEANING);
    vec![grains.with_pores(with_smallest(model, 0.7).field(STRUCTURE, field()))]
}

/// A scan's solid, read as large grains with fine pores in them.
pub(super) struct PorousGrains {
    solid: Structure,
    /// The solid fraction within a grain.
    density: f64,
    /// The volume fraction of the grains with their pores filled in.
    pub(super) fraction: f64,
}

impl PorousGrains {
    /// `None` if the scan's correlation shows no second, larger scale.
    pub(super) fn of(clues: &ScanClues) -> Option<Self> {
        let (solid, Plateau { height, .. }) = (clues.structure(Phase::Solid), clues.plateau);
        let height = if clues.is_asked_for { height.max(LOWEST_PLATEAU) } else { height };
        // Beyond the pores' size, grains of density d that give a solid fraction f leave a
        // correlation of (d - f) / (1 - f). That is the plateau's height.
        let density = solid.fraction() + height * (1.0 - solid.fraction());
        (height >= LOWEST_PLATEAU).then(|| Self {
            solid,
            density,
            fraction: solid.fraction() / density,
        })
    }

    /// A model that still lacks its grains, whose length scale starts at `size`.
    pub(super) fn model(&self, name: &str, size: f64, meaning: &str) -> Model {
        let model = Model::new(&self.solid, name, size / self.solid.clues.chord, meaning);
        let meaning = "of the volume, with their pores";
        model.param(Role::FractionControl, "fraction", self.fraction, [0.01, 0.97], meaning)
    }

    pub(super) fn with_pores(&self, model: Model) -> Model {
        model.with_fine_pores(1.0 - self.density, 0.5 * self.solid.clues.chord)
    }
}
