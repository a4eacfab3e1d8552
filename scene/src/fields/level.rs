//! Fields that are the level set of a formula.

use super::{Context, Field, Shared};
use crate::error::Result;
use crate::formula::{Bounded, Formula, Grading, Pieces, Unary};
use crate::graph::Sym;
use crate::read::spec::{Kind, Spec, VECTOR, need, with};
use crate::read::{Region, Scope, Table};
use sdf_core::march::Stride;
use sdf_core::{Point, Real, Sample, V3};
use std::f64::consts::PI;
use std::rc::Rc;

pub(super) static EXPR: Spec = Spec {
    name: "expr",
    doc: "Any level set: solid where the formula is negative.",
    keys: &[need("formula", Kind::Formula, "A formula of `x`, `y` and `z`.")],
};

static WAVE: Spec = Spec {
    name: "wave",
    doc: "`sin(frequency · p + phase)^power`.",
    keys: &[
        need("frequency", VECTOR, "Radians for each unit along x, y and z."),
        with("phase", Kind::Number, "0", "In radians; `\"pi/2\"` makes a cosine."),
        with("power", Kind::Whole, "1", "From 1 to 16."),
    ],
};

static TERM: Spec = Spec {
    name: "term",
    doc: "A product of waves.",
    keys: &[
        need("waves", Kind::List(&Kind::Table(&WAVE)), "The factors."),
        with("amplitude", Kind::Formula, "1", "Multiplies them."),
    ],
};

pub(super) static PERIODIC: Spec = Spec {
    name: "periodic",
    doc: "A sum of products of sines, solid where it is below `level`.",
    keys: &[
        need("terms", Kind::List(&Kind::Table(&TERM)), "The terms of the sum."),
        with("level", Kind::Formula, "0", "Subtracted from the sum."),
    ],
};

pub(super) static SINE_SPHERES: Spec = Spec {
    name: "sine_spheres",
    doc: "Rounded grains on a cubic lattice, where `sin²(πx/cell)` and its twins in y and z sum \
          to less than `level`.",
    keys: &[
        need("cell", Kind::Number, "The spacing."),
        with("level", Kind::Formula, "0.5", "The grains touch at 1, and fill all space at 3."),
    ],
};

struct Level {
    whole: Bounded,
    /// Set if the formula has corners between pieces that are quicker to step along.
    pieces: Option<Pieces<Bounded>>,
    grain: Sym,
}

fn smooth_pieces(whole: &Bounded, scope: &Scope) -> Option<Pieces<Bounded>> {
    fn bound_each(
        pieces: Pieces<Formula>,
        region: Region,
        scope: &Scope,
    ) -> Option<Pieces<Bounded>> {
        let each = |pieces: Box<_>| bound_each(*pieces, region, scope).map(Box::new);
        match pieces {
            Pieces::One(piece) => Bounded::new(piece, region, scope)
                .ok()
                .filter(|piece| piece.smooth)
                .map(Pieces::One),
            Pieces::Min(a, b) => Some(Pieces::Min(each(a)?, each(b)?)),
            Pieces::Max(a, b) => Some(Pieces::Max(each(a)?, each(b)?)),
        }
    }
    if whole.smooth {
        None
    } else {
        bound_each(whole.formula.pieces(2, scope), whole.region, scope)
    }
}

fn level(formula: Formula, context: Context) -> Result<Shared> {
    let whole = Bounded::new(formula, context.region, context.scope)?;
    let pieces = smooth_pieces(&whole, context.scope);
    let (bound, size) = (whole.overall, context.region.size());
    if !context.region.open && bound.low.now() >= 0.0 {
        context.scope.warn(
            "a formula is never negative in its object, so it has no inside; write a - b, not a < \
             b"
            .into(),
        );
    }
    let depth = Sym::select(bound.low.lt(0.0), -bound.low * 4.0, bound.high - bound.low)
        .min(bound.high - bound.low);
    let across = Sym::select(bound.slope.gt(0.0), depth / bound.slope.max(1e-18), size);
    let coarse = size.min(whole.wavelength);
    Ok(Rc::new(Level { grain: across.clamp(coarse * 0.02, coarse), whole, pieces }))
}

impl Field for Level {
    fn sample(&self, point: Point<Sym>) -> Sample<Sym> {
        self.whole.sample(point)
    }

    fn grain(&self) -> Sym {
        self.grain
    }

    fn spacing(&self) -> Sym {
        self.whole.wavelength
    }

    fn endless(&self, grading: Grading) -> Option<Shared> {
        let whole = grading.bounded(&self.whole, self.spacing())?;
        Some(Rc::new(Self {
            pieces: smooth_pieces(&whole, grading.scope),
            whole,
            grain: self.grain,
        }))
    }

    fn strides_both_ways(&self) -> bool {
        !self.whole.smooth && self.pieces.is_none()
    }

    fn stride(&self, point: Point<Sym>, direction: V3<Sym>) -> Stride<Sym> {
        fn of(pieces: &Pieces<Bounded>, point: Point<Sym>, direction: V3<Sym>) -> Stride<Sym> {
            match pieces {
                Pieces::One(piece) => piece.stride(point, direction),
                Pieces::Min(a, b) => of(a, point, direction).union(of(b, point, direction)),
                Pieces::Max(a, b) => of(a, point, direction).intersection(of(b, point, direction)),
            }
        }
        self.pieces.as_ref().map_or_else(
            || self.whole.stride(point, direction),
            |pieces| of(pieces, point, direction),
        )
    }

    fn normal(&self, point: Point<Sym>) -> V3<Sym> {
        self.whole.normal(point, self.grain * (4.0 * super::MIN_STEP))
    }
}

pub(super) fn read_expr(table: &Table, context: Context) -> Result<Shared> {
    let entry = table.get("formula")?;
    level(entry.formula()?, context).map_err(|problem| entry.locate(problem))
}

pub(super) fn read_periodic(table: &Table, context: Context) -> Result<Shared> {
    let terms = table.get("terms")?.several(|term| {
        let term = term.table(&TERM)?;
        let waves = term.get("waves")?.several(|wave| {
            let wave = wave.table(&WAVE)?;
            let angle = Formula::dot(&Formula::axes(), wave.get("frequency")?.vector()?)
                + wave.get("phase")?.number()?;
            Ok(angle.apply(Unary::Sin).powi(wave.get("power")?.whole(1, 16)? as i32))
        })?;
        Ok(waves
            .into_iter()
            .fold(term.get("amplitude")?.formula()?, |product, wave| product * wave))
    })?;
    level(Formula::sum(&terms) - table.get("level")?.formula()?, context)
}

pub(super) fn read_sine_spheres(table: &Table, context: Context) -> Result<Shared> {
    let frequency = Sym::from(PI) / context.cell(table, "cell")?;
    // As (1 - cos 2u) / 2, whose bounds are half those of a square.
    let cosines = Formula::axes().map(|axis| (axis * (frequency * 2.0)).apply(Unary::Cos));
    level(
        (Formula::sum(&cosines) * -0.5 + 1.5 - table.get("level")?.formula()?) / frequency,
        context,
    )
}
