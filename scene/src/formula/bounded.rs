//! Bounds on a formula over a region, and the safe distance that follows from them.

use super::domain::PIECES;
use super::poles::{Pole, cube};
use super::{Binary, Domain, Formula, Term, Unary};
use crate::error::{Problem, Result};
use crate::region::Region;
use crate::scope::Scope;
use msgeo_graph::{self as graph, Sym};
use sdf_core::bound::Bound;
use sdf_core::march::SafeStep;
use sdf_core::{FAR, Point, Real, Sample, V3};

/// A bound beyond this comes from a singularity, and not from a steep formula.
const UNBOUNDED: f64 = 1e-3 * FAR;
/// If a formula's Lipschitz bound differs by this factor across the region, it is computed locally
/// at each point.
const UNEVEN: f64 = 4.0;
/// Rounding moves a ray by less than this fraction of its object's size.
const ROUNDING_MARGIN: f64 = 1e-5;

/// A discontinuity. It lies where `argument` is zero or, if `periodic`, where it is any integer.
struct Jump {
    argument: Formula,
    periodic: bool,
    slope: Sym,
}

/// A formula's bounds around one point.
#[derive(Clone, Copy)]
pub(crate) struct LocalBound {
    pub(crate) bound: Bound<Sym>,
    /// How far from the point the bound holds.
    pub(crate) radius: Sym,
}

/// A formula with a finite Lipschitz bound throughout a domain, except at its poles. A *pole* is an
/// axis or a point, such as the axis of an `atan2`, near which a derivative grows without bound.
pub(crate) struct Bounded {
    pub(crate) formula: Formula,
    /// The bounds over the whole domain. If there are poles, only the range is strict, and the
    /// derivatives' bounds are typical values.
    pub(crate) overall: Bound<Sym>,
    /// The shortest length over which the formula can repeat itself.
    pub(crate) wavelength: Sym,
    /// Whether it has a bounded second derivative.
    pub(crate) smooth: bool,
    /// If set, bounds are computed at each point, for a box of this radius around it.
    local: Option<Sym>,
    pub(crate) domain: Domain,
    poles: Vec<Pole>,
    jumps: Vec<Jump>,
    /// For a formula that jumps, the region shrunk by a rounding margin.
    inset: Option<Region>,
}

impl Bounded {
    pub(crate) fn new(formula: Formula, domain: &Domain, scope: &Scope) -> Result<Self> {
        Self::with(formula, domain, scope, false)
    }

    /// For one coordinate of a lattice. An angle's branch cut is then no discontinuity, since the
    /// lattice repeats after a whole turn.
    pub(crate) fn of_lattice(formula: Formula, domain: &Domain, scope: &Scope) -> Result<Self> {
        Self::with(formula, domain, scope, true)
    }

    fn with(formula: Formula, domain: &Domain, scope: &Scope, of_lattice: bool) -> Result<Self> {
        formula.check_defined(domain)?;
        let region = domain.region;
        let reached = if region.open { Region::centred(V3::constant([FAR; 3])) } else { region };
        let poles = formula.poles(reached, of_lattice, scope);
        let typical =
            if poles.is_empty() { formula.clone() } else { formula.with_typical_bounds(region) };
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
        for argument in formula.branch_cuts(reached, scope).into_iter().filter(|_| !of_lattice) {
            jumps.push(Jump { slope: slope_of(&argument), argument, periodic: false });
        }
        scope.jumps.set(scope.jumps.get() || !jumps.is_empty());
        let smooth = jumps.is_empty()
            && match poles.is_empty() {
                true => !region.open && !scope.likely(overall.bend.gt(UNBOUNDED * 1e-3)),
                false => !formula.has_kinks(),
            };
        let local = local.then(|| region.size() / 32.0);
        let wavelength = frequency.recip();
        let margin = (region.size() * ROUNDING_MARGIN).min(wavelength * 0.01);
        let inset = (!jumps.is_empty() && !region.open).then(|| region.grown(-margin));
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

    /// Whether it has neither jumps nor kinks, except at the apex of a cone such as `length(x, y)`.
    pub(crate) fn has_no_kinks(&self) -> bool {
        !self.jumps() && !self.formula.has_kinks()
    }

    fn radius_among_poles(&self, point: Point<Sym>) -> Sym {
        let widest = if self.domain.region.open {
            FAR.into()
        } else {
            self.wavelength.min(self.domain.region.size() / 8.0)
        };
        self.poles.iter().fold(widest, |least, pole| least.min(pole.radius(point)))
    }

    /// Clamps a point to just inside the region. A jump often lies on a face of the object, as
    /// `floor`'s does on a box of integer size. Rounding would then show the value from beyond the
    /// jump on that face.
    pub(crate) fn clamped(&self, point: Point<Sym>) -> Point<Sym> {
        let Some(Region { low, high, .. }) = self.inset else { return point };
        let position = point.position();
        point.displaced(position.zip(low, Sym::max).zip(high, Sym::min) - position)
    }

    pub(crate) fn local_bound(&self, point: Point<Sym>) -> LocalBound {
        let mut found = LocalBound { bound: self.overall, radius: FAR.into() };
        let around = self.has_poles().then(|| self.radius_among_poles(point));
        if let Some(radius) = around {
            found = LocalBound {
                bound: self.formula.bound(cube(point.position(), radius), false),
                radius,
            };
        } else if let Some(radius) = self.local {
            let near = self.formula.bound(cube(point.position(), radius), self.domain.region.open);
            let better = |near: Sym, overall: Sym| Sym::select(near.lt(overall), near, overall);
            found.bound.partials = near.partials.zip(self.overall.partials, better);
            found.bound.slope = better(near.slope, self.overall.slope);
            found.bound.bend = better(near.bend, self.overall.bend);
            found.radius = radius;
        }
        for jump in &self.jumps {
            let value = jump.argument.at(point);
            let gap = if jump.periodic { (value + 0.5).fract() - 0.5 } else { value };
            let slope = around.map_or(jump.slope, |radius| {
                jump.argument
                    .with_strict_bounds()
                    .bound(cube(point.position(), radius), false)
                    .slope
            });
            // A piecewise constant argument jumps only where one of its own terms does.
            found.radius =
                found.radius.min(Sym::select(slope.gt(0.0), gap.abs() / slope.max(1e-18), FAR));
        }
        LocalBound { radius: found.radius.min(self.domain.radius_of_validity(point)), ..found }
    }

    pub(crate) fn sample(&self, point: Point<Sym>) -> Sample<Sym> {
        let point = self.clamped(point);
        let found = self.local_bound(point);
        Sample::local(self.formula.at(point), found.bound.slope, found.radius)
    }

    /// The gradient or, within `tolerance` of a jump, the jump's normal.
    pub(crate) fn normal(&self, point: Point<Sym>, tolerance: Sym) -> V3<Sym> {
        let point = self.clamped(point);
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

    /// Whether a safe step's length also holds backwards along the ray.
    pub(crate) fn step_holds_backwards(&self) -> bool {
        !self.smooth && !self.has_poles()
    }

    /// The safe step along a ray: a step of segment tracing if the second derivative is bounded,
    /// and of sphere tracing otherwise.
    pub(crate) fn safe_step(&self, point: Point<Sym>, direction: V3<Sym>) -> SafeStep<Sym> {
        let point = self.clamped(point);
        let LocalBound { mut bound, radius } = self.local_bound(point);
        if self.has_poles() {
            // Bounds along the ray alone are much tighter.
            let space = Bound::along(point.position(), direction, self.radius_among_poles(point));
            bound = self.formula.bound(space, false);
            bound.partials = V3::constant([FAR; 3]);
        }
        if !self.smooth {
            let slope = bound.slope.min(bound.partials.dot(direction.map(Sym::abs)));
            let mut step = SafeStep::of_distance(
                Sample::local(self.formula.at(point), slope, radius).distance,
            );
            step.value = self.sample(point).distance;
            return step;
        }
        let ([value], [rate]) = graph::along(point, direction, |point| [self.formula.at(point)]);
        let length = SafeStep::of_parabola(value, rate, bound.bend).ahead.abs();
        SafeStep::new(value, length.max(value.abs() / bound.slope.max(1e-18)).min(radius))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn bounded(text: &str) -> Result<Bounded> {
        let region = Region::between([[-2.0; 3], [2.0; 3]]);
        Bounded::new(Formula::of_text(text).unwrap(), &region.into(), &Scope::default())
    }

    #[test]
    fn no_safe_step_passes_a_change_of_sign() {
        let mut random = fastrand::Rng::with_seed(1);
        for text in ["gyroid(4*x, 4*y, 4*z)", "abs(x * y) - 0.3", "mod(floor(2 * x), 2) - 0.5"] {
            graph::record(|| {
                let (bounded, mut travelled) = (bounded(text).unwrap(), 0.0);
                for _ in 0..30 {
                    let [start, direction] =
                        [(); 2].map(|()| V3::from([(); 3].map(|()| 2.0 * random.f64() - 1.0)));
                    let direction = direction.normalized();
                    let point = Point::at(start.map(Sym::from));
                    let step = bounded.safe_step(point, direction.map(Sym::from));
                    let length = step.ahead.now().abs().min(1.0);
                    let is_inside =
                        |t: f64| bounded.formula.value_at((start + direction * t).to_array()) < 0.0;
                    let keeps_sign = |k| is_inside(length * f64::from(k) / 8.01) == is_inside(0.0);
                    assert!((1..=8).all(keeps_sign), "{text} from {start:?}");
                    travelled += length;
                }
                assert!(travelled > 1.0, "{text} crawls: {travelled}");
            });
        }
    }

    #[test]
    fn jumps_poles_and_smoothness_are_told_apart() {
        let traits = |text| {
            graph::record(|| bounded(text).map(|it| [it.smooth, it.jumps(), it.has_poles()]).ok())
        };
        assert_eq!(traits("sin(x) * y"), Some([true, false, false]));
        assert_eq!(traits("abs(x)"), Some([false, false, false]));
        assert_eq!(traits("floor(x)"), Some([false, true, false]));
        assert_eq!(traits("sin(3 * atan2(z, x))"), Some([true, false, true]));
        assert_eq!(traits("sin(2.5 * atan2(z, x))"), Some([false, true, true]));
        assert_eq!([traits("1 / x"), traits("sqrt(x)")], [None; 2]);
    }
}
