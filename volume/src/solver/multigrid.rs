//! A W-cycle of aggregation multigrid. It is linear, symmetric and positive, as MINRES needs.

use super::aggregate::Aggregates;
use super::lanes::{Lanes, zip};
use super::layout::Layout;
use super::level::{Level, sweep, sweep_from_zero};
use super::rigid::{prolong, restrict};
use super::sparse::SparseLevel;

/// Aggregates that move as one are too stiff, so their correction is scaled up. Under 2, that keeps
/// the cycle positive, provided that the level below is visited twice.
const OVER_CORRECTION: f64 = 1.8;
/// A level is visited twice only if it is this many times smaller than the last one that was.
const MIN_REDUCTION: f64 = 2.5;
/// Coarsening could stall on links too weak to join, and no grid needs more levels than this.
const MAX_LEVELS: usize = 24;

/// A level below the finest, with its vectors.
struct Coarse<V: Lanes, const C: usize> {
    /// How the nodes of the level above make up this one's.
    aggregates: Aggregates,
    level: SparseLevel<V, C>,
    is_visited_twice: bool,
    /// The right-hand side, the solution, and working space.
    vectors: [Vec<[V; C]>; 3],
}

/// The coarse levels of a matrix. They have `C` unknowns at each node.
pub(crate) struct Multigrid<V: Lanes, const C: usize> {
    levels: Vec<Coarse<V, C>>,
}

impl<V: Lanes, const C: usize> Multigrid<V, C> {
    /// The first aggregates lie in cubes of `first_side` nodes, and all later ones in cubes of 2.
    pub(crate) fn new<const B: usize>(
        fine: &impl Level<V, B>,
        layout: &Layout,
        first_side: u32,
    ) -> Self {
        let slowest = layout.size.iter().rposition(|side| *side > 1).unwrap_or(0);
        // Along an axis of one voxel nothing has an arm, or a rotation would pass for a translation.
        let spacing = [0, 1, 2].map(|axis| layout.spacing[axis] * f64::from(layout.size[axis] > 1));
        let mut levels = vec![Coarse::below(fine, first_side, spacing, slowest)];
        let mut spacing = spacing.map(|side| side * f64::from(first_side));
        while levels.len() < MAX_LEVELS
            && let Some(last) = levels.last_mut().filter(|last| last.level.len() > 0)
        {
            let next = Coarse::below(&last.level, 2, spacing, slowest);
            last.level.positions = Vec::new();
            levels.push(next);
            spacing = spacing.map(|side| 2.0 * side);
        }
        let mut last_count = fine.len() as f64;
        for coarse in &mut levels {
            let count = coarse.level.len();
            coarse.vectors.fill_with(|| vec![[V::default(); C]; count]);
            coarse.is_visited_twice = MIN_REDUCTION * count as f64 <= last_count;
            last_count = if coarse.is_visited_twice { count as f64 } else { last_count };
        }
        Self { levels }
    }

    /// Sets `x` to an approximate solution for `b`. `spare` is working space of the same length.
    pub(crate) fn apply<const B: usize>(
        &mut self,
        fine: &impl Level<V, B>,
        b: &[[V; B]],
        x: &mut [[V; B]],
        spare: &mut [[V; B]],
    ) {
        cycle(fine, &mut self.levels, b, x, spare, true);
    }
}

impl<V: Lanes> Multigrid<V, 1> {
    /// Follows a matrix whose grounds have changed, but not its links.
    pub(crate) fn update_grounds(&mut self, fine: &impl Level<V, 1>) {
        let mut above: Option<&SparseLevel<V, 1>> = None;
        for Coarse { aggregates, level, .. } in &mut self.levels {
            match above {
                None => level.update_grounds(fine, aggregates),
                Some(above) => level.update_grounds(above, aggregates),
            }
            above = Some(level);
        }
    }
}

impl<V: Lanes, const C: usize> Coarse<V, C> {
    fn below<const B: usize>(
        fine: &impl Level<V, B>,
        side: u32,
        spacing: [f64; 3],
        slowest_axis: usize,
    ) -> Self {
        let (aggregates, positions) = Aggregates::new(fine, side, spacing, slowest_axis);
        let level = SparseLevel::coarsen(fine, &aggregates, positions);
        Self { aggregates, level, is_visited_twice: false, vectors: Default::default() }
    }
}

/// Improves `x`, or sets it if `is_first`.
fn cycle<V: Lanes, const B: usize, const C: usize>(
    level: &impl Level<V, B>,
    below: &mut [Coarse<V, C>],
    b: &[[V; B]],
    x: &mut [[V; B]],
    smoothed: &mut [[V; B]],
    is_first: bool,
) {
    // The last level is never swept: it has no nodes, or else it is past the limit.
    let Some((next, rest)) = below.split_first_mut() else { return };
    let chunks = &next.aggregates.fine;
    match is_first {
        true => sweep_from_zero(level, chunks, b, smoothed),
        false => sweep::<V, B, true>(level, chunks, b, x, smoothed),
    }
    if next.level.len() > 0 {
        let [coarse_b, coarse_x, spare] = &mut next.vectors;
        restrict_residual(level, &next.aggregates, b, smoothed, coarse_b);
        for visit in 0..=usize::from(next.is_visited_twice) {
            cycle(&next.level, rest, coarse_b, coarse_x, spare, visit == 0);
        }
        let scale = if next.is_visited_twice { OVER_CORRECTION } else { 1.0 };
        correct(level, &next.aggregates, coarse_x, scale, smoothed);
    }
    sweep::<V, B, false>(level, chunks, b, smoothed, x);
}

fn restrict_residual<V: Lanes, const B: usize, const C: usize>(
    level: &impl Level<V, B>,
    aggregates: &Aggregates,
    b: &[[V; B]],
    x: &[[V; B]],
    coarse_b: &mut [[V; C]],
) {
    aggregates.coarse.each(
        coarse_b,
        #[inline(always)]
        |chunk, first, sums| {
            sums.fill([V::default(); C]);
            let [start, end] = [chunk, chunk + 1].map(|at| aggregates.fine.starts[at]);
            for (node, &b) in (start..).zip(&b[start..end]) {
                if let Some(sum) = sums.get_mut(aggregates.parents[node] as usize - first) {
                    let residual = zip(b, level.row(node, x), V::sub);
                    *sum = zip(*sum, restrict(&residual, aggregates.arm::<B>(node)), V::add);
                }
            }
        },
    );
}

fn correct<V: Lanes, const B: usize, const C: usize>(
    level: &impl Level<V, B>,
    aggregates: &Aggregates,
    coarse_x: &[[V; C]],
    scale: f64,
    x: &mut [[V; B]],
) {
    aggregates.fine.each(
        x,
        #[inline(always)]
        |_, start, x| {
            for (node, own) in (start..).zip(x) {
                if let Some(coarse) = coarse_x.get(aggregates.parents[node] as usize) {
                    let change = level.constrain(node, prolong(coarse, aggregates.arm::<B>(node)));
                    *own = zip(*own, change, |own, change| own + change * scale);
                }
            }
        },
    );
}
