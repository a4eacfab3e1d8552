//! A grid with a border, so that every cell's neighbours lie at the same offsets.

use std::array::from_fn;

/// Cells are numbered with x fastest. The border is one cell thick below, and two above, because
/// a grid that does not repeat has one more corner than it has voxels.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Layout {
    /// The number of voxels along x, y and z.
    pub(crate) size: [usize; 3],
    pub(crate) periodic: [bool; 3],
    /// A voxel's sides, as multiples of the shortest.
    pub(crate) spacing: [f64; 3],
    /// They are 0 along an axis of one voxel, which is its own neighbour and needs no border.
    pub(crate) strides: [usize; 3],
    padded: [usize; 3],
}

impl Layout {
    /// Nothing varies along an axis of one voxel, so that always counts as periodic.
    pub(crate) fn new(size: [usize; 3], spacing: [f64; 3], is_periodic: bool) -> Self {
        let padded = size.map(|side| if side == 1 { 1 } else { side + 3 });
        let strides = from_fn(|axis| match size[axis] {
            1 => 0,
            _ => padded[..axis].iter().product(),
        });
        Self { size, periodic: size.map(|side| is_periodic || side == 1), spacing, strides, padded }
    }

    pub(crate) fn cell_count(&self) -> usize {
        self.padded.iter().product()
    }

    pub(crate) fn voxel_count(&self) -> usize {
        self.size.iter().product()
    }

    /// The number of voxel corners along an axis, which is also that of the faces across it.
    pub(crate) fn corners(&self, axis: usize) -> usize {
        self.size[axis] + usize::from(!self.periodic[axis])
    }

    #[inline]
    pub(crate) fn cell(&self, [x, y, z]: [usize; 3]) -> usize {
        (x + 1) * self.strides[0] + (y + 1) * self.strides[1] + (z + 1) * self.strides[2]
    }

    /// The inverse of [`Self::cell`].
    #[inline]
    pub(crate) fn position(&self, cell: u32) -> [u32; 3] {
        let (width, height) = (self.padded[0] as u32, self.padded[1] as u32);
        let (row, unpadded) = (cell / width, |at: u32| at.saturating_sub(1));
        [unpadded(cell % width), unpadded(row % height), unpadded(row / height)]
    }

    /// How far a neighbour's cell lies from its own, for steps of -1, 0 or 1 along each axis.
    pub(crate) fn offset(&self, steps: [isize; 3]) -> isize {
        (0..3).map(|axis| steps[axis] * self.strides[axis] as isize).sum()
    }

    /// The first cell of each row of a box that starts at the origin.
    pub(crate) fn rows(&self, [_, height, depth]: [usize; 3]) -> impl Iterator<Item = usize> {
        (0..depth).flat_map(move |z| (0..height).map(move |y| self.cell([0, y, z])))
    }

    /// Fills the border along each periodic axis from the opposite side.
    pub(crate) fn wrap<T: Copy>(&self, cells: &mut [T]) {
        for axis in (0..3).filter(|&axis| self.periodic[axis] && self.size[axis] > 1) {
            let (side, stride) = (self.size[axis], self.strides[axis]);
            for line in cells.chunks_mut(stride * self.padded[axis]) {
                line.copy_within(side * stride..(side + 1) * stride, 0);
                line.copy_within(stride..3 * stride, (side + 1) * stride);
            }
        }
    }
}
