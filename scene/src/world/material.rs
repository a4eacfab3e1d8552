//! What surfaces and volumes do to light.

use crate::error::Result;
use crate::formula::Formula;
use crate::graph::Sym;
use crate::read::spec::{Kind, Spec, TRIPLE, need, with};
use crate::read::{Entry, Table};
use sdf_core::V3;

const COLOR: Kind = Kind::Either(&Kind::Formula, &Kind::Exactly(3, &Kind::Formula));

/// A kind of material.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[allow(missing_docs)]
pub enum Class {
    Dielectric,
    Diffuse,
    Conductor,
    Emitter,
}

type Reader = fn(&Table) -> Result<Material>;

pub(crate) static KINDS: &[(&Spec, Reader)] = &[
    (
        &Spec {
            name: "diffuse",
            doc: "A matt, opaque solid.",
            keys: &[with(
                "color",
                COLOR,
                "0.8",
                "The share of light that it reflects; formulas use the scene's axes.",
            )],
        },
        |table| {
            Ok(Material { kind: Class::Diffuse, color: reflectance(table)?, ..Material::vacuum() })
        },
    ),
    (
        &Spec {
            name: "dielectric",
            doc: "A clear solid, liquid or gas.",
            keys: &[
                with("ior", Kind::Number, "1.5", "The index of refraction."),
                with(
                    "absorption",
                    TRIPLE,
                    "0",
                    "For each unit of length: light falls as `exp(-absorption × length)`.",
                ),
                with(
                    "roughness",
                    Kind::Number,
                    "0",
                    "Of its own surface, from 0, smooth, to 1. GGX's α is its square. It loses no \
                     light.",
                ),
            ],
        },
        |table| {
            let absorption = table.get("absorption")?.triple(Entry::not_negative)?;
            Ok(Material {
                ior: table.get("ior")?.within(0.1, 10.0)?,
                roughness: table.get("roughness")?.within(0.0, 1.0)?,
                absorption,
                ..Material::vacuum()
            })
        },
    ),
    (
        &Spec {
            name: "conductor",
            doc: "A metal: GGX microfacets with Schlick's Fresnel term. Light meets one facet, so a \
                  rough one reflects less than its colour.",
            keys: &[
                with("color", COLOR, "0.9", "What it reflects head on."),
                with(
                    "roughness",
                    Kind::Number,
                    "0",
                    "From 0, a mirror, to 1. GGX's α is its square.",
                ),
            ],
        },
        |table| {
            let roughness = table.get("roughness")?.within(0.0, 1.0)?;
            Ok(Material {
                kind: Class::Conductor,
                color: reflectance(table)?,
                roughness,
                ..Material::vacuum()
            })
        },
    ),
    (
        &Spec {
            name: "emitter",
            doc: "A lamp, which reflects nothing.",
            keys: &[need("radiance", TRIPLE, "How bright it looks.")],
        },
        |table| {
            let color =
                table.get("radiance")?.triple(Entry::not_negative)?.to_array().map(Formula::from);
            Ok(Material { kind: Class::Emitter, color, ..Material::vacuum() })
        },
    ),
];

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

    pub(crate) fn read(entry: &Entry) -> Result<Self> {
        entry.typed(KINDS).and_then(|(table, read)| read(&table))
    }
}

fn reflectance(table: &Table) -> Result<[Formula; 3]> {
    use crate::formula::Binary::{Max, Min};
    let channel = |entry: &Entry| {
        let formula = entry.formula()?;
        formula.uniform().map_or(Ok(()), |value| entry.check(value.now(), 0.0, 1.0))?;
        Ok(formula.combine(Max, 0.0).combine(Min, 1.0))
    };
    let entry = table.get("color")?;
    if entry.is_list() {
        entry.exactly(channel)
    } else {
        channel(&entry).map(|grey| [grey.clone(), grey.clone(), grey])
    }
}
