//! What surfaces and volumes do to light.

use crate::check::At;
use crate::description;
use crate::error::Result;
use crate::formula::Formula;
use msgeo_graph::Sym;
use sdf_core::{Real, V3};

/// A kind of material.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs)]
pub enum Class {
    Dielectric,
    Diffuse,
    Conductor,
    Emitter,
}

pub(crate) struct Material {
    pub(crate) kind: Class,
    /// Reflectance or radiance.
    pub(crate) color: [Formula; 3],
    pub(crate) ior: Sym,
    pub(crate) roughness: Sym,
    pub(crate) absorption: V3<Sym>,
}

impl Material {
    pub(crate) fn vacuum() -> Self {
        Self {
            kind: Class::Dielectric,
            color: [0.0; 3].map(Formula::from),
            ior: 1.0.into(),
            roughness: 0.0.into(),
            absorption: V3::zero(),
        }
    }

    /// As an electron microscope sees it. Its colour is the share of electrons that set others free.
    pub(crate) fn under_electrons(&self) -> Self {
        let solid =
            Self { kind: Class::Diffuse, color: [0.5; 3].map(Formula::from), ..Self::vacuum() };
        if self.is_air() { Self::vacuum() } else { solid }
    }

    /// Whether it is clear and bends no light, and so makes a hole.
    pub(crate) fn is_air(&self) -> bool {
        self.kind == Class::Dielectric
            && ((self.ior - 1.0).abs().lt(0.01) & !self.absorption.largest().gt(0.0)).now()
    }

    pub(crate) fn new(material: &At<description::Material>) -> Result<Self> {
        use description::Material::*;
        let vacuum = Self::vacuum();
        Ok(match material.value {
            Diffuse(it) => Self {
                kind: Class::Diffuse,
                color: reflectance(&material.with(it).color())?,
                ..vacuum
            },
            Dielectric(it) => {
                let table = material.with(it);
                let (absorption, ior) =
                    (table.absorption().amounts()?, table.ior().within(0.1, 10.0)?);
                Self { ior, roughness: table.roughness().within(0.0, 1.0)?, absorption, ..vacuum }
            }
            Conductor(it) => {
                let table = material.with(it);
                let roughness = table.roughness().within(0.0, 1.0)?;
                Self {
                    kind: Class::Conductor,
                    color: reflectance(&table.color())?,
                    roughness,
                    ..vacuum
                }
            }
            Emitter(it) => {
                let color = material.with(it).radiance().amounts()?.to_array().map(Formula::from);
                Self { kind: Class::Emitter, color, ..vacuum }
            }
        })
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
