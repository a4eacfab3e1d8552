//! Fields that are the level set of a formula.

use super::{Context, Field, SharedField};
use crate::check::*;
use crate::description;
use crate::error::Result;
use crate::formula::{Bounded, Formula, Grading, Pieces, Unary};
use crate::region::Region;
use crate::scope::Scope;
use msgeo_diagnostic::Diagnostic;
use msgeo_graph::{Sym, SymMask};
use sdf_core::march::SafeStep;
use sdf_core::{Point, Real, Sample, V3};
use std::f64::consts::PI;
use std::rc::Rc;

struct Level {
    whole: Bounded,
    /// Set if the formula has kinks, and the smooth pieces between them allow longer steps.
    pieces: Option<Pieces<Bounded>>,
    feature_size: Sym,
}

fn smooth_pieces(whole: &Bounded, scope: &Scope) -> Option<Pieces<Bounded>> {
    fn bound_each(
        pieces: Pieces<Formula>,
        whole: &Bounded,
        scope: &Scope,
    ) -> Option<Pieces<Bounded>> {
        let each = |pieces: Box<_>| bound_each(*pieces, whole, scope).map(Box::new);
        // Near a pole, even one smooth piece saves many steps.
        let is_quick = |piece: &Bounded| piece.smooth || (whole.has_poles() && !whole.jumps());
        match pieces {
            Pieces::One(piece) => {
                Bounded::new(piece, &whole.domain, scope).ok().filter(is_quick).map(Pieces::One)
            }
            Pieces::Min(a, b) => Some(Pieces::Min(each(a)?, each(b)?)),
            Pieces::Max(a, b) => Some(Pieces::Max(each(a)?, each(b)?)),
        }
    }
    if whole.smooth { None } else { bound_each(whole.formula.pieces(2, scope), whole, scope) }
}

fn level(formula: Formula, context: Context) -> Result<SharedField> {
    let whole =
        context.try_in_domain(|domain| Bounded::new(formula.clone(), domain, context.scope))?;
    formula.periods().into_iter().for_each(|sides| context.may_repeat_after(sides));
    let pieces = smooth_pieces(&whole, context.scope);
    let (bound, size) = (whole.overall, context.region.size());
    if !context.region.open && !bound.low.lt(0.0).now() {
        let message = "a formula is never negative in its object, so it has no inside";
        context
            .scope
            .warn(Diagnostic::new("empty_field", message).remedy("write a - b, not a < b"));
    }
    let depth = Sym::select(bound.low.lt(0.0), -bound.low * 4.0, bound.high - bound.low)
        .min(bound.high - bound.low);
    let across = Sym::select(bound.slope.gt(0.0), depth / bound.slope.max(1e-18), size);
    let coarse = size.min(whole.wavelength);
    Ok(Rc::new(Level { feature_size: across.clamp(coarse * 0.02, coarse), whole, pieces }))
}

impl Field for Level {
    fn sample(&self, point: Point<Sym>) -> Sample<Sym> {
        self.whole.sample(point)
    }

    fn feature_size(&self) -> Sym {
        self.feature_size
    }

    fn spacing(&self) -> Sym {
        self.whole.wavelength
    }

    fn endless(&self, grading: Grading) -> Option<SharedField> {
        let whole = grading.bounded(&self.whole, self.spacing())?;
        Some(Rc::new(Self {
            pieces: smooth_pieces(&whole, grading.scope),
            whole,
            feature_size: self.feature_size,
        }))
    }

    fn is_smooth(&self) -> bool {
        self.whole.smooth
    }

    fn is_vacant(&self, within: Region) -> SymMask {
        let bound = self.whole.formula.bound_within(within);
        bound.low.gt(0.0) | bound.high.lt(0.0) | super::is_far_from(self, within)
    }

    fn step_holds_backwards(&self) -> bool {
        self.whole.step_holds_backwards() && self.pieces.is_none()
    }

    fn safe_step(&self, point: Point<Sym>, direction: V3<Sym>) -> SafeStep<Sym> {
        fn of(pieces: &Pieces<Bounded>, point: Point<Sym>, direction: V3<Sym>) -> SafeStep<Sym> {
            match pieces {
                Pieces::One(piece) => piece.safe_step(point, direction),
                Pieces::Min(a, b) => of(a, point, direction).union(of(b, point, direction)),
                Pieces::Max(a, b) => of(a, point, direction).intersection(of(b, point, direction)),
            }
        }
        self.pieces.as_ref().map_or_else(
            || self.whole.safe_step(point, direction),
            |pieces| of(pieces, point, direction),
        )
    }

    fn normal(&self, point: Point<Sym>) -> V3<Sym> {
        self.whole.normal(point, self.feature_size * (4.0 * super::MIN_STEP))
    }
}

pub(super) fn expr(table: &At<description::Expr>, context: Context) -> Result<SharedField> {
    let entry = table.formula();
    level(entry.formula()?, context).map_err(|problem| entry.locate(problem))
}

pub(super) fn periodic(table: &At<description::Periodic>, context: Context) -> Result<SharedField> {
    let terms = table.terms().several(|term| {
        let waves = term.waves().several(|wave| {
            let angle = Formula::dot(&Formula::axes(), wave.frequency().vector()?)
                + wave.phase().number()?;
            Ok(angle.apply(Unary::Sin).powi(wave.power().whole(1, 16)? as i32))
        })?;
        Ok(waves.into_iter().fold(term.amplitude().formula()?, |product, wave| product * wave))
    })?;
    level(Formula::sum(&terms) - table.level().formula()?, context)
}

pub(super) fn sine_spheres(
    table: &At<description::SineSpheres>,
    context: Context,
) -> Result<SharedField> {
    let frequency = Sym::from(PI) / context.cell(&table.cell())?;
    // sin² u is written as (1 - cos 2u) / 2, whose derivatives' bounds are half those of a square.
    let cosines = Formula::axes().map(|axis| (axis * (frequency * 2.0)).apply(Unary::Cos));
    level((Formula::sum(&cosines) * -0.5 + 1.5 - table.level().formula()?) / frequency, context)
}
