//! What a family is, and the parts from which one is built.
//!
//! A family is a built-in kind of material, such as fibres or open-cell foam. Given first estimates
//! from a scan or a micrograph, it makes the [`Model`]s from which a search starts. The families
//! themselves are in [`crate::families`].

mod clues;
mod model;
mod roles;

pub(crate) use clues::{
    Alignment, Clues, MicrographClues, Phase, Plateau, Powder, ScanClues, Streaks, Stretch,
    Structure,
};
pub(crate) use model::{
    Model, SEED, STRETCHED, STRUCTURE, Staging, UNBROKEN, everywhere, param, solid_material,
};
pub(crate) use roles::{Role, Roles};

/// A built-in kind of material.
pub(crate) struct Family {
    /// Identifies the family, in snake case. It never changes, unlike the names shown to users.
    pub(crate) id: &'static str,
    /// How it starts on a scan. A family that only refines another has no starts of its own.
    pub(crate) scan: Option<Starts<ScanClues>>,
    /// How it starts on a micrograph, if it is tried on those.
    pub(crate) micrograph: Option<Starts<MicrographClues>>,
    /// The simpler family that it extends, if any.
    pub(crate) refines: Option<Refinement>,
}

/// How a family enters a search.
pub(crate) struct Starts<C> {
    /// Lower numbers are tried first, so a time limit leaves out the families with higher ones.
    pub(crate) priority: u8,
    /// Makes its starting models, or none if it cannot describe such a material. Where several
    /// share a [`ModelId`], only the best goes on to the first round.
    pub(crate) models: fn(&C) -> Vec<Model>,
}

/// A family with more parameters than its parent. It joins the search of a scan, with the parent's
/// values, when the parent is among the leaders but does not fit well.
pub(crate) struct Refinement {
    /// The parent's identifier.
    pub(crate) parent: &'static str,
    /// The parent's length scale is multiplied by this.
    pub(crate) growth: f64,
    pub(crate) model: fn(&Structure) -> Model,
}

/// Identifies one line of a ranking.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub(crate) struct ModelId {
    pub(crate) family: &'static str,
    pub(crate) phase: Phase,
    pub(crate) variant: String,
    pub(crate) is_unbroken: bool,
}

impl ModelId {
    /// Whether two of a micrograph's models are forms of one family and phase.
    pub(crate) fn is_same_material(&self, other: &Self) -> bool {
        (self.family, self.phase) == (other.family, other.phase)
    }
}

/// A starting model, with the family that made it.
#[derive(Clone)]
pub(crate) struct Start {
    pub(crate) id: ModelId,
    pub(crate) model: Model,
}

impl Family {
    pub(crate) fn start(&self, model: Model) -> Start {
        let (phase, variant, is_unbroken) = (model.phase, model.variant.clone(), model.is_unbroken);
        Start { id: ModelId { family: self.id, phase, variant, is_unbroken }, model }
    }
}
