//! Bounds on a formula over a region, and the safe distance that follows from them.

use super::{Binary, Formula, Term, Unary};
use crate::error::{Problem, Result};
use crate::region::Region;
use crate::scope::Scope;
use msgeo_graph::{self as graph, Sym, SymMask};
use sdf_core::bound::Bound;
use sdf_core::march::Stride;
use sdf_core::{FAR, Point, Real, Sample, V3};

/// Intervals are tighter on small boxes, so a region is bounded in this many pieces a side.
const PIECES: u32 = 8;
/// A bound past this comes from a pole, and not from a steep formula.
const UNBOUNDED: f64 = 1e-3 * FAR;
/// A formula is bounded near each point if its slope differs this much across the region.
const UNEVEN: f64 = 4.0;
/// Rounding moves a ray by less than this share of its object's size.
const SKIN: f64 = 1e-5;

impl Formula {
    /// The bound within a box. Without `tight`, sines are taken to span their whole range.
    pub(super) fn bound(&self, space: V3<Bound<Sym>>, tight: bool) -> Bound<Sym> {
        let of = |formula: &Self| graph::deeper(|| formula.bound(space, tight));
        let truth = || Bound::level(0.0.into(), 1.0.into());
        match &*self.term {
            &Term::Uniform(value) => Bound::constant(value),
            &Term::Axis(axis) => space.to_array()[axis],
            Term::Noise(kind, _, at) => Bound::noise(*kind, at.each_ref().map(of).into()),
            Term::Unary(Unary::Sqrt, a) if let Some(parts) = a.square_roots() => {
                Bound::length(&parts.iter().map(of).collect::<Vec<_>>())
            }
            Term::Unary(function, a) => {
                let a = of(a);
                match function {
                    Unary::Negate => -a,
                    Unary::Abs => a.abs(),
                    Unary::Floor => Bound::level(a.low.floor(), a.high.floor()),
                    Unary::Sqrt => a.powf(0.5.into()),
                    Unary::Sin | Unary::Cos if !tight => a.wave(),
                    Unary::Sin => a.sin(),
                    Unary::Cos => a.cos(),
                    Unary::Tanh => a.tanh(),
                    Unary::Exp => a.exp(),
                    Unary::Log => a.ln(),
                    Unary::Ease => a.smoothstep(),
                    Unary::Power(exponent) => a.powi(*exponent),
                    Unary::Positive => {
                        Bound::level(Sym::indicator(a.low.gt(0.0)), Sym::indicator(a.high.gt(0.0)))
                    }
                    Unary::Zero => truth(),
                }
            }
            Term::Binary(function, a, b) => match (function, a.uniform(), b.uniform()) {
                (Binary::Multiply, Some(factor), _) => of(b).scaled(factor),
                (Binary::Multiply, _, Some(factor)) => of(a).scaled(factor),
                (Binary::Divide, _, Some(divisor)) => of(a).scaled(divisor.recip()),
                (Binary::Add, ..) => of(a) + of(b),
                (Binary::Multiply, ..) => of(a) * of(b),
                (Binary::Divide, ..) => of(a) * of(b).recip(),
                (Binary::Min, ..) => of(a).min(of(b)),
                (Binary::Max, ..) => of(a).max(of(b)),
                (Binary::Power, ..) => of(a).powf(of(b).low),
                (Binary::Modulo, ..) => {
                    let (a, b) = (of(a), of(b));
                    let turns = a * b.recip();
                    let remainder = a + -(b * Bound::level(turns.low.floor(), turns.high.floor()));
                    remainder.within(
                        remainder.low.max(b.low.min(0.0)),
                        remainder.high.min(b.high.max(0.0)),
                    )
                }
            },
        }
    }

    /// If this is a sum of squares, the things squared. Its root is then a length, whose slope
    /// is bounded even at zero.
    fn square_roots(&self) -> Option<Vec<Self>> {
        graph::deeper(|| self.outer_square_roots())
    }

    fn outer_square_roots(&self) -> Option<Vec<Self>> {
        let root = |value: Sym| value.gt(0.0_f64.next_down()).now().then(|| value.abs().sqrt());
        let scaled = |sum: &Self, factor: Sym| {
            let factor = root(factor)?;
            Some(sum.square_roots()?.into_iter().map(|part| part * factor).collect())
        };
        match &*self.term {
            &Term::Uniform(value) => Some(vec![root(value)?.into()]),
            Term::Unary(Unary::Power(n), a) if n % 2 == 0 => {
                Some(vec![a.clone().powi(*n as i32 / 2)])
            }
            Term::Binary(Binary::Add, a, b) => {
                Some([a.square_roots()?, b.square_roots()?].concat())
            }
            Term::Binary(Binary::Divide, a, b) => scaled(a, b.uniform()?.recip()),
            Term::Binary(Binary::Multiply, a, b) => match (a.uniform(), b.uniform(), &*a.term) {
                (Some(factor), ..) => scaled(b, factor),
                (_, Some(factor), _) => scaled(a, factor),
                (.., Term::Binary(Binary::Multiply, factor, same)) if same == b => {
                    scaled(&b.clone().powi(2), factor.uniform()?)
                }
                _ => None,
            },
            _ => None,
        }
    }

    fn visit(&self, visitor: &mut impl FnMut(&Term)) {
        visitor(&self.term);
        self.arguments().into_iter().for_each(|argument| graph::deeper(|| argument.visit(visitor)));
    }

    /// The bound within a small box.
    pub(crate) fn bound_within(&self, within: Region) -> Bound<Sym> {
        self.bound(within.space(), true)
    }

    /// Holds only if it is nowhere above zero in a small box.
    pub(crate) fn is_never_positive(&self, within: Region) -> SymMask {
        self.bound_within(within).high.lt(f64::MIN_POSITIVE)
    }

    /// The bound over a whole region.
    pub(crate) fn bound_over(&self, region: Region) -> Bound<Sym> {
        if let Some(value) = self.uniform() {
            return Bound::constant(value);
        }
        let (far, zero) = (Sym::from(f64::MAX), Sym::from(0.0));
        let [low, high, x, y, z, slope, curvature] =
            region.fold_pieces(PIECES, [far, -far, zero, zero, zero, zero, zero], |piece, all| {
                let bound = self.bound(piece.space(), true);
                // A bound that overflowed into NaN must not be dropped by `max`.
                let worst = |index: usize, value: Sym| {
                    all[index].max(Sym::select(value.lt(far), value, far))
                };
                let V3 { x, y, z } = bound.partials;
                [
                    all[0].min(bound.low),
                    worst(1, bound.high),
                    worst(2, x),
                    worst(3, y),
                    worst(4, z),
                    worst(5, bound.slope),
                    worst(6, bound.bend),
                ]
            });
        let mut bound = Bound::level(low, high);
        (bound.partials, bound.slope, bound.bend) = (V3::new(x, y, z), slope, curvature);
        bound
    }

    /// The lowest and highest values on a grid that spans the region.
    pub(crate) fn sampled_range(&self, region: Region) -> [Sym; 2] {
        if let Some(value) = self.uniform() {
            return [value; 2];
        }
        let padded =
            Region::centred(region.half_size() * Sym::from(9.0 / 8.0)).shifted(region.centre());
        padded.fold_pieces(9, [FAR.into(), (-FAR).into()], |piece, [low, high]| {
            let value = self.at(Point::at(piece.centre()));
            [low.min(value), high.max(value)]
        })
    }

    /// A box within the region that holds every point where the formula is above zero.
    pub(crate) fn support(&self, region: Region) -> Region {
        let far = Sym::from(FAR);
        let [a, b, c, d, e, f] =
            region.fold_pieces(2 * PIECES, [far, far, far, -far, -far, -far], |piece, all| {
                let present = self.bound(piece.space(), true).high.gt(0.0);
                let corners = [piece.low.to_array(), piece.high.to_array()].concat();
                std::array::from_fn(|i| {
                    Sym::select(
                        present,
                        if i < 3 { all[i].min(corners[i]) } else { all[i].max(corners[i]) },
                        all[i],
                    )
                })
            });
        Region { low: V3::new(a, b, c), high: V3::new(d, e, f), ..region }
    }

    /// Whether a root or logarithm is surely taken of a negative number somewhere in the region.
    pub(crate) fn check_defined(&self, region: Region) -> Result<()> {
        if region.open {
            return Ok(());
        }
        let count = if self.uniform().is_some() { 1 } else { PIECES };
        let [faults] = region.fold_pieces(count, [Sym::from(0.0)], |piece, [faults]| {
            let finite = self.at(Point::at(piece.centre())).abs().lt(f64::MAX);
            [faults + Sym::indicator(!finite)]
        });
        if faults.gt(0.0).now() {
            return Err(Problem::new(
                "this formula is not a finite number everywhere in its object",
                "keep divisors from zero, and what is under sqrt or log above zero, as in \
                 sqrt(max(u, 0.01))",
            ));
        }
        Ok(())
    }
}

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

/// A formula with a finite Lipschitz bound throughout a region.
pub(crate) struct Bounded {
    pub(crate) formula: Formula,
    /// Holds in the whole region.
    pub(crate) overall: Bound<Sym>,
    /// The shortest length over which the formula can repeat itself.
    pub(crate) wavelength: Sym,
    /// Whether it has a bounded second derivative.
    pub(crate) smooth: bool,
    /// The radius within which to bound it afresh at each point, if that is needed.
    local: Option<Sym>,
    pub(crate) region: Region,
    jumps: Vec<Jump>,
    /// A box just within the region, for a formula that jumps.
    inset: Option<Region>,
}

impl Bounded {
    pub(crate) fn new(formula: Formula, region: Region, scope: &Scope) -> Result<Self> {
        formula.check_defined(region)?;
        let mut overall = formula.bound_over(region);
        let mut local = formula.uniform().is_none();
        if region.open {
            let everywhere = formula.bound(Region::centred(V3::constant([FAR; 3])).space(), false);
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
            local = scope.ever(overall.slope.gt(gentlest * UNEVEN));
        }

        let (mut jumps, mut frequency) = (Vec::new(), Sym::from(1.0 / FAR));
        let slope_of = |argument: &Formula| argument.bound(region.space(), true).slope;
        formula.visit(&mut |term| {
            let mut jump = |argument: Formula, periodic| {
                let slope =
                    if periodic { slope_of(&argument) } else { argument.bound_over(region).slope };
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
        scope.jumps.set(scope.jumps.get() || !jumps.is_empty());
        let smooth =
            jumps.is_empty() && !region.open && !scope.ever(overall.bend.gt(UNBOUNDED * 1e-3));
        let local = local.then(|| region.size() / 32.0);
        let wavelength = frequency.recip();
        let skin = (region.size() * SKIN).min(wavelength * 0.01);
        let inset = (!jumps.is_empty() && !region.open).then(|| region.grown(-skin));
        Ok(Self { formula, overall, wavelength, smooth, local, region, jumps, inset })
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
        if let Some(radius) = self.local {
            let centre = point.position();
            let near = self.formula.bound(
                Bound::coordinates(centre.plus(-radius), centre.plus(radius)),
                self.region.open,
            );
            let better = |near: Sym, overall: Sym| Sym::select(near.lt(overall), near, overall);
            survey.bound.partials = near.partials.zip(self.overall.partials, better);
            survey.bound.slope = better(near.slope, self.overall.slope);
            survey.bound.bend = better(near.bend, self.overall.bend);
            survey.radius = radius;
        }
        for jump in &self.jumps {
            let value = jump.argument.at(point);
            let gap = if jump.periodic { (value + 0.5).fract() - 0.5 } else { value };
            // An argument that is level only jumps where one of its own terms does.
            survey.radius = survey.radius.min(Sym::select(
                jump.slope.gt(0.0),
                gap.abs() / jump.slope.max(1e-18),
                FAR,
            ));
        }
        survey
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

    /// The formula along a ray, stepped by its second derivative where it has a bounded one.
    pub(crate) fn stride(&self, point: Point<Sym>, direction: V3<Sym>) -> Stride<Sym> {
        let point = self.held(point);
        let Survey { bound, radius } = self.survey(point);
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
