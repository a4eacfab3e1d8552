//! Calibration curves. Each maps a quantity that a user asks for, such as a density, to the
//! threshold (the *level*) at which a field has it.

use super::Context;
use crate::check::*;
use crate::description;
use crate::disk_cache::{self, Cached, Reader, Writer};
use crate::error::{Result, brief};
use crate::formula::{Bounded, Grading};
use crate::scope::Scope;
use msgeo_graph::{self as graph, Kernel, Sym, SymMask};
use sdf_core::random::even_point;
use sdf_core::{Point, Real, Sample, V3};

/// Enough evenly spread points to measure a density of 0.1 to a few parts in a thousand.
pub(super) const PROBES: usize = 1 << 17;

/// Evaluates `functions` at quasi-random points in a cube, with a row for each point.
pub(super) fn sample_cube<const N: usize>(
    side: f64,
    functions: impl FnOnce(Point<Sym>) -> [Sym; N],
) -> Vec<[f64; N]> {
    sample_cube_with(PROBES, side, functions)
}

/// [`sample_cube`], at a chosen number of points.
pub(super) fn sample_cube_with<const N: usize>(
    probes: usize,
    side: f64,
    functions: impl FnOnce(Point<Sym>) -> [Sym; N],
) -> Vec<[f64; N]> {
    let kernel = graph::record(|| {
        Kernel::new(&functions(Point::at(even_point(Sym::input(0)) * Sym::from(side))))
    });
    let mut rows = vec![[0.0; N]; probes];
    kernel.runner().fill(rows.as_flattened_mut(), |_, point| point as f64);
    rows
}

/// A piecewise linear function, whose knots rise in x.
#[derive(Clone)]
pub(super) struct Curve(Vec<[f64; 2]>);

/// The part of a curve between two neighbouring knots.
struct Segment {
    from: f64,
    to: f64,
    slope: f64,
}

impl Curve {
    /// The quantile function of some values: from the fraction of them below a level, to that
    /// level.
    pub(super) fn of_quantiles(mut values: Vec<f64>) -> Self {
        const KNOTS: usize = 1000;
        values.sort_unstable_by(f64::total_cmp);
        let knot = |k: usize| [k as f64 / KNOTS as f64, values[k * values.len() / KNOTS]];
        Self::through(&Vec::from_iter((5..=KNOTS - 5).map(knot)))
    }

    /// Simplifies a curve to the fewest of its knots that leave an error in x of about 0.15 %. The
    /// same knots serve every region, so that the geometry does not depend on the region.
    pub(super) fn through(knots: &[[f64; 2]]) -> Self {
        let straight = |from: usize, to: usize| {
            let ([x0, y0], [x1, y1]) = (knots[from], knots[to]);
            knots[from..to].iter().all(|[x, y]| {
                (x0 + (y - y0) * (x1 - x0) / (y1 - y0) - x).abs()
                    <= (0.0015 * x).max(3e-4 * (x1 - x0).min(1.0))
            })
        };
        let (mut kept, mut from) = (vec![knots[0]], 0);
        while from + 1 < knots.len() {
            from = (from + 2..knots.len()).rfind(|&to| straight(from, to)).unwrap_or(from + 1);
            kept.push(knots[from]);
        }
        Self(kept)
    }

    /// With one more knot.
    pub(super) fn up_to(mut self, knot: [f64; 2]) -> Self {
        self.0.push(knot);
        self
    }

    /// Drops the knots that no x from `low` to `high` needs, anywhere in the parameters' ranges.
    fn covering(&self, [low, high]: [Sym; 2], scope: &Scope) -> Self {
        let count = |holds: &dyn Fn(f64) -> SymMask| {
            let sum = self
                .0
                .iter()
                .fold(Sym::from(0.0), |sum, knot| sum + Sym::indicator(holds(knot[0])));
            scope.most(sum) as usize
        };
        let first = (self.0.len() - count(&|x| !low.gt(x))).saturating_sub(1);
        let last = count(&|x| !high.lt(x)).clamp(first, self.0.len() - 1);
        Self(self.0[first..=last].to_vec())
    }

    /// The same curve, with its first segment subdivided until the number of segments is a multiple
    /// of `step`.
    fn padded(&self, step: usize) -> Self {
        let [[x0, y0], [x1, y1], ..] = self.0[..] else { return self.clone() };
        let pieces = self.0.len() - 1;
        let cuts = pieces.next_multiple_of(step) - pieces + 1;
        let shares = (0..cuts).map(|cut| cut as f64 / cuts as f64);
        let within = shares.map(|share| [x0 + (x1 - x0) * share, y0 + (y1 - y0) * share]);
        Self(within.chain(self.0[1..].iter().copied()).collect())
    }

    pub(super) fn knots(&self) -> &[[f64; 2]] {
        &self.0
    }

    fn pieces(&self) -> impl Iterator<Item = Segment> {
        self.0.windows(2).map(|pair| Segment {
            from: pair[0][0],
            to: pair[1][0],
            slope: (pair[1][1] - pair[0][1]) / (pair[1][0] - pair[0][0]),
        })
    }

    fn at(&self, x: Sym) -> Sym {
        self.pieces().fold(self.0[0][1].into(), |sum, Segment { from, to, slope }| {
            sum + (x.clamp(from, to) - from) * slope
        })
    }
}

impl Cached for Curve {
    const CODE: u64 = disk_cache::digest(&[include_str!("curve.rs"), include_str!("skeleton.rs")]);

    fn write(&self, words: &mut Writer) {
        words.numbers(self.0.iter().flatten().copied());
    }

    fn read(words: &mut Reader) -> Option<Self> {
        Some(Self(words.rows().collect()))
    }
}

/// A level that may vary in space: a user's formula, mapped through a calibration curve.
pub(super) struct GradedLevel {
    requested: Bounded,
    scale: Sym,
    curve: Curve,
    /// The level as one parameter, if the formula is uniform and the curve is not to be in the
    /// program.
    fixed: Option<Sym>,
}

impl GradedLevel {
    /// From a number or a formula, whose value is `unit` times the curve's x.
    pub(super) fn new(
        entry: &At<description::Formula>,
        unit: Sym,
        curve: &Curve,
        context: Context,
    ) -> Result<Self> {
        let requested = context.bounded(entry)?;
        let [least, most] = [0, curve.0.len() - 1].map(|end| unit * curve.0[end][0]);
        let is_uniform = requested.formula.uniform().is_some();
        // Intervals overestimate, so only values that the formula really takes are refused.
        if is_uniform || !context.region.open {
            context.try_in_domain(|domain| {
                check_range(entry, requested.formula.sampled_range(domain), [least, most])
            })?;
        }
        let curve = match is_uniform || context.region.open {
            true => curve.clone(),
            false => curve.covering(
                [requested.overall.low / unit, requested.overall.high / unit],
                context.scope,
            ),
        };
        Ok(Self { requested, scale: unit.recip(), curve, fixed: None })
    }

    /// Pads the curve to a multiple of eight segments. Fields that are graded over different ranges
    /// then have the same statements, and can share one copy of their code. That pays if the code
    /// is long.
    pub(super) fn shareable(self) -> Self {
        if self.requested.formula.uniform().is_some() {
            return self;
        }
        Self { curve: self.curve.padded(8), ..self }
    }

    /// Turns a uniform level into one parameter, so that no program holds the curve. That level
    /// cannot follow later changes of other parameters.
    pub(super) fn fixed(self) -> Self {
        let level = self
            .requested
            .formula
            .uniform()
            .map(|requested| self.curve.at(requested * self.scale).now());
        Self { fixed: level.map(Sym::parameter), ..self }
    }

    pub(super) fn sample(&self, point: Point<Sym>) -> Sample<Sym> {
        if let Some(level) = self.fixed {
            return Sample::global(level, 0.0.into());
        }
        let requested = self.requested.sample(point);
        let steepest = self.curve.pieces().map(|piece| piece.slope.abs()).fold(0.0, f64::max);
        Sample::local(
            self.curve.at(requested.value * self.scale),
            requested.slope * self.scale * steepest,
            requested.radius,
        )
    }

    /// The level with its slow terms held constant, for an endless field.
    pub(super) fn with_constant_grading(&self, grading: Grading, spacing: Sym) -> Option<Self> {
        let requested = grading.bounded(&self.requested, spacing)?;
        Some(Self { requested, scale: self.scale, curve: self.curve.clone(), fixed: None })
    }

    pub(super) fn jumps(&self) -> bool {
        self.requested.jumps()
    }

    pub(super) fn is_smooth(&self) -> bool {
        self.requested.has_no_kinks()
    }

    /// The lowest and highest level.
    pub(super) fn range(&self) -> [Sym; 2] {
        [self.requested.overall.low, self.requested.overall.high]
            .map(|requested| self.curve.at(requested * self.scale))
    }
}

/// Refuses a formula whose values go beyond what a structure can have.
pub(super) fn check_range(
    entry: &At<description::Formula>,
    [low, high]: [Sym; 2],
    [least, most]: [Sym; 2],
) -> Result<()> {
    let is_low = low.lt(least * 0.999_999).now();
    if !is_low && !high.gt(most * 1.000_001).now() {
        return Ok(());
    }
    let [value, least, most] =
        [if is_low { low } else { high }, least, most].map(|it| brief(it.now()));
    let help = format!("this structure can have {least} to {most}; keep it within those");
    Err(entry.fault(format!("a {} of {value} cannot be reached", entry.name()), help))
}

/// A point's phase along each axis of a lattice, with a period of 2π to a cell.
pub(super) fn angles(point: Point<Sym>, cell: Sym) -> V3<Sym> {
    point.map(|coordinate| (coordinate * (Sym::from(std::f64::consts::TAU) / cell)).angle())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_quantile_curve_inverts_the_distribution() {
        // The squares of uniform numbers: a fraction x of them lies below x².
        let curve =
            Curve::of_quantiles((0..20_000).map(|k| (f64::from(k) / 2e4).powi(2)).collect());
        assert!(curve.knots().len() < 100, "{} knots", curve.knots().len());
        graph::record(|| {
            for x in (1..99).map(|percent| f64::from(percent) / 100.0) {
                let reached = curve.at(x.into()).now().sqrt();
                assert!((reached - x).abs() <= 0.0016 * x, "{reached} for {x}");
            }
        });
    }

    #[test]
    fn padding_and_trimming_leave_the_values_as_they_are() {
        let curve = Curve(vec![[0.0, 1.0], [1.0, 3.0], [2.0, 4.0], [3.0, 8.0], [4.0, 9.0]]);
        graph::record(|| {
            let padded = curve.padded(8);
            let trimmed = curve.covering([1.2, 2.5].map(Sym::from), &Scope::default());
            assert_eq!((padded.knots().len(), trimmed.knots()), (9, &curve.knots()[1..4]));
            for x in [0.1, 0.7, 1.2, 2.5, 3.9].map(Sym::from) {
                assert!((padded.at(x) - curve.at(x)).now().abs() < 1e-12);
            }
            assert_eq!(trimmed.at(2.5.into()).now(), 6.0);
        });
    }
}
