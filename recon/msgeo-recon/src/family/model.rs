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

/// What a ranking adds to the names of models.
pub(crate) const STRETCHED: &str = ", stretched";
pub(crate) const UNBROKEN: &str = ", unbroken";

/// A field that is solid everywhere, from which another is subtracted to turn it inside out.
pub(crate) fn everywhere() -> Expr {
    Expr::new(-100 * param(LENGTH_SCALE))
}

/// A parameter, for use in a formula.
pub(crate) fn param(name: &str) -> Formula {
    name.into()
}

/// The name and look of a model's only solid, or of the one that is phase 1 or 2 of three, counted from 0.
pub(crate) fn solid_material(phase: Option<u8>) -> (&'static str, Diffuse) {
    let (name, color) = match phase {
        None => ("solid", [0.75, 0.72, 0.66]),
        Some(1) => ("phase_2", [0.75, 0.72, 0.66]),
        Some(_) => ("phase_3", [0.07, 0.25, 0.5]),
    };
    (name, Diffuse::new().color(color))
}

/// How a model lies under a microscope.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Staging {
    /// As a deep slab, whose parameters are all searched for.
    Slab,
    /// As a slab of fibres that were measured, so that only their size is searched for.
    Mat,
    /// As a layer of at most this height. The substrate has this share of its brightness.
    Substrate { height: f64, level: f64 },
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
    /// Whether it has an anisotropy of its own, or is meant to have none, so that it does not start stretched.
    pub(crate) is_oriented: bool,
    pub(crate) staging: Staging,
    is_section: bool,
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
            .material("solid", solid_material(None).1);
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
            is_oriented: false,
            staging: Staging::Slab,
            is_section: clues.is_section,
            variant: String::new(),
            is_unbroken: false,
        };
        let size = clues.chord * chords;
        model.param(Role::LengthScale, LENGTH_SCALE, size, clues.size_range, meaning)
    }

    /// Adds a ranged parameter, or replaces one. Its meaning is written beside it as a comment.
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
        Self { name: self.name + UNBROKEN, is_unbroken: true, ..self }
    }

    pub(crate) fn staged(self, staging: Staging) -> Self {
        Self { staging, ..self }
    }

    /// Marks it as not to start stretched.
    pub(crate) fn oriented(self) -> Self {
        Self { is_oriented: true, ..self }
    }

    pub(crate) fn is_stretched(&self) -> bool {
        self.description.params.contains_key("long")
    }

    /// Scales its structure along three axes. A section shows only one ratio between those.
    pub(crate) fn stretched(mut self, Stretch { long, thin, axes }: Stretch) -> Self {
        let round = self.description.fields.shift_remove(STRUCTURE).expect("it has a structure");
        self.description = self.description.field("round", round);
        // Only a name that says "round" would mislead.
        self.name += if self.name.contains("round ") || self.name.contains("spheres") {
            STRETCHED
        } else {
            ""
        };
        let meaning = "the stretch along the first column of `matrix`";
        let mut model = self.param(Role::Shape, "long", long, [0.2, 20.0], meaning);
        let mut scale = [param("long"), 1.into(), 1.into()];
        if !model.is_section {
            (model, scale[2]) = (
                model.param(Role::Shape, "thin", thin, [0.05, 5.0], "and along the last"),
                param("thin"),
            );
        }
        model.field(STRUCTURE, Transform::new("round").scale(scale).matrix(axes))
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
