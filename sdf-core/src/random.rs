//! Random numbers that depend on a cell and a seed alone, bit for bit on every device.

use crate::{Integer, M3, Real, V3};
use core::f64::consts::TAU;

/// A counter-based random number generator: the hash of one cell, and streams drawn from it.
#[derive(Clone, Copy)]
pub struct CellRng<S: Real>(V3<S::Int>);

impl<S: Real> CellRng<S> {
    /// Hashes a cell with PCG3D (Jarzynski and Olano, 2020); the seed picks the increments.
    pub fn of_cell(cell: V3<S::Int>, seed: u32) -> Self {
        let increments = V3::new(1, 2, 3).map(|axis| {
            let word = crate::Word(seed.wrapping_mul(3).wrapping_add(axis) as i32);
            S::Int::constant(avalanche(word).0)
        });
        let stir = |mut v: V3<S::Int>| {
            v.x = v.x + v.y * v.z;
            v.y = v.y + v.z * v.x;
            v.z = v.z + v.x * v.y;
            v
        };
        let stirred = stir(cell.map(|c| c * S::Int::constant(1_664_525)) + increments);
        Self(stir(stirred.map(|word| word ^ word.shift_right(16))))
    }

    /// A point in the unit cube.
    pub fn point(self) -> V3<S> {
        self.0.map(unit)
    }

    /// A number in [0, 1), independent of the point and of other streams.
    pub fn draw(self, stream: u32) -> S {
        let salt = S::Int::constant(stream.wrapping_mul(0x9E37_79B9) as i32);
        unit(avalanche((self.0.x ^ self.0.z) + salt))
    }

    /// Three random signs, ±1, from one of the hash's three words. They use bits that `point` does
    /// not.
    pub fn signs(self, word: usize) -> V3<S> {
        let bits = self.0.to_array()[word];
        V3::new(24, 25, 26)
            .map(|shift| S::select(bits.shift_left(shift).lt(S::Int::constant(0)), -1.0, 1.0))
    }

    /// A random rotation, uniform among those that tilt the y axis by at most `acos(cosine)`. It
    /// uses the three streams from `stream` on.
    pub fn rotation(self, stream: u32, cosine: S) -> M3<S> {
        let y = cosine.mix(1.0.into(), self.draw(stream));
        let ring = (-y.square() + 1.0).max(0.0).sqrt();
        let (heading, spin) = (self.draw(stream + 1) * TAU, self.draw(stream + 2) * TAU);
        let up = V3::new(ring * heading.cos(), y, ring * heading.sin());
        let M3(rows) = M3::levelling(up);
        let (sin, cos) = (spin.sin(), spin.cos());
        M3(V3::new(rows.x * cos + rows.z * sin, up, rows.z * cos - rows.x * sin))
    }
}

/// A number in [0, 1) from the top 24 bits, which `f32` holds exactly.
fn unit<S: Real>(word: S::Int) -> S {
    S::from_int(word.shift_right(8)) * (1.0 / 16_777_216.0)
}

/// Wellons's low-bias 32-bit mixer.
fn avalanche<I: Integer>(word: I) -> I {
    let word = (word ^ word.shift_right(16)) * I::constant(0x7FEB_352D);
    let word = (word ^ word.shift_right(15)) * I::constant(0x846C_A68B_u32 as i32);
    word ^ word.shift_right(16)
}

/// The standard normal quantile, within 4.5e-4 (Abramowitz and Stegun, 26.2.23).
pub fn normal_quantile<S: Real>(share: S) -> S {
    let tail = share.min(-share + 1.0).max(1e-12);
    let t = (tail.ln() * -2.0).sqrt();
    let above = (t * 0.010_328 + 0.802_853) * t + 2.515_517;
    let below = ((t * 0.001_308 + 0.189_269) * t + 1.432_788) * t + 1.0;
    (t - above / below).signed_as(share - 0.5)
}

/// Point `index` of a low-discrepancy sequence in the unit cube (Roberts's R3).
pub fn even_point<S: Real>(index: S) -> V3<S> {
    let strides =
        V3::constant([0.819_172_513_396_164_4, 0.671_043_606_703_789_2, 0.549_700_477_901_970_2]);
    (strides * index).plus(0.5).map(S::fract)
}

/// Another name for [`CellRng`].
pub use CellRng as Dice;
