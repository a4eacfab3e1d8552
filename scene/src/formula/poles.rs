//! The singularities of `atan2`: its axis, where its gradient is unbounded, and its branch cut,
//! where it jumps.

use super::{Binary, Formula, Term, Unary};
use crate::region::Region;
use crate::scope::Scope;
use msgeo_graph::{Sym, SymMask, deeper};
use sdf_core::bound::Bound;
use sdf_core::{Point, Real, V3};
use std::f64::consts::TAU;

/// Near a pole, bounds are taken over this fraction of the distance to the pole.
const APPROACH: f64 = 0.25;

/// An axis or a point at which some formulas are all zero.
pub(super) struct Pole {
    parts: Vec<Formula>,
    stretch: Sym,
}

impl Pole {
    /// The radius around a point within which to bound a formula that has this pole.
    pub(super) fn radius(&self, point: Point<Sym>) -> Sym {
        Formula::length(&self.parts).at(point) * (self.stretch.max(1e-18).recip() * APPROACH)
    }
}

impl Formula {
    /// The axes of its `atan2` terms within a region. If it has any, or if `with_apexes` is set,
    /// they include the apexes of its lengths, where a length is zero and has a kink.
    pub(super) fn poles(&self, region: Region, with_apexes: bool, scope: &Scope) -> Vec<Pole> {
        let mut poles = Vec::<Pole>::new();
        for of_angles in [true, false] {
            let is_wanted = of_angles || with_apexes || !poles.is_empty();
            self.visit(&mut |term| {
                let parts = match term {
                    Term::Binary(Binary::Angle(_), a, b) if of_angles => vec![a.clone(), b.clone()],
                    Term::Unary(Unary::Sqrt, a) if !of_angles && is_wanted => {
                        a.square_roots().unwrap_or_default()
                    }
                    _ => return,
                };
                let is_known = |pole: &Pole| {
                    pole.parts.len() == parts.len()
                        && parts.iter().all(|it| pole.parts.contains(it))
                };
                if !parts.is_empty() && !poles.iter().any(is_known) {
                    let length = Bound::length(&Vec::from_iter(
                        parts.iter().map(|it| it.with_typical_bounds(region).bound_within(region)),
                    ));
                    if scope.ever(!length.low.gt(0.0)) {
                        poles.push(Pole { parts, stretch: length.slope });
                    }
                }
            });
        }
        poles
    }

    /// The same function, but with the bounds that it has well away from any axis.
    pub(super) fn with_typical_bounds(&self, region: Region) -> Self {
        self.rewritten(&|term| {
            let Term::Binary(Binary::Angle(_), a, b) = term else { return None };
            let furthest = a.bound_within(region).largest().max(b.bound_within(region).largest());
            Some(a.clone().combine(Binary::Angle(furthest * 0.5), b.clone()))
        })
    }

    /// Undoes [`Self::with_typical_bounds`].
    pub(super) fn with_strict_bounds(&self) -> Self {
        self.rewritten(&|term| {
            let Term::Binary(Binary::Angle(_), a, b) = term else { return None };
            Some(a.clone().atan2(b.clone()))
        })
    }

    /// Whether it has kinks, other than at the apexes of lengths.
    pub(super) fn has_kinks(&self) -> bool {
        self.has(|term| {
            matches!(
                term,
                Term::Unary(Unary::Abs, _)
                    | Term::Binary(Binary::Min | Binary::Max, ..)
                    | Term::Opaque(..)
            )
        })
    }

    /// For each branch cut at which it jumps, a formula that is zero on that cut.
    pub(super) fn branch_cuts(&self, region: Region, scope: &Scope) -> Vec<Self> {
        let mut branch_cuts = Vec::new();
        self.visit(&mut |angle| {
            if let Term::Binary(Binary::Angle(_), rise, run) = angle {
                let cut = rise.clone().apply(Unary::Abs).combine(Binary::Max, run.clone());
                let is_met =
                    rise.bound_within(region).low.lt(0.0) & run.bound_within(region).low.lt(0.0);
                let jumps = || {
                    self.jump_across(angle, scope).is_none_or(|by| scope.ever(by.abs().gt(1e-9)))
                };
                if !branch_cuts.contains(&cut) && scope.ever(is_met) && jumps() {
                    branch_cuts.push(cut);
                }
            }
        });
        branch_cuts
    }

    /// How much it jumps where an angle goes from -π to π, if that is the same everywhere.
    fn jump_across(&self, angle: &Term, scope: &Scope) -> Option<Sym> {
        let of = |formula: &Self| deeper(|| formula.jump_across(angle, scope));
        let unless = |jumps: SymMask| (!scope.ever(jumps)).then(|| Sym::from(0.0));
        let if_whole = |turns: Sym| unless((turns - (turns + 0.5).floor()).abs().gt(1e-9));
        match &*self.term {
            term if term == angle => Some(TAU.into()),
            Term::Unary(Unary::Negate, a) => Some(-of(a)?),
            Term::Unary(Unary::Abs, a) if *a.term == *angle => Some(0.0.into()),
            Term::Unary(Unary::Sin | Unary::Cos, a) => if_whole(of(a)? / TAU),
            Term::Binary(Binary::Add, a, b) => Some(of(a)? + of(b)?),
            Term::Binary(Binary::Multiply, a, b) if let Some(factor) = a.uniform() => {
                Some(of(b)? * factor)
            }
            Term::Binary(Binary::Multiply, a, b) if let Some(factor) = b.uniform() => {
                Some(of(a)? * factor)
            }
            Term::Binary(Binary::Divide, a, b) if let Some(divisor) = b.uniform() => {
                Some(of(a)? / divisor)
            }
            Term::Binary(Binary::Modulo, a, b) if let Some(divisor) = b.uniform() => {
                if_whole(of(a)? / divisor)
            }
            _ => self
                .arguments()
                .into_iter()
                .try_fold(0.0.into(), |_, a| unless(of(a)?.abs().gt(1e-9))),
        }
    }

    /// If this is one side of a right triangle over its hypotenuse, that side and the other. Their
    /// `atan2` has a Lipschitz bound, whereas an arc sine has none.
    pub(super) fn as_right_triangle(&self) -> Option<(Self, Self)> {
        let Term::Binary(Binary::Divide, side, length) = &*self.term else { return None };
        let Term::Unary(Unary::Sqrt, squares) = &*length.term else { return None };
        let mut others = squares.square_roots()?;
        others.remove(others.iter().position(|part| part == side)?);
        Some((side.clone(), Self::length(&others)))
    }
}

/// The bounds of x, y and z within a cube about a point.
pub(super) fn cube(centre: V3<Sym>, radius: Sym) -> V3<Bound<Sym>> {
    Bound::coordinates(centre.plus(-radius), centre.plus(radius))
}
