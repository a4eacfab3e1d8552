//! The scalar traits that kernels are written against, and their plain implementations.

use core::ops::{Add, BitAnd, BitOr, BitXor, Div, Mul, Neg, Not, Sub};

/// Stands for infinity, which shaders need not support. Its square still fits an `f32`.
pub const FAR: f64 = 1e18;

/// A 32-bit integer whose arithmetic wraps, the same on every device.
pub trait Integer:
    Copy + Add<Output = Self> + Sub<Output = Self> + Mul<Output = Self> + BitXor<Output = Self>
{
    /// The result of a comparison.
    type Mask;
    /// A fixed value.
    fn constant(value: i32) -> Self;
    /// Shifts right, filling with zeros.
    fn shift_right(self, bits: u32) -> Self;
    /// Shifts left.
    fn shift_left(self, bits: u32) -> Self;
    /// The remainder in `0..divisor`. The divisor must be positive.
    fn modulo(self, divisor: Self) -> Self;
    /// The quotient, rounded down. The divisor must be positive.
    fn quotient(self, divisor: Self) -> Self;
    /// Signed `<`.
    fn lt(self, other: Self) -> Self::Mask;
    /// `==`.
    fn equals(self, other: Self) -> Self::Mask;
    /// `yes` where the mask holds, otherwise `no`.
    fn select(mask: Self::Mask, yes: Self, no: Self) -> Self;
    /// The signed minimum.
    fn lesser(self, other: Self) -> Self {
        Self::select(self.lt(other), self, other)
    }
    /// The signed maximum.
    fn greater(self, other: Self) -> Self {
        Self::select(self.lt(other), other, self)
    }
}

/// A real number, or a symbol that records what is done to one.
pub trait Real:
    Copy
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Div<Output = Self>
    + Add<f64, Output = Self>
    + Sub<f64, Output = Self>
    + Mul<f64, Output = Self>
    + Div<f64, Output = Self>
    + Neg<Output = Self>
    + From<f64>
{
    /// The result of a comparison.
    type Mask: Copy
        + BitAnd<Output = Self::Mask>
        + BitOr<Output = Self::Mask>
        + Not<Output = Self::Mask>
        + From<bool>;
    /// The matching integer.
    type Int: Integer<Mask = Self::Mask>;

    /// The magnitude.
    fn abs(self) -> Self;
    /// Rounds down.
    fn floor(self) -> Self;
    /// The square root of a number that is not negative.
    fn sqrt(self) -> Self;
    /// The sine, in radians.
    fn sin(self) -> Self;
    /// The cosine, in radians.
    fn cos(self) -> Self;
    /// e to this power.
    fn exp(self) -> Self;
    /// The natural logarithm.
    fn ln(self) -> Self;
    /// The smaller of two.
    fn min(self, other: impl Into<Self>) -> Self;
    /// The larger of two.
    fn max(self, other: impl Into<Self>) -> Self;
    /// `<`.
    fn lt(self, other: impl Into<Self>) -> Self::Mask;
    /// `yes` where the mask holds, otherwise `no`.
    fn select(mask: Self::Mask, yes: impl Into<Self>, no: impl Into<Self>) -> Self;
    /// Converts a whole number, wrapping.
    fn to_int(self) -> Self::Int;
    /// Converts a signed integer.
    fn from_int(value: Self::Int) -> Self;

    /// Runs `body` on the state for each index in `0..count`. In a shader this is a loop, and is
    /// not unrolled.
    fn fold<const N: usize>(
        count: u32,
        state: [Self; N],
        body: impl FnMut(Self, [Self; N]) -> [Self; N],
    ) -> [Self; N];
    /// A do-while loop: runs `body` on the state once, and again while the mask that it returns
    /// holds. The body must limit its own iterations.
    fn repeat<const N: usize>(
        state: [Self; N],
        body: impl FnMut([Self; N]) -> ([Self; N], Self::Mask),
    ) -> [Self; N];
    /// A branch: runs `body` only where the mask holds. Work that does not depend on the state is
    /// hoisted out, and so is not skipped.
    fn when<const N: usize>(
        mask: Self::Mask,
        state: [Self; N],
        body: impl FnOnce([Self; N]) -> [Self; N],
    ) -> [Self; N];

    /// `>`.
    fn gt(self, other: impl Into<Self>) -> Self::Mask {
        other.into().lt(self)
    }
    /// [`Self::to_int`] for a magnitude under 2²², which some devices convert more quickly.
    /// A number that is not whole goes to either neighbour.
    fn to_small_int(self) -> Self::Int {
        self.to_int()
    }
    /// The minimum and the maximum of two numbers that are not both negative. Such floats sort as
    /// their bit patterns do, and some devices compare integers more quickly.
    fn in_order(self, other: Self) -> [Self; 2] {
        [self.min(other), self.max(other)]
    }
    /// The same number, behind a barrier like GLSL's `precise`: no compiler may reassociate or fuse
    /// it with what is done to it next.
    fn precise(self) -> Self {
        self
    }
    /// The square.
    fn square(self) -> Self {
        self * self
    }
    /// One over this.
    fn recip(self) -> Self {
        Self::from(1.0) / self
    }
    /// What is left after rounding down.
    fn fract(self) -> Self {
        self - self.floor()
    }
    /// Limits to a range.
    fn clamp(self, low: impl Into<Self>, high: impl Into<Self>) -> Self {
        self.max(low).min(high)
    }
    /// Linear interpolation, from `self` at weight 0 to `other` at weight 1.
    fn mix(self, other: Self, weight: Self) -> Self {
        self + (other - self) * weight
    }
    /// This number, negated where `sign` is negative.
    fn signed_as(self, sign: Self) -> Self {
        Self::select(sign.lt(0.0), -self, self)
    }
    /// 1 where the mask holds, otherwise 0.
    fn indicator(mask: Self::Mask) -> Self {
        Self::select(mask, 1.0, 0.0)
    }
}

/// The [`Integer`] that goes with `f64`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Word(pub i32);

macro_rules! word_operator {
    ($($operator:ident $method:ident $wrapping:ident),*) => {$(
        impl $operator for Word {
            type Output = Self;
            #[inline]
            fn $method(self, other: Self) -> Self {
                Self(self.0.$wrapping(other.0))
            }
        }
    )*};
}
word_operator!(Add add wrapping_add, Sub sub wrapping_sub, Mul mul wrapping_mul, BitXor bitxor bitxor);

impl Integer for Word {
    type Mask = bool;
    fn constant(value: i32) -> Self {
        Self(value)
    }
    fn shift_right(self, bits: u32) -> Self {
        Self((self.0 as u32 >> bits) as i32)
    }
    fn shift_left(self, bits: u32) -> Self {
        Self(self.0 << bits)
    }
    fn modulo(self, divisor: Self) -> Self {
        Self(self.0.rem_euclid(divisor.0.max(1)))
    }
    fn quotient(self, divisor: Self) -> Self {
        Self(self.0.div_euclid(divisor.0.max(1)))
    }
    fn lt(self, other: Self) -> bool {
        self.0 < other.0
    }
    fn equals(self, other: Self) -> bool {
        self == other
    }
    fn select(mask: bool, yes: Self, no: Self) -> Self {
        if mask { yes } else { no }
    }
}

macro_rules! from_libm {
    ($($method:ident $function:ident),*) => {$(
        #[inline]
        fn $method(self) -> Self {
            libm::$function(self)
        }
    )*};
}

impl Real for f64 {
    type Mask = bool;
    type Int = Word;

    from_libm!(abs fabs, floor floor, sqrt sqrt, sin sin, cos cos, exp exp, ln log);

    fn min(self, other: impl Into<Self>) -> Self {
        f64::min(self, other.into())
    }
    fn max(self, other: impl Into<Self>) -> Self {
        f64::max(self, other.into())
    }
    fn lt(self, other: impl Into<Self>) -> bool {
        self < other.into()
    }
    fn select(mask: bool, yes: impl Into<Self>, no: impl Into<Self>) -> Self {
        if mask { yes.into() } else { no.into() }
    }
    #[inline]
    fn to_int(self) -> Word {
        Word(self as i64 as i32)
    }
    #[inline]
    fn from_int(value: Word) -> Self {
        value.0.into()
    }
    fn fold<const N: usize>(
        count: u32,
        state: [Self; N],
        mut body: impl FnMut(Self, [Self; N]) -> [Self; N],
    ) -> [Self; N] {
        (0..count).fold(state, |state, index| body(index.into(), state))
    }
    fn repeat<const N: usize>(
        mut state: [Self; N],
        mut body: impl FnMut([Self; N]) -> ([Self; N], bool),
    ) -> [Self; N] {
        loop {
            let again;
            (state, again) = body(state);
            if !again {
                return state;
            }
        }
    }
    fn when<const N: usize>(
        mask: bool,
        state: [Self; N],
        body: impl FnOnce([Self; N]) -> [Self; N],
    ) -> [Self; N] {
        if mask { body(state) } else { state }
    }
}
