//! Rules on a cell's index. They are evaluated in exact rational arithmetic, so that every device
//! agrees.

use super::{Binary, Formula, Term, Unary};
use crate::error::{Problem, Result};
use crate::scope::Scope;
use msgeo_graph::{Sym, SymInt, SymMask, deeper};
use sdf_core::bound::Bound;
use sdf_core::{FAR, Integer, Real, V3};

/// The product of two remainders modulo this must fit in 31 bits.
const LARGEST_MODULUS: f64 = 46_340.0;
const LARGEST_DENOMINATOR: i32 = 10_000;

/// An integer, and a bound on its magnitude.
#[derive(Clone, Copy)]
struct BoundedInt {
    value: SymInt,
    most: f64,
    known: Option<i32>,
}

impl BoundedInt {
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

/// A rational number. The denominator is positive.
#[derive(Clone, Copy)]
struct Fraction {
    numerator: BoundedInt,
    denominator: BoundedInt,
}

impl Fraction {
    fn whole(numerator: BoundedInt) -> Self {
        Self { numerator, denominator: BoundedInt::constant(1) }
    }
    fn truth(mask: SymMask) -> Self {
        Self::whole(BoundedInt::select(mask, BoundedInt::constant(1), BoundedInt::constant(0)))
    }
    fn negated(self) -> Self {
        Self { numerator: self.numerator.times(BoundedInt::constant(-1)), ..self }
    }
    fn times(self, other: Self) -> Self {
        Self {
            numerator: self.numerator.times(other.numerator),
            denominator: self.denominator.times(other.denominator),
        }
    }
    /// The two numerators over a common denominator, and that denominator.
    fn over_common_denominator(self, other: Self) -> ([BoundedInt; 2], BoundedInt) {
        let shared = match (self.denominator.known, other.denominator.known) {
            (Some(a), Some(b)) => Some((b / gcd(a, b), a / gcd(a, b))),
            _ => None,
        };
        let (mine, theirs) = shared.map_or((other.denominator, self.denominator), |(a, b)| {
            (BoundedInt::constant(a), BoundedInt::constant(b))
        });
        ([self.numerator.times(mine), other.numerator.times(theirs)], self.denominator.times(mine))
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
        let rule = Self { formula: with_fixed_parameters(formula, scope), reach };
        rule.try_holds(Sym::inputs(0).map(Sym::to_int))?;
        Ok(rule)
    }

    pub(crate) fn holds(&self, cell: V3<SymInt>) -> SymMask {
        self.try_holds(cell).expect("the rule was checked when it was made")
    }

    /// A conservative test: it holds only if the rule fails for every cell from `first` to `last`.
    pub(crate) fn never_holds(&self, first: V3<Sym>, last: V3<Sym>) -> SymMask {
        range(&self.formula, Bound::coordinates(first, last)).largest().lt(f64::MIN_POSITIVE)
    }

    fn try_holds(&self, cell: V3<SymInt>) -> Result<SymMask> {
        let cell = cell.map(|index| BoundedInt::new(index, self.reach));
        Ok(!checked(evaluate(&self.formula, cell)?)?.numerator.value.equals(SymInt::constant(0)))
    }
}

/// Interval bounds on what [`evaluate`] gives. Where rounding could put a value on either side of a
/// jump, the interval covers both.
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

/// The formula with each parameter replaced by its current value.
fn with_fixed_parameters(formula: &Formula, scope: &Scope) -> Formula {
    deeper(|| match &*formula.term {
        &Term::Uniform(value) => scope.freeze(value).into(),
        Term::Unary(function, a) => with_fixed_parameters(a, scope).apply(*function),
        Term::Binary(function, a, b) => {
            with_fixed_parameters(a, scope).combine(*function, with_fixed_parameters(b, scope))
        }
        _ => formula.clone(),
    })
}

/// Fails if a fraction's terms could overflow.
fn checked(fraction: Fraction) -> Result<Fraction> {
    if fraction.numerator.fits() && fraction.denominator.fits() {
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
    let scaled = |denominator: i32| value * f64::from(denominator);
    let whole = |denominator: &i32| {
        (scaled(*denominator) - scaled(*denominator).round()).abs() < 1e-9
            && scaled(*denominator).abs() < 2e9
    };
    let denominator = (1..=LARGEST_DENOMINATOR).find(whole).ok_or_else(|| {
        Problem::new(
            format!("{value} is not a simple fraction"),
            "in a rule, use numbers below 2e9 with up to four decimals",
        )
    })?;
    Ok(Fraction {
        numerator: BoundedInt::constant(scaled(denominator).round() as i32),
        denominator: BoundedInt::constant(denominator),
    })
}

fn evaluate(formula: &Formula, cell: V3<BoundedInt>) -> Result<Fraction> {
    deeper(|| evaluate_outer(formula, cell))
}

fn evaluate_outer(formula: &Formula, cell: V3<BoundedInt>) -> Result<Fraction> {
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
                    numerator: BoundedInt::select(
                        checked(a)?.numerator.is_negative(),
                        a.negated().numerator,
                        a.numerator,
                    ),
                    ..a
                },
                Unary::Floor => Fraction::whole(floor(checked(a)?)),
                Unary::Positive => Fraction::truth(zero.lt(checked(a)?.numerator.value)),
                Unary::Zero => Fraction::truth(checked(a)?.numerator.value.equals(zero)),
                _ => return Err(unsupported()),
            }
        }
        Term::Binary(Binary::Modulo, a, b) => Fraction::whole(remainder(a, b, cell)?),
        Term::Binary(function, a, b) => {
            let (a, b) = (evaluate(a, cell)?, evaluate(b, cell)?);
            let ([first, second], denominator) = a.over_common_denominator(b);
            match function {
                Binary::Add => Fraction { numerator: first.plus(second), denominator },
                Binary::Multiply => a.times(b),
                Binary::Divide => a.times(reciprocal(checked(b)?)),
                Binary::Min | Binary::Max => {
                    let less = first.value.lt(second.value);
                    let numerator = BoundedInt::select(
                        if *function == Binary::Min { less } else { !less },
                        first,
                        second,
                    );
                    checked(Fraction { numerator, denominator })?
                }
                _ => return Err(unsupported()),
            }
        }
    })
}

fn floor(fraction: Fraction) -> BoundedInt {
    let most = fraction.numerator.most / f64::from(fraction.denominator.known.unwrap_or(1)) + 1.0;
    BoundedInt::new(fraction.numerator.value.quotient(fraction.denominator.value), most)
}

/// The reciprocal of a fraction, or zero if the fraction is zero.
fn reciprocal(fraction: Fraction) -> Fraction {
    if let Some(numerator) = fraction.numerator.known.filter(|&numerator| numerator != 0) {
        return Fraction {
            numerator: fraction.denominator.times(BoundedInt::constant(numerator.signum())),
            denominator: BoundedInt::constant(numerator.abs()),
        };
    }
    let is_zero = fraction.numerator.value.equals(SymInt::constant(0));
    let sign = BoundedInt::select(
        fraction.numerator.is_negative(),
        BoundedInt::constant(-1),
        BoundedInt::constant(1),
    );
    Fraction {
        numerator: BoundedInt::select(
            is_zero,
            BoundedInt::constant(0),
            fraction.denominator.times(sign),
        ),
        denominator: BoundedInt::select(
            is_zero,
            BoundedInt::constant(1),
            fraction.numerator.times(sign),
        ),
    }
}

/// The remainder of the number, rounded down, in `0..modulus`.
fn remainder(number: &Formula, modulus: &Formula, cell: V3<BoundedInt>) -> Result<BoundedInt> {
    let modulus =
        modulus.uniform().map(Sym::now).filter(|m| m.fract() == 0.0 && (1.0..2e9).contains(m));
    let modulus = modulus.ok_or_else(|| {
        Problem::new(
            "a rule's modulus must be a fixed whole number above zero",
            "write it like mod(qx * qy, 7)",
        )
    })?;
    let plain = evaluate(number, cell).and_then(checked).map(|fraction| floor(fraction).value);
    let value = plain.or_else(|too_large| {
        congruent(number, SymInt::constant(modulus as i32), cell)
            .filter(|_| modulus <= LARGEST_MODULUS)
            .ok_or(too_large)
    })?;
    Ok(BoundedInt::new(value.modulo(SymInt::constant(modulus as i32)), modulus))
}

/// A small number congruent to an integer polynomial, reduced at each step so that none overflows.
fn congruent(formula: &Formula, modulus: SymInt, cell: V3<BoundedInt>) -> Option<SymInt> {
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
                .and_then(checked)
                .ok()
                .filter(|part| part.denominator.known == Some(1))?
                .numerator
                .value
        }
    };
    Some(value.modulo(modulus))
}

#[cfg(test)]
mod tests {
    use super::*;
    use msgeo_graph::record;

    fn rule(text: &str, reach: f64) -> Result<Rule> {
        Rule::new(&Formula::of_text(text).unwrap(), reach, &Scope::default())
    }

    #[test]
    fn rules_match_integer_arithmetic() {
        type Truth = fn([i128; 3]) -> bool;
        let cases: [(&str, i32, Truth); 5] = [
            ("mod(x + y + z, 2) == 0", 50, |[x, y, z]| (x + y + z) % 2 == 0),
            ("0.1 * x + 0.2 * y == 0.3", 3, |[x, y, _]| x + 2 * y == 3),
            ("floor(x / 7) < abs(y) - z", 20, |[x, y, z]| x.div_euclid(7) < y.abs() - z),
            ("max(x / 2, y / 3) > 1", 6, |[x, y, _]| x > 2 || y > 3),
            // The cubes overflow 32 bits, so this needs the reduction at each step.
            ("mod(x^3 - y * z, 11) < 4", 1_000_000, |[x, y, z]| {
                (x.pow(3) - y * z).rem_euclid(11) < 4
            }),
        ];
        let mut random = fastrand::Rng::with_seed(1);
        for (text, reach, truth) in cases {
            record(|| {
                let rule = rule(text, reach.into()).unwrap();
                for _ in 0..200 {
                    let cell = [(); 3].map(|()| random.i32(-reach..=reach));
                    let found = rule.holds(cell.map(SymInt::constant).into()).now();
                    assert_eq!(found, truth(cell.map(i128::from)), "{text} at {cell:?}");
                }
            });
        }
    }

    #[test]
    fn a_box_is_ruled_out_only_if_no_cell_in_it_passes() {
        record(|| {
            let rule = rule("x + y > 10", 100.0).unwrap();
            let up_to = |last| rule.never_holds(V3::zero(), V3::constant(last)).now();
            assert_eq!([[4.0, 5.0, 9.0], [5.0, 6.0, 0.0]].map(up_to), [true, false]);
        });
    }

    #[test]
    fn what_cannot_be_exact_is_refused() {
        for text in ["x^3 > y", "sin(x) > 0", "mod(x, y) == 0", "x > 0.123456789"] {
            assert!(record(|| rule(text, 1e6).is_err()), "`{text}` was accepted");
        }
    }
}
