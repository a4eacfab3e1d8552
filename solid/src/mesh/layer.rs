//! Numbers the vertices of a layer of nodes, and joins them into triangles, from signs alone.

use std::ops::Range;

use msgeo_volume::numeric::set_bits;

use super::cases::{CASES, Patch};
use crate::sampling::Bits;

/// A word of a row, and the bits of each node's neighbour along x.
fn with_next(row: &[u64], word: usize) -> [u64; 2] {
    [row[word], row[word] >> 1 | row.get(word + 1).map_or(0, |next| next << 63)]
}

/// The bits of a word that stand for an x below `end`.
fn below(end: usize, word: usize) -> u64 {
    u64::MAX.unbounded_shr(((word + 1) * 64).saturating_sub(end) as u32)
}

/// Visits the words of a layer, as y, the first x, and the nodes that own a vertex of each kind.
///
/// Vertices are numbered in this order: by word, then kind, then x.
pub(super) fn visit_owners(signs: &Bits, z: usize, mut visit: impl FnMut(usize, usize, [u64; 4])) {
    let [last_x, last_y, last_z] = signs.size.map(|side| side - 1);
    for y in 0..=last_y {
        let row = signs.row(y, z);
        let (beside, above) = (signs.row(last_y.min(y + 1), z), signs.row(y, last_z.min(z + 1)));
        let is_on_bounds = y == 0 || y == last_y || z == 0 || z == last_z;
        for word in 0..row.len() {
            let ([here, next], inner) = (with_next(row, word), below(last_x, word));
            let capped = if is_on_bounds { u64::MAX } else { !inner | u64::from(word == 0) };
            let kinds =
                [(here ^ next) & inner, here ^ beside[word], here ^ above[word], here & capped];
            visit(y, word * 64, kinds);
        }
    }
}

/// Visits every patch between a layer and the next, with its cube's x and y.
#[inline(always)]
fn visit_patches(signs: &Bits, z: usize, mut visit: impl FnMut(usize, usize, &Patch)) {
    let (cubes, cases) = (signs.size.map(|side| side - 1), &*CASES);
    if z == cubes[2] {
        return;
    }
    for y in 0..cubes[1] {
        let rows = [(0, 0), (1, 0), (0, 1), (1, 1)].map(|(dy, dz)| signs.row(y + dy, z + dz));
        let is_on_bounds = y == 0 || y + 1 == cubes[1] || z == 0 || z + 1 == cubes[2];
        for word in 0..cubes[0].div_ceil(64) {
            let corners = rows.map(|row| with_next(row, word));
            let corners = corners.as_flattened();
            let any = corners.iter().fold(0, |any, bits| any | bits);
            let all = corners.iter().fold(u64::MAX, |all, bits| all & bits);
            let ends = !below(cubes[0] - 1, word) | u64::from(word == 0);
            let capped = if is_on_bounds { u64::MAX } else { ends };
            for bit in set_bits(any & (!all | capped) & below(cubes[0], word)) {
                let inside = corners.iter().rev().fold(0, |case, bits| case << 1 | bits >> bit & 1);
                let (case, x) = (&cases[inside as usize], word * 64 + bit);
                visit(x, y, &case.surface);
                if capped >> bit & 1 == 0 {
                    continue;
                }
                for (axis, at) in [x, y, z].into_iter().enumerate() {
                    for side in (0..2).filter(|&side| at == side * (cubes[axis] - 1)) {
                        visit(x, y, &case.caps[axis][side]);
                    }
                }
            }
        }
    }
}

/// How many vertices a layer owns, and how many triangles lie between it and the next.
pub(super) fn count(signs: &Bits, z: usize) -> [u64; 2] {
    let (mut vertices, mut triangles) = (0, 0);
    visit_owners(signs, z, |_, _, kinds| {
        vertices += kinds.iter().map(|owners| u64::from(owners.count_ones())).sum::<u64>();
    });
    visit_patches(signs, z, |_, _, patch| triangles += patch.triangles.len() as u64);
    [vertices, triangles]
}

/// For each word and kind, the nodes that own a vertex, and the number of the first.
fn number(signs: &Bits, z: usize, next: &mut u32) -> Vec<[(u64, u32); 4]> {
    let mut numbers = Vec::with_capacity(signs.row_words * signs.size[1]);
    visit_owners(signs, z, |_, _, kinds| {
        numbers.push(kinds.map(|owners| {
            let first = *next;
            *next += owners.count_ones();
            (owners, first)
        }));
    });
    numbers
}

/// Adds the triangles above each of the layers, whose vertices are numbered from `next`.
#[multiversion::multiversion(targets("x86_64+avx2+bmi1+bmi2+popcnt"))]
pub(super) fn triangulate(
    signs: &Bits,
    layers: Range<usize>,
    mut next: u32,
    triangles: &mut Vec<[u32; 3]>,
) {
    let mut numbers = [Vec::new(), number(signs, layers.start, &mut next)];
    for z in layers.start..layers.end.min(signs.size[2] - 1) {
        numbers.swap(0, 1);
        numbers[1] = number(signs, z + 1, &mut next);
        visit_patches(signs, z, |x, y, patch| {
            let mut vertices = [0; 12];
            for (vertex, site) in vertices.iter_mut().zip(&patch.sites) {
                let (x, y) = (x + (site.corner & 1), y + (site.corner >> 1 & 1));
                let word = &numbers[site.corner >> 2][y * signs.row_words + x / 64];
                let (owners, first) = word[site.kind];
                *vertex = first + (owners & ((1 << (x % 64)) - 1)).count_ones();
            }
            let numbered = |corners: &[u8; 3]| corners.map(|site| vertices[usize::from(site)]);
            triangles.extend(patch.triangles.iter().map(numbered));
        });
    }
}
