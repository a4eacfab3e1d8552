//! Strut lattices and foams: everything within some distance of a skeleton.

use super::curve::{Curve, GradedLevel, PROBES, sample_cube_with};
use super::layout::{self, CellLayout, MappedCells};
use super::library::not_periodic;
use super::map::MapBounds;
use super::{Context, Field, SharedField};
use crate::check::*;
use crate::description;
use crate::disk_cache;
use crate::error::{Problem, Result};
use crate::formula::Grading;
use msgeo_graph::Sym;
use sdf_core::foam::Foam;
use sdf_core::march::SafeStep;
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
    radius: GradedLevel,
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
        Some(Rc::new(Self {
            radius: self.radius.with_constant_grading(grading, self.cell)?,
            ..*self
        }))
    }

    fn step_holds_backwards(&self) -> bool {
        matches!(self.skeleton, Skeleton::Struts(_))
    }

    fn safe_step(&self, point: Point<Sym>, direction: V3<Sym>) -> SafeStep<Sym> {
        let Skeleton::Foam(foam) = self.skeleton else {
            return SafeStep::of_distance(self.sample(point).distance);
        };
        let radius = self.radius.sample(point);
        let graded = (radius.slope.known() != Some(0.0) || self.radius.jumps())
            .then(|| [radius.slope * self.cell, radius.radius / self.cell]);
        let mut step =
            foam.stride(point.in_grid(V3::splat(self.cell)), direction, radius.value, graded);
        (step.value, step.ahead) = (step.value * self.cell, step.ahead * self.cell);
        step
    }

    fn steps_before_pause(&self) -> u32 {
        if self.step_holds_backwards() { super::DEFAULT_STEPS_BEFORE_PAUSE } else { 3 }
    }
}

struct MappedStruts {
    lattice: Lattice,
    cells: MappedCells,
    /// In cells.
    radius: GradedLevel,
}

impl Field for MappedStruts {
    fn sample(&self, point: Point<Sym>) -> Sample<Sym> {
        let MapBounds { stretch, radius, .. } = self.cells.map.local_bound(point);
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

fn feature_in_cells(radius: &GradedLevel) -> Sym {
    (radius.range()[0] * 8.0).clamp(0.05, 0.5)
}

/// How to measure the curve from a skeleton's density to its radius.
struct Calibration<F> {
    /// The cache key, which differs for each skeleton.
    name: String,
    /// How many points to sample, in a cube of `side` cells.
    probes: usize,
    side: f64,
    /// Makes the skeleton again, in the graph that the measurement records.
    make: F,
}

/// The radius in cells, from a `thickness` or a `density`. Only a density needs the calibration.
fn radius<F: Fn() -> Skeleton>(
    asked: &At<description::Formula>,
    cell: Sym,
    context: Context,
    calibration: impl FnOnce() -> Calibration<F>,
) -> Result<GradedLevel> {
    if asked.name() != "density" {
        return GradedLevel::new(asked, cell, &Curve::through(&[[0.0; 2], [1.0, 0.5]]), context);
    }
    let Calibration { name, probes, side, make } = calibration();
    let measure = || {
        let distances =
            sample_cube_with(probes, side, |point| [make().distance(point, 1.0.into())]);
        Ok::<_, Problem>(Curve::of_quantiles(distances.into_flattened()))
    };
    let curve = context
        .scope
        .cache
        .get_or_compute(name.clone(), || disk_cache::get_or_compute(&[name.as_bytes()], measure))?;
    GradedLevel::new(asked, 1.0.into(), &curve, context)
}

pub(super) fn struts(table: &At<description::Struts>, context: Context) -> Result<SharedField> {
    let lattice = *table.lattice().value;
    let asked =
        one_of(table, "struts", &[("density", table.density()), ("thickness", table.thickness())])?;
    let radius = |cell| {
        radius(&asked, cell, context, || Calibration {
            name: format!("{lattice:?}"),
            probes: PROBES,
            side: 1.0,
            make: || Skeleton::Struts(lattice),
        })
    };
    Ok(match CellLayout::new(&table.cell(), &table.coordinates(), table.around(), context)? {
        CellLayout::Regular(cell) => {
            Rc::new(Thickened { skeleton: Skeleton::Struts(lattice), cell, radius: radius(cell)? })
        }
        CellLayout::Mapped(_) if asked.name() != "density" => {
            return Err(layout::uneven_struts(&asked));
        }
        CellLayout::Mapped(cells) => {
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
        // One tile's density can differ noticeably from an infinite foam's, so a tile is calibrated
        // with its own seed.
        let (jitter, seed) = (context.scope.freeze(jitter), period.map_or(0, |_| seed));
        // Quasi-random points measure a foam no better than random ones, so it needs more of them.
        let (probes, side) = (8 * PROBES, period.map_or(41.0, f64::from));
        let make = move || Skeleton::Foam(Foam::new(jitter.into(), seed, open, period));
        Calibration { name: format!("foam {jitter} {open} {seed} {period:?}"), probes, side, make }
    })?;
    Ok(Rc::new(Thickened {
        skeleton: Skeleton::Foam(Foam::new(jitter, seed, open, period)),
        cell,
        radius: if asked.name() == "density" { radius.shareable() } else { radius },
    }))
}
