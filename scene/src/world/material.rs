//! What surfaces and volumes do to light.

use crate::check::*;
use crate::description;
use crate::error::{Result, unhandled};
use crate::formula::Formula;
use msgeo_graph::Sym;
use sdf_core::bsdf::{self, Bsdf};
use sdf_core::{Point, Real, V3};

/// The kinds of material that a path tracer must tell apart.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Class {
    /// Light passes through it.
    Dielectric,
    /// It gives light, and reflects none.
    Emitter,
    /// It reflects light by its [`Reflection`].
    Opaque,
}

/// A material whose numbers are nodes of the graph.
pub struct Material {
    /// What kind it is.
    pub class: Class,
    /// Reflectance or radiance.
    color: [Formula; 3],
    /// The index of refraction; 1 unless it is a dielectric.
    pub ior: Sym,
    /// Of a dielectric's surface. GGX's α is its square.
    pub roughness: Sym,
    /// Within a dielectric, for each unit of length.
    pub absorption: V3<Sym>,
    /// For an opaque material.
    pub reflection: Option<Reflection>,
}

/// Makes a BSDF from the colour at a point, and a [`Reflection`]'s numbers.
type MakeBsdf = fn(V3<Sym>, &[Sym]) -> Box<dyn Bsdf<Sym>>;

/// How an opaque material reflects. Materials of one model share their code in a shader.
pub struct Reflection {
    /// The model's name.
    pub model: &'static str,
    /// The material's own values of the model's parameters.
    pub numbers: Vec<Sym>,
    /// The model.
    pub bsdf: MakeBsdf,
}

const DIFFUSE: &str = "diffuse";

impl Material {
    #[deny(clippy::wildcard_enum_match_arm)]
    pub(crate) fn new(material: &At<description::Material>) -> Result<Self> {
        use description::Material::*;
        Ok(match material.value {
            Diffuse(it) => Self::diffuse(reflectance(&material.with(it).color())?),
            Conductor(it) => {
                let table = material.with(it);
                let reflection = Reflection {
                    model: "conductor",
                    numbers: vec![table.roughness().within(0.0, 1.0)?],
                    bsdf: |color, numbers| {
                        Box::new(bsdf::Conductor { color, roughness: numbers[0] })
                    },
                };
                Self::opaque(reflectance(&table.color())?, reflection)
            }
            Dielectric(it) => {
                let table = material.with(it);
                let (absorption, ior) =
                    (table.absorption().amounts()?, table.ior().within(0.1, 10.0)?);
                let roughness = table.roughness().within(0.0, 1.0)?;
                Self { ior, roughness, absorption, ..Self::vacuum() }
            }
            Emitter(it) => {
                let color = material.with(it).radiance().amounts()?.to_array().map(Formula::from);
                Self { class: Class::Emitter, color, ..Self::vacuum() }
            }
            other => unhandled(other),
        })
    }

    pub(crate) fn vacuum() -> Self {
        Self {
            class: Class::Dielectric,
            color: [0.0; 3].map(Formula::from),
            ior: 1.0.into(),
            roughness: 0.0.into(),
            absorption: V3::zero(),
            reflection: None,
        }
    }

    fn opaque(color: [Formula; 3], reflection: Reflection) -> Self {
        Self { class: Class::Opaque, color, reflection: Some(reflection), ..Self::vacuum() }
    }

    fn diffuse(color: [Formula; 3]) -> Self {
        let bsdf: MakeBsdf = |color, _| Box::new(bsdf::Lambertian { color });
        Self::opaque(color, Reflection { model: DIFFUSE, numbers: Vec::new(), bsdf })
    }

    /// As an electron microscope sees it. Its colour is then the yield of secondary electrons.
    #[must_use]
    pub fn under_electrons(&self, has_contrast: bool) -> Self {
        use crate::formula::Binary::{Add, Multiply};
        if self.is_air() {
            return Self::vacuum();
        }
        let [red, green, blue] = self.color.clone();
        let grey = match has_contrast && self.class == Class::Opaque {
            true => red.combine(Add, green).combine(Add, blue).combine(Multiply, 1.0 / 3.0),
            false => 0.5.into(),
        };
        Self::diffuse([grey.clone(), grey.clone(), grey])
    }

    /// Its reflectance or radiance at a point of the scene.
    pub fn color_at(&self, point: Point<Sym>) -> [Sym; 3] {
        self.color.each_ref().map(|channel| channel.at(point))
    }

    /// Whether it is clear and bends no light, and so makes a hole.
    pub(crate) fn is_air(&self) -> bool {
        self.class == Class::Dielectric
            && ((self.ior - 1.0).abs().lt(0.01) & !self.absorption.largest().gt(0.0)).now()
    }

    pub(crate) fn is_diffuse(&self) -> bool {
        self.reflection.as_ref().is_some_and(|reflection| reflection.model == DIFFUSE)
    }
}

fn reflectance(color: &At<description::Triple<description::Formula>>) -> Result<[Formula; 3]> {
    use crate::formula::Binary::{Max, Min};
    color.triple(|channel| {
        let formula = channel.formula()?;
        formula.uniform().map_or(Ok(()), |value| channel.check(value, 0.0, 1.0))?;
        Ok(formula.combine(Max, 0.0).combine(Min, 1.0))
    })
}
