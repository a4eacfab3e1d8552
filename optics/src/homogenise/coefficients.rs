//! The two materials of a clear fill, and the coefficients of the medium that they make.

/// A clear material.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Dielectric {
    /// The index of refraction.
    pub ior: f64,
    /// For each unit of length.
    pub absorption: [f64; 3],
    /// Of its surface.
    pub roughness: f64,
}

/// What is inside a field, and what is around it.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct MaterialPair {
    /// Inside the field.
    pub fill: Dielectric,
    /// Around it.
    pub background: Dielectric,
}

impl MaterialPair {
    /// The fill, or else the background.
    pub fn of(&self, in_fill: bool) -> Dielectric {
        if in_fill { self.fill } else { self.background }
    }

    /// The density of light in the mixture at equilibrium, over that in the background alone. Each
    /// material holds light in proportion to its volume and to the square of its index.
    pub fn capacity(&self, fraction: f64) -> f64 {
        1.0 + fraction * ((self.fill.ior / self.background.ior).powi(2) - 1.0)
    }
}

/// A medium at one place. Rates are for each unit of length.
#[derive(Clone, Copy, Debug)]
pub struct Coefficients {
    /// The fill's share of the volume.
    pub fraction: f64,
    /// One over the transport mean free path.
    pub transport: f64,
    /// The absorption coefficient for red, green and blue.
    pub absorption: [f64; 3],
    /// The transport mean free path along x, y and z, over their mean.
    pub along: [f64; 3],
    /// The rate of encounters: meetings with a particle, or with whatever else separates two flights.
    pub encounters: f64,
    /// The rate of reflections and refractions.
    pub segments: f64,
    /// The share of light that one particle absorbs, in the darkest channel.
    pub loss: f64,
}
