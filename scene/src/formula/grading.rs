//! Separates a formula's slowly varying terms, which grade a microstructure, from its fast terms,
//! which make up the microstructure.
//!
//! With each slow term held constant, a field is stationary: statistically the same everywhere. A
//! medium can be measured from that *endless* field, and tabulated against the slow terms, which
//! are called *grading axes*.

use super::{Binary, Bounded, Formula, Term, Unary};
use crate::region::Region;
use crate::scope::Scope;
use msgeo_graph::{self as graph, Sym};
use sdf_core::{Point, V3};
use std::cell::RefCell;
use std::f64::consts::TAU;

/// A wave counts as slow if it is longer than this many of the microstructure's spacings.
pub(crate) const SLOW: f64 = 8.0;
/// The half size of an endless field's region, in spacings. No path of a measurement goes so far.
const ENDLESS: f64 = 1e8;

/// A quantity that varies slowly through an object.
#[derive(Clone, Copy)]
pub struct GradingAxis {
    /// Its value at the centre of [`Grading::around`].
    pub value: Sym,
    /// Its least and greatest values in that box.
    pub nearby: [Sym; 2],
    /// Its least and greatest values in the whole object.
    pub range: [f64; 2],
    /// The parameter that replaces it in the endless field.
    held: Sym,
    /// That parameter's index.
    pub parameter: usize,
}

/// Collects a field's grading axes while its endless form is built.
#[derive(Clone, Copy)]
pub struct Grading<'a> {
    /// The recording that the field belongs to.
    pub scope: &'a Scope,
    /// Where the grading axes are wanted, in the field's own coordinates.
    pub around: Region,
    /// The slow terms that have been found so far.
    pub grading_axes: &'a RefCell<Vec<GradingAxis>>,
}

impl Grading<'_> {
    /// Registers a grading axis, and returns the parameter that replaces it. Equal quantities share
    /// one.
    pub(crate) fn hold(self, value: Sym, nearby: [Sym; 2], range: [f64; 2]) -> Sym {
        let mut grading_axes = self.grading_axes.borrow_mut();
        if range[0] >= range[1] {
            return range[0].into();
        } else if let Some(same) = grading_axes.iter().find(|control| control.value == value) {
            return same.held;
        }
        let held = Sym::parameter(range[0].midpoint(range[1]));
        let parameter = graph::parameters().len() - 1;
        grading_axes.push(GradingAxis { value, nearby, range, held, parameter });
        held
    }

    /// A formula's value at the centre of `around`, and its least and greatest values in that box.
    pub(crate) fn value_and_range(self, formula: &Formula) -> (Sym, [Sym; 2]) {
        let bound = formula.bound(self.around.space(), true);
        (formula.at(Point::at(self.around.centre())), [bound.low, bound.high])
    }

    /// Whether a formula varies, but only slowly.
    pub(crate) fn is_slow(self, formula: &Formula, region: Region, spacing: Sym) -> bool {
        let splitter = Splitter { grading: self, region, spacing: spacing.now() };
        formula.uniform().is_none() && !splitter.has_wave(formula)
    }

    /// The formula with each slow term replaced by a parameter. `None` if that cannot make it
    /// stationary.
    pub(crate) fn formula(
        self,
        formula: &Formula,
        region: Region,
        spacing: Sym,
    ) -> Option<Formula> {
        Splitter { grading: self, region, spacing: spacing.now() }.value(formula)
    }

    /// [`Self::formula`], with bounds that hold everywhere.
    pub(crate) fn bounded(self, bounded: &Bounded, spacing: Sym) -> Option<Bounded> {
        let formula = self.formula(&bounded.formula, bounded.domain.region, spacing)?;
        Bounded::new(formula, &everywhere(spacing).into(), self.scope).ok()
    }

    /// The same for one coordinate of a warp, which must distort space in the same way everywhere.
    pub(crate) fn coordinate(self, bounded: &Bounded, spacing: Sym) -> Option<Bounded> {
        let splitter =
            Splitter { grading: self, region: bounded.domain.region, spacing: spacing.now() };
        let formula = splitter
            .is_linear_plus_stationary(&bounded.formula)
            .then(|| bounded.formula.clone())?;
        Bounded::new(formula, &everywhere(spacing).into(), self.scope).ok()
    }
}

fn everywhere(spacing: Sym) -> Region {
    Region::centred(V3::splat(spacing * ENDLESS))
}

struct Splitter<'a> {
    grading: Grading<'a>,
    region: Region,
    spacing: f64,
}

impl Splitter<'_> {
    /// Whether its outermost term is fast: whether it repeats, or steps, within a few spacings.
    fn is_wave(&self, formula: &Formula) -> bool {
        let slope = |argument: &Formula| argument.bound(self.region.space(), true).slope.now();
        let frequency = match &*formula.term {
            Term::Unary(Unary::Sin | Unary::Cos, a) => slope(a) / TAU,
            Term::Noise(_, _, at) => at.iter().map(slope).fold(0.0, f64::max),
            Term::Unary(Unary::Floor, a) => slope(a),
            Term::Binary(Binary::Modulo, a, b) => slope(&(a.clone() / b.clone())),
            _ => 0.0,
        };
        frequency * self.spacing * SLOW > 1.0
    }

    fn has_wave(&self, formula: &Formula) -> bool {
        self.is_wave(formula)
            || formula.arguments().into_iter().any(|a| graph::deeper(|| self.has_wave(a)))
    }

    /// Whether it is built of fast waves and constants alone.
    fn is_stationary(&self, formula: &Formula) -> bool {
        let is_wave = self.is_wave(formula);
        match &*formula.term {
            Term::Axis(_) => false,
            Term::Binary(Binary::Modulo, a, b) if is_wave => {
                b.uniform().is_some() && self.is_linear_plus_stationary(a)
            }
            Term::Unary(Unary::Sin | Unary::Cos, _) | Term::Noise(..) if is_wave => {
                formula.arguments().into_iter().all(|a| self.is_linear_plus_stationary(a))
            }
            _ => formula.arguments().into_iter().all(|a| graph::deeper(|| self.is_stationary(a))),
        }
    }

    /// Whether it is the sum of a linear function of position and a stationary part.
    fn is_linear_plus_stationary(&self, formula: &Formula) -> bool {
        match &*formula.term {
            Term::Axis(_) => true,
            Term::Unary(Unary::Negate, a) => self.is_linear_plus_stationary(a),
            Term::Binary(Binary::Add, a, b) => {
                self.is_linear_plus_stationary(a) && self.is_linear_plus_stationary(b)
            }
            Term::Binary(Binary::Multiply | Binary::Divide, a, b) if b.uniform().is_some() => {
                self.is_linear_plus_stationary(a)
            }
            Term::Binary(Binary::Multiply, a, b) if a.uniform().is_some() => {
                self.is_linear_plus_stationary(b)
            }
            _ => self.is_stationary(formula),
        }
    }

    fn value(&self, formula: &Formula) -> Option<Formula> {
        if self.is_stationary(formula) {
            return Some(formula.clone());
        } else if !self.has_wave(formula) {
            let (value, nearby) = self.grading.value_and_range(formula);
            let overall = formula.bound_over(&self.region.into());
            let range = [overall.low.now(), overall.high.now()];
            let is_finite = range.iter().all(|end| end.abs() < 1e15);
            return is_finite.then(|| self.grading.hold(value, nearby, range).into());
        }
        let inner = |argument| graph::deeper(|| self.value(argument));
        match &*formula.term {
            _ if self.is_wave(formula) => None,
            Term::Unary(function, a) => Some(inner(a)?.apply(*function)),
            Term::Binary(function, a, b) => Some(inner(a)?.combine(*function, inner(b)?)),
            _ => None,
        }
    }
}
