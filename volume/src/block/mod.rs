//! Small blocks of voxels at one bit each, with their morphology and statistics.
//!
//! A fit measures thousands of such blocks. The methods with hot loops are always inlined, so that
//! a caller that is compiled for a newer processor gets that processor's instructions in them.

mod inertia;

pub use inertia::LocalShape;

/// A block of voxels in which each row along x is one word.
#[derive(Clone)]
pub struct BitBlock {
    size: [usize; 3],
    rows: Vec<u64>,
}

/// One row along x of a ball about the origin.
#[derive(Clone, Copy)]
struct BallRow {
    y: isize,
    z: isize,
    /// How far the row runs either way.
    reach: usize,
}

/// The rows of a ball, cut to fit in a block of this size.
#[inline]
fn ball(radius: f64, [_, height, depth]: [usize; 3]) -> impl Iterator<Item = BallRow> + Clone {
    let within = move |side: usize| {
        let reach = (radius as isize).min((side as isize - 1) / 2);
        -reach..=reach
    };
    let rows = within(depth).flat_map(move |z| {
        within(height).map(move |y| (y, z, radius * radius - (y * y + z * z) as f64))
    });
    rows.filter(|row| row.2 >= 0.0).map(|(y, z, square)| BallRow {
        y,
        z,
        reach: square.sqrt() as usize,
    })
}

impl BitBlock {
    /// The most voxels along x.
    pub const MAX_WIDTH: usize = 64;

    /// Sets the voxels whose labels pass a test.
    #[inline]
    pub fn new(size: [usize; 3], labels: &[u8], is_set: impl Fn(u8) -> bool) -> Self {
        Self::from_rows(size, labels.chunks(size[0]).map(|row| Self::pack(row, &is_set)).collect())
    }

    #[inline]
    pub(crate) fn from_rows(size: [usize; 3], rows: Vec<u64>) -> Self {
        Self { size, rows }
    }

    /// One row as a word, with the first voxel in the lowest bit.
    #[inline]
    pub(crate) fn pack(row: &[u8], is_set: impl Fn(u8) -> bool) -> u64 {
        row.iter().rev().fold(0, |word, &label| word << 1 | u64::from(is_set(label)))
    }

    /// The number of voxels that are set.
    #[inline(always)]
    pub fn count(&self) -> f64 {
        self.rows.iter().map(|row| row.count_ones()).sum::<u32>().into()
    }

    /// The voxels that are set here and in the other block.
    #[inline]
    pub fn intersection(&self, other: &Self) -> Self {
        self.combined(other, |own, other| own & other)
    }

    /// The voxels that are set here and not in the other block.
    #[inline]
    pub fn difference(&self, other: &Self) -> Self {
        self.combined(other, |own, other| own & !other)
    }

    #[inline]
    fn combined(&self, other: &Self, combine: impl Fn(u64, u64) -> u64) -> Self {
        Self {
            size: self.size,
            rows: self.rows.iter().zip(&other.rows).map(|(a, b)| combine(*a, *b)).collect(),
        }
    }

    /// For each layer, the rows that have a row at an offset from them, and the first such row.
    #[inline(always)]
    fn overlap(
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

    /// For the pairs of voxels at an offset that are both `inside`: the number that differ, and the
    /// number of all. The offset along x must not be negative.
    #[inline(always)]
    pub fn differing_pairs(&self, inside: &Self, [x, y, z]: [isize; 3]) -> [f64; 2] {
        let (mut differing, mut all) = (0, 0);
        for (rows, first) in self.overlap(y, z) {
            for (row, other) in rows.zip(first..) {
                let both = inside.rows[row] & inside.rows[other] >> x;
                differing += ((self.rows[row] ^ self.rows[other] >> x) & both).count_ones();
                all += both.count_ones();
            }
        }
        [differing, all].map(f64::from)
    }

    /// The dilation by a ball. It may set bits beyond the ends of the rows.
    #[inline(always)]
    pub fn dilated(&self, radius: f64) -> Self {
        let mut widened = vec![self.rows.clone()];
        for run in 0..radius as usize {
            widened.push(widened[run].iter().map(|row| row << 1 | row | row >> 1).collect());
        }
        let mut rows = vec![0; self.rows.len()];
        for BallRow { y, z, reach } in ball(radius, self.size) {
            for (own, other) in self.overlap(y, z) {
                rows[own]
                    .iter_mut()
                    .zip(&widened[reach][other..])
                    .for_each(|(row, near)| *row |= near);
            }
        }
        Self { size: self.size, rows }
    }

    /// The Euler characteristic, with voxels connected through faces, and the number of cells that
    /// it is summed over. A cell is a cube of eight voxels that are all `inside`, so the block's
    /// own faces add nothing.
    #[inline(always)]
    pub fn euler_characteristic(&self, inside: &Self) -> [f64; 2] {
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

    fn bits(holds: impl Fn([f64; 3]) -> bool) -> BitBlock {
        BitBlock::new(SIZE, &Vec::from_iter(places().map(|at| u8::from(holds(at)))), |code| {
            code == 1
        })
    }

    #[test]
    fn the_euler_characteristic_counts_components_minus_loops_plus_cavities() {
        let radius = |[x, y, z]: [f64; 3]| x.hypot(y).hypot(z);
        let euler = |shape: BitBlock| shape.euler_characteristic(&bits(|_| true))[0];
        assert_eq!(euler(bits(|[x, y, z]| radius([x.abs() - 5.0, y, z]) < 3.5)), 2.0);
        assert_eq!(euler(bits(|[x, y, z]| (x.hypot(y) - 5.0).hypot(z) < 2.2)), 0.0);
        assert_eq!(euler(bits(|at| (3.0..6.5).contains(&radius(at)))), 2.0);
    }

    #[test]
    fn a_line_is_prolate_and_a_plane_is_oblate() {
        let shapes = |block: BitBlock| {
            let mut shapes = Vec::new();
            block.visit_local_shapes(&bits(|_| true), 6.2, 10.0, |shape| shapes.push(shape));
            assert!(!shapes.is_empty());
            shapes.into_iter()
        };
        let (line, plane) = (bits(|[x, y, _]| x == 0.0 && y == 0.0), bits(|[.., z]| z == 0.0));
        assert!(shapes(line).all(|it| it.prolateness > 0.9 && it.anisotropy_squared > 0.9));
        assert!(shapes(plane).all(|it| (it.prolateness + 0.5).abs() < 0.02));
    }

    #[test]
    fn pairs_differ_only_across_a_boundary() {
        let (half, all) = (bits(|[x, ..]| x > 0.0), bits(|_| true));
        assert_eq!(half.differing_pairs(&all, [3, -1, 0]), [3, 20].map(|x| f64::from(x * 18 * 17)));
        assert_eq!(half.differing_pairs(&all, [0, 2, 1]), [0.0, f64::from(23 * 17 * 16)]);
    }

    #[test]
    fn dilation_matches_brute_force() {
        let seeds = [[-11.0, 0.0, 3.0], [4.0, -9.0, 8.0], [9.0, 5.0, -2.0]];
        for radius in [1.0, 2.7, 6.2] {
            let is_near = |at: [f64; 3], seed: &[f64; 3]| {
                (0..3).map(|axis| (at[axis] - seed[axis]).powi(2)).sum::<f64>() <= radius * radius
            };
            let found =
                bits(|at| seeds.contains(&at)).dilated(radius).intersection(&bits(|_| true));
            assert_eq!(found.rows, bits(|at| seeds.iter().any(|seed| is_near(at, seed))).rows);
        }
    }
}
