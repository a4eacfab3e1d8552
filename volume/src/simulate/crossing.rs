//! Finds the pieces that cross a sample. No other piece carries any load.

use std::ops::Range;

use rustc_hash::{FxHashMap, FxHashSet};

use crate::solver::Layout;
use crate::union_find::UnionFind;
use crate::{Label, OUTSIDE};

/// The unbroken runs of voxels along x. Runs that share a face are in one set.
struct Runs {
    spans: Vec<Range<u32>>,
    /// The first run of each row, and then the number of runs.
    rows: Vec<u32>,
    pieces: UnionFind,
}

impl Runs {
    fn new(layout: &Layout, phases: &[Label]) -> Self {
        let [width, height, _] = layout.size;
        let mut runs = Self { spans: Vec::new(), rows: vec![0], pieces: UnionFind::default() };
        for (row, first) in layout.rows(layout.size).enumerate() {
            let (labels, mut end) = (&phases[first..first + width], 0);
            while let Some(gap) = labels[end..].iter().position(|label| *label != OUTSIDE) {
                let start = end + gap;
                end = start + labels[start..].iter().take_while(|it| **it != OUTSIDE).count();
                runs.spans.push(start as u32..end as u32);
                runs.pieces.add();
            }
            runs.rows.push(runs.spans.len() as u32);
            let before = [(row % height > 0).then(|| row - 1), row.checked_sub(height)];
            for other in before.into_iter().flatten() {
                runs.overlaps([other, row], |pieces, [a, b]| _ = pieces.join(a, b));
            }
        }
        runs
    }

    fn of_row(&self, row: usize) -> Range<u32> {
        self.rows[row]..self.rows[row + 1]
    }

    /// Calls back with the pieces of each two runs that lie side by side in two rows.
    fn overlaps(&mut self, rows: [usize; 2], mut visit: impl FnMut(&mut UnionFind, [u32; 2])) {
        let [mut a, mut b] = rows.map(|row| self.of_row(row));
        while !a.is_empty() && !b.is_empty() {
            let [first, second] = [a.start, b.start].map(|run| self.spans[run as usize].clone());
            if first.start < second.end && second.start < first.end {
                let pieces = [a.start, b.start].map(|run| self.pieces.root(run));
                visit(&mut self.pieces, pieces);
            }
            if first.end < second.end { a.start += 1 } else { b.start += 1 }
        }
    }

    /// The rows of the low face across y or z, each with its opposite.
    fn opposite_rows(size: [usize; 3], axis: usize) -> impl Iterator<Item = [usize; 2]> {
        let (along, across) = if axis == 1 { (1, size[1]) } else { (size[1], 1) };
        (0..size[3 - axis]).map(move |at| [at * across, at * across + (size[axis] - 1) * along])
    }

    /// The pieces at the two ends of a row, where it has a voxel there.
    fn ends(&mut self, row: usize, width: usize) -> [Option<u32>; 2] {
        let first = self.of_row(row).next().filter(|&run| self.spans[run as usize].start == 0);
        let last =
            self.of_row(row).last().filter(|&it| self.spans[it as usize].end == width as u32);
        [first, last].map(|run| run.map(|run| self.pieces.root(run)))
    }

    /// The pieces that touch both faces across an axis.
    fn joining_plates(&mut self, size: [usize; 3], axis: usize) -> Vec<u32> {
        let mut faces: [FxHashSet<u32>; 2] = Default::default();
        if axis == 0 {
            for row in 0..size[1] * size[2] {
                faces.iter_mut().zip(self.ends(row, size[0])).for_each(|(to, it)| to.extend(it));
            }
        } else {
            for rows in Self::opposite_rows(size, axis) {
                for (face, row) in faces.iter_mut().zip(rows) {
                    face.extend(self.of_row(row).map(|run| self.pieces.root(run)));
                }
            }
        }
        faces[0].intersection(&faces[1]).copied().collect()
    }

    /// The pairs of pieces that meet through the two faces across an axis, the low face's first.
    fn meeting(&mut self, size: [usize; 3], axis: usize) -> FxHashSet<[u32; 2]> {
        let mut pairs = FxHashSet::default();
        if axis == 0 {
            for row in 0..size[1] * size[2] {
                if let [Some(low), Some(high)] = self.ends(row, size[0]) {
                    pairs.insert([low, high]);
                }
            }
        } else {
            for rows in Self::opposite_rows(size, axis) {
                self.overlaps(rows, |_, pieces| _ = pairs.insert(pieces));
            }
        }
        pairs
    }
}

/// For each piece, a bit for each axis along which it reaches a periodic image of itself.
fn winding(meetings: [FxHashSet<[u32; 2]>; 3]) -> FxHashMap<u32, u8> {
    let mut links = FxHashMap::<u32, Vec<(u32, usize, i32)>>::default();
    for (axis, pairs) in meetings.into_iter().enumerate() {
        for [low, high] in pairs {
            links.entry(high).or_default().push((low, axis, 1));
            links.entry(low).or_default().push((high, axis, -1));
        }
    }
    let (mut images, mut axes) = (FxHashMap::<u32, [i32; 3]>::default(), FxHashMap::default());
    for &start in links.keys() {
        if images.contains_key(&start) {
            continue;
        }
        images.insert(start, [0; 3]);
        let (mut reached, mut next, mut wound) = (vec![start], 0, 0);
        while let Some(&piece) = reached.get(next) {
            for &(other, axis, step) in &links[&piece] {
                let mut image = images[&piece];
                image[axis] += step;
                let known = *images.entry(other).or_insert_with(|| {
                    reached.push(other);
                    image
                });
                wound |=
                    (0..3).map(|axis| u8::from(known[axis] != image[axis]) << axis).sum::<u8>();
            }
            next += 1;
        }
        axes.extend(reached.into_iter().map(|piece| (piece, wound)));
    }
    axes
}

/// Empties the pieces that cross along no axis, and tells along which axes any of them does.
/// Voxels are connected through their faces.
pub(super) fn keep_crossing(layout: &Layout, phases: &mut [Label]) -> [bool; 3] {
    let (size, mut runs) = (layout.size, Runs::new(layout, phases));
    let mut axes = FxHashMap::default();
    if layout.periodic == [true; 3] {
        axes = winding([0, 1, 2].map(|axis| runs.meeting(size, axis)));
    } else {
        for axis in 0..3 {
            for piece in runs.joining_plates(size, axis) {
                *axes.entry(piece).or_default() |= 1 << axis;
            }
        }
    }
    for (row, first) in layout.rows(size).enumerate() {
        for run in runs.of_row(row) {
            if axes.get(&runs.pieces.root(run)).is_none_or(|axes| *axes == 0) {
                let span = &runs.spans[run as usize];
                phases[first..][span.start as usize..span.end as usize].fill(OUTSIDE);
            }
        }
    }
    [0, 1, 2].map(|axis| axes.values().any(|axes| axes >> axis & 1 == 1))
}
