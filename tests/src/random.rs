//! Seeded numbers that owe nothing to the hash under test.

use glam::DVec3;

/// SplitMix64, from a seed.
pub struct Random(pub u64);

impl Random {
    /// Uniform in [-1, 1).
    pub fn signed(&mut self) -> f64 {
        self.0 = self.0.wrapping_add(0x9E37_79B9_7F4A_7C15);
        let bits = (self.0 ^ (self.0 >> 30)).wrapping_mul(0xBF58_476D_1CE4_E5B9);
        let bits = (bits ^ (bits >> 27)).wrapping_mul(0x94D0_49BB_1331_11EB);
        ((bits ^ (bits >> 31)) >> 11) as f64 / (1_u64 << 52) as f64 - 1.0
    }

    /// Uniform in a cube about the origin.
    pub fn point(&mut self, half_side: f64) -> DVec3 {
        DVec3::new(self.signed(), self.signed(), self.signed()) * half_side
    }

    /// Uniform in a cube about the origin, many times.
    pub fn points(&mut self, count: usize, half_side: f64) -> Vec<[f64; 3]> {
        (0..count).map(|_| self.point(half_side).into()).collect()
    }

    /// Uniform on the unit sphere.
    pub fn direction(&mut self) -> DVec3 {
        let (height, heading) = (self.signed(), self.signed() * std::f64::consts::PI);
        let ring = (1.0 - height * height).sqrt();
        DVec3::new(ring * heading.cos(), height, ring * heading.sin())
    }
}
