//! Measured curves that turn what a user asks for, such as a density, into a field's level.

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

/// Rows of `functions` at points spread evenly through a cube.
pub(super) fn survey<const N: usize>(
    side: f64,
    functions: impl FnOnce(Point<Sym>) -> [Sym; N],
) -> Vec<[f64; N]> {
    survey_with(PROBES, side, functions)
}

/// [`survey`], at a chosen number of points.
pub(super) fn survey_with<const N: usize>(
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

/// Straight pieces between knots that rise in x.
#[derive(Clone)]
pub(super) struct Curve(Vec<[f64; 2]>);

impl Curve {
    /// From the share of the values that lie below a level, to that level.
    pub(super) fn of_quantiles(mut values: Vec<f64>) -> Self {
        const KNOTS: usize = 1000;
        values.sort_unstable_by(f64::total_cmp);
        let knot = |k: usize| [k as f64 / KNOTS as f64, values[k * values.len() / KNOTS]];
        Self::through(&Vec::from_iter((5..=KNOTS - 5).map(knot)))
    }

    /// The fewest of these knots that leave an error in x of about 0.15 %. The same ones serve every
    /// region, so that the geometry does not depend on it.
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

    /// Without the knots that no x from `low` to `high` needs, for any of the parameters' ranges.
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

    /// The same curve, with its first piece cut up until there is a multiple of `step`.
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

    fn pieces(&self) -> impl Iterator<Item = (f64, f64, f64)> {
        self.0.windows(2).map(|pair| {
            (pair[0][0], pair[1][0], (pair[1][1] - pair[0][1]) / (pair[1][0] - pair[0][0]))
        })
    }

    fn at(&self, x: Sym) -> Sym {
        self.pieces().fold(self.0[0][1].into(), |sum, (from, to, slope)| {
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

/// A level that follows a formula through a curve.
pub(super) struct Graded {
    asked: Bounded,
    scale: Sym,
    curve: Curve,
    /// Stands for the curve at a uniform formula.
    settled: Option<Sym>,
}

impl Graded {
    /// From a number or formula, which is `unit` times the curve's x.
    pub(super) fn new(
        entry: &At<description::Formula>,
        unit: Sym,
        curve: &Curve,
        context: Context,
    ) -> Result<Self> {
        let asked = context.bounded(entry)?;
        let [least, most] = [0, curve.0.len() - 1].map(|end| unit * curve.0[end][0]);
        let is_uniform = asked.formula.uniform().is_some();
        // Intervals overestimate, so only values that the formula really takes are refused.
        if is_uniform || !context.region.open {
            context.judge(|domain| {
                check_range(entry, asked.formula.sampled_range(domain), [least, most])
            })?;
        }
        let curve = match is_uniform || context.region.open {
            true => curve.clone(),
            false => {
                curve.covering([asked.overall.low / unit, asked.overall.high / unit], context.scope)
            }
        };
        Ok(Self { asked, scale: unit.recip(), curve, settled: None })
    }

    /// For a field whose code is long. With a round number of pieces, those that are graded over
    /// different ranges have the same statements, and can share one copy of them.
    pub(super) fn shareable(self) -> Self {
        if self.asked.formula.uniform().is_some() {
            return self;
        }
        Self { curve: self.curve.padded(8), ..self }
    }

    /// With a uniform level as one parameter, so that no program holds the curve. That level cannot follow later changes.
    pub(super) fn settled(self) -> Self {
        let level =
            self.asked.formula.uniform().map(|asked| self.curve.at(asked * self.scale).now());
        Self { settled: level.map(Sym::parameter), ..self }
    }

    pub(super) fn sample(&self, point: Point<Sym>) -> Sample<Sym> {
        if let Some(level) = self.settled {
            return Sample::global(level, 0.0.into());
        }
        let asked = self.asked.sample(point);
        let steepest = self.curve.pieces().map(|piece| piece.2.abs()).fold(0.0, f64::max);
        Sample::local(
            self.curve.at(asked.value * self.scale),
            asked.slope * self.scale * steepest,
            asked.radius,
        )
    }

    /// For an endless field.
    pub(super) fn held(&self, grading: Grading, spacing: Sym) -> Option<Self> {
        let asked = grading.bounded(&self.asked, spacing)?;
        Some(Self { asked, scale: self.scale, curve: self.curve.clone(), settled: None })
    }

    pub(super) fn jumps(&self) -> bool {
        self.asked.jumps()
    }

    pub(super) fn is_smooth(&self) -> bool {
        self.asked.is_rounded()
    }

    /// The lowest and highest level.
    pub(super) fn range(&self) -> [Sym; 2] {
        [self.asked.overall.low, self.asked.overall.high]
            .map(|asked| self.curve.at(asked * self.scale))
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

/// The angles, of period 2π, at a point of a lattice.
pub(super) fn angles(point: Point<Sym>, cell: Sym) -> V3<Sym> {
    point.map(|coordinate| (coordinate * (Sym::from(std::f64::consts::TAU) / cell)).angle())
}
