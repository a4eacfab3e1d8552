//! A measured medium, as the user's cache holds it.

use super::{Coefficients, Materials, Measurement, Phase, QUANTILES};
use crate::cached::{self, Cached, Reader, Writer};

impl Cached for Measurement {
    const CODE: u64 = cached::digest(&[
        include_str!("boundary.rs"),
        include_str!("kept.rs"),
        include_str!("mod.rs"),
        include_str!("specimen.rs"),
        include_str!("tally.rs"),
    ]);

    fn write(&self, words: &mut Writer) {
        for Phase { ior, absorption, roughness } in [self.materials.fill, self.materials.background]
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
        let mut phase = || {
            let [ior, roughness, absorption @ ..] = words.numbers::<5>()?;
            Some(Phase { ior, absorption, roughness })
        };
        let materials = Materials { fill: phase()?, background: phase()? };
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
