//! A model in the search of a scan, with its latest measurements.

use super::tally::Tally;
use crate::family::{ModelId, Phase, Role, Roles, Start};
use crate::space::{value_of, with_value};
use msgeo_scene::Scene;
use msgeo_scene::description::Ref;

/// Which blocks of a model to measure.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Sampling {
    /// The scan's own blocks, in a box like the scan's, up to this many samples.
    InBox(usize),
    /// This many samples, in blocks that lie far apart in a much wider box.
    Training(usize),
    /// The same, in other blocks than any that `Training` uses.
    Validation(usize),
}

impl Sampling {
    pub(super) const WHOLE_BOX: Self = Self::InBox(usize::MAX);
}

#[derive(Clone)]
pub(super) struct Measured {
    /// `None` if the model has changed a little since.
    pub(super) sampling: Option<Sampling>,
    pub(super) blocks: Vec<Tally>,
}

#[derive(Clone)]
pub(super) struct ScanCandidate {
    pub(super) name: String,
    /// `None` for a user's model.
    pub(super) start: Option<Start>,
    pub(super) scene: Scene,
    pub(super) roles: Roles,
    pub(super) measured: Option<Measured>,
    /// The Gauss-Newton steps that it has had.
    pub(super) steps: usize,
    pub(super) phase: Phase,
    /// The type of the field that it is built on, such as "particles".
    pub(super) field_type: &'static str,
}

impl ScanCandidate {
    /// A user's model, in a box of its own.
    pub(super) fn of_model(scene: Scene) -> Self {
        let description = scene.description();
        let field_type = match description.fields.values().next() {
            Some(Ref::Inline(field)) => field.type_name(),
            _ => "",
        };
        let has_host = description.objects[0].material.is_some();
        Self {
            name: "the given model".into(),
            start: None,
            scene,
            roles: Roles::of_scene_file(),
            measured: None,
            steps: 0,
            phase: if has_host { Phase::Voids } else { Phase::Solid },
            field_type,
        }
    }

    /// `None` if the model cannot be built with its starting values.
    pub(super) fn of_family(start: &Start, seed: f64) -> Option<Self> {
        let (name, roles, scene) =
            (start.model.name.clone(), start.model.roles.clone(), start.model.scene(seed).ok()?);
        Some(Self { name, start: Some(start.clone()), roles, ..Self::of_model(scene) })
    }

    pub(super) fn id(&self) -> Option<&ModelId> {
        self.start.as_ref().map(|start| &start.id)
    }

    pub(super) fn blocks(&self) -> Option<&[Tally]> {
        self.measured.as_ref().map(|measured| &measured.blocks[..])
    }

    pub(super) fn tally(&self) -> Option<Tally> {
        self.blocks().map(Tally::total)
    }

    /// Whether the search varies a ranged parameter.
    pub(super) fn is_free(&self, name: &str) -> bool {
        self.roles.of(name) != Role::ExactFraction
    }

    pub(super) fn free_parameters(&self) -> usize {
        let parameters = self.scene.parameters().iter();
        parameters.filter(|it| it.range.is_some() && self.is_free(&it.name)).count()
    }

    /// Multiplies its length scale by a factor.
    pub(super) fn rescale(&mut self, factor: f64) {
        if let Some(name) = self.roles.length_scale() {
            self.scene = with_value(&self.scene, name, value_of(&self.scene, name) * factor);
            self.measured = None;
        }
    }
}
