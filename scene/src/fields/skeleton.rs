//! Strut lattices and foams: everything within some distance of a skeleton.

use super::curve::{Curve, Graded, PROBES, survey_with};
use super::layout::{self, Layout, Mapped};
use super::library::not_periodic;
use super::{Context, Field, SharedField};
use crate::check::*;
use crate::description;
use crate::disk_cache;
use crate::error::{Problem, Result};
use crate::formula::Grading;
use msgeo_graph::Sym;
use sdf_core::foam::Foam;
use sdf_core::march::Stride;
use sdf_core::strut::Lattice;
use sdf_core::{Point, Real, Sample, V3};
use std::rc::Rc;

#[derive(Clone, Copy)]
enum Skeleton {
    Struts(Lattice),
    Foam(Foam<Sym>),
}

impl Skeleton {
    /// In cells.
    fn distance(self, point: Point<Sym>, cell: Sym) -> Sym {
        let (base, point) = point.in_grid(V3::splat(cell));
        match self {
            Self::Struts(lattice) => lattice.distance(point),
            Self::Foam(foam) => foam.gap(base, point),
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
        self.cell * feature_in_cells(&self.radius)
    }

    fn spacing(&self) -> Sym {
        self.cell
    }

    fn endless(&self, grading: Grading) -> Option<SharedField> {
        Some(Rc::new(Self { radius: self.radius.held(grading, self.cell)?, ..*self }))
    }

    fn strides_both_ways(&self) -> bool {
        matches!(self.skeleton, Skeleton::Struts(_))
    }

    fn stride(&self, point: Point<Sym>, direction: V3<Sym>) -> Stride<Sym> {
        let Skeleton::Foam(foam) = self.skeleton else {
            return Stride::of_distance(self.sample(point).distance);
        };
        let radius = self.radius.sample(point);
        let graded = (radius.slope.known() != Some(0.0) || self.radius.jumps())
            .then(|| [radius.slope * self.cell, radius.radius / self.cell]);
        let mut stride =
            foam.stride(point.in_grid(V3::splat(self.cell)), direction, radius.value, graded);
        (stride.value, stride.ahead) = (stride.value * self.cell, stride.ahead * self.cell);
        stride
    }

    fn steps_before_pause(&self) -> u32 {
        if self.strides_both_ways() { super::LONGEST_STRETCH } else { 3 }
    }
}

struct MappedStruts {
    lattice: Lattice,
    cells: Mapped,
    /// In cells.
    radius: Graded,
}

impl Field for MappedStruts {
    fn sample(&self, point: Point<Sym>) -> Sample<Sym> {
        let (stretch, _, radius) = self.cells.map.survey(point);
        let distance =
            Skeleton::Struts(self.lattice).distance(self.cells.map.image(point), 1.0.into());
        Sample::local(distance, stretch, radius)
            .plus(self.radius.sample(point).complement())
            .times(self.cells.cell.overall.high)
    }

    fn feature_size(&self) -> Sym {
        self.cells.typical * feature_in_cells(&self.radius)
    }
}

fn feature_in_cells(radius: &Graded) -> Sym {
    (radius.range()[0] * 8.0).clamp(0.05, 0.5)
}

/// The radius in cells. `anew` makes the skeleton in a graph of its own, for measuring, and gives
/// a name that tells it from others, and how many points to measure in a cube of how many cells.
fn radius<F: Fn() -> Skeleton>(
    asked: &At<description::Formula>,
    cell: Sym,
    context: Context,
    anew: impl FnOnce() -> (String, (usize, f64), F),
) -> Result<Graded> {
    if asked.name() != "density" {
        return Graded::new(asked, cell, &Curve::through(&[[0.0; 2], [1.0, 0.5]]), context);
    }
    let (name, (probes, side), make) = anew();
    let measure = || {
        let distances = survey_with(probes, side, |point| [make().distance(point, 1.0.into())]);
        Ok::<_, Problem>(Curve::of_quantiles(distances.into_flattened()))
    };
    let curve = context
        .scope
        .cache
        .get_or_compute(name.clone(), || disk_cache::get_or_compute(&[name.as_bytes()], measure))?;
    Graded::new(asked, 1.0.into(), &curve, context)
}

pub(super) fn struts(table: &At<description::Struts>, context: Context) -> Result<SharedField> {
    let lattice = *table.lattice().value;
    let asked =
        one_of(table, "struts", &[("density", table.density()), ("thickness", table.thickness())])?;
    let radius = |cell| {
        radius(&asked, cell, context, || {
            (format!("{lattice:?}"), (PROBES, 1.0), || Skeleton::Struts(lattice))
        })
    };
    Ok(match Layout::new(&table.cell(), &table.coordinates(), table.around(), context)? {
        Layout::Even(cell) => {
            Rc::new(Thickened { skeleton: Skeleton::Struts(lattice), cell, radius: radius(cell)? })
        }
        Layout::Mapped(_) if asked.name() != "density" => {
            return Err(layout::uneven_struts(&asked));
        }
        Layout::Mapped(cells) => {
            Rc::new(MappedStruts { lattice, radius: radius(cells.typical)?, cells: *cells })
        }
    })
}

pub(super) fn foam(table: &At<description::Foam>, context: Context) -> Result<SharedField> {
    let (jitter, open) = (table.jitter().within(0.0, 1.0)?, *table.open().value);
    let asked =
        one_of(table, "foam", &[("density", table.density()), ("thickness", table.thickness())])?;
    let (seed, cell) = (table.seed().any()?, context.cell(&table.cell())?);
    let period = table.period().map(|period| context.cells_in(&period, cell, 1)).transpose()?;
    if period.is_some() && asked.formula()?.uniform().is_none() {
        return Err(not_periodic(&asked));
    }
    let radius = radius(&asked, cell, context, || {
        // A tile's own density can be some way from that of all foams.
        let (jitter, seed) = (context.scope.freeze(jitter), period.map_or(0, |_| seed));
        // Even points measure a foam no better than random ones.
        let survey = (8 * PROBES, period.map_or(41.0, f64::from));
        let make = move || Skeleton::Foam(Foam::new(jitter.into(), seed, open, period));
        (format!("foam {jitter} {open} {seed} {period:?}"), survey, make)
    })?;
    Ok(Rc::new(Thickened {
        skeleton: Skeleton::Foam(Foam::new(jitter, seed, open, period)),
        cell,
        radius: if asked.name() == "density" { radius.shareable() } else { radius },
    }))
}
