//! What surfaces and volumes do to light.

use super::formula::{Formula, Number};
use super::keys::Triple;
use crate::spec::Kind;

typed! {
    /// A kind of material.
    Material {
        Diffuse(Diffuse),
        Dielectric(Dielectric),
        Conductor(Conductor),
        Emitter(Emitter),
    }
}

refer_to!(Material, Kind::Text.or(Material::kind()));

table! {
    /// A matt, opaque solid.
    Diffuse "diffuse" new() {
        /// The share of light that it reflects; formulas use the scene's axes.
        color: Triple<Formula> = "0.8",
    }
}

table! {
    /// A clear solid, liquid or gas.
    Dielectric "dielectric" new() {
        /// The index of refraction.
        ior: Number = "1.5",
        /// For each unit of length: light falls as `exp(-absorption × length)`.
        absorption: Triple<Number> = "0",
        /// Of its own surface, from 0, smooth, to 1. GGX's α is its square. It loses no light.
        roughness: Number = "0",
    }
}

table! {
    /// A metal: GGX microfacets with Schlick's Fresnel term. Light meets one facet, so a rough
    /// one reflects less than its colour.
    Conductor "conductor" new() {
        /// What it reflects head on.
        color: Triple<Formula> = "0.9",
        /// From 0, a mirror, to 1. GGX's α is its square.
        roughness: Number = "0",
    }
}

table! {
    /// A lamp, which reflects nothing.
    Emitter "emitter" new(
        /// How bright it looks.
        radiance: Triple<Number>,
    ) {}
}
