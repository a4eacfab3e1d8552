//! Eight lanes in one AVX register.
//!
//! With several unknowns at a node, the compiler groups the numbers of plain arrays across those
//! unknowns and not along the lanes, and then spends a quarter of the time on shuffles.

use std::arch::x86_64::__m256;
use std::ops::{Add, Mul, Sub};

use bytemuck::cast;
use pulp::core_arch::x86::{Avx, Avx2};

use super::lanes::Lanes;

/// It holds the proof that the processor has these instructions, which takes no space.
#[derive(Clone, Copy)]
pub(crate) struct AvxLanes(Avx, __m256);

impl AvxLanes {
    /// Whether the type can be used. With AVX alone, its operations would not be inlined.
    pub(crate) fn is_available() -> bool {
        Avx2::is_available()
    }
}

macro_rules! operators {
    ($($operator:ident $method:ident $instruction:ident,)*) => {$(
        impl $operator for AvxLanes {
            type Output = Self;

            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                Self(self.0, self.0.$instruction(self.1, other.1))
            }
        }
    )*};
}

operators! {
    Add add _mm256_add_ps,
    Sub sub _mm256_sub_ps,
    Mul mul _mm256_mul_ps,
}

impl Mul<f64> for AvxLanes {
    type Output = Self;

    #[inline(always)]
    fn mul(self, factor: f64) -> Self {
        self * Self(self.0, self.0._mm256_set1_ps(factor as f32))
    }
}

impl Default for AvxLanes {
    #[inline(always)]
    fn default() -> Self {
        Self::from_fn(|_| 0.0)
    }
}

impl Lanes for AvxLanes {
    type Scalar = f32;
    const COUNT: usize = 8;
    const EPSILON: f64 = f32::EPSILON as f64;

    #[inline(always)]
    fn scalar(value: f64) -> f32 {
        value as f32
    }

    #[inline(always)]
    fn from_fn(mut value: impl FnMut(usize) -> f64) -> Self {
        let avx = Avx::try_new().expect("the caller has checked for it");
        Self(avx, cast::<[f32; 8], _>(std::array::from_fn(|lane| value(lane) as f32)))
    }

    #[inline(always)]
    fn lane(self, index: usize) -> f64 {
        cast::<_, [f32; 8]>(self.1)[index].into()
    }
}
