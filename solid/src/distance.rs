//! The separable distance transform of Felzenszwalb and Huttenlocher.

use rayon::prelude::*;

/// Below this many voxels, waking other threads costs more than it saves.
const WORTH_SHARING: usize = 1 << 16;

/// Replaces each value by the least, over all voxels, of their value plus the squared distance
/// to them. Zeros among infinities therefore give the squared distance to the nearest zero.
pub(crate) fn spread(values: &mut [f32], size: [usize; 3], spacing: [f64; 3]) {
    let [width, height, depth] = size;
    let is_large = values.len() >= WORTH_SHARING;
    let spread_in_slice = |slice: &mut [f32]| {
        let mut envelope = Envelope::default();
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
    let spread_in_stack = |rows: &mut Vec<_>| Envelope::default().across(rows, spacing[2]);
    if is_large {
        stacks.par_iter_mut().for_each(spread_in_stack);
    } else {
        stacks.iter_mut().for_each(spread_in_stack);
    }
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
        for (index, &value) in line.iter().enumerate() {
            // A value between two that are no higher is lowest nowhere but at its own place.
            let is_flanked = index > 0
                && line[index - 1] <= value
                && line.get(index + 1).is_some_and(|&next| next <= value);
            if value.is_finite() && !is_flanked {
                self.push(index as f64 * step, value.into());
            }
        }
        if self.parabolas.is_empty() {
            return;
        }
        let mut lowest = 0;
        for (index, value) in line.iter_mut().enumerate() {
            let place = index as f64 * step;
            while self.parabolas.get(lowest + 1).is_some_and(|next| next.start < place) {
                lowest += 1;
            }
            let Parabola { centre, height, .. } = self.parabolas[lowest];
            *value = value.min((height + (place - centre).powi(2)) as f32);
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
