//! Connected pieces, and whether any goes all the way through.

use std::collections::VecDeque;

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

#[derive(Default)]
struct Piece {
    voxels: usize,
    is_open: bool,
    reaches_ends: [[bool; 2]; 3],
}

impl Pieces {
    pub(super) fn of(specimen: &Specimen, phase: u8) -> Self {
        let mut is_waiting: Vec<bool> = specimen.phases.iter().map(|&code| code == phase).collect();
        let mut percolates = specimen.size.map(|side| (side > 1).then_some(false));
        let (mut count, mut total, mut largest, mut enclosed) = (0, 0, 0, 0);
        let mut front = VecDeque::new();
        for seed in 0..is_waiting.len() {
            if !std::mem::take(&mut is_waiting[seed]) {
                continue;
            }
            front.push_back((seed, specimen.place(seed)));
            let piece = flood(specimen, &mut front, &mut is_waiting);
            count += 1;
            total += piece.voxels;
            largest = piece.voxels.max(largest);
            enclosed += if piece.is_open { 0 } else { piece.voxels };
            for (percolates, ends) in percolates.iter_mut().zip(piece.reaches_ends) {
                *percolates = percolates.map(|already| already || ends == [true; 2]);
            }
        }
        let share = |voxels: usize| voxels as f64 / total.max(1) as f64;
        Self { count, largest_share: share(largest), enclosed_share: share(enclosed), percolates }
    }
}

fn flood(
    specimen: &Specimen,
    front: &mut VecDeque<(usize, [usize; 3])>,
    is_waiting: &mut [bool],
) -> Piece {
    let mut piece = Piece::default();
    while let Some((index, place)) = front.pop_front() {
        piece.voxels += 1;
        for axis in (0..3).filter(|&axis| specimen.size[axis] > 1) {
            for (end, neighbour) in specimen.neighbours(index, place, axis).into_iter().enumerate()
            {
                match neighbour {
                    Some(next) if is_waiting[next] => {
                        is_waiting[next] = false;
                        let mut place = place;
                        place[axis] = place[axis] + 2 * end - 1;
                        front.push_back((next, place));
                    }
                    Some(next) if specimen.phases[next] != OUTSIDE => {}
                    _ => {
                        let side = specimen.size[axis];
                        let to_end = [place[axis], side - 1 - place[axis]][end];
                        piece.reaches_ends[axis][end] |= (to_end as f64) < END_SHARE * side as f64;
                        piece.is_open = true;
                    }
                }
            }
        }
    }
    piece
}
