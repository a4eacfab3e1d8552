//! A cloud from its description.

use super::body::{Bodies, Orientation};
use super::size::Size;
use super::{Cloud, Filter};
use crate::check::*;
use crate::description::{Particles, Radius};
use crate::error::{Problem, Result, brief};
use crate::fields::{Context, SharedField};
use crate::formula::Rule;
use msgeo_graph::Sym;
use sdf_core::Real;
use sdf_core::grid::{self, Block};
use std::rc::Rc;

/// Particles outside the searched block must be at least this far away, in cells, or sphere tracing
/// would crawl.
const MIN_CLEARANCE: f64 = 0.15;
/// The widest block searched is 7 cells.
const WIDEST_REACH: f64 = 3.0;

pub(in crate::fields) fn build(table: &At<Particles>, context: Context) -> Result<SharedField> {
    let spacings = [
        ("cell", table.cell()),
        ("number_density", table.number_density()),
        ("volume_fraction", table.volume_fraction()),
    ];
    let spacing = &one_of(table, "particles", &spacings)?;
    let radius = table.radius();
    let size = Size::new(&radius)?;
    let widest = context.try_in_domain(|domain| {
        let defined = size.formulas().iter().try_for_each(|formula| formula.check_defined(domain));
        defined.map_err(|problem| radius.locate(problem))?;
        let widest = size.largest(&domain.grown(size.largest(domain) + context.reach));
        radius.check(widest, 1e-12, crate::limits::MAGNITUDE)?;
        table
            .cell()
            .map_or(Ok(()), |cell| check_fits(&radius, widest, cell.positive()?))
            .map(|()| widest)
    })?;
    let bodies = Bodies::new(&table.shape(), table.weights(), context)?;
    let accept = table.accept().map(|entry| context.chance(&entry)).transpose()?;
    let mut cloud = Cloud {
        cell: widest,
        jitter: table.jitter().within(0.0, 1.0)?,
        seed: table.seed().any()?,
        period: None,
        size,
        largest: 1.0.into(),
        orientation: Orientation::new(&table.orientation())?.filter(|_| !bodies.is_sphere()),
        bodies,
        filter: Filter {
            accept,
            cluster: table.cluster().map(|period| period.whole(2, 1 << 20)).transpose()?,
            ..Filter::default()
        },
        smooth: None,
        region: context.region,
        support: None,
        covering: Block::new(1),
        narrow: None,
        searched: Block::new(1),
        horizon: None,
    };
    let cell = match spacing.name() {
        "cell" => spacing.positive()?,
        "number_density" => cloud.cell_for_number(spacing)?,
        _ => cloud.cell_for_fraction(spacing, widest)?,
    };
    cloud.cell = context.check_cell(spacing, cell)?;
    if let Some(period) = table.period() {
        cloud.repeat(table, &period, widest, context)?;
    }
    let cell = cloud.cell;
    check_fits(&radius, widest, cell)?;
    cloud.largest = (widest / cell).min(1.0);
    cloud.smooth = table
        .smooth()
        .as_ref()
        .map(At::not_negative)
        .transpose()?
        .filter(|width| width.known() != Some(0.0))
        .map(|width| width / cell);
    cloud.choose_blocks(table, context)?;
    cloud.add_filters(table, context)?;
    Ok(Rc::new(cloud))
}

fn check_fits(radius: &At<Radius>, widest: Sym, cell: Sym) -> Result<()> {
    if !widest.gt(cell * (1.0 + 1e-9)).now() {
        return Ok(());
    }
    Err(radius.fault(
        format!(
            "a radius of up to {} is too large for cells of {}",
            brief(widest.now()),
            brief(cell.now())
        ),
        "a particle, also one centred just outside the object, may reach one cell: use smaller \
         particles or larger cells, or give each range of sizes a field of its own in a `union`",
    ))
}

impl Cloud {
    fn choose_blocks(&mut self, table: &At<Particles>, context: Context) -> Result<()> {
        let overhang = grid::overhang(self.largest, self.jitter);
        let clearance = context.horizon.unwrap_or(MIN_CLEARANCE).min(MIN_CLEARANCE);
        let needed = context.reach / self.cell
            + (self.smooth.unwrap_or(0.0.into()) * super::necks::INFLUENCE).max(clearance);
        self.horizon = context.horizon.map(|cells| needed.max(cells));
        let reach = overhang + self.horizon.unwrap_or(needed);
        if reach.gt(WIDEST_REACH).now() {
            return Err(table.fault(
                "these particles are offset or smoothed further than their grid can follow",
                format!(
                    "keep offsets and smoothing below a cell, {}, or use larger cells",
                    brief(self.cell.now())
                ),
            ));
        }
        // A block grows by half a cell each way at a time, as in `Block::reaching`.
        let block = |reach: Sym| {
            let width = -(-(reach.clamp(0.0, WIDEST_REACH) * 2.0 + 1.0 - 1e-9)).floor();
            Block::new(context.scope.most(width) as u32)
        };
        let swell = self.smooth.unwrap_or(0.0.into()) * super::SMOOTHING_GROWTH;
        (self.covering, self.searched) = (block(overhang + swell), block(reach));
        // Sphere-traced shapes have too much code to test two cells in each iteration.
        let is_narrow = self.bodies.have_closed_forms()
            && self.covering.width() == 2
            && !context.scope.ever(!(overhang + swell).lt(0.4));
        self.narrow = is_narrow.then(|| (overhang + swell).max(0.0) + 1e-3);
        Ok(())
    }

    fn add_filters(&mut self, table: &At<Particles>, context: Context) -> Result<()> {
        let centres = context.region.grown(self.cell * (self.searched.margin() + 1.0));
        self.filter.rule = table
            .rule()
            .map(|rule| {
                if rule.value.as_number().is_some() {
                    return Err(Problem::expected(
                        &rule.key_path,
                        "text in quotes",
                        "\"mod(qx + qy, 2) == 0\"",
                    ));
                }
                let reach = context.scope.most((centres.extent() / self.cell).floor()) + 1.0;
                Rule::new(&rule.formula_in(["qx", "qy", "qz"])?, reach, context.scope)
                    .map(Rc::new)
                    .map_err(|problem| rule.locate(problem))
            })
            .transpose()?;
        let by_sign = Context { region: centres, reach: 0.0.into(), horizon: None, ..context };
        self.filter.within = table.within().map(|field| by_sign.field(&field)).transpose()?;
        if let Some(chance) =
            self.filter.accept.as_ref().filter(|chance| chance.uniform().is_none())
        {
            let support = chance
                .support(centres)
                .grown(self.cell * (self.largest + self.smooth.unwrap_or(0.0.into()) + 0.1));
            let share =
                (support.half_size().map(|half| half.max(0.0)) / centres.half_size()).product();
            // An empty support has its corners swapped.
            self.support = (share.gt(0.0) & share.lt(0.9)).now().then_some(support);
        }
        Ok(())
    }
}
