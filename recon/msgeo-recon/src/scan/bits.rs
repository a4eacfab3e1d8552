//! A block of samples at a bit each, and its mathematical morphology.

/// Each row along x is one word.
#[derive(Clone)]
pub(super) struct Bits {
    pub(super) size: [usize; 3],
    pub(super) rows: Vec<u64>,
}

/// The rows of a ball: their y and z, and how far each runs either way along x.
pub(super) fn ball(
    radius: f64,
    [_, height, depth]: [usize; 3],
) -> impl Iterator<Item = (isize, isize, usize)> + Clone {
    let within = move |side: usize| {
        let reach = (radius as isize).min((side as isize - 1) / 2);
        -reach..=reach
    };
    let rows = within(depth).flat_map(move |z| {
        within(height).map(move |y| (y, z, radius * radius - (y * y + z * z) as f64))
    });
    rows.filter(|row| row.2 >= 0.0).map(|(y, z, square)| (y, z, square.sqrt() as usize))
}

impl Bits {
    pub(super) fn new(size: [usize; 3], codes: &[u8], is_set: impl Fn(u8) -> bool) -> Self {
        let word = |row: &[u8]| {
            row.iter().rev().fold(0, |word, &code| word << 1 | u64::from(is_set(code)))
        };
        Self { size, rows: codes.chunks(size[0]).map(word).collect() }
    }

    #[inline(always)]
    pub(super) fn count(&self) -> f64 {
        self.rows.iter().map(|row| row.count_ones()).sum::<u32>().into()
    }

    pub(super) fn join(&self, other: &Self, join: impl Fn(u64, u64) -> u64) -> Self {
        Self {
            size: self.size,
            rows: self.rows.iter().zip(&other.rows).map(|(a, b)| join(*a, *b)).collect(),
        }
    }

    /// Each layer's rows, with the number of the first of those at an offset from them.
    #[inline(always)]
    pub(super) fn overlap(
        &self,
        y: isize,
        z: isize,
    ) -> impl Iterator<Item = (std::ops::Range<usize>, usize)> + use<> {
        let [_, height, depth] = self.size.map(|side| side as isize);
        let (first, end) = ((-y).max(0), (height - y).min(height));
        ((-z).max(0)..(depth - z).min(depth)).filter(move |_| first < end).map(move |layer| {
            let start = layer * height;
            (
                (start + first) as usize..(start + end) as usize,
                (start + z * height + first + y) as usize,
            )
        })
    }

    /// All that is within a radius of it, and perhaps some beyond the rows' ends.
    #[inline(always)]
    pub(super) fn dilated(&self, radius: f64) -> Self {
        let mut widened = vec![self.rows.clone()];
        for run in 0..radius as usize {
            widened.push(widened[run].iter().map(|row| row << 1 | row | row >> 1).collect());
        }
        let mut rows = vec![0; self.rows.len()];
        for (y, z, run) in ball(radius, self.size) {
            for (own, other) in self.overlap(y, z) {
                rows[own]
                    .iter_mut()
                    .zip(&widened[run][other..])
                    .for_each(|(row, near)| *row |= near);
            }
        }
        Self { size: self.size, rows }
    }

    /// The Euler characteristic with neighbours through faces, summed over the cubes of samples that
    /// are all `inside`, and their number. So the block's own faces count for nothing.
    #[inline(always)]
    pub(super) fn euler(&self, inside: &Self) -> [f64; 2] {
        let ([_, height, depth], mut sums) = (self.size, [0; 2]);
        let (ones, both) = (|word: u64| word.count_ones() as i32, |word: u64| word & word >> 1);
        for row in
            (0..(depth - 1).max(1)).flat_map(|z| (0..height - 1).map(move |y| z * height + y))
        {
            let four = |bits: &Self, beyond: u64| {
                [0, 1, height, height + 1].map(|step| {
                    if step >= height && depth == 1 { beyond } else { bits.rows[row + step] }
                })
            };
            let ([own, above, behind, across], cubes) = (
                four(self, 0),
                both(four(inside, u64::MAX).into_iter().fold(u64::MAX, |a, b| a & b)),
            );
            let along = |word: u64| ones(word & cubes) - ones(both(word) & cubes);
            sums[0] += along(own) - along(own & above) - along(own & behind)
                + along(own & above & behind & across);
            sums[1] += ones(cubes);
        }
        sums.map(f64::from)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const SIZE: [usize; 3] = [23, 19, 17];

    fn places() -> impl Iterator<Item = [f64; 3]> {
        let all = (0..23 * 19 * 17).map(|at| [at % 23 - 11, at / 23 % 19 - 9, at / (23 * 19) - 8]);
        all.map(|place| place.map(f64::from))
    }

    fn bits(holds: impl Fn([f64; 3]) -> bool) -> Bits {
        Bits::new(SIZE, &Vec::from_iter(places().map(|at| u8::from(holds(at)))), |code| code == 1)
    }

    #[test]
    fn the_euler_characteristic_counts_pieces_less_loops_plus_cavities() {
        let radius = |[x, y, z]: [f64; 3]| x.hypot(y).hypot(z);
        let euler = |shape: Bits| shape.euler(&bits(|_| true))[0];
        assert_eq!(euler(bits(|[x, y, z]| radius([x.abs() - 5.0, y, z]) < 3.5)), 2.0);
        assert_eq!(euler(bits(|[x, y, z]| (x.hypot(y) - 5.0).hypot(z) < 2.2)), 0.0);
        assert_eq!(euler(bits(|at| (3.0..6.5).contains(&radius(at)))), 2.0);
    }

    #[test]
    fn dilation_matches_brute_force() {
        let seeds = [[-11.0, 0.0, 3.0], [4.0, -9.0, 8.0], [9.0, 5.0, -2.0]];
        for radius in [1.0, 2.7, 6.2] {
            let is_near = |at: [f64; 3], seed: &[f64; 3]| {
                (0..3).map(|axis| (at[axis] - seed[axis]).powi(2)).sum::<f64>() <= radius * radius
            };
            let found =
                bits(|at| seeds.contains(&at)).dilated(radius).join(&bits(|_| true), |a, b| a & b);
            assert_eq!(found.rows, bits(|at| seeds.iter().any(|seed| is_near(at, seed))).rows);
        }
    }
}
