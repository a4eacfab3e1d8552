//! Threaded operations on whole vectors of unknowns.

use std::ops::Range;

use rayon::prelude::*;

use super::lanes::{Lanes, vectorised};

const CHUNK: usize = 1 << 14;
/// This many terms are added in the lanes' own precision before their sum is widened.
const RUN: usize = 64;

/// Replaces each item by a function of its index and its value.
pub(crate) fn fill<T: Copy + Send>(items: &mut [T], value: impl Fn(usize, T) -> T + Sync) {
    items.par_chunks_mut(CHUNK).enumerate().for_each(|(number, chunk)| {
        vectorised(
            chunk,
            #[inline(always)]
            |chunk| {
                for (index, item) in (number * CHUNK..).zip(chunk) {
                    *item = value(index, *item);
                }
            },
        );
    });
}

/// Adds up `N` sums over the chunks of a range, in order.
pub(crate) fn sum_chunks<const N: usize>(
    count: usize,
    add: impl Fn(Range<usize>, &mut [f64]) + Sync,
) -> [f64; N] {
    let chunk = |number: usize| {
        let (range, mut sums) = (number * CHUNK..count.min((number + 1) * CHUNK), [0.0; N]);
        vectorised(
            &mut sums,
            #[inline(always)]
            |sums| add(range, sums),
        );
        sums
    };
    let parts: Vec<_> = (0..count.div_ceil(CHUNK)).into_par_iter().map(chunk).collect();
    std::array::from_fn(|index| parts.iter().map(|part| part[index]).sum())
}

/// The most lanes that a vector has.
pub(crate) const MAX_LANES: usize = 8;

/// The dot product in each lane.
pub(super) fn dot<V: Lanes>(a: &[V], b: &[V]) -> [f64; MAX_LANES] {
    sum_chunks(
        a.len(),
        #[inline(always)]
        |range, sums| {
            for (a, b) in a[range.clone()].chunks(RUN).zip(b[range].chunks(RUN)) {
                let run = a.iter().zip(b).fold(V::default(), |sum, (&a, &b)| sum + a * b);
                (0..V::COUNT).for_each(|lane| sums[lane] += run.lane(lane));
            }
        },
    )
}
