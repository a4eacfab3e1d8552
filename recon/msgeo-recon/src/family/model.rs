//! A family's model: a scene that a person can read, and the role of each of its parameters.

use super::clues::{Phase, Stretch, Structure};
use super::roles::{LENGTH_SCALE, Role, Roles};
use crate::rounding::rounded;
use msgeo_scene::Scene;
use msgeo_scene::description::*;

/// The field that fills a model's box.
pub(crate) const STRUCTURE: &str = "structure";
/// The parameter that picks the random arrangement. The search adds it to every model.
pub(crate) const SEED: &str = "seed";

/// A parameter, for use in a formula.
pub(crate) fn param(name: &str) -> Formula {
    name.into()
}

#[derive(Clone)]
pub(crate) struct Model {
    /// As users see it in a ranking.
    pub(crate) name: String,
    pub(crate) description: Description,
    pub(crate) roles: Roles,
    pub(crate) phase: Phase,
    /// Whether every feature scales with the length scale, so that a chord length determines it.
    pub(crate) has_one_scale: bool,
    pub(super) variant: String,
    pub(super) is_unbroken: bool,
}

impl Model {
    /// A box that still lacks its [`STRUCTURE`] field. Its one parameter is its length scale, `size`,
    /// which starts at `chords` times the minority phase's mean chord.
    pub(crate) fn new(structure: &Structure, name: &str, chords: f64, meaning: &str) -> Self {
        let Structure { clues, phase, .. } = *structure;
        let description = Description::new()
            .comment(&[], &format!("A statistical model: {name}."))
            .unit(clues.unit)
            .material("solid", Diffuse::new().color([0.75, 0.72, 0.66]));
        let block = Object::new(Cuboid::new().size(clues.box_side));
        let description = match phase {
            Phase::Voids => description
                .material("air", Dielectric::new().ior(1))
                .object(block.material("solid").fill(Fill::new(STRUCTURE, "air"))),
            Phase::Solid => description.object(block.fill(Fill::new(STRUCTURE, "solid"))),
        };
        let model = Self {
            name: name.into(),
            description,
            roles: Roles::default(),
            phase,
            has_one_scale: true,
            variant: String::new(),
            is_unbroken: false,
        };
        let size = clues.chord * chords;
        model.param(Role::LengthScale, LENGTH_SCALE, size, clues.size_range, meaning)
    }

    /// Adds a ranged parameter. Its meaning is written beside it as a comment.
    pub(crate) fn param(
        mut self,
        role: Role,
        name: &'static str,
        start: f64,
        [low, high]: [f64; 2],
        meaning: &str,
    ) -> Self {
        let [start, low, high] = [start.clamp(low, high), low, high].map(|it| rounded(it, 3));
        let parameter = Parameter::new(start).range([low, high]);
        self.description =
            self.description.param(name, parameter).comment(&["params", name], meaning);
        self.roles.declare(name, role);
        self
    }

    /// Adds the parameter `fraction`, for a field that has exactly the volume fraction it is given.
    pub(crate) fn exact_fraction(self, structure: &Structure, range: [f64; 2]) -> Self {
        self.param(Role::ExactFraction, "fraction", structure.fraction(), range, "of the volume")
    }

    /// Replaces a ranged parameter by a constant.
    pub(crate) fn fixed(self, name: &str, value: i32) -> Self {
        Self { description: self.description.param(name, value), ..self }
    }

    pub(crate) fn field(self, name: &str, field: impl Into<Field>) -> Self {
        Self { description: self.description.field(name, field.into()), ..self }
    }

    /// Marks it as one of several forms of its family that are ranked separately.
    pub(crate) fn variant(self, variant: &str) -> Self {
        Self { variant: variant.into(), ..self }
    }

    /// Marks it as lacking the pieces that a micrograph's surface would cut, as a heap does.
    pub(crate) fn unbroken(self) -> Self {
        Self { name: self.name + ", unbroken", is_unbroken: true, ..self }
    }

    /// Makes a field the structure, scaled along the scan's principal axes if it has any.
    pub(crate) fn stretched(self, field: impl Into<Field>, stretch: Option<Stretch>) -> Self {
        let Some(Stretch { long, thin, axes }) = stretch else {
            return self.field(STRUCTURE, field);
        };
        let transform =
            Transform::new("round").scale([param("long"), 1.into(), param("thin")]).matrix(axes);
        let meaning = "the stretch along the first column of `matrix`";
        self.param(Role::Shape, "long", long, [0.8, 20.0], meaning)
            .param(Role::Shape, "thin", thin, [0.05, 1.25], "and along the last")
            .field("round", field)
            .field(STRUCTURE, transform)
    }

    /// Cuts fine round pores from the structure. Their largest radius starts at `radius`.
    pub(crate) fn with_fine_pores(mut self, porosity: f64, radius: f64) -> Self {
        let whole = self.description.fields.shift_remove(STRUCTURE).expect("it has a structure");
        self.description = self.description.field("grains", whole);
        let pores =
            Particles::new(Uniform::new(0.6 * param("fine"), "fine")).volume_fraction("porosity");
        let radii = [0.2 * radius, 6.0 * radius];
        Self { has_one_scale: false, ..self }
            .param(Role::Shape, "porosity", porosity, [0.002, 0.7], "within the grains")
            .param(Role::Shape, "fine", radius, radii, "the largest radius of those pores")
            .field("pores", pores.seed(param(SEED) + 1))
            .field(STRUCTURE, Difference::new(["grains", "pores"]))
    }

    pub(crate) fn seeded(&self, seed: f64) -> Description {
        self.description.clone().param(SEED, seed)
    }

    pub(crate) fn scene(&self, seed: f64) -> Result<Scene, msgeo_scene::Error> {
        Scene::new(self.seeded(seed), "model.toml".as_ref())
    }
}
