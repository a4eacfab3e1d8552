//! A box of voxels, each solid or pore.

use msgeo_diagnostic::Diagnostic;
use msgeo_volume::{BinaryVolume, Label, LabelVolume, OUTSIDE};

use crate::Result;
use crate::error::invalid;

/// Measuring takes a label and a distance for each voxel.
const WORKING_BYTES_PER_VOXEL: usize = 5;

/// A box of voxels, each solid or pore. The voxels need not be cubes.
#[derive(Clone, Debug, PartialEq)]
pub struct Volume(#[doc(hidden)] pub BinaryVolume);

impl Volume {
    /// The label that [`Self::to_labels`] gives the pores.
    pub const PORE: Label = 0;
    /// The label that it gives the solid.
    pub const SOLID: Label = 1;

    /// `size` and `spacing` are along x, y and z. In `voxels` x varies fastest, and anything
    /// but zero is solid. Fails if there are no voxels, or not as many as `size` says, or if a
    /// spacing is not a positive number.
    pub fn new(size: [usize; 3], spacing: [f64; 3], voxels: Vec<u8>) -> Result<Self> {
        BinaryVolume::new(size, spacing, voxels).map(Self).map_err(invalid)
    }

    /// The number of voxels along x, y and z.
    #[inline]
    pub fn size(&self) -> [usize; 3] {
        self.0.size()
    }

    /// A voxel's sides along x, y and z.
    #[inline]
    pub fn spacing(&self) -> [f64; 3] {
        self.0.spacing()
    }

    /// The voxels, with x varying fastest. Anything but zero is solid.
    #[inline]
    pub fn voxels(&self) -> &[u8] {
        self.0.voxels()
    }

    /// The same, without a copy.
    pub fn into_voxels(self) -> Vec<u8> {
        self.0.into_voxels()
    }

    /// The exact Euclidean distance, in real units, from the centre of each voxel of one phase
    /// to the nearest centre of the other: 0 in the other phase, and infinite if there is none.
    pub fn distances(&self, is_solid: bool) -> Vec<f32> {
        self.0.distances(is_solid)
    }

    /// The same as [`Self::to_labels`] without a copy. With `is_solid_first`, the labels are swapped.
    /// `region` must be of the same size, and hold a voxel.
    #[doc(hidden)]
    pub fn into_phases(self, region: Option<&Self>, is_solid_first: bool) -> LabelVolume {
        let (size, spacing, mut labels) = (self.size(), self.spacing(), self.into_voxels());
        labels.iter_mut().for_each(|label| *label = Label::from((*label != 0) != is_solid_first));
        let within = labels.iter_mut().zip(region.map_or(&[][..], Self::voxels));
        within.filter(|it| *it.1 == 0).for_each(|it| *it.0 = OUTSIDE);
        LabelVolume::new(size, spacing, labels).expect("its shape has been checked")
    }

    /// A copy as two labelled phases, for the functions of [`msgeo_volume::measure`]. The voxels
    /// that are zero in `region`, which must be of the same size, are outside the specimen.
    pub fn to_labels(&self, region: Option<&Self>) -> msgeo_volume::Result<LabelVolume> {
        let (size, voxels) = (self.size(), self.voxels());
        if let Some(other) = region.map(Self::size).filter(|other| *other != size) {
            let message = format!("a region of size {other:?} does not fit a volume of {size:?}");
            return Err(Diagnostic::new("shape_mismatch", message));
        }
        check_memory(voxels.len().saturating_mul(WORKING_BYTES_PER_VOXEL))?;
        let phases = voxels.iter().map(|&it| if it == 0 { Self::PORE } else { Self::SOLID });
        let within = |(phase, &inside)| if inside == 0 { OUTSIDE } else { phase };
        let labels = match region {
            None => phases.collect(),
            Some(region) => phases.zip(region.voxels()).map(within).collect(),
        };
        LabelVolume::new(size, self.spacing(), labels)
    }
}

/// Asking for all the memory first gives a message at once, and not an abort after minutes.
fn check_memory(bytes: usize) -> msgeo_volume::Result<()> {
    std::hint::black_box(&mut Vec::<u8>::new()).try_reserve_exact(bytes).map_err(|cause| {
        let gigabytes = bytes as f64 / 1e9;
        let message =
            format!("measuring this needs {gigabytes:.1} GB of memory, which is not free");
        Diagnostic::new("out_of_memory", message)
            .remedy("crop it, or use larger voxels")
            .caused_by(cause)
    })
}
