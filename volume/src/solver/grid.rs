//! The finest level, which stores no matrix: only each node's cell, and which stencil it has.

use std::array::from_fn;
use std::hash::Hash;

use rustc_hash::FxHashMap;

use super::lanes::{Lanes, zip};
use super::layout::Layout;
use super::level::{Block, Level, Side, invert};

/// The cells of a grid that have unknowns.
pub(crate) struct Nodes {
    pub(crate) layout: Layout,
    /// The cell of each node.
    pub(crate) cells: Vec<u32>,
    /// The node in each cell, or [`Self::NONE`].
    pub(crate) numbers: Vec<u32>,
}

impl Nodes {
    pub(crate) const NONE: u32 = u32::MAX;

    /// Numbers the chosen cells of a box that starts at the origin.
    pub(crate) fn new(layout: Layout, size: [usize; 3], is_node: impl Fn(usize) -> bool) -> Self {
        let (mut cells, mut numbers) = (Vec::new(), vec![Self::NONE; layout.cell_count()]);
        for row in layout.rows(size) {
            for cell in (row..row + size[0]).filter(|&cell| is_node(cell)) {
                numbers[cell] = cells.len() as u32;
                cells.push(cell as u32);
            }
        }
        cells.shrink_to_fit();
        layout.wrap(&mut numbers);
        Self { layout, cells, numbers }
    }

    /// The value at a cell, if it has a node.
    #[inline(always)]
    pub(crate) fn value<T: Copy>(&self, values: &[T], cell: usize) -> Option<T> {
        values.get(self.numbers[cell] as usize).copied()
    }
}

/// A row of the matrix, for a node with `B` unknowns and `H` neighbours on each side.
pub(crate) struct Stencil<V: Lanes, const B: usize, const H: usize> {
    /// The blocks of the lower neighbours, and of the upper ones, which mirror them.
    pub(crate) links: [[Block<V::Scalar, B>; H]; 2],
    pub(crate) ground: Block<V, B>,
    /// 1 for an unknown that is free in a lane, and 0 for one that is held at 0.
    pub(crate) free: [V; B],
}

/// A held unknown is tied down this many times as stiffly as to its neighbours. That changes no
/// product, but it tells the coarser levels, which cannot hold single unknowns.
const HELD_STIFFNESS: f64 = 2.0;

struct Row<V: Lanes, const B: usize, const H: usize> {
    stencil: Stencil<V, B, H>,
    inverse_diagonal: Block<V, B>,
}

impl<V: Lanes, const B: usize, const H: usize> From<Stencil<V, B, H>> for Row<V, B, H> {
    fn from(mut stencil: Stencil<V, B, H>) -> Self {
        let links = stencil.links.as_flattened();
        let sum: Block<f64, B> = from_fn(|row| {
            from_fn(|column| links.iter().map(|block| Into::<f64>::into(block[row][column])).sum())
        });
        let inverse_diagonal = invert(|lane, row, column| {
            let free = stencil.free[row].lane(lane) * stencil.free[column].lane(lane);
            free * (stencil.ground[row][column].lane(lane) - sum[row][column])
        });
        for (row, free) in stencil.free.iter().enumerate() {
            let held = V::from_fn(|lane| (free.lane(lane) - 1.0) * HELD_STIFFNESS * sum[row][row]);
            stencil.ground[row][row] = stencil.ground[row][row] + held;
        }
        Self { stencil, inverse_diagonal }
    }
}

/// A matrix on the nodes of a grid.
pub(crate) struct GridLevel<V: Lanes, const B: usize, const H: usize> {
    pub(crate) nodes: Nodes,
    /// How far below its own cell each lower neighbour lies.
    offsets: [usize; H],
    /// For each node, its place among the rows.
    kinds: Vec<u32>,
    rows: Vec<Row<V, B, H>>,
}

impl<V: Lanes, const B: usize, const H: usize> GridLevel<V, B, H> {
    /// `steps` lead to the upper neighbours, from the farthest in memory to the nearest. Cells with
    /// the same `key` share a stencil. It also gives the keys, in the order of [`Self::kind`].
    pub(crate) fn new<K: Copy + Eq + Hash>(
        nodes: Nodes,
        steps: [[isize; 3]; H],
        key: impl Fn(&Nodes, usize) -> K,
        stencil: impl Fn(K) -> Stencil<V, B, H>,
    ) -> (Self, Vec<K>) {
        let (mut keys, mut places) = (Vec::new(), FxHashMap::default());
        let kind = |&cell: &u32| {
            *places.entry(key(&nodes, cell as usize)).or_insert_with_key(|key| {
                keys.push(*key);
                keys.len() as u32 - 1
            })
        };
        let kinds = nodes.cells.iter().map(kind).collect();
        let offsets = steps.map(|steps| nodes.layout.offset(steps) as usize);
        let rows = keys.iter().map(|key| stencil(*key).into()).collect();
        (Self { nodes, offsets, kinds, rows }, keys)
    }

    /// Replaces every stencil, in the order of their kinds.
    pub(crate) fn set_stencils(&mut self, stencils: impl Iterator<Item = Stencil<V, B, H>>) {
        self.rows = stencils.map(Row::from).collect();
    }

    /// Which stencil a node has.
    #[inline(always)]
    pub(crate) fn kind(&self, node: usize) -> usize {
        self.kinds[node] as usize
    }

    #[inline(always)]
    pub(crate) fn stencil(&self, node: usize) -> &Stencil<V, B, H> {
        &self.rows[self.kind(node)].stencil
    }
}

impl<V: Lanes, const B: usize, const H: usize> Level<V, B> for GridLevel<V, B, H> {
    #[inline(always)]
    fn len(&self) -> usize {
        self.kinds.len()
    }

    #[inline(always)]
    fn position(&self, node: usize) -> [u32; 3] {
        self.nodes.layout.position(self.nodes.cells[node])
    }

    #[inline(always)]
    fn links(&self, node: usize, side: Side, mut visit: impl FnMut(usize, &Block<V::Scalar, B>)) {
        let cell = self.nodes.cells[node] as usize;
        for (block, offset) in self.stencil(node).links[side as usize].iter().zip(self.offsets) {
            let other = match side {
                Side::Lower => cell.wrapping_sub(offset),
                Side::Upper => cell.wrapping_add(offset),
            };
            visit(self.nodes.numbers[other] as usize, block);
        }
    }

    #[inline(always)]
    fn ground(&self, node: usize) -> &Block<V, B> {
        &self.stencil(node).ground
    }

    #[inline(always)]
    fn inverse_diagonal(&self, node: usize) -> &Block<V, B> {
        &self.rows[self.kind(node)].inverse_diagonal
    }

    #[inline(always)]
    fn constrain(&self, node: usize, values: [V; B]) -> [V; B] {
        zip(values, self.stencil(node).free, |value, free| value * free)
    }
}
