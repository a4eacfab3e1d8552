//! Users' formulas of position, as expression trees: their values and their bounds.

mod bounded;
mod domain;
mod grading;
mod intervals;
mod jumps;
mod parse;
mod pieces;
mod poles;
mod rule;

pub(crate) use bounded::Bounded;
pub(crate) use domain::Domain;
pub(crate) use grading::SLOW;
pub use grading::{Grading, GradingAxis};
pub(crate) use parse::parse;
pub(crate) use pieces::Pieces;
pub(crate) use rule::Rule;

use msgeo_graph::{Sym, deeper};
use sdf_core::noise::Noise;
use sdf_core::{Coordinate, Point, Real, V3};
use std::ops::{Add, Div, Mul, Neg, Sub};
use std::rc::Rc;

/// Only this many of a formula's waves are candidates for its period.
const MAX_PERIODS: usize = 16;

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Unary {
    Negate,
    Abs,
    Floor,
    Sqrt,
    Sin,
    Cos,
    Tanh,
    Exp,
    Log,
    Smoothstep,
    /// An integer power, at least 2.
    Power(u32),
    /// 1 above zero, otherwise 0.
    Positive,
    /// 1 at zero, otherwise 0.
    Zero,
}

#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Binary {
    Add,
    Multiply,
    Divide,
    Min,
    Max,
    Modulo,
    /// The exponent is uniform, and a negative base counts as zero.
    Power,
    /// `atan2(first, second)`. Its bounds assume that the point is at least this far from the
    /// origin.
    Angle(Sym),
}

/// A function of a point that is not built from formulas, such as a mesh's distance, with its
/// Lipschitz bound.
#[derive(Clone)]
pub(crate) struct Opaque {
    pub(crate) function: Rc<dyn Fn(V3<Sym>) -> Sym>,
    pub(crate) slope: f64,
}

impl PartialEq for Opaque {
    fn eq(&self, other: &Self) -> bool {
        Rc::ptr_eq(&self.function, &other.function)
    }
}

#[derive(PartialEq)]
enum Term {
    /// The same everywhere.
    Uniform(Sym),
    Axis(usize),
    Unary(Unary, Formula),
    Binary(Binary, Formula, Formula),
    Noise(Noise, usize, [Formula; 3]),
    Opaque(Opaque, [Formula; 3]),
    /// A placeholder for the depth below an object's surface, until the object is known.
    Depth,
}

/// A function of position. Subexpressions that do not depend on position are folded as it is built.
#[derive(Clone, PartialEq)]
pub(crate) struct Formula {
    terms: usize,
    depth: usize,
    term: Rc<Term>,
}

impl<T: Into<Sym>> From<T> for Formula {
    fn from(value: T) -> Self {
        Self { term: Rc::new(Term::Uniform(value.into())), terms: 1, depth: 1 }
    }
}

impl Formula {
    pub(crate) fn axes() -> [Self; 3] {
        [0, 1, 2].map(|axis| Self { term: Rc::new(Term::Axis(axis)), terms: 1, depth: 1 })
    }

    fn new(term: Term) -> Self {
        let mut formula = Self { term: Rc::new(term), terms: 1, depth: 1 };
        let arguments: Vec<Self> = formula.arguments().into_iter().cloned().collect();
        if arguments.iter().all(|argument| argument.uniform().is_some()) {
            return formula.at(Point::at(V3::zero())).into();
        }
        formula.terms =
            arguments.iter().fold(1, |sum, argument| argument.terms.saturating_add(sum));
        formula.depth += arguments.iter().map(|argument| argument.depth).max().unwrap_or(0);
        formula
    }

    fn arguments(&self) -> Vec<&Self> {
        match &*self.term {
            Term::Uniform(_) | Term::Axis(_) | Term::Depth => Vec::new(),
            Term::Unary(_, a) => vec![a],
            Term::Binary(_, a, b) => vec![a, b],
            Term::Noise(_, _, at) | Term::Opaque(_, at) => at.iter().collect(),
        }
    }

    fn visit(&self, visitor: &mut impl FnMut(&Term)) {
        visitor(&self.term);
        self.arguments().into_iter().for_each(|argument| deeper(|| argument.visit(visitor)));
    }

    fn has(&self, test: impl Fn(&Term) -> bool) -> bool {
        let mut found = false;
        self.visit(&mut |term| found |= test(term));
        found
    }

    /// Rebuilds the tree from the leaves up, replacing each term for which `change` returns a
    /// formula.
    fn rewritten(&self, change: &impl Fn(&Term) -> Option<Self>) -> Self {
        let of = |argument: &Self| deeper(|| argument.rewritten(change));
        let rebuilt = match &*self.term {
            Term::Uniform(_) | Term::Axis(_) | Term::Depth => self.clone(),
            Term::Unary(function, a) => of(a).apply(*function),
            Term::Binary(function, a, b) => of(a).combine(*function, of(b)),
            Term::Noise(kind, channel, at) => Self::noise(*kind, *channel, at.each_ref().map(of)),
            Term::Opaque(opaque, at) => Self::opaque(opaque.clone(), at.each_ref().map(of)),
        };
        change(&rebuilt.term).unwrap_or(rebuilt)
    }

    /// The composition: this formula with others substituted for x, y and z.
    pub(crate) fn of(&self, point: &[Self; 3]) -> Self {
        self.rewritten(&|term| {
            if let Term::Axis(axis) = *term { Some(point[axis].clone()) } else { None }
        })
    }

    /// The lengths along x, y and z after which each of its waves and remainders repeats, if their
    /// arguments are linear. Along an axis that one ignores, it gives that one's shortest length.
    pub(crate) fn periods(&self) -> Vec<V3<Sym>> {
        let mut periods = Vec::new();
        self.visit(&mut |term| {
            let (argument, turn) = match term {
                Term::Unary(Unary::Sin | Unary::Cos, a) => (a, std::f64::consts::TAU.into()),
                Term::Unary(Unary::Floor, a) => (a, 1.0.into()),
                Term::Binary(Binary::Modulo, a, b) if let Some(turn) = b.uniform() => (a, turn),
                _ => return,
            };
            if periods.len() < MAX_PERIODS && argument.is_cheap() {
                let rates = msgeo_graph::gradient(Point::at(V3::zero()), |it| argument.at(it))
                    .1
                    .map(Sym::abs);
                let rates = rates.map(|rate| Sym::select(rate.gt(0.0), rate, rates.largest()));
                periods.push(rates.map(|rate| turn.abs() / rate));
            }
        });
        periods
    }

    pub(crate) fn varies_along(&self, axis: usize) -> bool {
        self.has(|term| *term == Term::Axis(axis))
    }

    /// Whether it is made of comparisons, and so is only ever 0 or 1.
    pub(crate) fn is_condition(&self) -> bool {
        deeper(|| match &*self.term {
            Term::Unary(Unary::Positive | Unary::Zero, _) => true,
            Term::Binary(Binary::Min | Binary::Max | Binary::Multiply, a, b) => {
                a.is_condition() && b.is_condition()
            }
            Term::Binary(Binary::Add, one, b) if let Term::Unary(Unary::Negate, b) = &*b.term => {
                one.uniform().and_then(Sym::known) == Some(1.0) && b.is_condition()
            }
            _ => false,
        })
    }

    /// Whether it is piecewise constant, as `floor(x) / 7` is.
    fn is_stepped(&self) -> bool {
        deeper(|| match &*self.term {
            Term::Uniform(_) | Term::Unary(Unary::Floor | Unary::Positive | Unary::Zero, _) => true,
            Term::Axis(_) | Term::Depth => false,
            _ => self.arguments().into_iter().all(Self::is_stepped),
        })
    }

    /// Whether a second copy of it adds little to a shader.
    pub(crate) fn is_short(&self) -> bool {
        self.terms <= 128 && !self.has(|term| matches!(term, Term::Opaque(..)))
    }

    /// Whether it takes about as little work as one hash.
    pub(crate) fn is_cheap(&self) -> bool {
        self.terms <= 48 && !self.has(|term| matches!(term, Term::Noise(..) | Term::Opaque(..)))
    }

    pub(crate) fn depth() -> Self {
        Self { term: Rc::new(Term::Depth), terms: 1, depth: 1 }
    }

    pub(crate) fn needs_depth(&self) -> bool {
        self.has(|term| *term == Term::Depth)
    }

    pub(crate) fn with_depth(&self, depth: &Self) -> Self {
        self.rewritten(&|term| (*term == Term::Depth).then(|| depth.clone()))
    }

    pub(crate) fn opaque(opaque: Opaque, at: [Self; 3]) -> Self {
        Self::new(Term::Opaque(opaque, at))
    }

    pub(crate) fn length(parts: &[Self]) -> Self {
        Self::sum(&Vec::from_iter(parts.iter().map(|part| part.clone().powi(2)))).apply(Unary::Sqrt)
    }

    pub(crate) fn atan2(self, run: Self) -> Self {
        self.combine(Binary::Angle(0.0.into()), run)
    }

    pub(crate) fn apply(self, function: Unary) -> Self {
        Self::new(Term::Unary(function, self))
    }

    pub(crate) fn combine(self, function: Binary, other: impl Into<Self>) -> Self {
        let other = other.into();
        // A square is never negative, which a product's interval would not show.
        if function == Binary::Multiply && self == other {
            return self.apply(Unary::Power(2));
        }
        Self::new(Term::Binary(function, self, other))
    }

    pub(crate) fn noise(kind: Noise, channel: usize, at: [Self; 3]) -> Self {
        Self::new(Term::Noise(kind, channel, at))
    }

    pub(crate) fn powi(self, exponent: i32) -> Self {
        match exponent {
            0 => 1.0.into(),
            1 => self,
            2.. => self.apply(Unary::Power(exponent as u32)),
            _ => Self::from(1.0) / self.powi(-exponent),
        }
    }

    /// The sum of any number of terms, added in pairs to keep the tree shallow.
    pub(crate) fn sum(terms: &[Self]) -> Self {
        match terms {
            [] => 0.0.into(),
            [only] => only.clone(),
            _ => Self::sum(&terms[..terms.len() / 2]) + Self::sum(&terms[terms.len() / 2..]),
        }
    }

    /// The dot product with a uniform vector.
    pub(crate) fn dot(formulas: &[Self; 3], vector: V3<Sym>) -> Self {
        let terms = formulas
            .iter()
            .zip(vector.to_array())
            .filter(|(_, factor)| factor.known() != Some(0.0));
        Self::sum(&terms.map(|(formula, factor)| formula.clone() * factor).collect::<Vec<_>>())
    }

    /// The value, if it does not depend on position.
    pub(crate) fn uniform(&self) -> Option<Sym> {
        match *self.term {
            Term::Uniform(value) => Some(value),
            _ => None,
        }
    }

    pub(crate) fn at(&self, point: Point<Sym>) -> Sym {
        self.coordinate(point).sum()
    }

    /// The value as a [`Coordinate`]. Linear parts keep their three terms apart, so that periodic
    /// functions of them stay precise far from the origin.
    pub(crate) fn coordinate(&self, point: Point<Sym>) -> Coordinate<Sym> {
        deeper(|| self.outer_coordinate(point))
    }

    fn outer_coordinate(&self, point: Point<Sym>) -> Coordinate<Sym> {
        let plain = match &*self.term {
            &Term::Uniform(value) => return Coordinate::uniform(value),
            &Term::Axis(axis) => return point.to_array()[axis],
            Term::Unary(Unary::Negate, a) => return a.coordinate(point) * Sym::from(-1.0),
            Term::Unary(Unary::Sin, a) => a.angle(point).sin(),
            Term::Unary(Unary::Cos, a) => a.angle(point).cos(),
            Term::Unary(function, a) => unary(*function, a.at(point)),
            Term::Binary(function, a, b) => match (function, a.uniform(), b.uniform()) {
                (Binary::Modulo, ..) if self.is_stepped() => {
                    jumps::exact_modulo(a.at(point), b.at(point))
                }
                (_, Some(a), Some(b)) => binary(*function, a, b),
                (Binary::Add, ..) => return a.coordinate(point) + b.coordinate(point),
                (Binary::Multiply | Binary::Divide, ..)
                    if self.is_stepped() && !self.is_condition() =>
                {
                    jumps::snapped(binary(*function, a.at(point), b.at(point)))
                }
                (Binary::Multiply, Some(factor), _) => return b.coordinate(point) * factor,
                (Binary::Multiply, _, Some(factor)) => return a.coordinate(point) * factor,
                (Binary::Divide, _, Some(divisor)) => return a.coordinate(point) * divisor.recip(),
                _ => binary(*function, a.at(point), b.at(point)),
            },
            Term::Noise(kind, channel, at) => {
                kind.at(at.each_ref().map(|a| a.coordinate(point)).into(), *channel)
            }
            Term::Opaque(opaque, at) => {
                (opaque.function)(at.each_ref().map(|a| a.at(point)).into())
            }
            Term::Depth => 0.0.into(),
        };
        Coordinate::varying(plain)
    }

    fn angle(&self, point: Point<Sym>) -> Sym {
        self.uniform().unwrap_or_else(|| self.coordinate(point).angle())
    }
}

fn unary(function: Unary, a: Sym) -> Sym {
    match function {
        Unary::Negate => -a,
        Unary::Abs => a.abs(),
        Unary::Floor => a.floor(),
        Unary::Sqrt => a.sqrt(),
        Unary::Sin => a.sin(),
        Unary::Cos => a.cos(),
        Unary::Tanh => sdf_core::bound::tanh(a),
        Unary::Exp => a.exp(),
        Unary::Log => a.ln(),
        Unary::Smoothstep => sdf_core::bound::ease(a),
        Unary::Power(exponent) => (1..exponent).fold(a, |product, _| product * a),
        Unary::Positive => Sym::indicator(a.gt(0.0)),
        Unary::Zero => Sym::indicator(!a.abs().gt(0.0)),
    }
}

fn binary(function: Binary, a: Sym, b: Sym) -> Sym {
    match function {
        Binary::Add => a + b,
        Binary::Multiply => a * b,
        Binary::Divide => a / b,
        Binary::Min => a.min(b),
        Binary::Max => a.max(b),
        // A division may be done by a reciprocal, so the small offset keeps exact multiples from
        // rounding down.
        Binary::Modulo => a - b * (a / b + 1e-12).floor(),
        Binary::Power => Sym::select(a.gt(0.0), a.max(1e-30).powf(b), 0.0),
        Binary::Angle(_) => sdf_core::angle::atan2(a, b),
    }
}

macro_rules! operators {
    ($($operator:ident $method:ident $function:ident),*) => {$(
        impl<T: Into<Formula>> $operator<T> for Formula {
            type Output = Self;
            fn $method(self, other: T) -> Self {
                self.combine(Binary::$function, other)
            }
        }
    )*};
}
operators!(Add add Add, Mul mul Multiply, Div div Divide);

impl Neg for Formula {
    type Output = Self;
    fn neg(self) -> Self {
        self.apply(Unary::Negate)
    }
}

impl<T: Into<Formula>> Sub<T> for Formula {
    type Output = Self;
    fn sub(self, other: T) -> Self {
        self.combine(Binary::Add, -other.into())
    }
}

#[cfg(test)]
impl Formula {
    /// Parses a formula of `x`, `y` and `z`.
    pub(crate) fn of_text(text: &str) -> crate::error::Result<Self> {
        parse(text, &|_| None, &|name| {
            let names = ["x", "y", "z"];
            let axis = names.iter().position(|axis| *axis == name);
            let axis = axis.ok_or_else(|| crate::error::Problem::unknown("name", name, names))?;
            Ok(Self::axes()[axis].clone())
        })
    }

    pub(crate) fn value_at(&self, point: [f64; 3]) -> f64 {
        self.at(Point::at(V3::constant(point))).now()
    }
}
