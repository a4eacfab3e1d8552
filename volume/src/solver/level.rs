//! One level of a multigrid hierarchy: its matrix, and the passes that are made over it.

use nalgebra::SMatrix;
use rayon::prelude::*;

use super::lanes::{Lanes, product, vectorised, zip};

/// A chunk has at least this many nodes, unless it is the last.
const MIN_CHUNK: usize = 1 << 13;
/// Gauss-Seidel sweeps do not see across chunks, so there are no more than about this many.
const MAX_CHUNKS: usize = 64;
/// Two nodes that move without seeing each other overshoot. For a scalar that still converges, but
/// for elasticity they may take only this share of their step.
const SEAM_DAMPING: f64 = 0.7;

/// The entries that join the `B` unknowns of one node to those of another.
pub(crate) type Block<T, const B: usize> = [[T; B]; B];

/// Which of a node's neighbours, in the order of the nodes.
#[derive(Clone, Copy)]
pub(crate) enum Side {
    Lower,
    Upper,
}

/// A symmetric matrix with `B` unknowns at each node.
///
/// Row i of its product is `ground · xᵢ + Σ Kᵢⱼ (xⱼ − xᵢ)`, over the neighbours j. Written with
/// differences, it gives exactly nothing for a constant, which keeps single precision accurate.
pub(crate) trait Level<V: Lanes, const B: usize>: Sync {
    fn len(&self) -> usize;

    /// Where the node lies on this level's grid.
    fn position(&self, node: usize) -> [u32; 3];

    /// Calls back with each neighbour and its `Kᵢⱼ`, ending with the nearest in memory. A missing
    /// neighbour may come too, as an index beyond the end, with a block of zeros.
    fn links(&self, node: usize, side: Side, visit: impl FnMut(usize, &Block<V::Scalar, B>));

    fn ground(&self, node: usize) -> &Block<V, B>;

    /// The inverse of the diagonal block, with zeros for the unknowns that are held.
    fn inverse_diagonal(&self, node: usize) -> &Block<V, B>;

    /// Clears the values of the unknowns that are held at 0.
    fn constrain(&self, node: usize, values: [V; B]) -> [V; B];

    /// Calls back with each neighbour that exists.
    #[inline(always)]
    fn neighbours(&self, node: usize, mut visit: impl FnMut(usize, &Block<V::Scalar, B>)) {
        for side in [Side::Lower, Side::Upper] {
            self.links(node, side, |other, block| {
                if other < self.len() {
                    visit(other, block);
                }
            });
        }
    }

    /// One row of the product with a vector.
    #[inline(always)]
    fn row(&self, node: usize, x: &[[V; B]]) -> [V; B] {
        let own = x[node];
        let sum = product(self.ground(node), own, |a, b| a * b);
        let sum = couple(self, node, Side::Lower, sum, own, |other| clamped(x, other));
        self.constrain(node, couple(self, node, Side::Upper, sum, own, |other| clamped(x, other)))
    }
}

/// Any finite value does for a missing neighbour, and this one needs no branch.
#[inline(always)]
fn clamped<T>(items: &[T], index: usize) -> &T {
    &items[index.min(items.len() - 1)]
}

#[inline(always)]
fn couple<'a, V: Lanes, const B: usize>(
    level: &(impl Level<V, B> + ?Sized),
    node: usize,
    side: Side,
    mut sum: [V; B],
    own: [V; B],
    value: impl Fn(usize) -> &'a [V; B],
) -> [V; B] {
    level.links(
        node,
        side,
        #[inline(always)]
        |other, block| {
            let differences = zip(*value(other), own, V::sub);
            sum = zip(sum, product(block, differences, |it, weight| it * weight.into()), V::add);
        },
    );
    sum
}

/// Ranges of nodes that threads work on. No aggregate has nodes in two of them.
#[derive(Default)]
pub(super) struct Chunks {
    /// The first node of each, and then the number of nodes.
    pub(super) starts: Vec<usize>,
    /// Whether each node has a neighbour that a sweep does not see in its turn, because that is in
    /// another chunk or across a periodic boundary. It is empty for a scalar.
    is_at_seam: Vec<bool>,
}

impl Chunks {
    /// Cuts only where `slab`, which never falls from one node to the next, changes.
    pub(super) fn new<V: Lanes, const B: usize>(
        level: &impl Level<V, B>,
        slab: impl Fn(usize) -> u32,
    ) -> Self {
        let count = level.len();
        let (least, mut starts) = (MIN_CHUNK.max(count / MAX_CHUNKS), vec![0]);
        while let Some(&start) = starts.last().filter(|start| **start < count) {
            let last = (start + least).min(count) - 1;
            let own = slab(last);
            starts.push((last..count).find(|&node| slab(node) != own).unwrap_or(count));
        }
        let (chunks, mut is_at_seam) =
            (Self::starting_at(starts), vec![false; if B > 1 { count } else { 0 }]);
        if B > 1 {
            chunks.each(&mut is_at_seam, |_, start, marks| {
                let end = start + marks.len();
                for (node, mark) in (start..).zip(marks) {
                    for (side, seen) in [(Side::Lower, start..node), (Side::Upper, node + 1..end)] {
                        level.links(node, side, |other, block| {
                            *mark |= other < count
                                && !seen.contains(&other)
                                && block[0][0].into() != 0.0;
                        });
                    }
                }
            });
        }
        Self { is_at_seam, ..chunks }
    }

    /// Chunks that are not swept.
    pub(super) fn starting_at(starts: Vec<usize>) -> Self {
        Self { starts, is_at_seam: Vec::new() }
    }

    /// Runs work on every chunk of a vector. It is given the chunk's number and its first node.
    pub(super) fn each<T: Send>(
        &self,
        mut items: &mut [T],
        work: impl Fn(usize, usize, &mut [T]) + Sync,
    ) {
        let cut = |ends: &[usize]| items.split_off_mut(..ends[1] - ends[0]).expect("sizes agree");
        let parts = Vec::from_iter(self.starts.windows(2).map(cut));
        parts.into_par_iter().enumerate().for_each(|(number, part)| {
            vectorised(
                part,
                #[inline(always)]
                |part| work(number, self.starts[number], part),
            );
        });
    }
}

/// The change of a node's unknowns that removes its residual.
#[inline(always)]
fn relaxed<V: Lanes, const B: usize>(
    level: &impl Level<V, B>,
    chunks: &Chunks,
    node: usize,
    residual: [V; B],
) -> [V; B] {
    let change = product(level.inverse_diagonal(node), residual, |a, b| a * b);
    if B > 1 && chunks.is_at_seam[node] {
        zip(change, change, |it, _| it * SEAM_DAMPING)
    } else {
        change
    }
}

/// A forward Gauss-Seidel sweep that starts from zero.
pub(super) fn sweep_from_zero<V: Lanes, const B: usize>(
    level: &impl Level<V, B>,
    chunks: &Chunks,
    b: &[[V; B]],
    x: &mut [[V; B]],
) {
    chunks.each(
        x,
        #[inline(always)]
        |_, start, x| {
            let zero = [V::default(); B];
            for at in 0..x.len() {
                let (node, done) = (start + at, &x[..at]);
                let sum = couple(level, node, Side::Lower, zero, zero, |other| {
                    done.get(other.wrapping_sub(start)).unwrap_or(&zero)
                });
                x[at] = relaxed(level, chunks, node, zip(b[node], sum, V::sub));
            }
        },
    );
}

/// A Gauss-Seidel sweep from `old` to `new`. Neighbours in other chunks keep their old values.
pub(super) fn sweep<V: Lanes, const B: usize, const FORWARD: bool>(
    level: &impl Level<V, B>,
    chunks: &Chunks,
    b: &[[V; B]],
    old: &[[V; B]],
    new: &mut [[V; B]],
) {
    chunks.each(
        new,
        #[inline(always)]
        |_, start, new| {
            let (behind, ahead) =
                if FORWARD { (Side::Lower, Side::Upper) } else { (Side::Upper, Side::Lower) };
            for step in 0..new.len() {
                let at = if FORWARD { step } else { new.len() - 1 - step };
                let (node, own) = (start + at, old[start + at]);
                let (first, done) =
                    if FORWARD { (start, &new[..at]) } else { (node + 1, &new[at + 1..]) };
                let sum = zip(product(level.ground(node), own, |a, b| a * b), b[node], V::sub);
                let sum = couple(level, node, ahead, sum, own, |other| clamped(old, other));
                let sum = couple(level, node, behind, sum, own, |other| {
                    done.get(other.wrapping_sub(first)).unwrap_or(clamped(old, other))
                });
                new[at] = zip(own, relaxed(level, chunks, node, sum), V::sub);
            }
        },
    );
}

/// Inverts a symmetric block in each lane. Unknowns with no positive diagonal get zeros.
pub(super) fn invert<V: Lanes, const B: usize>(
    entry: impl Fn(usize, usize, usize) -> f64,
) -> Block<V, B> {
    let mut inverses = [SMatrix::<f64, B, B>::zeros(); super::vector::MAX_LANES];
    let mut last = None;
    for lane in 0..V::COUNT {
        let is_free = |row: usize| entry(lane, row, row) > 0.0;
        let matrix =
            SMatrix::<f64, B, B>::from_fn(|row, column| match is_free(row) && is_free(column) {
                true => 0.5 * (entry(lane, row, column) + entry(lane, column, row)),
                false => f64::from(row == column),
            });
        inverses[lane] = if last == Some(matrix) && (0..B).all(is_free) {
            inverses[lane - 1]
        } else {
            let inverse = matrix.cholesky().map_or(SMatrix::zeros(), |it| it.inverse());
            inverse.map_with_location(|row, _, it| if is_free(row) { it } else { 0.0 })
        };
        last = (0..B).all(is_free).then_some(matrix);
    }
    std::array::from_fn(|row| {
        std::array::from_fn(|column| V::from_fn(|lane| inverses[lane][(row, column)]))
    })
}
