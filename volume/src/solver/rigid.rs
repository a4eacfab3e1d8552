//! How an aggregate of nodes moves as one.
//!
//! A node has one unknown, such as a potential, or a displacement, or a displacement and then a
//! rotation. An *arm* leads from an aggregate's centre to one of its nodes.

use std::array::from_fn;
use std::ops::{Add, Mul, Sub};

/// The unknowns from this one on are rotations.
pub(super) const FIRST_ROTATION: usize = 3;

/// The unknowns of a node, from those of its aggregate.
#[inline(always)]
pub(super) fn prolong<T, const B: usize, const C: usize>(coarse: &[T; C], arm: [f64; 3]) -> [T; B]
where
    T: Copy + Add<Output = T> + Sub<Output = T> + Mul<f64, Output = T>,
{
    let mut fine = [coarse[0]; B];
    fine.copy_from_slice(&coarse[..B]);
    for (axis, own) in fine.iter_mut().enumerate().take(if C > 1 { 3 } else { 0 }) {
        let (next, last) = ((axis + 1) % 3, (axis + 2) % 3);
        let turned =
            coarse[FIRST_ROTATION + next] * arm[last] - coarse[FIRST_ROTATION + last] * arm[next];
        *own = *own + turned;
    }
    fine
}

/// The transpose of [`prolong`]: a node's force, as a force and a moment on its aggregate.
#[inline(always)]
pub(super) fn restrict<T, const B: usize, const C: usize>(fine: &[T; B], arm: [f64; 3]) -> [T; C]
where
    T: Copy + Default + Add<Output = T> + Sub<Output = T> + Mul<f64, Output = T>,
{
    let mut coarse = [T::default(); C];
    coarse[..B].copy_from_slice(fine);
    for axis in 0..if C > 1 { 3 } else { 0 } {
        let (next, last) = ((axis + 1) % 3, (axis + 2) % 3);
        let moment = fine[last] * arm[next] - fine[next] * arm[last];
        coarse[FIRST_ROTATION + axis] = coarse[FIRST_ROTATION + axis] + moment;
    }
    coarse
}

/// Adds a block between two nodes to the block between their aggregates.
#[inline(always)]
pub(super) fn add_coarsened<const B: usize, const C: usize>(
    sum: &mut [[f64; C]; C],
    block: &[[f64; B]; B],
    [row_arm, column_arm]: [[f64; 3]; 2],
) {
    let rows: [[f64; C]; B] = from_fn(|row| restrict(&block[row], column_arm));
    for column in 0..C {
        let entries: [f64; C] = restrict::<_, B, C>(&from_fn(|row| rows[row][column]), row_arm);
        (0..C).for_each(|row| sum[row][column] += entries[row]);
    }
}
