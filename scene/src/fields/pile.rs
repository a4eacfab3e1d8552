//! A pile of grains: a cubic lattice of touching spheres, distorted by a warp.

use super::warp::Warped;
use super::{Context, Field, SharedField};
use crate::check::*;
use crate::description;
use crate::error::Result;
use crate::formula::{Formula, Grading, Unary};
use crate::region::Region;
use msgeo_graph::{Sym, SymMask};
use sdf_core::march::{SafeStep, time_to_cover};

use sdf_core::random::CellRng;
use sdf_core::{FAR, Point, Real, Sample, V3, grid};
use std::rc::Rc;

struct SphereLattice {
    cell: Sym,
    /// In cells.
    radius: Sym,
    accept: Option<Formula>,
    seed: u32,
    region: Region,
}

impl SphereLattice {
    /// The vector from the centre of a point's cell to the point. Also the distances to that cell's
    /// grain and to the nearest other grain. All are in cells.
    fn around(&self, point: Point<Sym>) -> (V3<Sym>, [Sym; 2]) {
        let (base, point) = point.in_grid(V3::splat(self.cell));
        let outward = point.map(Sym::fract).plus(-0.5);
        let Some(accept) = &self.accept else {
            let to_neighbour =
                (outward.dot(outward) + 1.0 - outward.map(Sym::abs).largest() * 2.0).sqrt();
            return (outward, [outward.length() - self.radius, to_neighbour - self.radius]);
        };
        // No grain leaves its cell, so those beyond the block are at least half a cell away.
        let distances =
            grid::Block::new(2).fold(point, [FAR.into(), 0.5.into()], |cell, [own, other]| {
                let index = base + cell.map(Sym::to_small_int);
                let chance = accept.at(Point::at(index.map(Sym::from_int).plus(0.5) * self.cell));
                let kept = CellRng::<Sym>::of_cell(index, self.seed).draw(0).lt(chance);
                let distance =
                    Sym::select(kept, (point - cell.plus(0.5)).length() - self.radius, FAR);
                let is_own = (cell - point.map(Sym::floor)).map(Sym::abs).sum().lt(0.5);
                [
                    Sym::select(is_own, distance, own),
                    Sym::select(is_own, other, other.min(distance)),
                ]
            });
        (outward, distances)
    }
}

impl Field for SphereLattice {
    fn sample(&self, point: Point<Sym>) -> Sample<Sym> {
        let [own, other] = self.around(point).1;
        Sample::exact(if self.accept.is_some() { own.min(other) } else { own } * self.cell)
    }

    fn feature_size(&self) -> Sym {
        self.cell
    }

    fn spacing(&self) -> Sym {
        self.cell
    }

    fn is_vacant(&self, within: Region) -> SymMask {
        let centres = within.grown(self.cell * 0.5);
        self.accept.as_ref().map_or(false.into(), |chance| chance.is_never_positive(centres))
    }
}

struct Pile {
    warped: Warped,
    grains: Rc<SphereLattice>,
}

impl Field for Pile {
    fn sample(&self, point: Point<Sym>) -> Sample<Sym> {
        self.warped.sample(point)
    }

    fn feature_size(&self) -> Sym {
        self.warped.feature_size()
    }

    fn spacing(&self) -> Sym {
        self.grains.cell
    }

    fn endless(&self, grading: Grading) -> Option<SharedField> {
        let SphereLattice { cell, radius, seed, region, ref accept } = *self.grains;
        let accept = match accept {
            Some(chance) => Some(grading.formula(chance, region, cell)?),
            None => None,
        };
        let grains = Rc::new(SphereLattice { cell, radius, accept, seed, region });
        Some(Rc::new(Self { warped: self.warped.endless_around(grains.clone(), grading)?, grains }))
    }

    fn is_vacant(&self, within: Region) -> SymMask {
        self.warped.is_vacant(within)
    }

    fn step_holds_backwards(&self) -> bool {
        !self.warped.map.is_smooth()
    }

    fn steps_before_pause(&self) -> u32 {
        if self.step_holds_backwards() { super::DEFAULT_STEPS_BEFORE_PAUSE } else { 10 }
    }

    /// A sphere lies behind its tangent plane, so only the speed towards that plane limits the
    /// step.
    fn safe_step(&self, point: Point<Sym>, direction: V3<Sym>) -> SafeStep<Sym> {
        let Some(warped) = self.warped.map.warp_ray(point, direction) else {
            return self.warped.safe_step(point, direction);
        };
        let (outward, distances) = self.grains.around(warped.image);
        let [own, other] = distances.map(|cells| cells.min(2.0) * self.grains.cell);
        let is_inside = own.lt(0.0);
        let to_own =
            time_to_cover(own.abs(), -outward.normalized().dot(warped.velocity), warped.curvature);
        let length = warped.time_to_move(Sym::select(is_inside, -own, other.max(0.0)));
        SafeStep::new(own.min(other), Sym::select(is_inside, length, length.min(to_own)))
    }
}

pub(super) fn build(table: &At<description::Pile>, context: Context) -> Result<SharedField> {
    let cell = context.cell(&table.cell())?;
    let mut map = Formula::axes();
    if let Some(angle) = table.twist().as_ref().map(|it| it.formula()).transpose()? {
        let (axis, p) = (table.axis().direction()?, Formula::axes());
        let (sin, cos) = (angle.clone().apply(Unary::Sin), angle.apply(Unary::Cos));
        map = sdf_core::M3::identity().0.to_array().map(|unit| {
            let along = axis * axis.dot(unit);
            Formula::dot(&p, along)
                + Formula::dot(&p, unit - along) * cos.clone()
                + Formula::dot(&p, unit.cross(axis)) * sin.clone()
        });
    }
    let (noise, strength) = (*table.noise().value, table.roughness().formula()? * cell);
    let frequency = table.frequency().within(0.01, 100.0)? / cell;
    // The shift avoids the lattice points, where Perlin's noise is zero, and keeps different seeds
    // far apart.
    let shift = 0.37 + f64::from(table.seed().any()?) * 1009.0 % 1e9;
    let at = Formula::axes().map(|axis| axis * frequency + shift);
    let map = [0, 1, 2]
        .map(|axis| map[axis].clone() + strength.clone() * Formula::noise(noise, axis, at.clone()));
    let (accept, seed) =
        (table.accept().as_ref().map(|it| it.formula()).transpose()?, table.seed().any()?);
    let radius = (-table.gap().within(0.0, 0.9)? + 1.0) * 0.5;
    let grains = Rc::new(SphereLattice { cell, radius, accept, seed, region: context.region });
    Ok(Rc::new(Pile { warped: Warped::new(map, context, |_| Ok(grains.clone()))?, grains }))
}
