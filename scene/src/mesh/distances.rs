//! A mesh's signed distance field as a table that a graph can read. It is an adaptive tree of small
//! grids, refined where trilinear interpolation would be too inaccurate.

use super::Mesh;
use crate::disk_cache::{self, Cached, Reader, Writer};
use crate::preparation::{self, Watch};
use glam::DVec3;
use msgeo_graph::{Sym, Table};
use rayon::prelude::*;
use sdf_core::{Real, V3};
use std::array::from_fn;

/// A node has this many cells a side. It holds their corners' distances, and then for each cell
/// the number of the node that refines it, or 0.
const SIDE: usize = 4;
const CORNERS: usize = (SIDE + 1).pow(3);
const NODE: usize = CORNERS + SIDE.pow(3);
/// Roughly how many root nodes cover the mesh.
const ROOTS: f64 = 400.0;
const MAX_LEVELS: u32 = 5;
/// Progress is reported after each batch of this many nodes.
const BATCH: usize = 512;

/// How accurate a table has to be.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Accuracy {
    /// The signed distance at which accuracy matters most.
    pub(crate) level: f64,
    /// The error allowed at that level.
    pub(crate) tolerance: f64,
    /// Elsewhere, the error may be larger by this fraction of the distance from that level.
    pub(crate) growth: f64,
    /// How far outside the mesh's box it must hold.
    pub(crate) reach: f64,
    /// The most nodes; the worst cells are refined first. Up to 80,000 keep every index exact in an
    /// `f32`.
    pub(crate) most_nodes: usize,
}

pub(crate) struct Distances {
    low: DVec3,
    /// The side of a root node.
    side: f64,
    counts: [usize; 3],
    levels: u32,
    table: Table,
}

/// A cell that may need a node of its own.
struct CoarseCell {
    /// Its error over the error that is allowed.
    excess: f64,
    /// Its node's index within the level.
    node: usize,
    /// Its index within that node.
    at: usize,
}

fn unravel(index: usize, side: usize) -> [usize; 3] {
    [index % side, index / side % side, index / (side * side)]
}

fn vector(index: [usize; 3]) -> DVec3 {
    index.map(|part| part as f64).into()
}

impl Distances {
    /// The Lipschitz bound of trilinear interpolation between true distances: just over √3.
    pub(crate) const SLOPE: f64 = 1.733;

    /// Builds the table, or reads it from the user's cache. `None` if the work is cancelled.
    pub(crate) fn new(mesh: &Mesh, accuracy: Accuracy) -> Option<Self> {
        let corners = mesh.triangles().as_flattened().iter().flat_map(|corner| corner.to_array());
        let corners = Vec::from_iter(corners.flat_map(f64::to_le_bytes));
        let inputs = format!("{accuracy:?} {}", mesh.open_edges);
        let make = || preparation::step(|watch| Self::measure(mesh, accuracy, watch)).ok_or(());
        disk_cache::get_or_compute(&[inputs.as_bytes(), &corners], make).ok()
    }

    fn measure(mesh: &Mesh, accuracy: Accuracy, watch: Watch) -> Option<Self> {
        let [low, high] = mesh.bounds().map(DVec3::from);
        let size = high - low + 2.0 * accuracy.reach + 0.02 * (high - low).max_element();
        let side = (size.element_product() / ROOTS).cbrt().max(size.max_element() / 32.0);
        let counts = size.to_array().map(|length| (length / side).ceil() as usize);
        let low = low.midpoint(high) - vector(counts) * side / 2.0;
        let root = |index: usize| {
            vector([
                index % counts[0],
                index / counts[0] % counts[1],
                index / (counts[0] * counts[1]),
            ])
        };
        let mut origins =
            Vec::from_iter((0..counts.iter().product()).map(|index| low + root(index) * side));
        let (mut values, mut cell, mut levels) = (Vec::new(), side, 0);
        while !origins.is_empty() {
            (cell, levels) = (cell / SIDE as f64, levels + 1);
            let first = values.len();
            values.resize(first + NODE * origins.len(), 0.0);
            let fill = |(number, node): (usize, &mut [f32])| {
                let points: [_; CORNERS] =
                    from_fn(|at| (origins[number] + vector(unravel(at, SIDE + 1)) * cell).into());
                node.iter_mut()
                    .zip(mesh.distances::<false>(&points))
                    .for_each(|(to, from)| *to = from as f32);
                let each = (0..SIDE.pow(3)).map(|at| CoarseCell {
                    excess: excess(node, unravel(at, SIDE), cell, accuracy),
                    node: number,
                    at,
                });
                Vec::from_iter(each.filter(|it| it.excess > 1.0 && levels < MAX_LEVELS))
            };
            let mut coarse = Vec::new();
            for (start, batch) in (0..).step_by(BATCH).zip(values[first..].chunks_mut(BATCH * NODE))
            {
                let done = f64::from(levels - 1) + start as f64 / origins.len() as f64;
                watch(done / f64::from(MAX_LEVELS)).then_some(())?;
                let nodes = batch.par_chunks_mut(NODE).enumerate();
                coarse.par_extend(nodes.flat_map_iter(|(at, node)| fill((start + at, node))));
            }
            coarse.sort_by(|a, b| b.excess.total_cmp(&a.excess));
            coarse.truncate(accuracy.most_nodes.saturating_sub(values.len() / NODE));
            for (child, &CoarseCell { node, at, .. }) in (values.len() / NODE..).zip(&coarse) {
                values[first + NODE * node + CORNERS + at] = child as f32;
            }
            origins = coarse
                .iter()
                .map(|&CoarseCell { node, at, .. }| {
                    origins[node] + vector(unravel(at, SIDE)) * cell
                })
                .collect();
        }
        Some(Self {
            low,
            side,
            counts,
            levels,
            table: Table::new(values).expect("the nodes are limited"),
        })
    }

    /// Negative inside.
    pub(crate) fn at(&self, point: V3<Sym>) -> Sym {
        let (counts, side) = (self.counts.map(|count| count as f64), SIDE as f64);
        let read = |index: Sym| self.table.read(index.to_int());
        let scaled = (point - V3::constant(self.low.into())) * Sym::from(self.side.recip());
        let held = scaled.zip(V3::from(counts), |at, count| at.clamp(0.0, count));
        let root = held.zip(V3::from(counts), |at, count| at.floor().min(count - 1.0));
        let mut node =
            root.dot(V3::constant([1.0, counts[0], counts[0] * counts[1]])) * NODE as f64;
        let mut within = (held - root) * Sym::from(side);
        let cell_of = |within: V3<Sym>| within.map(|at| at.floor().min(side - 1.0));
        for _ in 1..self.levels {
            let cell = cell_of(within);
            let child =
                read(node + cell.dot(V3::constant([1.0, side, side * side])) + CORNERS as f64);
            node = Sym::select(child.gt(0.5), child * NODE as f64, node);
            within = V3::select(child.gt(0.5), (within - cell) * Sym::from(side), within);
        }
        let (cell, row) = (cell_of(within), side + 1.0);
        let (first, share) = (node + cell.dot(V3::constant([1.0, row, row * row])), within - cell);
        let along_x = |at: f64| read(first + at).mix(read(first + (at + 1.0)), share.x);
        let along_y = |at: f64| along_x(at).mix(along_x(at + row), share.y);
        let (value, beyond) =
            (along_y(0.0).mix(along_y(row * row), share.z), (scaled - held) * Sym::from(self.side));
        Sym::select(value.gt(0.0), (value.square() + beyond.dot(beyond)).sqrt(), value)
    }
}

impl Cached for Distances {
    const CODE: u64 = disk_cache::digest(&[
        include_str!("distances.rs"),
        include_str!("nearest.rs"),
        include_str!("bvh.rs"),
    ]);

    fn write(&self, words: &mut Writer) {
        words.numbers(self.low.to_array().into_iter().chain(vector(self.counts).to_array()));
        words.numbers([self.side, self.levels.into()]);
        words.floats(self.table.values());
    }

    fn read(words: &mut Reader) -> Option<Self> {
        let (low, counts) = (words.numbers()?.into(), words.numbers()?.map(|count| count as usize));
        let [side, levels] = words.numbers()?;
        Some(Self { low, side, counts, levels: levels as u32, table: Table::new(words.floats())? })
    }
}

/// A cell's interpolation error, estimated from second differences at its corners, over the error
/// that is allowed.
fn excess(node: &[f32], cell: [usize; 3], length: f64, accuracy: Accuracy) -> f64 {
    let value = |[x, y, z]: [usize; 3]| f64::from(node[x + (SIDE + 1) * (y + (SIDE + 1) * z)]);
    let (mut low, mut high, mut second_difference) = (f64::INFINITY, f64::NEG_INFINITY, 0.0_f64);
    for corner in (0..8).map(|bits| from_fn(|axis| cell[axis] + (bits >> axis & 1))) {
        (low, high) = (low.min(value(corner)), high.max(value(corner)));
        for axis in 0..3 {
            let middle = corner[axis].clamp(1, SIDE - 1);
            let [before, here, after] = [middle - 1, middle, middle + 1]
                .map(|at| value(from_fn(|own| if own == axis { at } else { corner[own] })));
            second_difference = second_difference.max((before + after - 2.0 * here).abs());
        }
    }
    let (error, gap) = (0.4 * second_difference, (low - accuracy.level).max(accuracy.level - high));
    error / (accuracy.tolerance + accuracy.growth * (gap - error.min(length)).max(0.0))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::mesh::orient::Shells;
    use crate::mesh::{cube, distance_to_cube};
    use msgeo_graph::{Kernel, record};

    const ACCURACY: Accuracy =
        Accuracy { level: 0.0, tolerance: 0.01, growth: 0.1, reach: 0.3, most_nodes: 5000 };

    fn mesh() -> Mesh {
        Mesh::new(String::new(), Shells::new(&cube(1.0), |point| point, true), None).unwrap()
    }

    #[test]
    fn the_table_is_as_accurate_as_was_asked() {
        let table = Distances::measure(&mesh(), ACCURACY, &|_| true).unwrap();
        let mut random = fastrand::Rng::with_seed(1);
        let points = Vec::from_iter((0..5000).map(|_| [(); 3].map(|()| 2.6 * random.f64() - 1.3)));
        let mut found = vec![0.0; points.len()];
        record(|| Kernel::new(&[table.at(Sym::inputs(0))])).runner().fill_at(&points, &mut found);
        assert!(table.levels > 1);
        for (point, found) in points.into_iter().zip(found) {
            let truth = distance_to_cube(1.0, point);
            // The error is only estimated, so it gets a margin.
            let allowed = 1.5 * (ACCURACY.tolerance + ACCURACY.growth * truth.abs());
            assert!((found - truth).abs() < allowed, "{found} for {truth} at {point:?}");
        }
    }

    #[test]
    fn cancelling_gives_no_table() {
        assert!(Distances::measure(&mesh(), ACCURACY, &|_| false).is_none());
    }
}
