//! Rules on a cell's index, worked in exact fractions of integers so that every device agrees.

use super::{Binary, Formula, Term, Unary};
use crate::error::{Problem, Result};
use crate::scope::Scope;
use msgeo_graph::{Sym, SymInt, SymMask, deeper};
use sdf_core::bound::Bound;
use sdf_core::{FAR, Integer, Real, V3};

/// The product of two remainders of this must fit in 31 bits.
const LARGEST_MODULUS: f64 = 46_340.0;
const LARGEST_DENOMINATOR: i32 = 10_000;

/// An integer, and a bound on its magnitude.
#[derive(Clone, Copy)]
struct Whole {
    value: SymInt,
    most: f64,
    known: Option<i32>,
}

impl Whole {
    fn constant(value: i32) -> Self {
        Self { value: SymInt::constant(value), most: f64::from(value).abs(), known: Some(value) }
    }
    fn new(value: SymInt, most: f64) -> Self {
        Self { value, most, known: None }
    }
    fn plus(self, other: Self) -> Self {
        Self::new(self.value + other.value, self.most + other.most)
    }
    fn times(self, other: Self) -> Self {
        let known = self.known.zip(other.known).and_then(|(a, b)| a.checked_mul(b));
        Self { known, ..Self::new(self.value * other.value, self.most * other.most) }
    }
    fn fits(self) -> bool {
        self.most < f64::from(i32::MAX)
    }
    fn is_negative(self) -> SymMask {
        self.value.lt(SymInt::constant(0))
    }
    fn select(mask: SymMask, yes: Self, no: Self) -> Self {
        Self::new(SymInt::select(mask, yes.value, no.value), yes.most.max(no.most))
    }
}

/// The denominator is positive.
#[derive(Clone, Copy)]
struct Fraction {
    above: Whole,
    below: Whole,
}

impl Fraction {
    fn whole(above: Whole) -> Self {
        Self { above, below: Whole::constant(1) }
    }
    fn truth(mask: SymMask) -> Self {
        Self::whole(Whole::select(mask, Whole::constant(1), Whole::constant(0)))
    }
    fn negated(self) -> Self {
        Self { above: self.above.times(Whole::constant(-1)), ..self }
    }
    fn times(self, other: Self) -> Self {
        Self { above: self.above.times(other.above), below: self.below.times(other.below) }
    }
    /// The two numerators over a common denominator, and that denominator.
    fn common(self, other: Self) -> (Whole, Whole, Whole) {
        let shared = match (self.below.known, other.below.known) {
            (Some(a), Some(b)) => Some((b / gcd(a, b), a / gcd(a, b))),
            _ => None,
        };
        let (mine, theirs) = shared
            .map_or((other.below, self.below), |(a, b)| (Whole::constant(a), Whole::constant(b)));
        (self.above.times(mine), other.above.times(theirs), self.below.times(mine))
    }
}

fn gcd(a: i32, b: i32) -> i32 {
    if b == 0 { a } else { gcd(b, a % b) }
}

/// A condition on `qx`, `qy` and `qz`.
pub(crate) struct Rule {
    formula: Formula,
    /// No cell index is larger than this.
    reach: f64,
}

impl Rule {
    pub(crate) fn new(formula: &Formula, reach: f64, scope: &Scope) -> Result<Self> {
        let rule = Self { formula: settled(formula, scope), reach };
        rule.try_holds(Sym::inputs(0).map(Sym::to_int))?;
        Ok(rule)
    }

    pub(crate) fn holds(&self, cell: V3<SymInt>) -> SymMask {
        self.try_holds(cell).expect("the rule was checked when it was made")
    }

    /// Holds only if the rule fails for every cell from `first` to `last`.
    pub(crate) fn never_holds(&self, first: V3<Sym>, last: V3<Sym>) -> SymMask {
        range(&self.formula, Bound::coordinates(first, last)).largest().lt(f64::MIN_POSITIVE)
    }

    fn try_holds(&self, cell: V3<SymInt>) -> Result<SymMask> {
        let cell = cell.map(|index| Whole::new(index, self.reach));
        Ok(!exact(evaluate(&self.formula, cell)?)?.above.value.equals(SymInt::constant(0)))
    }
}

/// Bounds on what [`evaluate`] gives. Where rounding could tip a step, both sides are kept.
fn range(formula: &Formula, cells: V3<Bound<Sym>>) -> Bound<Sym> {
    let of = |formula| deeper(|| range(formula, cells));
    let widened = |formula| {
        let Bound { low, high, .. } = of(formula);
        [low - 1e-6, high + 1e-6]
    };
    match &*formula.term {
        Term::Unary(Unary::Negate, a) => -of(a),
        Term::Unary(Unary::Abs, a) => of(a).abs(),
        Term::Unary(Unary::Power(exponent), a) => of(a).powi(*exponent),
        Term::Unary(Unary::Floor, a) => {
            let [low, high] = widened(a).map(Sym::floor);
            Bound::level(low, high)
        }
        Term::Unary(Unary::Positive, a) => {
            let [low, high] = widened(a).map(|end| Sym::indicator(end.gt(0.0)));
            Bound::level(low, high)
        }
        Term::Unary(Unary::Zero, a) => {
            Bound::level(0.0.into(), Sym::indicator(of(a).smallest().lt(1e-6)))
        }
        Term::Binary(Binary::Modulo, _, modulus) => Bound::level(0.0.into(), of(modulus).high),
        Term::Binary(Binary::Add, a, b) => of(a) + of(b),
        Term::Binary(Binary::Multiply, a, b) => of(a) * of(b),
        Term::Binary(Binary::Divide, a, b) => of(a) * of(b).recip(),
        Term::Binary(Binary::Min, a, b) => of(a).min(of(b)),
        Term::Binary(Binary::Max, a, b) => of(a).max(of(b)),
        Term::Uniform(_) | Term::Axis(_) => formula.bound(cells, true),
        _ => Bound::level((-FAR).into(), FAR.into()),
    }
}

/// The formula with each parameter replaced by its present value.
fn settled(formula: &Formula, scope: &Scope) -> Formula {
    deeper(|| match &*formula.term {
        &Term::Uniform(value) => scope.freeze(value).into(),
        Term::Unary(function, a) => settled(a, scope).apply(*function),
        Term::Binary(function, a, b) => settled(a, scope).combine(*function, settled(b, scope)),
        _ => formula.clone(),
    })
}

fn exact(fraction: Fraction) -> Result<Fraction> {
    if fraction.above.fits() && fraction.below.fits() {
        return Ok(fraction);
    }
    Err(Problem::new(
        "this rule's numbers can pass 2^31 within its object",
        "use larger cells, a smaller object or a lower degree; a polynomial with whole \
         coefficients under mod(…, m), with m up to 46340, may be of any size",
    ))
}

fn unsupported() -> Problem {
    Problem::new(
        "a rule is worked in whole numbers and fractions, and cannot hold this function",
        "use + - * /, whole powers, abs, floor, mod, min, max and comparisons; other functions \
         can go in `accept`",
    )
}

fn literal(value: f64) -> Result<Fraction> {
    let scaled = |below: i32| value * f64::from(below);
    let whole = |below: &i32| {
        (scaled(*below) - scaled(*below).round()).abs() < 1e-9 && scaled(*below).abs() < 2e9
    };
    let below = (1..=LARGEST_DENOMINATOR).find(whole).ok_or_else(|| {
        Problem::new(
            format!("{value} is not a simple fraction"),
            "in a rule, use numbers below 2e9 with up to four decimals",
        )
    })?;
    Ok(Fraction {
        above: Whole::constant(scaled(below).round() as i32),
        below: Whole::constant(below),
    })
}

fn evaluate(formula: &Formula, cell: V3<Whole>) -> Result<Fraction> {
    deeper(|| evaluate_outer(formula, cell))
}

fn evaluate_outer(formula: &Formula, cell: V3<Whole>) -> Result<Fraction> {
    let zero = SymInt::constant(0);
    Ok(match &*formula.term {
        Term::Uniform(value) => literal(value.now())?,
        &Term::Axis(axis) => Fraction::whole(cell.to_array()[axis]),
        Term::Noise(..) | Term::Opaque(..) | Term::Depth => return Err(unsupported()),
        Term::Unary(function, a) => {
            let a = evaluate(a, cell)?;
            match function {
                Unary::Negate => a.negated(),
                Unary::Power(exponent) => (1..*exponent).fold(a, |product, _| product.times(a)),
                Unary::Abs => Fraction {
                    above: Whole::select(exact(a)?.above.is_negative(), a.negated().above, a.above),
                    ..a
                },
                Unary::Floor => Fraction::whole(floor(exact(a)?)),
                Unary::Positive => Fraction::truth(zero.lt(exact(a)?.above.value)),
                Unary::Zero => Fraction::truth(exact(a)?.above.value.equals(zero)),
                _ => return Err(unsupported()),
            }
        }
        Term::Binary(Binary::Modulo, a, b) => Fraction::whole(remainder(a, b, cell)?),
        Term::Binary(function, a, b) => {
            let (a, b) = (evaluate(a, cell)?, evaluate(b, cell)?);
            let (first, second, below) = a.common(b);
            match function {
                Binary::Add => Fraction { above: first.plus(second), below },
                Binary::Multiply => a.times(b),
                Binary::Divide => a.times(reciprocal(exact(b)?)),
                Binary::Min | Binary::Max => {
                    let less = first.value.lt(second.value);
                    let above = Whole::select(
                        if *function == Binary::Min { less } else { !less },
                        first,
                        second,
                    );
                    exact(Fraction { above, below })?
                }
                _ => return Err(unsupported()),
            }
        }
    })
}

fn floor(fraction: Fraction) -> Whole {
    let most = fraction.above.most / f64::from(fraction.below.known.unwrap_or(1)) + 1.0;
    Whole::new(fraction.above.value.quotient(fraction.below.value), most)
}

/// One over a fraction; that of zero is zero.
fn reciprocal(fraction: Fraction) -> Fraction {
    if let Some(above) = fraction.above.known.filter(|&above| above != 0) {
        return Fraction {
            above: fraction.below.times(Whole::constant(above.signum())),
            below: Whole::constant(above.abs()),
        };
    }
    let is_zero = fraction.above.value.equals(SymInt::constant(0));
    let sign = Whole::select(fraction.above.is_negative(), Whole::constant(-1), Whole::constant(1));
    Fraction {
        above: Whole::select(is_zero, Whole::constant(0), fraction.below.times(sign)),
        below: Whole::select(is_zero, Whole::constant(1), fraction.above.times(sign)),
    }
}

/// The remainder of the number, rounded down, in `0..modulus`.
fn remainder(number: &Formula, modulus: &Formula, cell: V3<Whole>) -> Result<Whole> {
    let modulus =
        modulus.uniform().map(Sym::now).filter(|m| m.fract() == 0.0 && (1.0..2e9).contains(m));
    let modulus = modulus.ok_or_else(|| {
        Problem::new(
            "a rule's modulus must be a fixed whole number above zero",
            "write it like mod(qx * qy, 7)",
        )
    })?;
    let plain = evaluate(number, cell).and_then(exact).map(|fraction| floor(fraction).value);
    let value = plain.or_else(|too_large| {
        congruent(number, SymInt::constant(modulus as i32), cell)
            .filter(|_| modulus <= LARGEST_MODULUS)
            .ok_or(too_large)
    })?;
    Ok(Whole::new(value.modulo(SymInt::constant(modulus as i32)), modulus))
}

/// A small number congruent to an integer polynomial, reduced at each step so that none overflows.
fn congruent(formula: &Formula, modulus: SymInt, cell: V3<Whole>) -> Option<SymInt> {
    let of = |formula| deeper(|| congruent(formula, modulus, cell));
    let value = match &*formula.term {
        Term::Unary(Unary::Negate, a) => modulus - of(a)?,
        Term::Unary(Unary::Power(exponent), a) => {
            let base = of(a)?;
            (1..*exponent).fold(base, |product, _| (product * base).modulo(modulus))
        }
        Term::Binary(Binary::Add, a, b) => of(a)? + of(b)?,
        Term::Binary(Binary::Multiply, a, b) => of(a)? * of(b)?,
        _ => {
            evaluate(formula, cell)
                .and_then(exact)
                .ok()
                .filter(|part| part.below.known == Some(1))?
                .above
                .value
        }
    };
    Some(value.modulo(modulus))
}
