//! A formula taken apart at its corners.

use super::{Binary, Formula, Term, Unary};
use crate::scope::Scope;
use msgeo_graph as graph;
use sdf_core::Real;

/// A formula taken apart at its outer `min`, `max` and `abs`, so that each piece may be smooth.
pub(crate) enum Pieces<T> {
    One(T),
    Min(Box<Self>, Box<Self>),
    Max(Box<Self>, Box<Self>),
}

impl Formula {
    /// Pieces whose combination has this formula's sign, at most `2^levels` of them.
    pub(crate) fn pieces(&self, levels: u32, scope: &Scope) -> Pieces<Self> {
        let Some((is_min, a, b)) = self.outer_choice(scope).filter(|_| levels > 0) else {
            return Pieces::One(self.clone());
        };
        let (a, b) = (Box::new(a.pieces(levels - 1, scope)), Box::new(b.pieces(levels - 1, scope)));
        if is_min { Pieces::Min(a, b) } else { Pieces::Max(a, b) }
    }

    /// This as the minimum (true) or maximum (false) of two formulas.
    fn outer_choice(&self, scope: &Scope) -> Option<(bool, Self, Self)> {
        let through = |inner: &Self, flips: bool, outer: &dyn Fn(Self) -> Self| {
            graph::deeper(|| inner.outer_choice(scope))
                .map(|(is_min, a, b)| (is_min != flips, outer(a), outer(b)))
        };
        let positive =
            |factor: &Self| factor.uniform().is_some_and(|factor| !scope.ever(!factor.gt(0.0)));
        match &*self.term {
            Term::Binary(Binary::Min, a, b) => Some((true, a.clone(), b.clone())),
            Term::Binary(Binary::Max, a, b) => Some((false, a.clone(), b.clone())),
            Term::Unary(Unary::Abs, a) => Some((false, a.clone(), -a.clone())),
            Term::Unary(Unary::Negate, a) => through(a, true, &|a| -a),
            Term::Binary(Binary::Add, a, b) => through(a, false, &|a| a + b.clone())
                .or_else(|| through(b, false, &|b| a.clone() + b)),
            Term::Binary(function @ (Binary::Multiply | Binary::Divide), a, b) if positive(b) => {
                through(a, false, &|a| a.combine(*function, b.clone()))
            }
            Term::Binary(Binary::Multiply, a, b) if positive(a) => {
                through(b, false, &|b| a.clone() * b)
            }
            _ => None,
        }
    }
}
