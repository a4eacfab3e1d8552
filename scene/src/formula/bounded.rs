//! Bounds on a formula over a region, and the safe distance that follows from them.

use super::domain::PIECES;
use super::poles::{Pole, cube};
use super::{Binary, Domain, Formula, Term, Unary};
use crate::error::{Problem, Result};
use crate::region::Region;
use crate::scope::Scope;
use msgeo_graph::{self as graph, Sym};
use sdf_core::bound::Bound;
use sdf_core::march::Stride;
use sdf_core::{FAR, Point, Real, Sample, V3};

/// A bound past this comes from a pole, and not from a steep formula.
const UNBOUNDED: f64 = 1e-3 * FAR;
/// A formula is bounded near each point if its slope differs this much across the region.
const UNEVEN: f64 = 4.0;
/// Rounding moves a ray by less than this share of its object's size.
const SKIN: f64 = 1e-5;

/// A place where a formula jumps: where `argument` is zero or, if `periodic`, whole.
struct Jump {
    argument: Formula,
    periodic: bool,
    slope: Sym,
}

/// What is known of a formula around one point.
#[derive(Clone, Copy)]
pub(crate) struct Survey {
    pub(crate) bound: Bound<Sym>,
    /// How far from the point the bound holds.
    pub(crate) radius: Sym,
}

/// A formula with a finite Lipschitz bound throughout a domain, but for its poles.
pub(crate) struct Bounded {
    pub(crate) formula: Formula,
    /// Holds in the whole domain. With poles, only its range does, and the rest is typical.
    pub(crate) overall: Bound<Sym>,
    /// The shortest length over which the formula can repeat itself.
    pub(crate) wavelength: Sym,
    /// Whether it has a bounded second derivative.
    pub(crate) smooth: bool,
    /// The radius within which to bound it afresh at each point, if that is needed.
    local: Option<Sym>,
    pub(crate) domain: Domain,
    poles: Vec<Pole>,
    jumps: Vec<Jump>,
    /// A box just within the region, for a formula that jumps.
    inset: Option<Region>,
}

impl Bounded {
    pub(crate) fn new(formula: Formula, domain: &Domain, scope: &Scope) -> Result<Self> {
        Self::with(formula, domain, scope, false)
    }

    /// For a coordinate of a lattice, which cannot tell a whole turn from none.
    pub(crate) fn of_lattice(formula: Formula, domain: &Domain, scope: &Scope) -> Result<Self> {
        Self::with(formula, domain, scope, true)
    }

    fn with(formula: Formula, domain: &Domain, scope: &Scope, of_lattice: bool) -> Result<Self> {
        formula.check_defined(domain)?;
        let region = domain.region;
        let reached = if region.open { Region::centred(V3::constant([FAR; 3])) } else { region };
        let poles = formula.poles(reached, of_lattice, scope);
        let typical = if poles.is_empty() { formula.clone() } else { formula.tamed(region) };
        let mut overall = typical.bound_over(domain);
        let mut local = formula.uniform().is_none() && poles.is_empty();
        if region.open {
            let everywhere = typical.bound(reached.space(), false);
            local &= scope.ever(everywhere.slope.gt(UNBOUNDED.sqrt()));
            overall = everywhere.within(overall.low, overall.high);
        } else if overall.slope.gt(UNBOUNDED).now() {
            return Err(Problem::new(
                "this formula has no finite bound on its slope within its object, so no step \
                 along a ray is safe",
                "keep divisors, and what is under sqrt or log, away from zero, as in 1/max(u, \
                 0.01); keep tan from its poles, and exp below about 30; or shrink the object",
            ));
        } else if local {
            let [gentlest] = region.fold_pieces(PIECES, [Sym::from(FAR)], |piece, [least]| {
                [least.min(formula.bound(piece.space(), false).slope)]
            });
            local = scope.likely(overall.slope.gt(gentlest * UNEVEN));
        }

        let (mut jumps, mut frequency) = (Vec::new(), Sym::from(1.0 / FAR));
        let slope_of = |argument: &Formula| argument.bound(region.space(), true).slope;
        typical.visit(&mut |term| {
            let mut jump = |argument: Formula, periodic| {
                let slope =
                    if periodic { slope_of(&argument) } else { argument.bound_over(domain).slope };
                jumps.push(Jump { argument, periodic, slope });
                if periodic { slope } else { 0.0.into() }
            };
            frequency = frequency.max(match term {
                Term::Unary(Unary::Sin | Unary::Cos, a) => slope_of(a) / std::f64::consts::TAU,
                Term::Noise(_, _, at) => V3::from(at.each_ref().map(slope_of)).largest(),
                Term::Unary(Unary::Floor, a) => jump(a.clone(), true),
                Term::Binary(Binary::Modulo, a, b) => jump(a.clone() / b.clone(), true),
                Term::Unary(Unary::Positive | Unary::Zero, a) => jump(a.clone(), false),
                _ => 0.0.into(),
            });
        });
        for argument in formula.cuts(reached, scope).into_iter().filter(|_| !of_lattice) {
            jumps.push(Jump { slope: slope_of(&argument), argument, periodic: false });
        }
        scope.jumps.set(scope.jumps.get() || !jumps.is_empty());
        let smooth = jumps.is_empty()
            && match poles.is_empty() {
                true => !region.open && !scope.likely(overall.bend.gt(UNBOUNDED * 1e-3)),
                false => !formula.has_corners(),
            };
        let local = local.then(|| region.size() / 32.0);
        let wavelength = frequency.recip();
        let skin = (region.size() * SKIN).min(wavelength * 0.01);
        let inset = (!jumps.is_empty() && !region.open).then(|| region.grown(-skin));
        Ok(Self {
            formula,
            overall,
            wavelength,
            smooth,
            local,
            domain: domain.clone(),
            poles,
            jumps,
            inset,
        })
    }

    pub(crate) fn jumps(&self) -> bool {
        !self.jumps.is_empty()
    }

    pub(crate) fn has_poles(&self) -> bool {
        !self.poles.is_empty()
    }

    /// Whether it has neither jumps nor corners, but for the points of cones.
    pub(crate) fn is_rounded(&self) -> bool {
        !self.jumps() && !self.formula.has_corners()
    }

    fn radius_among_poles(&self, point: Point<Sym>) -> Sym {
        let widest = if self.domain.region.open {
            FAR.into()
        } else {
            self.wavelength.min(self.domain.region.size() / 8.0)
        };
        self.poles.iter().fold(widest, |least, pole| least.min(pole.radius(point)))
    }

    /// Where to evaluate for a point. A jump often lies on a face of the object, as `floor`'s
    /// does on a box of whole size, and rounding would then paint its far side on that face.
    pub(crate) fn held(&self, point: Point<Sym>) -> Point<Sym> {
        let Some(Region { low, high, .. }) = self.inset else { return point };
        let position = point.position();
        point.displaced(position.zip(low, Sym::max).zip(high, Sym::min) - position)
    }

    pub(crate) fn survey(&self, point: Point<Sym>) -> Survey {
        let mut survey = Survey { bound: self.overall, radius: FAR.into() };
        let around = self.has_poles().then(|| self.radius_among_poles(point));
        if let Some(radius) = around {
            survey =
                Survey { bound: self.formula.bound(cube(point.position(), radius), false), radius };
        } else if let Some(radius) = self.local {
            let near = self.formula.bound(cube(point.position(), radius), self.domain.region.open);
            let better = |near: Sym, overall: Sym| Sym::select(near.lt(overall), near, overall);
            survey.bound.partials = near.partials.zip(self.overall.partials, better);
            survey.bound.slope = better(near.slope, self.overall.slope);
            survey.bound.bend = better(near.bend, self.overall.bend);
            survey.radius = radius;
        }
        for jump in &self.jumps {
            let value = jump.argument.at(point);
            let gap = if jump.periodic { (value + 0.5).fract() - 0.5 } else { value };
            let slope = around.map_or(jump.slope, |radius| {
                jump.argument.exact().bound(cube(point.position(), radius), false).slope
            });
            // An argument that is level only jumps where one of its own terms does.
            survey.radius =
                survey.radius.min(Sym::select(slope.gt(0.0), gap.abs() / slope.max(1e-18), FAR));
        }
        Survey { radius: survey.radius.min(self.domain.room(point)), ..survey }
    }

    pub(crate) fn sample(&self, point: Point<Sym>) -> Sample<Sym> {
        let point = self.held(point);
        let survey = self.survey(point);
        Sample::local(self.formula.at(point), survey.bound.slope, survey.radius)
    }

    /// The gradient or, within `tolerance` of a jump, the jump's normal.
    pub(crate) fn normal(&self, point: Point<Sym>, tolerance: Sym) -> V3<Sym> {
        let point = self.held(point);
        let (value, gradient) = graph::gradient(point, |point| self.formula.at(point));
        let away = |gap: Sym, gradient: V3<Sym>| {
            (gap.abs() + tolerance * 1e-6) / gradient.length().max(1e-18)
        };
        let nearest = self.jumps.iter().fold(
            (away(value, gradient).min(tolerance), gradient),
            |(least, normal), jump| {
                let (value, across) = graph::gradient(point, |point| jump.argument.at(point));
                let gap =
                    away(if jump.periodic { (value + 0.5).fract() - 0.5 } else { value }, across);
                (least.min(gap), V3::select(gap.lt(least), across, normal))
            },
        );
        nearest.1
    }

    /// Whether a stride's length also holds behind it.
    pub(crate) fn strides_both_ways(&self) -> bool {
        !self.smooth && !self.has_poles()
    }

    /// The formula along a ray, stepped by its second derivative where it has a bounded one.
    pub(crate) fn stride(&self, point: Point<Sym>, direction: V3<Sym>) -> Stride<Sym> {
        let point = self.held(point);
        let Survey { mut bound, radius } = self.survey(point);
        if self.has_poles() {
            // Bounds along the ray alone are much tighter.
            let space = Bound::along(point.position(), direction, self.radius_among_poles(point));
            bound = self.formula.bound(space, false);
            bound.partials = V3::constant([FAR; 3]);
        }
        if !self.smooth {
            let slope = bound.slope.min(bound.partials.dot(direction.map(Sym::abs)));
            let mut stride =
                Stride::of_distance(Sample::local(self.formula.at(point), slope, radius).distance);
            stride.value = self.sample(point).distance;
            return stride;
        }
        let ([value], [rate]) = graph::along(point, direction, |point| [self.formula.at(point)]);
        let length = Stride::of_parabola(value, rate, bound.bend).ahead.abs();
        Stride::new(value, length.max(value.abs() / bound.slope.max(1e-18)).min(radius))
    }
}
