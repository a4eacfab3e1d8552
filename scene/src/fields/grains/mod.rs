//! Space-filling grains, cut at the level that gives a volume fraction.

mod crossing;

use super::curve::{Curve, GradedLevel, PROBES, sample_cube_with};
use super::library::not_periodic;
use super::population::{self, Member, Population, Populations};
use super::{Context, Crossing, Field, Ray, SharedField};
use crate::check::*;
use crate::description::{self, Number};
use crate::error::{Problem, Result};
use crate::formula::{Formula, Grading};
use crate::region::Region;
use msgeo_graph::{Sym, SymInt, SymMask};
use sdf_core::grain::{self, Coefficients, Ranks, Site};
use sdf_core::grid::Block;
use sdf_core::march::SafeStep;
use sdf_core::{Integer, Point, Real, Sample, V3};
use std::cell::Cell;
use std::rc::Rc;

/// The side, in cells, of the cube that is sampled to calibrate the levels.
const SAMPLED_CELLS: u32 = 61;

#[derive(Clone)]
struct GrainField {
    shape: grain::Grains,
    coefficients: Coefficients<Sym>,
    cell: V3<Sym>,
    level: Rc<GradedLevel>,
    accept: Option<Formula>,
    /// Where its formulas are known to hold.
    region: Region,
}

impl GrainField {
    fn is_kept(&self, site: &Site<Sym>) -> SymMask {
        let centre = Point::at((site.index.map(Sym::from_int) + site.offset) * self.cell);
        self.accept.as_ref().map_or(true.into(), |chance| site.draw.lt(chance.at(centre)))
    }

    fn reach(&self) -> Sym {
        self.cell.largest() * self.shape.reach()
    }

    /// Whether to search 27 cells first, and the whole block only where they are not enough.
    fn tries_narrow_block(&self) -> bool {
        self.shape.seldom_needs_wide_block() && self.accept.is_none()
    }

    fn ranks(&self, base: V3<SymInt>, local: V3<Sym>) -> Ranks<Sym> {
        if !self.tries_narrow_block() {
            return self.ranks_in_whole_block(base, local);
        }
        let cap = self.shape.cap_within(&self.coefficients, Block::new(3).clearance(local));
        let narrow =
            self.shape
                .ranks(&self.coefficients, (base, local), (Block::new(3), cap), |_| true.into());
        self.widened(narrow, cap, base, local)
    }

    fn ranks_in_whole_block(&self, base: V3<SymInt>, local: V3<Sym>) -> Ranks<Sym> {
        let block = (self.shape.block(), self.coefficients.cap);
        self.shape.ranks(&self.coefficients, (base, local), block, |site| self.is_kept(site))
    }

    /// Searches the whole block wherever the narrow block's result has been clamped to its cap.
    fn widened(
        &self,
        narrow: Ranks<Sym>,
        cap: Sym,
        base: V3<SymInt>,
        local: V3<Sym>,
    ) -> Ranks<Sym> {
        let ([a, b, c, d, e, f, g], [x, y, z]) = (narrow.into(), local.to_array());
        // The point is passed in the state, so that the search is not hoisted out of the branch.
        let state = [x, y, z, a, b, c, d, e, f, g];
        let [_, _, _, ranks @ ..] =
            Sym::when(self.shape.is_capped(&narrow, cap), state, |[x, y, z, ..]| {
                let [a, b, c, d, e, f, g] =
                    self.ranks_in_whole_block(base, V3::new(x, y, z)).into();
                [x, y, z, a, b, c, d, e, f, g]
            });
        ranks.into()
    }

    /// [`Field::sample`], where `ranks` gives the least powers at a point in the grid.
    fn sample_by(
        &self,
        point: Point<Sym>,
        ranks: impl Fn(V3<SymInt>, V3<Sym>) -> Ranks<Sym>,
    ) -> Sample<Sym> {
        let ((base, local), least) = (point.in_grid(self.cell), self.cell.smallest());
        let here = self.shape.measures_of(&self.coefficients, &ranks(base, local), base, local);
        let [slope, kept_slope] = self.coefficients.slopes;
        let all = Sample::global(here.height * least, slope)
            .plus(self.level.sample(point).times(least).complement());
        let kept = Sample::global(here.kept * least, kept_slope);
        if self.accept.is_some() { all.intersection(kept) } else { all }
    }
}

impl Field for GrainField {
    fn sample(&self, point: Point<Sym>) -> Sample<Sym> {
        self.sample_by(point, |base, local| self.ranks(base, local))
    }

    fn step_holds_backwards(&self) -> bool {
        false
    }

    fn safe_step(&self, point: Point<Sym>, direction: V3<Sym>) -> SafeStep<Sym> {
        self.step_anywhere(point, direction)
    }

    fn steps_before_pause(&self) -> u32 {
        7
    }

    fn cross(&self, ray: &Ray) -> Crossing {
        self.cross_cell(ray)
    }

    fn feature_size(&self) -> Sym {
        self.cell.smallest() * 0.3
    }

    fn spacing(&self) -> Sym {
        self.cell.product().powf(1.0 / 3.0)
    }

    fn endless(&self, grading: Grading) -> Option<SharedField> {
        let level = self.level.with_constant_grading(grading, self.spacing())?.into();
        let accept = match &self.accept {
            Some(chance) => Some(grading.formula(chance, self.region, self.spacing())?),
            None => None,
        };
        Some(Rc::new(Self { level, accept, ..*self }))
    }

    fn is_vacant(&self, within: Region) -> SymMask {
        let has_none = |chance: &Formula| chance.is_never_positive(within.grown(self.reach()));
        super::is_far_from(self, within) | self.accept.as_ref().map_or(false.into(), has_none)
    }

    fn populations(&self) -> Option<Populations> {
        population::alone(self.clone())
    }
}

impl Population for GrainField {
    fn is_spheres(&self) -> bool {
        true
    }

    fn keys(&self, region: Region) -> [V3<Sym>; 2] {
        let Region { low, high, .. } = region.grown(self.reach());
        [low, high].map(|corner| (corner / self.cell).map(Sym::floor))
    }

    fn member(&self, key: V3<Sym>) -> Member {
        let site = self.shape.site(V3::splat(SymInt::constant(0)), key);
        // The ball with a mean grain's volume.
        let radius = Sym::select(self.is_kept(&site), self.spacing() * 0.620_350_490_9, 0.0);
        Member { reach: self.reach(), ..Member::ball((key + site.offset) * self.cell, radius) }
    }

    fn owner(&self, point: V3<Sym>) -> (Sym, V3<Sym>) {
        let key =
            self.shape.owner(&self.coefficients, V3::splat(SymInt::constant(0)), point / self.cell);
        (self.sample(Point::at(point)).value, key)
    }
}

pub(super) fn build(table: &At<description::Grains>, context: Context) -> Result<SharedField> {
    let is_ranged = Cell::new(false);
    let share = |key: At<Number>| {
        let value = key.within(0.0, 1.0)?;
        is_ranged.set(is_ranged.get() || context.scope.varies(value));
        Ok::<_, Problem>(context.scope.freeze(value))
    };
    let mut shape = grain::Grains::default();
    (shape.roundness, shape.sphericity) = (share(table.roundness())?, share(table.sphericity())?);
    (shape.spread, shape.jitter) = (share(table.spread())?, share(table.jitter())?);
    (shape.cement, shape.roughness) = (share(table.cement())?, share(table.roughness())?);
    shape.unevenness = share(table.unevenness())?;
    let seed = table.seed().any()?;
    let (width, mut elongation) =
        (context.cell(&table.cell())?, table.elongation().within(0.05, 20.0)?);
    let accept = table.accept().map(|entry| context.chance(&entry)).transpose()?;
    if let Some(key) = table.accept().filter(|_| context.reach.gt(0.0).now()) {
        return Err(key.fault(
            "grains with `accept` cannot be offset or smoothed, since the dropped ones would come back",
            "raise `volume_fraction` or `cement` instead, or remove `accept`",
        ));
    }
    if let Some(period) = table.period() {
        for entry in table.accept().into_iter().chain([table.volume_fraction()]) {
            entry.formula()?.uniform().ok_or_else(|| not_periodic(&entry))?;
        }
        let across = context.cells_in(&period, width, 1)?;
        let along = context
            .scope
            .freeze((Sym::from(f64::from(across)) / elongation + 0.5).floor())
            .max(1.0);
        (shape.periods, elongation) =
            (Some([across, along as u32, across]), (f64::from(across) / along).into());
        // One tile's levels can differ noticeably from those of infinitely many grains, so a tile
        // is calibrated with its own seed.
        shape.seed = seed;
    }
    let levels = context
        .scope
        .cache
        .get_or_compute(format!("{shape:?}"), || Ok::<_, Problem>(levels(&shape)))?;
    shape.seed = seed;
    let level =
        GradedLevel::new(&table.volume_fraction(), 1.0.into(), &levels, context)?.shareable();
    // If the coefficients are parameters, changing the grains' shape needs no new shader. If they
    // are constants, many terms fold away.
    let (coefficients, level) = match is_ranged.get() {
        true => (shape.coefficients(Sym::parameter), level.fixed()),
        false => (shape.coefficients(Sym::from), level),
    };
    Ok(Rc::new(GrainField {
        shape,
        coefficients,
        cell: V3::new(width, width * elongation, width),
        level: level.into(),
        accept,
        region: context.region,
    }))
}

/// The calibration curve from a volume fraction to the level that gives it.
fn levels(shape: &grain::Grains) -> Curve {
    let sides = shape.periods.unwrap_or([SAMPLED_CELLS; 3]).map(|side| 1.0 / f64::from(side));
    let heights = sample_cube_with(PROBES / 2, 1.0, |point| {
        let (base, point) = point.in_grid(V3::constant(sides));
        [shape.measures(&shape.coefficients(Sym::from), base, point, |_| true.into()).height]
    });
    Curve::of_quantiles(heights.into_flattened()).up_to([1.0, shape.summit()])
}
