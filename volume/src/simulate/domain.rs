//! The voxels that carry the load, on a grid with a border.

use super::crossing::keep_crossing;
use super::problem::VoxelField;
use crate::solver::Layout;
use crate::{Label, LabelVolume, OUTSIDE};

/// The phase of a voxel that carries nothing.
pub(super) const EMPTY: Label = OUTSIDE;
/// The phase of the border along an axis that is not periodic.
pub(super) const BEYOND: Label = OUTSIDE - 1;

/// Whether a phase is neither empty nor beyond the sample.
#[inline(always)]
pub(super) fn is_active(phase: Label) -> bool {
    phase < BEYOND
}

pub(super) struct Domain {
    pub(super) layout: Layout,
    /// The phase of each cell.
    pub(super) phases: Vec<Label>,
    /// Whether each cell is in a part of its phase that is three or more voxels across.
    pub(super) is_thick: Vec<bool>,
    pub(super) crosses: [bool; 3],
}

impl Domain {
    /// `classes` gives the phase for each label.
    pub(super) fn new(volume: &LabelVolume, layout: Layout, classes: &[Label; 256]) -> Self {
        let mut phases = vec![BEYOND; layout.cell_count()];
        for (row, labels) in layout.rows(layout.size).zip(volume.labels().chunks(layout.size[0])) {
            phases[row..]
                .iter_mut()
                .zip(labels)
                .for_each(|(to, it)| *to = classes[usize::from(*it)]);
        }
        let crosses = keep_crossing(&layout, &mut phases);
        layout.wrap(&mut phases);
        Self { is_thick: thick_cells(&layout, &phases), layout, phases, crosses }
    }

    pub(super) fn is_periodic(&self) -> bool {
        self.layout.periodic == [true; 3]
    }

    /// The position of a cell's lowest corner, in the shortest sides of a voxel.
    pub(super) fn corner(&self, cell: usize) -> [f64; 3] {
        let position = self.layout.position(cell as u32);
        [0, 1, 2].map(|axis| f64::from(position[axis]) * self.layout.spacing[axis])
    }

    /// How far a cell's centre lies from the high face across an axis, in the same unit.
    pub(super) fn height(&self, cell: usize, axis: usize) -> f64 {
        (self.layout.size[axis] as f64 - 0.5) * self.layout.spacing[axis] - self.corner(cell)[axis]
    }

    /// Evaluates a quantity in each active cell.
    pub(super) fn field<const N: usize>(
        &self,
        name: &'static str,
        value: impl Fn(usize) -> [f64; N],
    ) -> VoxelField {
        let mut values = Vec::with_capacity(N * self.layout.voxel_count());
        for cell in
            self.layout.rows(self.layout.size).flat_map(|row| row..row + self.layout.size[0])
        {
            let own = if is_active(self.phases[cell]) { value(cell) } else { [0.0; N] };
            values.extend(own.map(|value| value as f32));
        }
        VoxelField { name, components: N, values }
    }
}

/// The cells that touch the middle of a ball of their phase, three voxels across.
fn thick_cells(layout: &Layout, phases: &[Label]) -> Vec<bool> {
    let mut is_thick = Vec::from_iter(phases.iter().map(|phase| is_active(*phase)));
    let steps = (14..27).map(|index: isize| [1, 3, 9].map(|digit| index / digit % 3 - 1));
    for stride in
        steps.filter(|steps| steps.contains(&0)).map(|it| layout.offset(it).unsigned_abs())
    {
        for (own, other) in [(stride, 0), (0, stride)] {
            let pairs = phases[own..].iter().zip(&phases[other..]);
            for (is_core, (own, other)) in is_thick[own..].iter_mut().zip(pairs) {
                *is_core &= (own == other) | (*other == BEYOND);
            }
        }
    }
    layout.wrap(&mut is_thick);
    let mut before = is_thick.clone();
    for stride in layout.strides {
        before.copy_from_slice(&is_thick);
        for (own, other) in [(stride, 0), (0, stride)] {
            is_thick[own..].iter_mut().zip(&before[other..]).for_each(|(own, other)| *own |= other);
        }
    }
    layout.wrap(&mut is_thick);
    is_thick
}
