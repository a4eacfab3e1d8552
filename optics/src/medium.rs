//! The coefficients of radiative transfer.

use crate::{PhaseFunction, Rgb};

/// A homogeneous scattering medium. Rates are for each unit of length.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Medium {
    /// σs, the same for every colour.
    pub scattering: f64,
    /// σa.
    pub absorption: Rgb,
    /// Where scattered light goes.
    pub phase_function: PhaseFunction,
    /// Its index of refraction over that of what surrounds it.
    pub ior: f64,
}

impl Medium {
    /// From its fields, in order.
    pub fn new(scattering: f64, absorption: Rgb, phase_function: PhaseFunction, ior: f64) -> Self {
        Self { scattering, absorption, phase_function, ior }
    }

    /// The mean length between scatterings; infinite if there are none.
    pub fn mean_free_path(&self) -> f64 {
        self.scattering.recip()
    }

    /// The length over which light forgets its direction.
    pub fn transport_mean_free_path(&self) -> f64 {
        self.mean_free_path() / (1.0 - self.anisotropy())
    }

    /// The mean cosine of one scattering.
    pub fn anisotropy(&self) -> f64 {
        self.phase_function.mean_cosine()
    }

    /// The chance that light which meets the medium is scattered, and not absorbed.
    pub fn albedo(&self) -> Rgb {
        let albedo =
            |rate| if rate > 0.0 { self.scattering / (self.scattering + rate) } else { 1.0 };
        self.absorption.map(albedo)
    }
}
