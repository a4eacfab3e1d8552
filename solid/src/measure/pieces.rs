//! Connected pieces, and whether any goes all the way through.

use std::ops::Range;

use super::{OUTSIDE, Specimen};

/// A rounded region has next to no face at either end of its box, so its surface counts as one
/// within this share of the length.
const END_SHARE: f64 = 0.1;

/// The parts of a phase whose voxels are joined through faces.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Pieces {
    /// How many there are.
    pub count: usize,
    /// The largest one's share of the phase.
    pub largest_share: f64,
    /// The share of the phase in pieces that do not reach the boundary.
    pub enclosed_share: f64,
    /// Whether one joins the two ends of x, y and z. None along a side of one voxel.
    pub percolates: [Option<bool>; 3],
}

/// A bit for each low end, one for each high end, and one for reaching the boundary at all.
type Reach = u8;
const IS_OPEN: Reach = 1 << 6;

/// A stretch along x, and the piece that it is in.
type Run = (Range<u32>, u32);

/// A union-find forest. Only roots have a size.
#[derive(Default)]
struct Forest {
    parents: Vec<u32>,
    sizes: Vec<u64>,
    reaches: Vec<Reach>,
}

impl Forest {
    fn root(&mut self, mut piece: u32) -> u32 {
        while self.parents[piece as usize] != piece {
            self.parents[piece as usize] = self.parents[self.parents[piece as usize] as usize];
            piece = self.parents[piece as usize];
        }
        piece
    }

    fn add(&mut self) -> u32 {
        self.sizes.push(0);
        self.reaches.push(0);
        let piece = self.parents.len() as u32;
        *self.parents.push_mut(piece)
    }

    /// Both must be roots.
    fn join(&mut self, a: u32, b: u32) -> u32 {
        let (older, newer) = (a.min(b) as usize, a.max(b) as usize);
        let size = std::mem::take(&mut self.sizes[newer]);
        (self.parents[newer], self.sizes[older]) = (older as u32, self.sizes[older] + size);
        self.reaches[older] |= self.reaches[newer];
        older as u32
    }

    /// The piece of a stretch, from the runs in the rows before it. Those that are passed are dropped.
    fn piece_of(&mut self, span: &Range<u32>, rows: &mut [&[Run]; 2]) -> u32 {
        let mut own = None;
        for row in rows {
            *row = &row[row.iter().take_while(|run| run.0.end <= span.start).count()..];
            for run in row.iter().take_while(|run| run.0.start < span.end) {
                let other = self.root(run.1);
                own = Some(own.map_or(other, |own| self.join(own, other)));
            }
        }
        own.unwrap_or_else(|| self.add())
    }
}

impl Pieces {
    pub(super) fn of(specimen: &Specimen, phase: u8) -> Self {
        let ([width, height, _], mut forest) = (specimen.size, Forest::default());
        // For each y, the runs of the latest row there.
        let (mut latest, mut runs) = (vec![Vec::<Run>::new(); height], Vec::new());
        for (number, row) in specimen.phases.chunks(width).enumerate() {
            let (y, z, mut end) = (number % height, number / height, 0);
            let mut before =
                [latest.get(y.wrapping_sub(1)).map_or(&[][..], Vec::as_slice), &latest[y]];
            while let Some(gap) = row[end..].iter().position(|&code| code == phase) {
                let start = end + gap;
                end = start + row[start..].iter().take_while(|&&code| code == phase).count();
                let span = start as u32..end as u32;
                let piece = forest.piece_of(&span, &mut before);
                forest.sizes[piece as usize] += span.len() as u64;
                forest.reaches[piece as usize] |= reach(specimen, [start, y, z], [end - 1, y, z]);
                runs.push((span, piece));
            }
            std::mem::swap(&mut latest[y], &mut runs);
            runs.clear();
        }
        let pieces = || forest.sizes.iter().zip(&forest.reaches).filter(|piece| *piece.0 > 0);
        let total = forest.sizes.iter().sum::<u64>().max(1) as f64;
        let percolates = |axis: usize| {
            (specimen.size[axis] > 1)
                .then(|| pieces().any(|piece| piece.1 >> axis & 0b1001 == 0b1001))
        };
        Self {
            count: pieces().count(),
            largest_share: forest.sizes.iter().copied().max().unwrap_or(0) as f64 / total,
            enclosed_share: pieces()
                .filter(|piece| piece.1 & IS_OPEN == 0)
                .map(|piece| piece.0)
                .sum::<u64>() as f64
                / total,
            percolates: std::array::from_fn(percolates),
        }
    }
}

/// Of the run between two voxels.
fn reach(specimen: &Specimen, first: [usize; 3], last: [usize; 3]) -> Reach {
    let (strides, mut reach) = (specimen.strides(), 0);
    for (axis, [low, high]) in
        specimen.extent.into_iter().enumerate().filter(|it| specimen.size[it.0] > 1)
    {
        let side = high + 1 - low;
        for (end, to_end) in [first[axis] - low, high - last[axis]].into_iter().enumerate() {
            let faces_outside = || {
                let [from, to] = [first, last]
                    .map(|place| place[0] + place[1] * strides[1] + place[2] * strides[2]);
                let own = if axis == 0 { [[from; 2], [to; 2]][end] } else { [from, to] };
                let [from, to] = own.map(|index| index + 2 * end * strides[axis] - strides[axis]);
                specimen.phases[from..=to].contains(&OUTSIDE)
            };
            if to_end == 0 || (specimen.has_outside && faces_outside()) {
                reach |= IS_OPEN
                    | u8::from((to_end as f64) < END_SHARE * side as f64) << (axis + 3 * end);
            }
        }
    }
    reach
}
