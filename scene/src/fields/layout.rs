//! How a lattice's cells lie in space: as a regular grid, graded in size, or around an axis.

use super::Context;
use super::map::Map;
use crate::check::*;
use crate::description::{self, Coordinates, Number, Whole};
use crate::error::{Problem, Result, unhandled};
use crate::formula::{Bounded, Formula};
use msgeo_graph::Sym;
use sdf_core::Real;
use std::f64::consts::TAU;

/// The positive nodes of eight-point Gauss-Legendre quadrature on -1 to 1, each with its weight.
const QUADRATURE: [(f64, f64); 4] = [
    (0.183_434_642_495_649_8, 0.362_683_783_378_362),
    (0.525_532_409_916_329, 0.313_706_645_877_887_3),
    (0.796_666_477_413_626_7, 0.222_381_034_453_374_5),
    (0.960_289_856_497_536_3, 0.101_228_536_290_376_3),
];

pub(super) enum CellLayout {
    /// Cubes of this side.
    Regular(Sym),
    Mapped(Box<MappedCells>),
}

pub(super) struct MappedCells {
    /// Maps a point to its coordinates in the lattice, in cells.
    pub(super) map: Map,
    pub(super) cell: Bounded,
    /// About the smallest cell, away from any axis.
    pub(super) typical: Sym,
}

impl CellLayout {
    #[deny(clippy::wildcard_enum_match_arm)]
    pub(super) fn new(
        entry: &At<description::Formula>,
        coordinates: &At<Coordinates>,
        around: Option<At<Whole>>,
        context: Context,
    ) -> Result<Self> {
        let is_round = *coordinates.value != Coordinates::Cartesian;
        let around = match (around, is_round) {
            (Some(count), true) => f64::from(count.whole(1, 100_000)?),
            (None, false) => 0.0,
            (Some(count), false) => {
                return Err(count.fault(
                    "cartesian cells go around nothing",
                    "set `coordinates` to \"cylindrical\" or \"spherical\"",
                ));
            }
            (None, true) => {
                return Err(coordinates.fault(
                    "these cells need a count `around` the y axis",
                    "cells are cubes where the radius is `around` × `cell` / 2π",
                ));
            }
        };
        if entry.formula()?.uniform().is_some() {
            let cell = context.cell(&entry.with(&Number(entry.value.clone())))?;
            if !is_round {
                return Ok(Self::Regular(cell));
            }
        }
        let cell = context.bounded(entry)?;
        let least = context.try_in_domain(|domain| {
            let least = cell.formula.sampled_range(domain)[0];
            entry.check(least, 1e-12, sdf_core::FAR).map(|()| least)
        })?;
        if cell.jumps() {
            return Err(entry.fault(
                "a cell's size cannot jump",
                "grade it with smoothstep, or use an object for each size",
            ));
        }
        let [x, y, z] = Formula::axes();
        let (planar, turns) = (Formula::length(&[x.clone(), z.clone()]), around / TAU);
        let count = |length: &Formula, axes: &[usize]| {
            length.clone() * mean_reciprocal(&cell.formula, axes)
        };
        let longitude = z.clone().atan2(x.clone()) * turns;
        let parts = match coordinates.value {
            Coordinates::Cartesian => [count(&x, &[0]), count(&y, &[1]), count(&z, &[2])],
            Coordinates::Cylindrical => [count(&planar, &[0, 2]), count(&y, &[1]), longitude],
            Coordinates::Spherical => [
                count(&Formula::length(&Formula::axes()), &[0, 1, 2]),
                y.atan2(planar) * turns,
                longitude,
            ],
            other => unhandled(other),
        };
        let map = Map::new(parts, context, Bounded::of_lattice).map_err(|_| {
            entry.fault(
                "cells are counted from the origin, and their size nears zero on the way",
                "keep it well above zero there too",
            )
        })?;
        let typical = if is_round && !context.region.open {
            least.min(context.region.extent() * (0.5 / turns))
        } else {
            least
        };
        Ok(Self::Mapped(MappedCells { map, cell, typical }.into()))
    }
}

pub(super) fn uneven_struts(thickness: &At<description::Formula>) -> Problem {
    thickness.fault(
        "struts stretch with graded or curved cells, so they have no one thickness",
        "give `density`, or use a sheet of a minimal surface",
    )
}

/// The mean of 1 / `cell` along the line to a point from where its coordinates in `axes` are zero.
/// Times the line's length, that counts the cells along it.
fn mean_reciprocal(cell: &Formula, axes: &[usize]) -> Formula {
    if !axes.iter().any(|&axis| cell.varies_along(axis)) {
        return Formula::from(1.0) / cell.clone();
    }
    let term = |share: f64, weight: f64| {
        let mut point = Formula::axes();
        axes.iter().for_each(|&axis| point[axis] = point[axis].clone() * share);
        Formula::from(weight / 2.0) / cell.of(&point)
    };
    let terms =
        QUADRATURE.map(|(at, weight)| term(0.5 - at / 2.0, weight) + term(0.5 + at / 2.0, weight));
    Formula::sum(&terms)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_cells_along_a_linear_grading_count_up_to_a_logarithm() {
        msgeo_graph::record(|| {
            let cell = Formula::of_text("1 + x / 2").unwrap();
            let count = 3.0 * mean_reciprocal(&cell, &[0]).value_at([3.0, 0.0, 0.0]);
            assert!((count - 2.0 * 2.5_f64.ln()).abs() < 1e-8, "{count}");
            assert_eq!(mean_reciprocal(&cell, &[1]).value_at([2.0, 5.0, 0.0]), 0.5);
        });
    }
}
