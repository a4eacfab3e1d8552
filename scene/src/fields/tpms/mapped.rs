//! Minimal surfaces whose cells are graded in size, or laid around an axis.

use super::{Waves, with_gradient};
use crate::check::*;
use crate::description;
use crate::error::Result;
use crate::fields::curve::{Curve, GradedLevel, angles, check_range};
use crate::fields::layout::MappedCells;
use crate::fields::map::MapBounds;
use crate::fields::{Context, Field};
use crate::formula::Bounded;
use msgeo_graph::{self as graph, Sym};
use sdf_core::march::SafeStep;
use sdf_core::{Point, Real, Sample, V3};
use std::f64::consts::{PI, TAU};

/// A step covers at most this much of a cell, so the speed through the lattice changes little.
const LONGEST_STEP: f64 = 0.4;

pub(super) struct MappedTpms {
    pub(super) waves: Waves,
    pub(super) cells: MappedCells,
    pub(super) wall: Wall,
}

pub(super) enum Wall {
    Level(GradedLevel),
    /// A wall of uniform thickness. The face of one that is x cells thick is where |level| /
    /// |gradient| is x (1 + `swelling` x²) / 2 cells, for x up to `thickest`.
    Even {
        thickness: Bounded,
        swelling: f64,
        thickest: f64,
    },
}

impl Wall {
    /// A wall of uniform thickness. `curve` is the calibration for such a wall in regular cells.
    pub(super) fn even(
        entry: &At<description::Formula>,
        curve: &Curve,
        cells: &MappedCells,
        context: Context,
    ) -> Result<Self> {
        let (thickness, knots) = (context.bounded(entry)?, curve.knots());
        if !cells.cell.has_no_kinks() {
            return Err(entry.fault(
                "a wall cannot be kept even where the cells' grading has a corner",
                "give `density`, or grade `cell` without abs, min, max, clamp or depth",
            ));
        }
        let thickest = knots[knots.len() - 1][0];
        if !context.region.open {
            context.try_in_domain(|domain| {
                let [thinnest, _] = thickness.formula.sampled_range(domain);
                let [_, most] =
                    (thickness.formula.clone() / cells.cell.formula.clone()).sampled_range(domain);
                let cell = cells.cell.formula.sampled_range(domain)[0];
                check_range(entry, [thinnest, most * cell], [cell * knots[0][0], cell * thickest])
            })?;
        }
        let fit = |power: i32, of: &dyn Fn(f64, f64) -> f64| {
            knots.iter().map(|&[x, level]| x.powi(power) * of(x, level)).sum::<f64>()
        };
        let swelling = fit(2, &|x, level| level / (PI * x) - 1.0) / fit(4, &|_, _| 1.0);
        Ok(Self::Even { thickness, swelling, thickest })
    }
}

impl MappedTpms {
    fn angles(&self, point: Point<Sym>) -> V3<Sym> {
        angles(self.cells.map.image(point), 1.0.into())
    }

    fn level(&self, point: Point<Sym>) -> Sym {
        self.waves.surface.level(self.angles(point))
    }

    /// The level that bounds the solid.
    fn limit(&self, point: Point<Sym>) -> Sample<Sym> {
        let (thickness, swelling, thickest) = match &self.wall {
            Wall::Level(level) => return level.sample(point),
            Wall::Even { thickness, swelling, thickest } => (thickness, *swelling, *thickest),
        };
        // The ratio of the level's gradient in space to its gradient in the lattice gives the size
        // of the cells across the wall.
        let (own, most) = (thickness.sample(point), thickness.overall.high);
        let plain = own.value * 0.5 * graph::gradient(point, |point| self.level(point)).1.length();
        let steepness = with_gradient(self.waves.surface, self.angles(point)).1.length();
        let across = (plain / (steepness.max(1e-9) * PI)).min(thickest);

        let MapBounds { stretch, curvature: bend, radius } = self.cells.map.local_bound(point);
        let (Waves { slope, curvature, .. }, rate) = (self.waves, stretch * TAU);
        let of_plain = (most * (rate.square() * curvature + bend * (TAU * slope))
            + own.slope * rate * slope)
            * 0.5;
        let widest = (most * stretch).min(thickest);
        let swell = widest.square() * swelling.abs();
        let bound = of_plain * (swell * 3.0 + 1.0) + swell * widest * rate * (TAU * curvature);
        Sample::local(plain * (across.square() * swelling + 1.0), bound, radius.min(own.radius))
    }
}

impl Field for MappedTpms {
    fn sample(&self, point: Point<Sym>) -> Sample<Sym> {
        let (MapBounds { stretch, radius, .. }, slope) =
            (self.cells.map.local_bound(point), TAU * self.waves.slope);
        let wave = Sample::local(self.level(point), stretch * slope, radius);
        self.waves.sample(wave, self.limit(point)).times(self.cells.cell.overall.high / slope)
    }

    fn feature_size(&self) -> Sym {
        self.cells.typical * 0.25
    }

    fn is_smooth(&self) -> bool {
        self.cells.map.is_smooth()
            && match &self.wall {
                Wall::Level(level) => level.is_smooth(),
                Wall::Even { thickness, .. } => thickness.has_no_kinks(),
            }
    }

    fn step_holds_backwards(&self) -> bool {
        !self.cells.map.is_smooth()
    }

    fn safe_step(&self, point: Point<Sym>, direction: V3<Sym>) -> SafeStep<Sym> {
        let Some(warped) = self.cells.map.warp_ray(point, direction) else {
            return SafeStep::of_distance(self.sample(point).distance);
        };
        let ([wave], [rate]) = graph::along(point, direction, |point| [self.level(point)]);
        let speed = warped.velocity.length();
        let radius = warped.radius.min(speed.max(1e-18).recip() * LONGEST_STEP);
        let fastest = (speed + warped.curvature * radius).min(warped.stretch) * TAU;
        let curvature =
            fastest.square() * self.waves.curvature + warped.curvature * (TAU * self.waves.slope);
        let limit = self.limit(point);
        self.waves.safe_step(
            [wave, rate, curvature],
            Sample::local(limit.value, limit.slope, limit.radius.min(radius)),
        )
    }
}
