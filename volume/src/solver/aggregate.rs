//! Groups a level's nodes into the nodes of the next.
//!
//! The grid is cut into small cubes, and each piece that is strongly connected within a cube is one
//! aggregate. So coarsening never joins what is apart, nor two good conductors through a poor one.

use std::array::from_fn;
use std::ops::Range;

use rayon::prelude::*;

use super::lanes::Lanes;
use super::level::{Block, Chunks, Level};
use super::rigid::FIRST_ROTATION;
use crate::union_find::UnionFind;

/// A link joins two groups if it is this strong beside the strongest link of the weaker group.
const MIN_STRENGTH: f32 = 0.1;
/// The parent of a node with no neighbours, which the smoother solves exactly.
pub(super) const NO_PARENT: u32 = u32::MAX;

/// The aggregates of a level.
pub(super) struct Aggregates {
    /// The chunks of the fine level.
    pub(super) fine: Chunks,
    /// The aggregates of each of those chunks.
    pub(super) coarse: Chunks,
    /// The aggregate of each node.
    pub(super) parents: Vec<u32>,
    /// Each node's place within its cube, with x fastest. It is empty if nothing rotates.
    places: Vec<u8>,
    /// The arm for each place.
    arms: [[f32; 3]; 256],
}

impl Aggregates {
    /// Uses cubes of `side` cells, which have the sides `spacing`. It also gives the position of
    /// each aggregate's cube.
    pub(super) fn new<V: Lanes, const B: usize>(
        level: &impl Level<V, B>,
        side: u32,
        spacing: [f64; 3],
        slowest_axis: usize,
    ) -> (Self, Vec<[u32; 3]>) {
        let fine = Chunks::new(level, |node| level.position(node)[slowest_axis] / side);
        let parts: Vec<_> =
            fine.starts.par_windows(2).map(|ends| group(level, ends[0]..ends[1], side)).collect();
        let (mut parents, mut cubes) = (Vec::with_capacity(level.len()), Vec::new());
        let mut starts = vec![0];
        for (own_parents, own_cubes) in parts {
            let first = cubes.len() as u32;
            parents.extend(own_parents.iter().map(|parent| parent.saturating_add(first)));
            cubes.extend(own_cubes);
            starts.push(cubes.len());
        }
        let place = |node| level.position(node).iter().rfold(0, |sum, at| sum * side + at % side);
        let places = (0..if B > 1 { level.len() } else { 0 }).map(|node| place(node) as u8);
        let arms = from_fn(|place| {
            from_fn(|axis| {
                let at = place as u32 / side.pow(axis as u32) % side;
                ((f64::from(at) - f64::from(side - 1) / 2.0) * spacing[axis]) as f32
            })
        });
        let places = places.collect();
        (Self { fine, coarse: Chunks::starting_at(starts), parents, places, arms }, cubes)
    }

    /// The nodes of a chunk that have a parent, each after that parent, in the parents' order.
    pub(super) fn members(&self, chunk: usize) -> Vec<(u32, u32)> {
        let [nodes, parents] =
            [&self.fine, &self.coarse].map(|it| it.starts[chunk]..it.starts[chunk + 1]);
        let pairs =
            nodes.map(|node| (self.parents[node], node as u32)).filter(|it| it.0 != NO_PARENT);
        let mut places = vec![0; parents.len() + 1];
        pairs.clone().for_each(|(parent, _)| places[parent as usize - parents.start + 1] += 1);
        (0..parents.len()).for_each(|at| places[at + 1] += places[at]);
        let mut members = vec![(0, 0); places[parents.len()]];
        for pair in pairs {
            let place = &mut places[pair.0 as usize - parents.start];
            members[*place] = pair;
            *place += 1;
        }
        members
    }

    /// The way from the centre of a node's aggregate to the node, if it has `B` unknowns.
    #[inline(always)]
    pub(super) fn arm<const B: usize>(&self, node: usize) -> [f64; 3] {
        let [x, y, z] = if B > 1 { self.arms[usize::from(self.places[node])] } else { [0.0; 3] };
        [x.into(), y.into(), z.into()]
    }
}

#[inline(always)]
fn strength<T: Copy + Into<f64>, const B: usize>(block: &Block<T, B>) -> f32 {
    (0..B.min(FIRST_ROTATION)).map(|row| -block[row][row].into() as f32).sum()
}

/// The parents of a chunk's nodes, counted from 0, and the cube of each parent.
fn group<V: Lanes, const B: usize>(
    level: &impl Level<V, B>,
    nodes: Range<usize>,
    side: u32,
) -> (Vec<u32>, Vec<[u32; 3]>) {
    let cube = |[x, y, z]: [u32; 3]| [x / side, y / side, z / side];
    let cubes = Vec::from_iter(nodes.clone().map(|node| cube(level.position(node))));
    let (mut sets, mut strongest) = (UnionFind::new(nodes.len()), vec![0.0_f32; nodes.len()]);
    for (own, node) in nodes.clone().enumerate() {
        let (mut most, mut root) = (0.0_f32, own as u32);
        level.neighbours(node, |_, block| most = most.max(strength(block)));
        strongest[own] = most;
        level.neighbours(node, |other, block| {
            let other = other.wrapping_sub(nodes.start);
            if other < own && cubes[other] == cubes[own] {
                let other = sets.root(other as u32);
                let [a, b] = [root, other].map(|root| strongest[root as usize]);
                if strength(block) > MIN_STRENGTH * a.min(b) {
                    root = sets.join(root, other);
                    strongest[root as usize] = a.max(b);
                }
            }
        });
    }
    let (mut parents, mut positions) = (vec![NO_PARENT; nodes.len()], Vec::new());
    for own in (0..nodes.len()).filter(|&own| strongest[own] > 0.0) {
        parents[own] = match sets.root(own as u32) as usize {
            root if root < own => parents[root],
            _ => {
                positions.push(cubes[own]);
                positions.len() as u32 - 1
            }
        };
    }
    (parents, positions)
}
