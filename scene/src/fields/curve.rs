//! Measured curves that turn what a user asks for, such as a density, into a field's level.

use super::Context;
use crate::error::{Result, brief};
use crate::formula::{Bounded, Grading};
use crate::graph::{self, Kernel, Sym};
use crate::read::Entry;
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
pub(super) struct Curve(pub(super) Vec<[f64; 2]>);

impl Curve {
    /// From the share of the values that lie below a level, to that level.
    pub(super) fn of_quantiles(mut values: Vec<f64>) -> Self {
        const KNOTS: usize = 1000;
        values.sort_unstable_by(f64::total_cmp);
        let knot = |k: usize| [k as f64 / KNOTS as f64, values[k * values.len() / KNOTS]];
        Self((5..=KNOTS - 5).map(knot).collect())
    }

    /// The fewest knots that cover `low` to `high`, with an error in x of about 0.15 %.
    fn thinned(&self, low: f64, high: f64) -> Self {
        let first =
            self.0.iter().rposition(|knot| knot[0] <= low).unwrap_or(0).min(self.0.len() - 2);
        let last = self
            .0
            .iter()
            .position(|knot| knot[0] >= high)
            .unwrap_or(self.0.len() - 1)
            .max(first + 1);
        let straight = |from: usize, to: usize| {
            let ([x0, y0], [x1, y1]) = (self.0[from], self.0[to]);
            self.0[from..to].iter().all(|[x, y]| {
                (x0 + (y - y0) * (x1 - x0) / (y1 - y0) - x).abs()
                    <= (0.0015 * x).max(3e-4 * (x1 - x0).min(1.0))
            })
        };
        let (mut kept, mut from) = (vec![self.0[first]], first);
        while from < last {
            from = (from + 2..=last).rfind(|&to| straight(from, to)).unwrap_or(from + 1);
            kept.push(self.0[from]);
        }
        Self(kept)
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

/// A level that follows a formula through a curve.
pub(super) struct Graded {
    asked: Bounded,
    scale: Sym,
    curve: Curve,
}

impl Graded {
    /// Reads a number or formula, which is `unit` times the curve's x.
    pub(super) fn read(entry: &Entry, unit: Sym, curve: &Curve, context: Context) -> Result<Self> {
        let asked = context.bounded(entry)?;
        let (least, most) =
            (curve.0[0][0] * unit.now(), curve.0[curve.0.len() - 1][0] * unit.now());
        // Intervals overestimate, so only values that the formula really takes are refused.
        let seen = asked.formula.sampled_range(context.region).map(Sym::now);
        if let Some(value) =
            seen.into_iter().find(|value| *value < least * 0.999_999 || *value > most * 1.000_001)
            && (!context.region.open || asked.formula.uniform().is_some())
        {
            let help = format!(
                "this structure can have {} to {}; keep it within those",
                brief(least),
                brief(most)
            );
            return Err(
                entry.fault(format!("a {} of {} cannot be reached", entry.key, brief(value)), help)
            );
        }
        // The same knots serve every region, so that the geometry does not depend on it.
        let curve = curve.thinned(0.0, f64::MAX);
        let (low, high) = (
            -context.scope.most(-asked.overall.low / unit),
            context.scope.most(asked.overall.high / unit),
        );
        let needed = |index: &usize| {
            curve.0.get(index + 1).is_none_or(|next| next[0] >= low)
                && (*index == 0 || curve.0[index - 1][0] <= high)
        };
        let curve = match asked.formula.uniform().is_some() || context.region.open {
            true => curve,
            false => Curve((0..curve.0.len()).filter(needed).map(|index| curve.0[index]).collect()),
        };
        Ok(Self { asked, scale: unit.recip(), curve })
    }

    pub(super) fn sample(&self, point: Point<Sym>) -> Sample<Sym> {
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
        Some(Self { asked, scale: self.scale, curve: self.curve.clone() })
    }

    /// The lowest and highest level.
    pub(super) fn range(&self) -> [Sym; 2] {
        [self.asked.overall.low, self.asked.overall.high]
            .map(|asked| self.curve.at(asked * self.scale))
    }
}

/// The angles, of period 2π, at a point of a lattice.
pub(super) fn angles(point: Point<Sym>, cell: Sym) -> V3<Sym> {
    point.map(|coordinate| (coordinate * (Sym::from(std::f64::consts::TAU) / cell)).angle())
}
