//! The local shape of a phase, from its inertia tensor within a spherical window.

use std::sync::LazyLock;

use nalgebra::{Matrix3, Vector3};

use super::{BallRow, BitBlock, ball};

/// The furthest that a window may reach along x, in voxels.
const MAX_REACH: usize = 6;

/// For each pattern of bits in a window's row: their count, and their sums of x and of x².
static ROW_MOMENTS: LazyLock<Vec<[i32; 3]>> = LazyLock::new(|| {
    let reach = MAX_REACH as i32;
    let of = |bits: i32| {
        let set = (-reach..=reach).filter(|x| bits >> (x + reach) & 1 == 1);
        set.fold([0; 3], |[count, sum, squares], x| [count + 1, sum + x, squares + x * x])
    };
    (0..1 << (2 * reach + 1)).map(of).collect()
});

/// The shape of a phase within one window.
#[derive(Clone, Copy, Debug)]
pub struct LocalShape {
    /// The fraction of the window that the phase fills.
    pub fill: f64,
    /// The squared anisotropy of the inertia tensor: 0 for a ball, and nearly 1 for a line.
    pub anisotropy_squared: f64,
    /// Positive for a rod, and negative for a plate.
    pub prolateness: f64,
}

impl LocalShape {
    /// From the sums of x, y, z, x², y², z², xy, xz and yz over `count` of a window's voxels.
    #[inline(always)]
    fn from_moments(sums: [i32; 9], count: i32, window_voxels: f64) -> Self {
        let [x, y, z, xx, yy, zz, xy, xz, yz] = sums.map(|sum| f64::from(sum) / f64::from(count));
        let centroid = Vector3::new(x, y, z);
        let inertia =
            Matrix3::new(xx, xy, xz, xy, yy, yz, xz, yz, zz) - centroid * centroid.transpose();
        // A voxel's own second moment is 1/12 along each axis.
        let deviator =
            (inertia - Matrix3::identity() * (inertia.trace() / 3.0)) / (inertia.trace() + 0.25);
        let anisotropy_squared = 1.5 * deviator.norm_squared();
        Self {
            fill: f64::from(count) / window_voxels,
            anisotropy_squared,
            prolateness: 13.5 * deviator.determinant() / (anisotropy_squared + 1e-9),
        }
    }
}

impl BitBlock {
    /// Visits the local shape in about `windows` balls, which are centred on evenly spaced set
    /// voxels. Balls that are not wholly `inside` are left out. The radius must be under 7 voxels.
    #[inline(always)]
    pub fn visit_local_shapes(
        &self,
        inside: &Self,
        radius: f64,
        windows: f64,
        mut visit: impl FnMut(LocalShape),
    ) {
        assert!(radius as usize <= MAX_REACH, "a window of radius {radius} is too wide");
        let ([width, height, depth], rows) = (self.size, Vec::from_iter(ball(radius, self.size)));
        let [across, down, deep] = self.size.map(|side| (radius as usize).min((side - 1) / 2));
        let window_voxels = rows.iter().map(|row| 2 * row.reach + 1).sum::<usize>() as f64;
        let clear_of_ends = ((1_u64 << (width - 2 * across)) - 1) << across;
        let centres = || {
            (deep..depth - deep).flat_map(|z| (down..height - down).map(move |y| z * height + y))
        };
        let count: u32 = centres().map(|row| (self.rows[row] & clear_of_ends).count_ones()).sum();
        let (stride, mut to_skip, table) =
            ((f64::from(count) / windows) as u32 | 1, 0, &*ROW_MOMENTS);
        for row in centres() {
            let mut left = self.rows[row] & clear_of_ends;
            'centres: while to_skip < left.count_ones() {
                (0..to_skip).for_each(|_| left &= left - 1);
                let x = left.trailing_zeros();
                (to_skip, left) = (stride - 1, left & (left - 1));
                let (mut sums, mut count) = ([0; 9], 0);
                for &BallRow { y, z, reach } in &rows {
                    let other = row.wrapping_add_signed(z * height as isize + y);
                    let span = ((2 << (2 * reach)) - 1) << (MAX_REACH - reach);
                    let window = |bits: &Self| {
                        (u128::from(bits.rows[other]) << MAX_REACH >> x) as usize & span
                    };
                    if window(inside) != span {
                        continue 'centres;
                    }
                    let ([n, sx, sxx], y, z) = (table[window(self)], y as i32, z as i32);
                    let own =
                        [sx, n * y, n * z, sxx, n * y * y, n * z * z, sx * y, sx * z, n * y * z];
                    (sums, count) = (std::array::from_fn(|at| sums[at] + own[at]), count + n);
                }
                visit(LocalShape::from_moments(sums, count, window_voxels));
            }
            to_skip -= left.count_ones();
        }
    }
}
