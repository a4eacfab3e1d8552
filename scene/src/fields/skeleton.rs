//! Strut lattices and foams: everything within some distance of a skeleton.

use super::curve::{Curve, Graded, PROBES, survey_with};
use super::{Context, Field, Shared};
use crate::check::{At, one_of};
use crate::description;
use crate::error::{Problem, Result};
use crate::formula::Grading;
use msgeo_graph::Sym;
use sdf_core::strut::Lattice;
use sdf_core::{Point, Real, Sample, V3, foam};
use std::rc::Rc;

#[derive(Clone, Copy)]
enum Skeleton {
    Struts(Lattice),
    Foam { jitter: Sym, seed: u32, open: bool },
}

impl Skeleton {
    /// In cells.
    fn distance(self, point: Point<Sym>, cell: Sym) -> Sym {
        let (base, point) = point.in_grid(V3::splat(cell));
        match self {
            Self::Struts(lattice) => lattice.distance(point),
            Self::Foam { jitter, seed, open } => foam::gap(base, point, jitter, seed, open),
        }
    }
}

struct Thickened {
    skeleton: Skeleton,
    cell: Sym,
    /// In cells.
    radius: Graded,
}

impl Field for Thickened {
    fn sample(&self, point: Point<Sym>) -> Sample<Sym> {
        let distance = Sample::exact(self.skeleton.distance(point, self.cell) * self.cell);
        distance.plus(self.radius.sample(point).times(self.cell).complement())
    }

    fn feature_size(&self) -> Sym {
        self.cell * (self.radius.range()[0] * 8.0).clamp(0.05, 0.5)
    }

    fn spacing(&self) -> Sym {
        self.cell
    }

    fn endless(&self, grading: Grading) -> Option<Shared> {
        Some(Rc::new(Self { radius: self.radius.held(grading, self.cell)?, ..*self }))
    }
}

/// `anew` makes the skeleton in a graph of its own, for measuring; `name` tells it from others.
fn thicken(
    cell: &At<description::Number>,
    asked: At<description::Formula>,
    context: Context,
    skeleton: Skeleton,
    anew: impl FnOnce() -> (String, Box<dyn Fn() -> Skeleton>),
) -> Result<Shared> {
    let cell = context.cell(cell)?;
    let radius = if asked.name() == "density" {
        let (name, make) = anew();
        // A foam never repeats, so even points measure it no better than random ones.
        let (probes, side) = if matches!(skeleton, Skeleton::Struts(_)) {
            (PROBES, 1.0)
        } else {
            (8 * PROBES, 41.0)
        };
        let measure = || {
            Ok::<_, Problem>(Curve::of_quantiles(
                survey_with(probes, side, |point| [make().distance(point, 1.0.into())])
                    .into_flattened(),
            ))
        };
        Graded::new(&asked, 1.0.into(), &*context.scope.memory.recall(name, measure)?, context)?
    } else {
        Graded::new(&asked, cell, &Curve::through(&[[0.0; 2], [1.0, 0.5]]), context)?
    };
    Ok(Rc::new(Thickened { skeleton, cell, radius }))
}

pub(super) fn struts(table: &At<description::Struts>, context: Context) -> Result<Shared> {
    let lattice = *table.lattice().value;
    let asked =
        one_of(table, "struts", &[("density", table.density()), ("thickness", table.thickness())])?;
    thicken(&table.cell(), asked, context, Skeleton::Struts(lattice), || {
        (format!("{lattice:?}"), Box::new(move || Skeleton::Struts(lattice)))
    })
}

pub(super) fn foam(table: &At<description::Foam>, context: Context) -> Result<Shared> {
    let (jitter, open) = (table.jitter().within(0.0, 1.0)?, *table.open().value);
    let asked =
        one_of(table, "foam", &[("density", table.density()), ("thickness", table.thickness())])?;
    thicken(
        &table.cell(),
        asked,
        context,
        Skeleton::Foam { jitter, seed: table.seed().any()?, open },
        || {
            let jitter = context.scope.freeze(jitter);
            (
                format!("foam {jitter} {open}"),
                Box::new(move || Skeleton::Foam { jitter: jitter.into(), seed: 0, open }),
            )
        },
    )
}
