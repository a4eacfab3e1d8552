//! A measured medium, as the user's cache holds it.

use super::coefficients::{Coefficients, Dielectric, MaterialPair};
use super::measurement::{Measurement, QUANTILES};
use msgeo_scene::disk_cache::{self, Cached, Reader, Writer};
use sdf_core::bsdf::DIELECTRIC_SOURCES;

impl Cached for Measurement {
    const CODE: u64 = disk_cache::digest(&DIELECTRIC_SOURCES)
        ^ disk_cache::digest(&[
            include_str!("cache.rs"),
            include_str!("coefficients.rs"),
            include_str!("endless_field.rs"),
            include_str!("interface.rs"),
            include_str!("measurement.rs"),
            include_str!("statistics.rs"),
        ]);

    fn write(&self, words: &mut Writer) {
        for Dielectric { ior, absorption, roughness } in
            [self.materials.fill, self.materials.background]
        {
            words.numbers([ior, roughness].into_iter().chain(absorption));
        }
        words.numbers([
            self.side as f64,
            self.encounters,
            self.anisotropy,
            self.tail,
            self.spacing,
        ]);
        words.numbers(self.quantiles.iter().copied());
        words.numbers(self.deflections.map(f64::from));
        for node in &self.nodes {
            words.numbers([
                node.fraction,
                node.transport,
                node.encounters,
                node.segments,
                node.loss,
            ]);
            words.numbers(node.absorption.into_iter().chain(node.along));
        }
    }

    fn read(words: &mut Reader) -> Option<Self> {
        let mut dielectric = || {
            let [ior, roughness, absorption @ ..] = words.numbers::<5>()?;
            Some(Dielectric { ior, absorption, roughness })
        };
        let materials = MaterialPair { fill: dielectric()?, background: dielectric()? };
        let [side, encounters, anisotropy, tail, spacing] = words.numbers()?;
        let quantiles = words.numbers::<QUANTILES>()?.into();
        let deflections = words.numbers()?.map(|count| count as u32);
        let node =
            |[fraction, transport, encounters, segments, loss, r, g, b, along @ ..]: [f64; 11]| {
                Coefficients {
                    fraction,
                    transport,
                    absorption: [r, g, b],
                    along,
                    encounters,
                    segments,
                    loss,
                }
            };
        let (side, nodes) = (side as usize, words.rows().map(node).collect());
        Some(Self {
            materials,
            side,
            nodes,
            quantiles,
            deflections,
            encounters,
            anisotropy,
            tail,
            spacing,
        })
    }
}
