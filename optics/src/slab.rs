//! What an endless slab of a medium reflects and transmits.

use std::f64::consts::TAU;

use nalgebra::DVector;
use sdf_core::bsdf::fresnel::{self, Fresnel};

use crate::layer::{Layer, Scattering, Stream};
use crate::{Medium, Rgb, legendre};

/// Streams on each side of the critical angle, where a face's reflectance has a kink.
const STREAMS: usize = 32;
/// The angles of the beams, in degrees.
const INCIDENCE: [f64; 9] = [0.0, 10.0, 20.0, 30.0, 40.0, 50.0, 60.0, 70.0, 80.0];

/// A slab between two smooth faces. Angles are in degrees from its normal, outside it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Slab {
    /// In the medium's unit of length.
    pub thickness: f64,
    /// For beams from 0° to 80°.
    pub incidence: Vec<Incidence>,
    /// The reflectance for light that comes evenly from all directions.
    pub diffuse_reflectance: Rgb,
    /// The transmittance for that light.
    pub diffuse_transmittance: Rgb,
    /// Where the scattered light of the beam at 0° goes, by rising angle.
    pub exit: Vec<Exit>,
}

/// The shares of one beam's power.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Incidence {
    /// The beam's angle of incidence.
    pub angle: f64,
    /// The share that is reflected in all directions, the specular one included.
    pub reflectance: Rgb,
    /// The share that is transmitted in all directions.
    pub transmittance: Rgb,
    /// The part of the transmittance that is never scattered.
    pub unscattered: Rgb,
}

/// The radiance in one direction, over the irradiance.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Exit {
    /// The direction's angle from the normal.
    pub angle: f64,
    /// The BRDF, on the lit side, for each steradian.
    pub brdf: Rgb,
    /// The BTDF, on the far side.
    pub btdf: Rgb,
}

impl Slab {
    /// Solves the equation of radiative transfer, without noise at any thickness.
    pub fn new(medium: &Medium, thickness: f64) -> Self {
        let ior = medium.ior;
        let critical = if ior > 1.0 + 1e-6 { (1.0 - ior.powi(-2)).sqrt() } else { 0.5 };
        let nodes =
            [[0.0, critical], [critical, 1.0]].map(|range| legendre::quadrature(STREAMS, range));
        let mut streams: Vec<_> =
            nodes.concat().into_iter().map(|[cosine, weight]| Stream { cosine, weight }).collect();
        let beams =
            INCIDENCE.map(|angle| fresnel::dielectric(angle.to_radians().cos(), ior.recip()));
        streams.extend(
            beams.map(|beam| Stream { cosine: beam.refracted_cosine.max(1e-3), weight: 0.0 }),
        );

        let scattering = Scattering::new(medium, &streams, 2 * STREAMS);
        let faces = DVector::from_iterator(
            streams.len(),
            streams.iter().map(|it| fresnel::dielectric(it.cosine, ior).reflectance),
        );
        let leaving = medium
            .absorption
            .map(|rate| Layer::new(&streams, &scattering, rate, thickness).between_faces(&faces));
        let total = |side: usize, stream: usize, channel: usize| {
            leaving[channel][side].column(stream).sum().clamp(0.0, 1.0)
        };

        let incidence = |(beam, entry): (usize, &Fresnel<f64>)| {
            let (mirrored, cosine) = (entry.reflectance, entry.refracted_cosine);
            let entered =
                |side| rgb(|channel| (1.0 - mirrored) * total(side, 2 * STREAMS + beam, channel));
            let unscattered = |absorption: f64| {
                let once = (-(medium.scattering + absorption) * thickness / cosine.max(1e-3)).exp();
                (1.0 - mirrored).powi(2) * once
                    / (1.0 - (mirrored * once).powi(2)).max(f64::EPSILON)
            };
            Incidence {
                angle: INCIDENCE[beam],
                reflectance: entered(0).map(|share| share + mirrored),
                transmittance: entered(1),
                unscattered: medium.absorption.map(unscattered),
            }
        };
        // Refraction conserves the square of the index times the projected solid angle.
        let projected =
            |stream: usize| TAU * ior * ior * streams[stream].cosine * streams[stream].weight;
        let enters = |stream: usize| projected(stream) * (1.0 - faces[stream]) * 2.0 / TAU;
        let diffuse = |side| {
            rgb(|channel| (0..2 * STREAMS).map(|it| enters(it) * total(side, it, channel)).sum())
        };
        let mirrored = 1.0 - (0..2 * STREAMS).map(enters).sum::<f64>();
        let exit = |stream: usize| {
            let scale = (1.0 - beams[0].reflectance) / projected(stream);
            let [brdf, btdf] = [0, 1].map(|side| {
                rgb(|channel| (scale * leaving[channel][side][(stream, 2 * STREAMS)]).max(0.0))
            });
            Exit {
                angle: fresnel::dielectric(streams[stream].cosine, ior)
                    .refracted_cosine
                    .min(1.0)
                    .acos()
                    .to_degrees(),
                brdf,
                btdf,
            }
        };
        Self {
            thickness,
            incidence: beams.iter().enumerate().map(incidence).collect(),
            diffuse_reflectance: diffuse(0).map(|share| (share + mirrored).max(0.0)),
            diffuse_transmittance: diffuse(1),
            exit: (0..2 * STREAMS).rev().filter(|&stream| faces[stream] < 1.0).map(exit).collect(),
        }
    }
}

fn rgb(value: impl Fn(usize) -> f64) -> Rgb {
    std::array::from_fn(value)
}
