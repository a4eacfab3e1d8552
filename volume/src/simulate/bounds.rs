//! Bounds that follow from the phases' fractions alone.

use super::problem::{Elastic, Physics};

/// The least and the most that a modulus or a conductivity can be.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Bounds {
    /// `conductivity`, `bulk_modulus` or `shear_modulus`.
    pub name: &'static str,
    /// For any structure: those of Wiener, or of Reuss and Voigt.
    pub general: [f64; 2],
    /// For an isotropic one: those of Hashin and Shtrikman.
    pub isotropic: [f64; 2],
}

/// The bounds for phases with these fractions. A permeability has none that need no geometry.
pub fn bounds(physics: &Physics, fractions: &[f64]) -> Vec<Bounds> {
    let present = |values: Vec<f64>| {
        Vec::from_iter(fractions.iter().copied().zip(values).filter(|phase| phase.0 > 0.0))
    };
    let ends = |phases: &[(f64, f64)]| {
        [f64::min, f64::max].map(|pick| phases.iter().map(|it| it.1).reduce(pick).unwrap_or(0.0))
    };
    match physics {
        Physics::Conductivity(values) => {
            let phases = present(values.clone());
            vec![of("conductivity", &phases, ends(&phases).map(|value| 2.0 * value))]
        }
        Physics::Stiffness(materials) => {
            let [bulk, shear] = [Elastic::bulk_modulus, Elastic::shear_modulus]
                .map(|modulus| present(materials.iter().copied().map(modulus).collect()));
            let shear_shifts = [0, 1].map(|end| match (ends(&bulk)[end], ends(&shear)[end]) {
                (_, 0.0) => 0.0,
                (bulk, shear) => shear * (9.0 * bulk + 8.0 * shear) / (6.0 * (bulk + 2.0 * shear)),
            });
            vec![
                of("bulk_modulus", &bulk, ends(&shear).map(|shear| 4.0 / 3.0 * shear)),
                of("shear_modulus", &shear, shear_shifts),
            ]
        }
        Physics::Permeability(_) => Vec::new(),
    }
}

/// Each bound of Hashin and Shtrikman is a harmonic mean of values that are shifted.
fn of(name: &'static str, phases: &[(f64, f64)], shifts: [f64; 2]) -> Bounds {
    let harmonic = |shift: f64| {
        phases.iter().map(|(share, value)| share / (value + shift)).sum::<f64>().recip() - shift
    };
    let mean = phases.iter().map(|(share, value)| share * value).sum();
    Bounds { name, general: [harmonic(0.0), mean], isotropic: shifts.map(harmonic) }
}
