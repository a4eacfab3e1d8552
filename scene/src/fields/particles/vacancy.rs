//! Proves boxes empty from a cloud's filters. A box that is empty only by chance does not count.

use super::{Cloud, Filter, SMOOTHING_GROWTH};
use crate::fields::SharedField;
use crate::region::Region;
use msgeo_graph::{Sym, SymMask};
use sdf_core::{Point, Real, V3, grid};

/// A rule is tested cell by cell on up to this many cells, since its interval bounds are loose.
const MAX_TESTED_CELLS: f64 = 512.0;

impl Cloud {
    /// Holds only if no particle reaches into a box.
    pub(super) fn is_empty_near(&self, within: Region) -> SymMask {
        let Filter { rule, cluster, .. } = &self.filter;
        let radius = self.largest + self.smooth.unwrap_or(0.0.into()) * SMOOTHING_GROWTH;
        let centres = within.grown(radius * self.cell);
        let reach = within.grown(grid::overhang(radius, self.jitter) * self.cell);
        let [first, last] =
            [reach.low, reach.high].map(|corner| corner.map(|at| (at / self.cell).floor()));
        let between_clusters = |period: u32| {
            let period = f64::from(period);
            let apart = first.zip(last, |first, last| {
                let start = ((first + 0.5) / period).floor() * period;
                (first - start).gt((period / 2.0).floor() - 0.5) & (last - start).lt(period - 0.5)
            });
            apart.x | apart.y | apart.z
        };
        let reasons = [
            cluster.map(between_clusters),
            rule.as_ref().map(|rule| {
                rule.never_holds(first, last)
                    | holds_in_no_cell(first, last, |cell| rule.holds(cell.map(Sym::to_int)))
            }),
        ];
        reasons
            .into_iter()
            .flatten()
            .fold(self.filter.keeps_none(centres), |any, reason| any | reason)
    }
}

impl Filter {
    /// Holds only if `accept` or `within` drops every particle centred in a box.
    pub(super) fn keeps_none(&self, centres: Region) -> SymMask {
        let is_outside = |field: &SharedField| {
            field.is_vacant(centres) & field.sample(Point::at(centres.centre())).value.gt(0.0)
        };
        self.accept.as_ref().map_or(false.into(), |chance| chance.is_never_positive(centres))
            | self.within.as_ref().map_or(false.into(), is_outside)
    }
}

/// Whether the test fails in every cell from `first` to `last`. False if there are too many cells
/// to test.
fn holds_in_no_cell(first: V3<Sym>, last: V3<Sym>, test: impl Fn(V3<Sym>) -> SymMask) -> SymMask {
    let (counts, zero) = ((last - first).plus(1.0).map(|count| count.max(1.0)), Sym::from(0.0));
    let total = counts.product();
    let [_, found] = Sym::repeat([zero, zero], |[index, _]| {
        let [row, layer] =
            [counts.x, counts.x * counts.y].map(|each| ((index + 0.5) / each).floor());
        let cell = first + V3::new(index - row * counts.x, row - layer * counts.y, layer);
        let stops = test(cell) | total.gt(MAX_TESTED_CELLS);
        ([index + 1.0, Sym::indicator(stops)], !stops & (index + 1.0).lt(total))
    });
    found.lt(0.5)
}
