//! Splits a formula at its kinks.

use super::{Binary, Formula, Term, Unary};
use crate::scope::Scope;
use msgeo_graph as graph;
use sdf_core::Real;

/// A formula split at its outermost `min`, `max` and `abs`, so that each piece may be smooth.
pub(crate) enum Pieces<T> {
    One(T),
    Min(Box<Self>, Box<Self>),
    Max(Box<Self>, Box<Self>),
}

/// A formula written as the minimum or the maximum of two others.
struct Extreme {
    is_min: bool,
    a: Formula,
    b: Formula,
}

impl Formula {
    /// Pieces whose combination has this formula's sign, at most `2^levels` of them.
    pub(crate) fn pieces(&self, levels: u32, scope: &Scope) -> Pieces<Self> {
        let Some(Extreme { is_min, a, b }) = self.outer_extreme(scope).filter(|_| levels > 0)
        else {
            return Pieces::One(self.clone());
        };
        let (a, b) = (Box::new(a.pieces(levels - 1, scope)), Box::new(b.pieces(levels - 1, scope)));
        if is_min { Pieces::Min(a, b) } else { Pieces::Max(a, b) }
    }

    /// Rewrites it as the minimum or the maximum of two formulas, by moving sums and positive
    /// factors inside its outermost `min`, `max` or `abs`.
    fn outer_extreme(&self, scope: &Scope) -> Option<Extreme> {
        let through = |inner: &Self, flips: bool, outer: &dyn Fn(Self) -> Self| {
            graph::deeper(|| inner.outer_extreme(scope)).map(|it| Extreme {
                is_min: it.is_min != flips,
                a: outer(it.a),
                b: outer(it.b),
            })
        };
        let positive =
            |factor: &Self| factor.uniform().is_some_and(|factor| !scope.ever(!factor.gt(0.0)));
        match &*self.term {
            Term::Binary(Binary::Min, a, b) => {
                Some(Extreme { is_min: true, a: a.clone(), b: b.clone() })
            }
            Term::Binary(Binary::Max, a, b) => {
                Some(Extreme { is_min: false, a: a.clone(), b: b.clone() })
            }
            Term::Unary(Unary::Abs, a) => {
                Some(Extreme { is_min: false, a: a.clone(), b: -a.clone() })
            }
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

#[cfg(test)]
mod tests {
    use super::*;

    /// The value of the pieces' combination, and how many there are.
    fn combined(pieces: &Pieces<Formula>, point: [f64; 3]) -> (f64, usize) {
        let (a, b, join): (_, _, fn(f64, f64) -> f64) = match pieces {
            Pieces::One(piece) => return (piece.value_at(point), 1),
            Pieces::Min(a, b) => (a, b, f64::min),
            Pieces::Max(a, b) => (a, b, f64::max),
        };
        let (a, b) = (combined(a, point), combined(b, point));
        (join(a.0, b.0), a.1 + b.1)
    }

    #[test]
    fn the_pieces_combine_to_the_formula() {
        let mut random = fastrand::Rng::with_seed(1);
        let cases = [
            ("abs(sin(x)) - 0.3", 2),
            ("1 - 2 * min(x, abs(y)) / 3", 3),
            ("abs(x) + abs(y) + abs(z)", 4),
            ("y * abs(x)", 1),
        ];
        for (text, count) in cases {
            graph::record(|| {
                let formula = Formula::of_text(text).unwrap();
                let pieces = formula.pieces(2, &Scope::default());
                for _ in 0..20 {
                    let point = [(); 3].map(|()| 4.0 * random.f64() - 2.0);
                    let (value, found) = combined(&pieces, point);
                    assert!((value - formula.value_at(point)).abs() < 1e-12, "{text}");
                    assert_eq!(found, count, "{text}");
                }
            });
        }
    }
}
