//! The exact Euclidean distance transform, one axis at a time. It searches directly where distances
//! are short, and otherwise uses the lower envelopes of Felzenszwalb and Huttenlocher.

use std::array::from_fn;

use rayon::prelude::*;

/// Below this many voxels, waking other threads costs more than it saves.
const MIN_PARALLEL_VOXELS: usize = 1 << 16;
/// Columns are processed a cache line at a time.
const LANES: usize = 16;
/// An envelope costs about as much as a search that goes this many rows each way.
const MAX_SEARCH_ROWS: usize = 64;

/// The Euclidean distance from each voxel to the nearest target, or infinity if there is none.
pub(crate) fn to_nearest(
    [width, height, _]: [usize; 3],
    spacing: [f64; 3],
    is_target: impl Iterator<Item = bool>,
) -> Vec<f32> {
    let (unit, spacing) = in_shortest_sides(spacing);
    let mut values = Vec::from_iter(is_target.map(|it| if it { 0.0 } else { f32::INFINITY }));
    squared_transform(&mut Vec::from_iter(values.chunks_mut(width * height)), width, spacing);
    values.iter_mut().for_each(|value| *value = value.sqrt() * unit as f32);
    values
}

/// A voxel's shortest side, and its spacing in that unit. For cubic voxels, squared distances in
/// that unit are integers, and so exact.
pub(crate) fn in_shortest_sides(spacing: [f64; 3]) -> (f64, [f64; 3]) {
    let unit = spacing.into_iter().fold(f64::INFINITY, f64::min);
    (unit, spacing.map(|side| side / unit))
}

/// Replaces each value by the least, over all voxels, of their value plus the squared distance
/// to them. Zeros among infinities therefore give the squared distance to the nearest zero.
pub(crate) fn squared_transform(slices: &mut [&mut [f32]], width: usize, spacing: [f64; 3]) {
    let (height, depth) = (slices[0].len() / width, slices.len());
    let slices_per_task = (MIN_PARALLEL_VOXELS / (width * height)).max(1);
    slices.par_iter_mut().with_min_len(slices_per_task).for_each(|slice| {
        let mut envelope = Envelope::default();
        let mut rows: Vec<_> = slice.chunks_mut(width).collect();
        rows.iter_mut().for_each(|row| envelope.along(row, spacing[0]));
        envelope.across(&mut rows, spacing[1]);
    });
    if depth == 1 {
        return;
    }
    let mut stacks: Vec<_> = (0..height).map(|_| Vec::with_capacity(depth)).collect();
    for slice in slices {
        stacks.iter_mut().zip(slice.chunks_mut(width)).for_each(|(stack, row)| stack.push(row));
    }
    let each = stacks.par_iter_mut().with_min_len((MIN_PARALLEL_VOXELS / (width * depth)).max(1));
    each.for_each(|rows| Envelope::default().across(rows, spacing[2]));
}

/// Looks ever further from each row, until no row can be nearer. It gives up if that is slow.
#[multiversion::multiversion(targets("x86_64+avx2"))]
fn search(given: &[[f32; LANES]], step: f64, least: &mut [[f32; LANES]]) -> bool {
    let (last, mut budget) = (given.len() - 1, MAX_SEARCH_ROWS * given.len());
    let squares = Vec::from_iter((0..=last).map(|gap| (gap as f64 * step).powi(2) as f32));
    let lesser = |a: f32, b: f32| if a < b { a } else { b };
    for (row, least) in least.iter_mut().enumerate() {
        let mut best = given[row];
        for (gap, &square) in squares.iter().enumerate().skip(1) {
            if !best.iter().fold(false, |any, value| any | (*value > square)) {
                break;
            }
            let Some(left) = budget.checked_sub(1) else { return false };
            // An end row that stands in for those beyond it was seen from nearer already.
            let (before, after) = (&given[row.saturating_sub(gap)], &given[last.min(row + gap)]);
            best = from_fn(|lane| lesser(best[lane], lesser(before[lane], after[lane]) + square));
            budget = left;
        }
        *least = best;
    }
    true
}

/// The lower envelope of the parabolas that stand on a line's values.
#[derive(Default)]
struct Envelope {
    parabolas: Vec<Parabola>,
}

struct Parabola {
    centre: f64,
    height: f64,
    /// Where it becomes the lowest.
    start: f64,
}

impl Envelope {
    fn across(&mut self, rows: &mut [&mut [f32]], step: f64) {
        let (width, length) = (rows[0].len(), rows.len());
        let (mut given, mut least) = (vec![[0.0; LANES]; length], vec![[0.0; LANES]; length]);
        for left in (0..width).step_by(LANES) {
            let count = LANES.min(width - left);
            for (row, own) in rows.iter().zip(&mut given) {
                *own = row[left..].first_chunk().copied().unwrap_or_else(|| {
                    from_fn(|lane| row.get(left + lane).copied().unwrap_or(0.0))
                });
            }
            if !search(&given, step, &mut least) {
                for lane in 0..count {
                    let mut line = Vec::from_iter(given.iter().map(|own| own[lane]));
                    self.along(&mut line, step);
                    least.iter_mut().zip(line).for_each(|(own, value)| own[lane] = value);
                }
            }
            for (row, own) in rows.iter_mut().zip(&least) {
                match row[left..].first_chunk_mut() {
                    Some(whole) => *whole = *own,
                    None => row[left..].copy_from_slice(&own[..count]),
                }
            }
        }
    }

    /// Nothing beyond a zero can be nearer than it, so each stretch between zeros is independent.
    fn along(&mut self, line: &mut [f32], step: f64) {
        let mut start = 0;
        while let Some(zeros) = line[start..].iter().position(|value| *value != 0.0) {
            let first = start + zeros;
            start = line[first..]
                .iter()
                .position(|value| *value == 0.0)
                .map_or(line.len(), |count| first + count);
            let stretch = first.saturating_sub(1)..line.len().min(start + 1);
            self.lower(&mut line[stretch], step);
        }
    }

    fn lower(&mut self, line: &mut [f32], step: f64) {
        self.parabolas.clear();
        for (index, &value) in (0_u32..).zip(&*line).filter(|(_, value)| value.is_finite()) {
            self.push(f64::from(index) * step, value.into());
        }
        let mut rest = &self.parabolas[..];
        for (index, value) in (0_u32..).zip(line) {
            let at = f64::from(index) * step;
            while rest.get(1).is_some_and(|next| next.start < at) {
                rest = &rest[1..];
            }
            let Some(lowest) = rest.first() else { return };
            *value = (lowest.height + (at - lowest.centre).powi(2)) as f32;
        }
    }

    fn push(&mut self, centre: f64, height: f64) {
        while let Some(last) = self.parabolas.last() {
            let start =
                0.5 * ((height - last.height) / (centre - last.centre) + centre + last.centre);
            if start > last.start {
                return self.parabolas.push(Parabola { centre, height, start });
            }
            self.parabolas.pop();
        }
        self.parabolas.push(Parabola { centre, height, start: f64::NEG_INFINITY });
    }
}
