//! The keys of a cloud.

use super::body::{self, ALIGNED, Bodies, ORIENTATIONS, Orientation};
use super::size::{DISTRIBUTIONS, Size};
use super::{Cloud, Filter};
use crate::error::{Result, brief};
use crate::fields::{Context, Shared};
use crate::formula::Rule;
use crate::graph::Sym;
use crate::read::spec::{Key, Kind, Spec, maybe, names, need, specs, with};
use crate::read::{Entry, Table};
use sdf_core::Real;
use sdf_core::grid::{self, Block};
use std::rc::Rc;

const BODY: Kind = Kind::Typed(|| specs(&body::kinds()));
const RADIUS: Key = need(
    "radius",
    Kind::Either(&Kind::Formula, &Kind::Typed(|| specs(DISTRIBUTIONS))),
    "Of the ball around a particle, up to a whole cell: a length or a distribution.",
);
const SHAPE: Key = with(
    "shape",
    Kind::Either(&BODY, &Kind::List(&BODY)),
    "\"sphere\"",
    "A shape or a list to mix. Only its proportions count.",
);
const WEIGHTS: Key =
    maybe("weights", Kind::List(&Kind::Number), "How common each shape is; equal by default.");
const ORIENTATION: Key = with(
    "orientation",
    Kind::Either(&Kind::Choice(|| names(ORIENTATIONS)), &Kind::Table(&ALIGNED)),
    "\"random\"",
    "How particles are turned.",
);
const ACCEPT: Key = maybe(
    "accept",
    Kind::Formula,
    "The chance, from 0 to 1, that a particle centred here is kept.",
);
const WITHIN: Key =
    maybe("within", Kind::Field, "Keeps the particles whose centres are inside this field.");
const SMOOTH: Key =
    maybe("smooth", Kind::Number, "Joins neighbours with necks over about this length.");
const SEED: Key = with("seed", Kind::Whole, "0", "Picks the arrangement.");
const RULE: &str =
    "Keeps the cells whose indices `qx`, `qy`, `qz` pass this test, worked in exact integers.";

pub(in crate::fields) static PARTICLES: Spec = Spec {
    name: "particles",
    doc: "One particle for each cell of a grid; those that overlap merge. Give `cell`, \
          `number_density` or `volume_fraction`.",
    keys: &[
        RADIUS,
        maybe("cell", Kind::Number, "The side of a cell."),
        maybe(
            "number_density",
            Kind::Number,
            "Particles in a cubic metre, after `cluster` and a constant `accept`.",
        ),
        maybe(
            "volume_fraction",
            Kind::Number,
            "Their share of the volume, likewise, with overlaps counted once. `rule`, `within` \
             and `smooth` then change it.",
        ),
        with("jitter", Kind::Number, "1", "From 0, at the cell's centre, to 1, anywhere in it."),
        SHAPE,
        WEIGHTS,
        ORIENTATION,
        ACCEPT,
        WITHIN,
        maybe(
            "cluster",
            Kind::Whole,
            "Keeps a cube of half this many cells a side in each period of this many.",
        ),
        maybe("rule", Kind::Text, RULE),
        SMOOTH,
        SEED,
    ],
};

pub(in crate::fields) static AGGLOMERATE: Spec = Spec {
    name: "agglomerate",
    doc: "Particles on the cells that a rule picks, which join into gels, fibres and laminae.",
    keys: &[
        need("cell", Kind::Number, "The side of a cell."),
        need("rule", Kind::Text, RULE),
        RADIUS,
        with("jitter", Kind::Number, "0", "From 0, at the cell's centre, to 1, anywhere in it."),
        SHAPE,
        WEIGHTS,
        ORIENTATION,
        ACCEPT,
        WITHIN,
        SMOOTH,
        SEED,
    ],
};

/// Sphere tracing needs this much room, in cells, between a block's edge and what it hides.
const LEAST_CLEARANCE: f64 = 0.15;
/// The widest block searched is 7 cells.
const WIDEST_REACH: f64 = 3.0;

pub(in crate::fields) fn read(table: &Table, context: Context) -> Result<Shared> {
    read_cloud(table, &table.one_of(&["cell", "number_density", "volume_fraction"])?, context)
}

pub(in crate::fields) fn read_agglomerate(table: &Table, context: Context) -> Result<Shared> {
    table.get("rule")?;
    read_cloud(table, &table.get("cell")?, context)
}

fn read_cloud(table: &Table, spacing: &Entry, context: Context) -> Result<Shared> {
    let radius = table.get("radius")?;
    let size = Size::read(&radius)?;
    size.formulas()
        .iter()
        .try_for_each(|formula| formula.check_defined(context.region))
        .map_err(|problem| radius.locate(problem))?;
    let widest = size.largest(context.region.grown(size.largest(context.region) + context.reach));
    radius.check(widest.now(), 1e-12, crate::limits::MAGNITUDE)?;
    let bodies = Bodies::read(table, context)?;
    let accept = table.optional("accept", |chance| {
        let formula = chance.formula()?;
        formula.check_defined(context.region).map_err(|problem| chance.locate(problem))?;
        formula
            .uniform()
            .map_or(Ok(()), |value| chance.check(value.now(), 0.0, 1.0))
            .map(|()| formula)
    })?;
    let mut cloud = Cloud {
        cell: widest,
        jitter: table.get("jitter")?.within(0.0, 1.0)?,
        seed: table.seed()?,
        size,
        largest: 1.0.into(),
        orientation: Orientation::read(&table.get("orientation")?)?.filter(|_| !bodies.is_sphere()),
        bodies,
        filter: Filter {
            accept,
            cluster: table.optional("cluster", |period| period.whole(2, 1 << 20))?,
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
    let cell = match &*spacing.key {
        "cell" => spacing.positive()?,
        "number_density" => cloud.cell_for_number(spacing)?,
        _ => cloud.cell_for_fraction(spacing, widest)?,
    };
    cloud.cell = context.check_cell(spacing, cell)?;
    if widest.now() > cell.now() * (1.0 + 1e-9) {
        return Err(radius.fault(
            format!(
                "a radius of up to {} is too large for cells of {}",
                brief(widest.now()),
                brief(cell.now())
            ),
            "a particle, also one centred just outside the object, may reach one cell: use \
             smaller particles or larger cells, or give each range of sizes a field of its own in \
             a `union`",
        ));
    }
    cloud.largest = (widest / cell).min(1.0);
    cloud.smooth = table
        .optional("smooth", Entry::not_negative)?
        .filter(|width| width.known() != Some(0.0))
        .map(|width| width / cell);
    cloud.choose_blocks(table, context)?;
    cloud.read_filters(table, context)?;
    Ok(Rc::new(cloud))
}

impl Cloud {
    fn choose_blocks(&mut self, table: &Table, context: Context) -> Result<()> {
        let overhang = grid::overhang(self.largest, self.jitter);
        let clearance = context.horizon.unwrap_or(LEAST_CLEARANCE).min(LEAST_CLEARANCE);
        // Three particles joined smoothly feel each other 1.7 widths from the surface.
        let needed =
            context.reach / self.cell + (self.smooth.unwrap_or(0.0.into()) * 1.7).max(clearance);
        self.horizon = context.horizon.map(|cells| needed.max(cells));
        let reach = overhang + self.horizon.unwrap_or(needed);
        if reach.now() > WIDEST_REACH {
            return Err(table.entry.fault(
                "these particles are offset or smoothed further than their grid can follow",
                format!(
                    "keep offsets and smoothing below a cell, {}, or use larger cells",
                    brief(self.cell.now())
                ),
            ));
        }
        let block =
            |reach: Sym| Block::reaching(context.scope.most(reach).clamp(0.0, WIDEST_REACH));
        let swell = self.smooth.unwrap_or(0.0.into()) * super::SWELL;
        (self.covering, self.searched) = (block(overhang + swell), block(reach));
        // Other shapes have too much code to test two cells a round.
        let is_narrow = self.is_spheres()
            && self.covering.width() == 2
            && context.scope.most(overhang + swell) < 0.4;
        self.narrow = is_narrow.then(|| (overhang + swell).max(0.0) + 1e-3);
        Ok(())
    }

    fn read_filters(&mut self, table: &Table, context: Context) -> Result<()> {
        let centres = context.region.grown(self.cell * (self.searched.margin() + 1.0));
        self.filter.rule = table.optional("rule", |rule| {
            rule.text()?;
            let reach = context.scope.most(centres.extent() / self.cell) + 1.0;
            Rule::new(&rule.formula_in(["qx", "qy", "qz"])?, reach, context.scope)
                .map(Rc::new)
                .map_err(|problem| rule.locate(problem))
        })?;
        let by_sign = Context { region: centres, reach: 0.0.into(), horizon: None, ..context };
        self.filter.within = table.optional("within", |field| by_sign.field(field))?;
        if let Some(chance) =
            self.filter.accept.as_ref().filter(|chance| chance.uniform().is_none())
        {
            let support = chance
                .support(centres)
                .grown(self.cell * (self.largest + self.smooth.unwrap_or(0.0.into()) + 0.1));
            let share =
                (support.half_size().map(|half| half.max(0.0)) / centres.half_size()).product();
            // An empty support has its corners swapped.
            self.support = (share.now() > 0.0 && share.now() < 0.9).then_some(support);
        }
        Ok(())
    }
}
