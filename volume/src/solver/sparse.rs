//! The coarse levels, whose matrices are Galerkin products in compressed rows.

use std::array::from_fn;

use rayon::prelude::*;

use super::aggregate::{Aggregates, NO_PARENT};
use super::lanes::Lanes;
use super::level::{Block, Level, Side, invert};
use super::rigid::{FIRST_ROTATION, add_coarsened};
use super::vector::MAX_LANES;

/// Each rotation is tied down by this many rounding errors of its diagonal, since rounding could
/// give a piece that turns freely a negative energy.
const ROTATION_SHIFT: f64 = 30.0;
/// The smoother adds this many more, since an aggregate whose nodes are in line turns freely too.
const ROTATION_DAMPING: f64 = 1e4;

struct Row<V, const C: usize> {
    ground: Block<V, C>,
    inverse_diagonal: Block<V, C>,
    /// Where its links start, where the upper ones start, and where they end.
    ends: [u32; 3],
}

type Link<V, const C: usize> = (u32, Block<<V as Lanes>::Scalar, C>);

/// A matrix with `C` unknowns at each node.
pub(super) struct SparseLevel<V: Lanes, const C: usize> {
    rows: Vec<Row<V, C>>,
    links: Vec<Link<V, C>>,
    /// They are dropped once the next level is made.
    pub(super) positions: Vec<[u32; 3]>,
}

impl<V: Lanes, const C: usize> SparseLevel<V, C> {
    /// The matrix of a finer level, for motions in which each aggregate moves as one.
    pub(super) fn coarsen<const B: usize>(
        fine: &impl Level<V, B>,
        aggregates: &Aggregates,
        positions: Vec<[u32; 3]>,
    ) -> Self {
        let chunk = |chunk: usize| {
            let members = aggregates.members(chunk);
            let (mut links, mut sums) = (Vec::new(), Vec::new());
            let row = |members| coarse_row(fine, aggregates, members, &mut sums, &mut links);
            (Vec::from_iter(members.chunk_by(|a, b| a.0 == b.0).map(row)), links)
        };
        let parts: Vec<_> =
            (0..aggregates.fine.starts.len() - 1).into_par_iter().map(chunk).collect();
        let mut rows = Vec::with_capacity(positions.len());
        let mut links = Vec::with_capacity(parts.iter().map(|part| part.1.len()).sum());
        for (own_rows, own_links) in parts {
            let shift = |end: u32| end + links.len() as u32;
            rows.extend(own_rows.into_iter().map(|row| Row { ends: row.ends.map(shift), ..row }));
            links.extend(own_links);
        }
        Self { rows, links, positions }
    }
}

impl<V: Lanes> SparseLevel<V, 1> {
    /// Follows a finer level whose grounds have changed, but not its links.
    pub(super) fn update_grounds(&mut self, fine: &impl Level<V, 1>, aggregates: &Aggregates) {
        self.rows.iter_mut().for_each(|row| row.ground = Default::default());
        for (node, &parent) in aggregates.parents.iter().enumerate() {
            if let Some(Row { ground: [[sum]], .. }) = self.rows.get_mut(parent as usize) {
                *sum = *sum + fine.ground(node)[0][0];
            }
        }
        self.rows.par_iter_mut().for_each(|row| {
            let links = &self.links[row.ends[0] as usize..row.ends[2] as usize];
            let link_sum: f64 = links.iter().map(|link| -> f64 { link.1[0][0].into() }).sum();
            row.inverse_diagonal = invert(|lane, _, _| row.ground[0][0].lane(lane) - link_sum);
        });
    }
}

/// The row of one aggregate, whose links are added to `links`. `sums` is only working space.
fn coarse_row<V: Lanes, const B: usize, const C: usize>(
    fine: &impl Level<V, B>,
    aggregates: &Aggregates,
    members: &[(u32, u32)],
    sums: &mut Vec<(u32, Block<f64, C>)>,
    links: &mut Vec<Link<V, C>>,
) -> Row<V, C> {
    let own = members[0].0;
    let (mut diagonal, mut grounds) = ([[0.0; C]; C], [[[0.0; C]; C]; MAX_LANES]);
    // The diagonal without the links within the aggregate, which sets the scale of its rounding.
    let mut gross = [[0.0; C]; C];
    sums.clear();
    for node in members.iter().map(|member| member.1 as usize) {
        let (arm, mut own_block) = (aggregates.arm::<B>(node), [[0.0; B]; B]);
        fine.neighbours(node, |other, block| {
            let parent = aggregates.parents[other];
            if parent == NO_PARENT || (C == 1 && parent == own) {
                return;
            }
            let block: Block<f64, B> = from_fn(|row| from_fn(|column| block[row][column].into()));
            let entries = own_block.as_flattened_mut().iter_mut().zip(block.as_flattened());
            entries.for_each(|(sum, entry)| *sum -= entry);
            let sum = match sums.iter().position(|sum| sum.0 == parent) {
                _ if parent == own => &mut diagonal,
                Some(place) => &mut sums[place].1,
                None => &mut sums.push_mut((parent, [[0.0; C]; C])).1,
            };
            add_coarsened(sum, &block, [arm, aggregates.arm::<B>(other)]);
        });
        add_coarsened(&mut gross, &own_block, [arm; 2]);
        for (lane, sum) in grounds.iter_mut().enumerate().take(V::COUNT) {
            if fine.ground(node).as_flattened().iter().any(|entry| entry.lane(lane) != 0.0) {
                let ground = fine.ground(node).map(|row| row.map(|entry| entry.lane(lane)));
                add_coarsened(sum, &ground, [arm; 2]);
            }
        }
    }

    diagonal
        .as_flattened_mut()
        .iter_mut()
        .zip(gross.as_flattened())
        .for_each(|(sum, own)| *sum += own);

    // The nearest neighbour comes last on each side, since a sweep has to wait for its value.
    sums.sort_unstable_by_key(|sum| if sum.0 < own { (0, sum.0) } else { (1, !sum.0) });
    let start = links.len();
    links.extend(sums.iter().map(|(to, sum)| (*to, sum.map(|row| row.map(V::scalar)))));
    let link_sum: Block<f64, C> = from_fn(|row| {
        from_fn(|column| {
            links[start..].iter().map(|link| Into::<f64>::into(link.1[row][column])).sum()
        })
    });
    let rounding = |block: &Block<f64, C>, row: usize, column: usize| {
        f64::from(row == column && row >= FIRST_ROTATION) * V::EPSILON * block[row][row].abs()
    };
    let ground = |lane: usize, row: usize, column: usize| {
        // The links give exactly nothing for a translation, so its rounding errors are left out.
        let turning = match column >= FIRST_ROTATION {
            true => diagonal[row][column] + link_sum[row][column],
            false => 0.0,
        };
        let shift = ROTATION_SHIFT * rounding(&gross, row, column);
        grounds[lane][row][column] + turning + shift
    };
    Row {
        ground: from_fn(|row| from_fn(|column| V::from_fn(|lane| ground(lane, row, column)))),
        inverse_diagonal: invert(|lane, row, column| {
            let damping = ROTATION_DAMPING * rounding(&diagonal, row, column);
            ground(lane, row, column) - link_sum[row][column] + damping
        }),
        ends: [start, start + sums.partition_point(|sum| sum.0 < own), links.len()]
            .map(|end| end as u32),
    }
}

impl<V: Lanes, const C: usize> Level<V, C> for SparseLevel<V, C> {
    #[inline(always)]
    fn len(&self) -> usize {
        self.rows.len()
    }

    #[inline(always)]
    fn position(&self, node: usize) -> [u32; 3] {
        self.positions[node]
    }

    #[inline(always)]
    fn links(&self, node: usize, side: Side, mut visit: impl FnMut(usize, &Block<V::Scalar, C>)) {
        let ends = &self.rows[node].ends[side as usize..];
        for (other, block) in &self.links[ends[0] as usize..ends[1] as usize] {
            visit(*other as usize, block);
        }
    }

    #[inline(always)]
    fn ground(&self, node: usize) -> &Block<V, C> {
        &self.rows[node].ground
    }

    #[inline(always)]
    fn inverse_diagonal(&self, node: usize) -> &Block<V, C> {
        &self.rows[node].inverse_diagonal
    }

    #[inline(always)]
    fn constrain(&self, _: usize, values: [V; C]) -> [V; C] {
        values
    }
}
