//! The operations of a graph, and what each computes.

use sdf_core::{Integer, Word};
use std::f64::consts::{FRAC_1_PI, TAU};

/// The type of a value. On the CPU each is held in 64 bits.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[allow(missing_docs)]
pub enum Type {
    Real,
    Int,
    Mask,
}

/// Adding this to a float below 2^51 rounds it, and leaves the integer in the low bits.
const ROUNDER: f64 = 6_755_399_441_055_744.0;

fn real(bits: u64) -> f64 {
    f64::from_bits(bits)
}

fn int(bits: u64) -> Word {
    Word(bits as i32)
}

fn from_word(word: Word) -> u64 {
    u64::from(word.0 as u32)
}

fn from_mask(holds: bool) -> u64 {
    if holds { u64::MAX } else { 0 }
}

/// The sine of an angle of at most a quarter turn, given in turns. The Taylor series vectorises,
/// and is accurate to 1e-14.
#[inline(always)]
fn quarter_sine(turns: f64) -> f64 {
    const SERIES: [f64; 9] = {
        let mut terms = [TAU; 9];
        let mut n = 1;
        while n < terms.len() {
            terms[n] = -terms[n - 1] * TAU * TAU / (2 * n * (2 * n + 1)) as f64;
            n += 1;
        }
        terms
    };
    let square = turns * turns;
    let fourth = square * square;
    let pair = |n: usize| SERIES[n] + SERIES[n + 1] * square;
    (pair(0) + (pair(2) + (pair(4) + (pair(6) + SERIES[8] * fourth) * fourth) * fourth) * fourth)
        * turns
}

#[inline(always)]
fn within_half_turn(angle: f64) -> f64 {
    let turns = angle * (0.5 * FRAC_1_PI);
    turns - turns.round_ties_even()
}

#[inline(always)]
fn sine(angle: f64) -> f64 {
    let turns = within_half_turn(angle);
    quarter_sine(smaller(turns.abs(), 0.5 - turns.abs()).copysign(turns))
}

#[inline(always)]
fn smaller(a: f64, b: f64) -> f64 {
    if a < b { a } else { b }
}

macro_rules! operations {
    (|$a:ident, $b:ident, $c:ident| $($name:ident($arity:literal) -> $result:ident = $value:expr;)*) => {
        /// An operation on up to three values.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        #[allow(missing_docs)]
        pub enum Op { $($name),* }

        impl Op {
            /// How many arguments it takes.
            pub fn arity(self) -> usize {
                match self { $(Self::$name => $arity),* }
            }

            /// The type that it gives.
            pub fn result(self) -> Type {
                match self { $(Self::$name => Type::$result),* }
            }

            #[inline(always)]
            pub(crate) fn evaluate(self, $a: u64, $b: u64, $c: u64) -> u64 {
                match self { $(Self::$name => $value),* }
            }

            /// One tight loop for each operation, for the compiler to vectorise.
            #[inline(always)]
            #[allow(unused_variables)]
            pub(crate) fn evaluate_all(self, results: &mut [u64], [a, b, c]: [&[u64]; 3]) {
                let lanes = results.iter_mut().zip(a).zip(b).zip(c);
                match self {
                    $(Self::$name => for (((result, &$a), &$b), &$c) in lanes { *result = $value; }),*
                }
            }
        }
    };
}

operations! { |a, b, c|
    Copy(1) -> Real = a;
    // A copy whose value a shader compiler cannot see, so that it cannot fold or share it.
    Hidden(1) -> Real = a;
    Precise(1) -> Real = a;
    Negate(1) -> Real = (-real(a)).to_bits();
    Abs(1) -> Real = real(a).abs().to_bits();
    Floor(1) -> Real = real(a).floor().to_bits();
    // The rounding error of a number of this size.
    Rounding(1) -> Real = (real(a).abs() * 5e-16).to_bits();
    Sqrt(1) -> Real = real(a).sqrt().to_bits();
    Sin(1) -> Real = sine(real(a)).to_bits();
    Cos(1) -> Real = quarter_sine(0.25 - within_half_turn(real(a)).abs()).to_bits();
    Exp(1) -> Real = real(a).exp().to_bits();
    Log(1) -> Real = real(a).ln().to_bits();
    Add(2) -> Real = (real(a) + real(b)).to_bits();
    Subtract(2) -> Real = (real(a) - real(b)).to_bits();
    Multiply(2) -> Real = (real(a) * real(b)).to_bits();
    Divide(2) -> Real = (real(a) / real(b)).to_bits();
    Min(2) -> Real = real(a).min(real(b)).to_bits();
    Max(2) -> Real = real(a).max(real(b)).to_bits();
    // These compare floats by their bit patterns; see `Real::in_order`.
    MinByBits(2) -> Real = (a as i64).min(b as i64) as u64;
    MaxByBits(2) -> Real = (a as i64).max(b as i64) as u64;
    Select(3) -> Real = (a & b) | (!a & c);
    FromInt(1) -> Real = (real(ROUNDER.to_bits().wrapping_add(a as i32 as u64)) - ROUNDER).to_bits();
    ToInt(1) -> Int = (real(a) + ROUNDER).to_bits() & 0xFFFF_FFFF;
    ToSmallInt(1) -> Int = (real(a) + ROUNDER).to_bits() & 0xFFFF_FFFF;
    IntAdd(2) -> Int = from_word(int(a) + int(b));
    IntSubtract(2) -> Int = from_word(int(a) - int(b));
    IntMultiply(2) -> Int = from_word(int(a) * int(b));
    Xor(2) -> Int = a ^ b;
    ShiftRight(2) -> Int = a >> (b & 31);
    ShiftLeft(2) -> Int = (a << (b & 31)) & 0xFFFF_FFFF;
    Modulo(2) -> Int = from_word(int(a).modulo(int(b)));
    Quotient(2) -> Int = from_word(int(a).quotient(int(b)));
    IntSelect(3) -> Int = (a & b) | (!a & c);
    IntMin(2) -> Int = from_word(Word(int(a).0.min(int(b).0)));
    IntMax(2) -> Int = from_word(Word(int(a).0.max(int(b).0)));
    Less(2) -> Mask = from_mask(real(a) < real(b));
    IntLess(2) -> Mask = from_mask(int(a).0 < int(b).0);
    IntEqual(2) -> Mask = from_mask(a == b);
    And(2) -> Mask = a & b;
    Or(2) -> Mask = a | b;
    Not(1) -> Mask = !a;
}

impl Op {
    pub(crate) fn commutes(self) -> bool {
        use Op::*;
        matches!(
            self,
            Add | Multiply
                | Min
                | Max
                | IntMin
                | IntMax
                | IntAdd
                | IntMultiply
                | Xor
                | IntEqual
                | And
                | Or
        )
    }
}
