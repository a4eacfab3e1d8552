//! Volumes in which each voxel belongs to a phase.

use msgeo_diagnostic::Diagnostic;

use crate::Result;
use crate::binary::BinaryVolume;
use crate::shape::{check_size, check_spacing};

/// The number of a phase, from 0 to 254.
pub type Label = u8;

/// The label of a voxel that is outside the specimen, and so in no phase.
pub const OUTSIDE: Label = Label::MAX;

/// A box of voxels, each labelled with its phase. The voxels need not be cubes.
///
/// Voxels that are labelled [`OUTSIDE`] are left out of every quantity. The specimen's own surface
/// is treated like a face of the box, and not as a boundary between phases.
#[derive(Clone, Debug, PartialEq)]
pub struct LabelVolume {
    size: [usize; 3],
    spacing: [f64; 3],
    labels: Vec<Label>,
    phase_count: usize,
    has_outside: bool,
}

impl LabelVolume {
    /// Fails if there are not as many labels as `size` says, if a spacing is not a positive number,
    /// or if every voxel is outside.
    pub fn new(size: [usize; 3], spacing: [f64; 3], labels: Vec<Label>) -> Result<Self> {
        check_size(size, labels.len())?;
        check_spacing(spacing)?;
        // Adding 1 wraps `OUTSIDE` round to 0.
        let phase_count = labels.iter().fold(0, |most, label| label.wrapping_add(1).max(most));
        if phase_count == 0 {
            return Err(Diagnostic::new("empty_region", "no voxel lies in the region")
                .remedy("use smaller voxels"));
        }
        let has_outside = labels.contains(&OUTSIDE);
        Ok(Self { size, spacing, labels, phase_count: phase_count.into(), has_outside })
    }

    /// The number of voxels along x, y and z.
    #[inline]
    pub fn size(&self) -> [usize; 3] {
        self.size
    }

    /// A voxel's sides along x, y and z. Every length that is measured is in their unit.
    #[inline]
    pub fn spacing(&self) -> [f64; 3] {
        self.spacing
    }

    /// The labels, with x varying fastest.
    #[inline]
    pub fn labels(&self) -> &[Label] {
        &self.labels
    }

    /// One more than the highest phase that occurs.
    pub fn phase_count(&self) -> usize {
        self.phase_count
    }

    /// The number of voxels that have a label.
    pub fn count(&self, label: Label) -> usize {
        // Sums of 16 bits vectorise well, and cannot overflow within a chunk.
        let in_chunk =
            |chunk: &[Label]| chunk.iter().map(|&it| u16::from(it == label)).sum::<u16>();
        self.labels.chunks(1 << 15).map(|chunk| usize::from(in_chunk(chunk))).sum()
    }

    /// The number of voxels that are not [`OUTSIDE`].
    pub fn count_inside(&self) -> usize {
        self.labels.len() - if self.has_outside { self.count(OUTSIDE) } else { 0 }
    }

    /// Sets the voxels of the chosen phases, and clears all others, without a copy.
    #[doc(hidden)]
    pub fn into_binary(self, is_chosen: impl Fn(Label) -> bool) -> BinaryVolume {
        const CHUNK: usize = 4096;
        let chosen = Vec::from_iter((0..self.phase_count as Label).filter(|it| is_chosen(*it)));
        let mut voxels = self.labels;
        // A comparison for each phase vectorises, which a lookup for each voxel would not.
        for chunk in voxels.chunks_mut(CHUNK) {
            let mut is_set = [0; CHUNK];
            for phase in &chosen {
                is_set.iter_mut().zip(&*chunk).for_each(|(to, it)| *to |= u8::from(it == phase));
            }
            chunk.copy_from_slice(&is_set[..chunk.len()]);
        }
        BinaryVolume::new(self.size, self.spacing, voxels).expect("its shape has been checked")
    }

    pub(crate) fn has_outside(&self) -> bool {
        self.has_outside
    }

    /// Whether it is one voxel thick along one axis.
    pub(crate) fn is_section(&self) -> bool {
        self.size.iter().filter(|&&side| side == 1).count() == 1
    }

    /// How far apart neighbours along x, y and z are among the labels.
    pub(crate) fn strides(&self) -> [usize; 3] {
        [1, self.size[0], self.size[0] * self.size[1]]
    }

    /// The first and the last voxel along each axis that is not outside.
    pub(crate) fn bounding_box(&self) -> [[usize; 2]; 3] {
        let ([width, height, _], mut bounds) = (self.size, [[usize::MAX, 0]; 3]);
        if !self.has_outside {
            return self.size.map(|side| [0, side - 1]);
        }
        let is_inside = |label: &Label| *label != OUTSIDE;
        for (number, row) in self.labels.chunks(width).enumerate() {
            let ends = [row.iter().position(is_inside), row.iter().rposition(is_inside)];
            for x in ends.into_iter().flatten() {
                for (ends, at) in bounds.iter_mut().zip([x, number % height, number / height]) {
                    *ends = [ends[0].min(at), ends[1].max(at)];
                }
            }
        }
        bounds
    }
}
