//! Short vectors that hold one number for each load case.

use std::array::from_fn;
use std::ops::{Add, Mul, Sub};

/// A number for each load case. The default is 0.
pub(crate) trait Lanes:
    Copy
    + Default
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Mul<f64, Output = Self>
    + Send
    + Sync
    + 'static
{
    /// The type of each number, and of a matrix's entries.
    type Scalar: Copy + Default + Into<f64> + Send + Sync;
    const COUNT: usize;
    /// The rounding error of one operation.
    const EPSILON: f64;

    fn scalar(value: f64) -> Self::Scalar;

    fn from_fn(value: impl FnMut(usize) -> f64) -> Self;

    fn lane(self, index: usize) -> f64;
}

/// An array whose operations the compiler turns into SIMD instructions.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Simd<T, const N: usize>(pub(crate) [T; N]);

macro_rules! operator {
    ($scalar:ty, $operator:ident, $method:ident) => {
        impl<const N: usize> $operator for Simd<$scalar, N> {
            type Output = Self;

            #[inline(always)]
            fn $method(mut self, other: Self) -> Self {
                for lane in 0..N {
                    self.0[lane] = self.0[lane].$method(other.0[lane]);
                }
                self
            }
        }
    };
}

macro_rules! lanes {
    ($($scalar:ty),*) => {$(
        operator!($scalar, Add, add);
        operator!($scalar, Sub, sub);
        operator!($scalar, Mul, mul);

        impl<const N: usize> Mul<f64> for Simd<$scalar, N> {
            type Output = Self;

            #[inline(always)]
            fn mul(self, factor: f64) -> Self {
                self * Self([factor as $scalar; N])
            }
        }

        impl<const N: usize> Default for Simd<$scalar, N> {
            #[inline(always)]
            fn default() -> Self {
                Self([0.0; N])
            }
        }

        impl<const N: usize> Lanes for Simd<$scalar, N> {
            type Scalar = $scalar;
            const COUNT: usize = N;
            const EPSILON: f64 = <$scalar>::EPSILON as f64;

            #[inline(always)]
            fn scalar(value: f64) -> $scalar {
                value as $scalar
            }

            #[inline(always)]
            fn from_fn(mut value: impl FnMut(usize) -> f64) -> Self {
                Self(from_fn(|lane| value(lane) as $scalar))
            }

            #[inline(always)]
            fn lane(self, index: usize) -> f64 {
                self.0[index].into()
            }
        }
    )*};
}

lanes!(f32, f64);

/// Runs work that is inlined into it with the widest instructions that the processor has. No
/// operations are fused, so every processor gives the same result.
///
/// What the work writes to is an argument, so that the compiler knows that nothing else changes.
#[multiversion::multiversion(targets("x86_64+avx2"))]
pub(crate) fn vectorised<T, W: FnOnce(&mut [T])>(output: &mut [T], work: W) {
    work(output);
}

/// Combines two nodes' unknowns, one pair at a time.
#[inline(always)]
pub(crate) fn zip<V: Copy, const B: usize>(
    mut a: [V; B],
    b: [V; B],
    combine: impl Fn(V, V) -> V,
) -> [V; B] {
    for index in 0..B {
        a[index] = combine(a[index], b[index]);
    }
    a
}

/// The product of a small matrix and a vector. `times` multiplies by one entry.
#[inline(always)]
pub(crate) fn product<M: Copy, V: Lanes, const B: usize>(
    matrix: &[[M; B]; B],
    vector: [V; B],
    times: impl Fn(V, M) -> V,
) -> [V; B] {
    let mut result = vector;
    for (sum, row) in result.iter_mut().zip(matrix) {
        *sum = times(vector[0], row[0]);
        for column in 1..B {
            *sum = *sum + times(vector[column], row[column]);
        }
    }
    result
}
