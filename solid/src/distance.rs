//! The separable distance transform of Felzenszwalb and Huttenlocher.

use rayon::prelude::*;

/// Below this many voxels, waking other threads costs more than it saves.
const WORTH_SHARING: usize = 1 << 16;

/// Replaces each value by the least, over all voxels, of their value plus the squared distance
/// to them. Zeros among infinities therefore give the squared distance to the nearest zero.
/// Only results below `ceiling` are right; the others are merely not below it.
pub(crate) fn spread(values: &mut [f32], size: [usize; 3], spacing: [f64; 3], ceiling: f32) {
    let envelope = || Envelope { parabolas: Vec::new(), ceiling };
    let [width, height, depth] = size;
    let is_large = values.len() >= WORTH_SHARING;
    let spread_in_slice = |slice: &mut [f32]| {
        let mut envelope = envelope();
        let mut rows: Vec<_> = slice.chunks_mut(width).collect();
        rows.iter_mut().for_each(|row| envelope.along(row, spacing[0]));
        envelope.across(&mut rows, spacing[1]);
    };
    if is_large && depth > 1 {
        values.par_chunks_mut(width * height).for_each(spread_in_slice);
    } else {
        values.chunks_mut(width * height).for_each(spread_in_slice);
    }
    if depth == 1 {
        return;
    }
    let mut stacks: Vec<_> = (0..height).map(|_| Vec::with_capacity(depth)).collect();
    for (index, row) in values.chunks_mut(width).enumerate() {
        stacks[index % height].push(row);
    }
    let spread_in_stack = |rows: &mut Vec<_>| envelope().across(rows, spacing[2]);
    if is_large {
        stacks.par_iter_mut().for_each(spread_in_stack);
    } else {
        stacks.iter_mut().for_each(spread_in_stack);
    }
}

/// The lower envelope of the parabolas that stand on a line's values.
struct Envelope {
    parabolas: Vec<Parabola>,
    ceiling: f32,
}

struct Parabola {
    centre: f64,
    height: f64,
    /// Where it becomes the lowest.
    start: f64,
}

impl Envelope {
    fn across(&mut self, rows: &mut [&mut [f32]], step: f64) {
        // Columns are copied out a cache line at a time.
        const BATCH: usize = 16;
        let (width, length) = (rows[0].len(), rows.len());
        let mut columns = vec![0.0; BATCH.min(width) * length];
        for left in (0..width).step_by(BATCH) {
            let batch = left..width.min(left + BATCH);
            for (y, row) in rows.iter().enumerate() {
                for (x, value) in row[batch.clone()].iter().enumerate() {
                    columns[x * length + y] = *value;
                }
            }
            columns.chunks_mut(length).take(batch.len()).for_each(|line| self.along(line, step));
            for (y, row) in rows.iter_mut().enumerate() {
                for (x, value) in row[batch.clone()].iter_mut().enumerate() {
                    *value = columns[x * length + y];
                }
            }
        }
    }

    fn along(&mut self, line: &mut [f32], step: f64) {
        self.parabolas.clear();
        let ceiling = self.ceiling;
        if !line.iter().fold(false, |any, &value| any | (value < ceiling)) {
            return;
        }
        for (index, &value) in line.iter().enumerate().filter(|(_, value)| **value < ceiling) {
            // A value between two that are no higher is lowest nowhere but at its own place.
            let is_flanked = index > 0
                && line[index - 1] <= value
                && line.get(index + 1).is_some_and(|&next| next <= value);
            if !is_flanked {
                self.push(index as f64 * step, value.into());
            }
        }
        let per_step = step.recip();
        for (number, &Parabola { centre, height, start }) in self.parabolas.iter().enumerate() {
            let end = self.parabolas.get(number + 1).map_or(f64::INFINITY, |next| next.start);
            let reach = (f64::from(ceiling) - height).sqrt();
            // Rounding down at the start only adds a place where this one is not the lowest.
            let first = (start.max(centre - reach) * per_step) as usize;
            let last = ((end.min(centre + reach) * per_step) as usize).min(line.len() - 1);
            for (index, value) in line[..=last].iter_mut().enumerate().skip(first) {
                *value = value.min((height + (index as f64 * step - centre).powi(2)) as f32);
            }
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
