//! Strut lattices and foams: everything within some distance of a skeleton.

use super::curve::{Curve, Graded, PROBES, survey_with};
use super::{Context, Field, Shared};
use crate::error::Result;
use crate::formula::Grading;
use crate::graph::Sym;
use crate::read::Table;
use crate::read::spec::{Key, Kind, Spec, maybe, names, need, with};
use sdf_core::strut::Lattice;
use sdf_core::{Point, Real, Sample, V3, foam};
use std::rc::Rc;

const DENSITY: Key = maybe("density", Kind::Formula, "The solid's share of the volume.");

pub(super) static STRUTS: Spec = Spec {
    name: "struts",
    doc: "A lattice of round struts. Give `density` or `thickness`.",
    keys: &[
        need("lattice", Kind::Choice(|| names(Lattice::NAMED)), "Which unit cell."),
        need("cell", Kind::Number, "The period."),
        DENSITY,
        maybe("thickness", Kind::Formula, "The struts' diameter."),
    ],
};

pub(super) static FOAM: Spec = Spec {
    name: "foam",
    doc: "A Voronoi foam. Give `density` or `thickness`.",
    keys: &[
        need("cell", Kind::Number, "There is one pore for each cube of this side."),
        DENSITY,
        maybe("thickness", Kind::Formula, "A wall at its middle; it thickens towards its edges."),
        with("open", Kind::Flag, "false", "Keeps only the struts where walls meet."),
        with("jitter", Kind::Number, "0.9", "From 0, cubic pores, to 1."),
        with("seed", Kind::Whole, "0", "Picks the arrangement."),
    ],
};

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

    fn grain(&self) -> Sym {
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
    table: &Table,
    context: Context,
    skeleton: Skeleton,
    anew: impl FnOnce() -> (String, Box<dyn Fn() -> Skeleton>),
) -> Result<Shared> {
    let cell = context.cell(table, "cell")?;
    let asked = table.one_of(&["density", "thickness"])?;
    let radius = if &*asked.key == "density" {
        let (name, make) = anew();
        // A foam never repeats, so even points measure it no better than random ones.
        let (probes, side) = if matches!(skeleton, Skeleton::Struts(_)) {
            (PROBES, 1.0)
        } else {
            (8 * PROBES, 41.0)
        };
        let measure = || {
            Ok(Curve::of_quantiles(
                survey_with(probes, side, |point| [make().distance(point, 1.0.into())])
                    .into_flattened(),
            ))
        };
        Graded::read(&asked, 1.0.into(), &*context.scope.memory.recall(name, measure)?, context)?
    } else {
        Graded::read(&asked, cell, &Curve(vec![[0.0; 2], [1.0, 0.5]]), context)?
    };
    Ok(Rc::new(Thickened { skeleton, cell, radius }))
}

pub(super) fn read_struts(table: &Table, context: Context) -> Result<Shared> {
    let lattice = table.get("lattice")?.choice(Lattice::NAMED)?;
    thicken(table, context, Skeleton::Struts(lattice), || {
        (format!("{lattice:?}"), Box::new(move || Skeleton::Struts(lattice)))
    })
}

pub(super) fn read_foam(table: &Table, context: Context) -> Result<Shared> {
    let (jitter, open) = (table.get("jitter")?.within(0.0, 1.0)?, table.get("open")?.flag()?);
    thicken(table, context, Skeleton::Foam { jitter, seed: table.seed()?, open }, || {
        let jitter = context.scope.freeze(jitter);
        (
            format!("foam {jitter} {open}"),
            Box::new(move || Skeleton::Foam { jitter: jitter.into(), seed: 0, open }),
        )
    })
}
