//! Makes a cloud periodic. Its cells must fit the period. If their size follows from a density,
//! they are made smaller to fit, and the cloud is thinned at random to restore that density.

use super::body::Orientation;
use super::{Cloud, stream};
use crate::check::*;
use crate::description::{Number, Particles};
use crate::error::{Result, brief};
use crate::fields::Context;
use crate::fields::library::not_periodic;
use crate::formula::Formula;
use msgeo_graph::{Kernel, Sym, SymInt};
use sdf_core::grid::{self, Block};
use sdf_core::random::{CellRng, even_point};
use sdf_core::{FAR, Integer, Real, V3};

/// Beyond this many cells a side, random thinning is accurate without counting.
const MAX_COUNTED_CELLS: u32 = 64;
/// The largest relative error in a tile's density.
const TOLERANCE: f64 = 0.03;
const PROBES: usize = 1 << 18;
/// Below this volume fraction too few probes would land in particles, so the particles are counted
/// instead.
const DENSE: f64 = 0.02;

impl Cloud {
    /// `widest` is the largest radius.
    pub(super) fn repeat(
        &mut self,
        table: &At<Particles>,
        entry: &At<Number>,
        widest: Sym,
        context: Context,
    ) -> Result<()> {
        self.check_is_stationary(table)?;
        let cluster = self.filter.cluster.unwrap_or(1);
        if table.value.cell.is_some() {
            self.period = Some(context.cells_in(entry, self.cell, cluster)?);
            return Ok(());
        }
        let period = context.period(entry, widest * 2.0, self.cell)?;
        let (across, widest) =
            (context.scope.freeze(period / self.cell), context.scope.freeze(widest / period));
        // Particles in a thinned grid overlap more, so there are spare cells to make up for that.
        let count = ((across * 1.1).min(widest.recip() - 1.0).max(across).ceil() as u32)
            .next_multiple_of(cluster);
        let wanted = across.powi(3) * context.scope.freeze(self.kept_share());
        let share = (across / f64::from(count)).powi(3);
        (self.period, self.cell) = (Some(count), period / f64::from(count));
        self.largest = (widest * f64::from(count)).min(1.0).into();

        let fraction = table
            .volume_fraction()
            .map(|it| it.number())
            .transpose()?
            .map(|it| context.scope.freeze(it));
        let (mut draws, wanted) = match fraction.filter(|fraction| *fraction > DENSE) {
            Some(fraction) => (self.covering_draws(count), fraction * PROBES as f64),
            None if count <= MAX_COUNTED_CELLS => (self.draws(count), wanted),
            None => (Vec::new(), 0.0),
        };
        draws.retain(|draw| *draw < 1.0);
        draws.sort_unstable_by(f64::total_cmp);
        let below = |level: f64| draws.partition_point(|draw| *draw < level) as f64;
        let last = draws.get(wanted as usize).or(draws.last()).map_or(share, |draw| *draw);
        // The random numbers are multiples of 2⁻²⁴, which a shader compares exactly.
        let levels = [last, last + 0.5_f64.powi(24)];
        let level = levels
            [usize::from((below(levels[1]) - wanted).abs() < (below(levels[0]) - wanted).abs())];
        if (below(level) - wanted).abs() > TOLERANCE * wanted {
            let message = format!(
                "whole particles in this period come to {} times the density asked for",
                brief(below(level) / wanted)
            );
            return Err(
                entry.fault(message, "use a longer period or smaller particles, or give `cell`")
            );
        }
        self.filter.thinning = Some(level);
        Ok(())
    }

    fn check_is_stationary(&self, table: &At<Particles>) -> Result<()> {
        let varies = |formula: &Formula| formula.uniform().is_none();
        let turns = self.orientation.as_ref().is_some_and(Orientation::varies);
        let faults = [
            self.size.formulas().into_iter().any(varies).then(|| not_periodic(&table.radius())),
            turns.then(|| not_periodic(&table.orientation())),
            table
                .accept()
                .filter(|_| self.filter.accept.as_ref().is_some_and(varies))
                .map(|key| not_periodic(&key)),
            table.rule().map(|key| not_periodic(&key)),
            table.within().map(|key| not_periodic(&key)),
        ];
        faults.into_iter().flatten().next().map_or(Ok(()), Err)
    }

    fn draw(&self, cell: V3<Sym>) -> Sym {
        CellRng::<Sym>::of_cell(self.index(origin(), cell), self.seed).draw(stream::THINNING)
    }

    /// Each particle's random number for thinning. The particle is kept if the threshold is above
    /// it.
    fn draws(&self, count: u32) -> Vec<f64> {
        let (cell, count) = (Sym::inputs(0), count as usize);
        let draw = Sym::select(self.particle(origin(), cell).present, self.draw(cell), FAR);
        Kernel::new(&[draw])
            .rows(count.pow(3), |axis, at| (at / count.pow(axis as u32) % count) as f64)
    }

    /// For each of many points in a tile, the lowest threshold of thinning at which a particle
    /// covers it.
    fn covering_draws(&self, count: u32) -> Vec<f64> {
        let point = even_point(Sym::input(0)) * Sym::from(f64::from(count));
        let block = Block::reaching(grid::overhang(self.largest, self.jitter).now().max(0.0));
        let least = block.fold(point, [FAR.into()], |cell, [least]| {
            let covers = self.bodies.distance_to(&self.particle(origin(), cell), point).lt(0.0);
            [Sym::select(covers, least.min(self.draw(cell)), least)]
        });
        Kernel::new(&least).rows(PROBES, |_, at| at as f64)
    }
}

fn origin() -> V3<SymInt> {
    V3::splat(SymInt::constant(0))
}
